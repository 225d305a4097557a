// `buildIndex` and `canRead`: questions about a whole footer.
import { withInput } from "../dataset/input.ts";
import type { Scan } from "../dataset/scan.ts";
import { TablePlan } from "../dataset/tables.ts";
import { ParquetError } from "../errors.ts";
import { FooterRequest } from "../native/abi.ts";
import { Job, perform, type Steps } from "../native/job.ts";
import { Pins } from "../native/memory.ts";
import { RequestBuilder } from "../native/request.ts";
import { runAsync } from "../native/run.ts";
import { Projection } from "../table/projection.ts";
import type { FileFacts } from "./file.ts";
import { type Opened, withSource } from "./open.ts";
import type { Source } from "./source.ts";

function askFooter(kind: "index" | "check", { handle, footer, name }: FileFacts): Steps<Uint8Array> {
  const pins = new Pins(false);
  const request = new RequestBuilder(FooterRequest).finish({ footer: footer.image(pins), file: handle });
  return perform(new Job(kind, request, { pins, place: (location) => footer.place(location, name) }), (_, job) =>
    job.output("result"),
  );
}

/** The bytes of a PalletJack index of the file, for the `index` option. */
export function buildIndex(source: Source): Promise<Uint8Array> {
  return runAsync(
    withSource(source, {}, { isSync: false, keeps: "summary" }, ({ file }) => askFooter("index", file.facts)),
  );
}

export type Readability = { ok: true; reason: null } | { ok: false; reason: string };

function checkFile({ file }: Opened): Steps<unknown> {
  new Projection(file.facts, undefined, "arrow");
  return askFooter("check", file.facts);
}

function checkDataset(scan: Scan): Steps<unknown> {
  new TablePlan(scan, "table");
  return scan.each(scan.visits, (visit) => scan.within(visit, checkFile));
}

/** Whether every column can be read, as far as the footers show. It rejects only for a bad argument. */
export async function canRead(source: Source): Promise<Readability> {
  try {
    await runAsync(withInput(source, {}, { isSync: false, keeps: "summary" }, checkFile, checkDataset));
    return { ok: true, reason: null };
  } catch (error) {
    if (!(error instanceof ParquetError) || error.code === "INVALID_ARGUMENT") throw error;
    return { ok: false, reason: error.message };
  }
}
