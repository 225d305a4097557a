// Peak memory, as the kernel counts it for the contestant's whole process.
import { readFileSync, writeFileSync } from "node:fs";
import type { Entry, MemoryWorkload } from "../workloads.ts";
import { type Assignment, assign } from "./job.ts";
import { type Outcome, Runner, reasonOf } from "./runner.ts";

const READING_MS = 500;
/** Written to clear_refs, this lowers the recorded peak to the present resident size. */
const RESET_PEAK = "5";

export interface Footprint extends Outcome {
  mebibytes?: number;
}

function statusMebibytes(pid: number, field: "VmRSS" | "VmHWM"): number {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  return Number(status.match(new RegExp(`^${field}:\\s*(\\d+) kB`, "m"))?.[1]) / 1024;
}

/** There is no warm-up, so the native library, its threads and any scratch that it keeps all count. */
async function measure(entry: Entry, assignment: Assignment): Promise<Footprint> {
  let runner: Runner | undefined;
  try {
    runner = new Runner(entry, assignment);
    const version = await runner.prepare();
    writeFileSync(`/proc/${runner.pid}/clear_refs`, RESET_PEAK);
    const before = statusMebibytes(runner.pid, "VmRSS");
    await runner.time(READING_MS);
    const mebibytes = statusMebibytes(runner.pid, "VmHWM") - before;
    await runner.check();
    return { entry, version, mebibytes };
  } catch (error) {
    return { entry, failure: reasonOf(error) };
  } finally {
    await runner?.end();
  }
}

export async function measureMemory(workload: MemoryWorkload, entries: Entry[]): Promise<Footprint[]> {
  const assignment = assign(workload);
  const footprints: Footprint[] = [];
  for (const entry of entries) footprints.push(await measure(entry, assignment));
  return footprints;
}
