// `buildIndex` and `canRead`: questions about a whole footer.

import { checkCount, checkOptions } from "../base/arguments.ts";
import { ParquetError } from "../base/errors.ts";
import type { OpenFileInfo } from "../io/file.ts";
import { OPEN_CHECKS, type OpenOptions, openSource, releaseOpened } from "../io/open.ts";
import { REMOTE_CHECKS } from "../io/remote/remote-options.ts";
import { checkSource } from "../io/source.ts";
import { FooterRequest } from "../native/abi.ts";
import { JobBuilder, perform, type Steps } from "../native/job.ts";
import { runAsync } from "../native/run.ts";
import type { ScanPlan } from "../scan/plan.ts";
import { withPlan } from "./open-plan.ts";
import type { Source } from "./source-type.ts";

function askFooter(kind: "index" | "check", { handle, footer, name }: OpenFileInfo): Steps<Uint8Array> {
  const builder = new JobBuilder(FooterRequest, false);
  const head = { footer: footer.image(builder.pins), file: handle };
  const job = builder.build(kind, head, { place: (location) => footer.place(location, name) });
  return perform(job, () => job.output("result"));
}

export type InspectOptions = Pick<OpenOptions, "http" | "s3" | "limits" | "signal">;

const INSPECT_CHECKS = { ...REMOTE_CHECKS, limits: OPEN_CHECKS.limits, signal: OPEN_CHECKS.signal };

/** `paths.map(canRead)` passes an index. */
function withoutIndex(options: unknown): unknown {
  return typeof options === "number" ? undefined : options;
}

function* indexSteps(source: Source, given: InspectOptions | undefined): Steps<Uint8Array> {
  const options = checkOptions(withoutIndex(given), INSPECT_CHECKS, "buildIndex");
  const opened = yield* openSource(checkSource(source), options, { isSync: false, keeps: "summary" });
  const { file } = opened;
  try {
    return yield* askFooter("index", file.info);
  } finally {
    releaseOpened(opened);
  }
}

/**
 * Builds a PalletJack index of a file. Given as the `index` option, it saves parsing the footer of a very wide file.
 *
 * @example
 * import { buildIndex, readMatrix } from "bunquet";
 *
 * const index = await buildIndex("features.parquet");
 * const x = await readMatrix("features.parquet", { index, columns: ["x"] });
 * console.log(x.shape);
 */
export function buildIndex(source: Source, options?: InspectOptions): Promise<Uint8Array> {
  return runAsync(indexSteps(source, options));
}

export type Readability = { ok: true; reason: null } | { ok: false; reason: string };

function checkPlan(plan: ScanPlan): Steps<unknown> {
  plan.tableMapping("table");
  return plan.each(plan.tasks, (task) => plan.within(task, ({ opened }) => askFooter("check", opened.file.info)));
}

/**
 * Says whether every column can be read, as far as the footers show. It rejects only for a bad argument.
 *
 * @example
 * import { canRead } from "bunquet";
 *
 * const { ok, reason } = await canRead("features.parquet");
 * if (!ok) console.error(reason);
 */
export async function canRead(source: Source, options?: InspectOptions & { version?: number }): Promise<Readability> {
  try {
    const checked = checkOptions(withoutIndex(options), { ...INSPECT_CHECKS, version: checkCount }, "canRead");
    await runAsync(withPlan(source, checked, { isSync: false, keeps: "summary" }, checkPlan));
    return { ok: true, reason: null };
  } catch (error) {
    if (!(error instanceof ParquetError) || error.code === "INVALID_ARGUMENT") throw error;
    return { ok: false, reason: error.message };
  }
}
