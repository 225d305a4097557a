import { checkOptions } from "../arguments.ts";
import type { Steps } from "../native/job.ts";
import { runAsync } from "../native/run.ts";
import { READ_CHECKS, type ReadOptions } from "../read/options.ts";
import { isSeveral, nameOf, type Source } from "../source/source.ts";
import { contentsOf, Dataset } from "./dataset.ts";
import { scanOf } from "./input.ts";
import { originsOf } from "./listing.ts";

/** All but `signal` become the defaults of its reads. */
export type DatasetOptions = Pick<ReadOptions, "backend" | "missingColumns" | "http" | "s3" | "signal">;

function* datasetSteps(source: Source, given: DatasetOptions | undefined): Steps<Dataset> {
  const { backend, missingColumns, http, s3, signal: checkSignal } = READ_CHECKS;
  const { signal, ...chosen } = checkOptions(
    given,
    { backend, missingColumns, http, s3, signal: checkSignal },
    "openDataset",
  );
  const defaults = { ...contentsOf(source)?.defaults, ...chosen };
  const isLone = !isSeveral(source);
  const origins = originsOf(source).map((origin) => (isLone ? { ...origin, hasKeysInPath: false } : origin));
  const name = isLone ? nameOf(origins[0].member.source) : undefined;
  const scan = yield* scanOf(origins, { ...defaults, signal }, { isSync: false, keeps: "key_values" }, name);
  scan.release();
  const { schema, members } = scan;
  schema.refuseConflicts(schema.root, true);
  const files = members.map((member) => nameOf(member.source) ?? null);
  return new Dataset({ members, defaults }, files, schema.annotations().schema(schema.facts.footer.children(0)));
}

/** Lists the files and reads their footers once, for many reads. */
export function openDataset(source: Source, options?: DatasetOptions): Promise<Dataset> {
  return runAsync(datasetSteps(source, options));
}
