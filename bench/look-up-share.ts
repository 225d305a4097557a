// How much of a sorted file with a page index is read to find one row.
import { statSync } from "node:fs";
import { readColumns } from "../src/index.ts";
import { toCell } from "./contestants/serve.ts";
import { provideFiles } from "./files/provide.ts";
import { check } from "./harness/check.ts";
import { figure, median, section } from "./harness/format.ts";

const TARGET_PERCENT = 1;

export async function measureLookUpShare(): Promise<string> {
  const [{ path, probeRows, probes }] = provideFiles(["indexed-orders"]);
  const { size } = statSync(path);
  const percents: number[] = [];
  // A row's id is its number.
  for (let i = 0; i < probeRows.length; i += 10) {
    const { numRows, columns, stats } = await readColumns(path, { filter: ["id", "=", probeRows[i]] });
    const found = { rows: numRows, probes: columns.map((column) => column.toArray().map(toCell)) };
    check(found, { rows: 1, probes: probes.map((column) => [column[i]]) }, [probeRows[i]]);
    percents.push((100 * stats.bytesRead) / size);
  }
  const rows = Object.entries({ Median: median(percents), Worst: Math.max(...percents) }).map(([title, percent]) => [
    title,
    `${figure(percent)}%`,
    `under ${TARGET_PERCENT}%`,
    percent < TARGET_PERCENT ? "met" : "**missed**",
  ]);
  const note = `${percents.length} look-ups of all columns by id, in ${figure(size / 1e6)} MB of orders that pyarrow wrote with a page index. The footer counts.`;
  return section("Share of the file that a point look-up reads", note, ["Look-up", "Share", "Target", "Result"], rows);
}
