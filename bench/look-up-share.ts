// How much of a sorted file with a page index is read to find one row.
import { statSync } from "node:fs";
import { readColumns } from "../src/index.ts";
import { toCell } from "./contestants/serve.ts";
import { type BenchFile, provideFiles } from "./files/provide.ts";
import { check } from "./harness/check.ts";
import { figure, median, section } from "./harness/format.ts";

const TARGET_PERCENT = 1;

const FILES = {
  "Only the three columns with few values": "indexed-orders-small-dictionaries",
  "Every column, up to 1 MiB: pyarrow's default": "indexed-orders",
};

async function percentsOf({ path, probeRows, probes }: BenchFile): Promise<number[]> {
  const { size } = statSync(path);
  const percents: number[] = [];
  // A row's id is its number.
  for (let i = 0; i < probeRows.length; i += 10) {
    const { numRows, columns, stats } = await readColumns(path, { filter: ["id", "=", probeRows[i]] });
    const found = { rows: numRows, probes: columns.map((column) => column.toArray().map(toCell)) };
    check(found, { rows: 1, probes: probes.map((column) => [column[i]]) }, [probeRows[i]]);
    percents.push((100 * stats.bytesRead) / size);
  }
  return percents;
}

const judged = (percent: number): string => `${figure(percent)}%${percent < TARGET_PERCENT ? "" : ", **missed**"}`;

export async function measureLookUpShare(): Promise<string> {
  const rows = [];
  for (const [title, name] of Object.entries(FILES)) {
    const percents = await percentsOf(provideFiles([name])[0]);
    const over = percents.filter((percent) => percent >= TARGET_PERCENT).length;
    rows.push([title, String(percents.length), String(over), judged(median(percents)), judged(Math.max(...percents))]);
  }
  const note = `All columns by id, in orders that pyarrow wrote with a page index. The footer counts. The target is under ${TARGET_PERCENT}%.`;
  const header = ["Dictionaries", "Look-ups", "Over the target", "Median", "Worst"];
  return section("Share of the file that a point look-up reads", note, header, rows);
}
