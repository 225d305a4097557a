// Disturbs each call of the native library in turn. Prints what went wrong, and how often each call was disturbed.
import { isDeepStrictEqual } from "node:util";
import { ParquetError } from "bunquet";
import { arm, disarm, holdings } from "../support/faults.js";
import { jobsOn } from "../support/jobs.js";

const { folder, rows, names, manners } = JSON.parse(process.argv[2]);
const jobs = jobsOn(folder, rows);
const problems = new Set();
const disturbed = {};

/** Returns whether the job made that many calls. */
async function attempt(name, manner, call) {
  arm(manner, call);
  const [{ value: check, reason: error }] = await Promise.allSettled([jobs[name]({ threads: 2 })]);
  const failed = disarm();
  check?.();
  const mayFail = failed && (manner === "once" || manner === "from then on");
  // A sound file must not be blamed.
  const isFitting = mayFail && error instanceof ParquetError && ["IO", "LIMIT_EXCEEDED"].includes(error.code);
  if (error && !isFitting) problems.add(`${name}, ${failed} ${manner}: ${error.code} ${error.message}`);
  if (failed) disturbed[failed] = (disturbed[failed] ?? 0) + 1;
  return failed !== undefined;
}

// The first sweep meets the calls that a process makes only once, and makes what it keeps for good.
for (let call = 0; await attempt("matrix", "from then on", call); call++);
for (const name of names) {
  await attempt(name, "never", 0);
  for (const manner of manners) {
    const before = await holdings();
    for (let call = 0; await attempt(name, manner, call); call++);
    const after = await holdings();
    if (!isDeepStrictEqual(before, after)) problems.add(`${name}, ${manner}: ${JSON.stringify({ before, after })}`);
  }
}
console.log(JSON.stringify({ problems: [...problems], disturbed }));
