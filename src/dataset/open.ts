import { checkOptions } from "../arguments.ts";
import type { Steps } from "../native/job.ts";
import { runAsync } from "../native/run.ts";
import { READ_CHECKS, type ReadOptions } from "../read/options.ts";
import { isSeveral, nameOf, type Source } from "../source/source.ts";
import { Dataset } from "./dataset.ts";
import { defaultsOf, scanOf } from "./input.ts";
import { originsOf } from "./listing.ts";
import { describeSchema } from "./split-schema.ts";
import { splitsOf } from "./splitting.ts";

/** All but `signal` become the defaults of its reads. */
export type DatasetOptions = Pick<ReadOptions, "backend" | "missingColumns" | "http" | "s3" | "limits" | "signal">;

function* datasetSteps(source: Source, given: DatasetOptions | undefined): Steps<Dataset> {
  const { backend, missingColumns, http, s3, limits, signal: checkSignal } = READ_CHECKS;
  const { signal, ...chosen } = checkOptions(
    given,
    { backend, missingColumns, http, s3, limits, signal: checkSignal },
    "openDataset",
  );
  const isLone = !isSeveral(source);
  const origins = originsOf(source).map((origin) => (isLone ? { ...origin, hasKeysInPath: false } : origin));
  const defaults = { ...defaultsOf(source, origins), ...chosen };
  const name = isLone ? nameOf(origins[0].member.source) : undefined;
  const scan = yield* scanOf(origins, { ...defaults, signal }, { isSync: false, keeps: "footer" }, name);
  scan.release();
  const { schema, members, keys } = scan;
  schema.refuseConflicts(schema.root, true);
  const files = members.map((member) => nameOf(member.source) ?? null);
  return new Dataset(
    { members, defaults },
    files,
    schema.annotations().schema(schema.facts.footer.children(0)),
    (options) => splitsOf(members, describeSchema(schema, keys), defaults.missingColumns ?? "error", options),
  );
}

/** Lists the files and reads their footers once, for many reads. */
export function openDataset(source: Source, options?: DatasetOptions): Promise<Dataset> {
  return runAsync(datasetSteps(source, options));
}
