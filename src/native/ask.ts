import type { JobKind } from "./abi.ts";
import { Job, type JobContext, perform } from "./job.ts";
import { Pins } from "./memory.ts";
import { runSync } from "./run.ts";

/** Runs a short job that touches only memory, and returns its result. */
export function ask(
  kind: JobKind,
  request: (pins: Pins) => Uint8Array,
  place: JobContext["place"] = () => ({}),
): Uint8Array {
  const pins = new Pins(true);
  return runSync(perform(new Job(kind, request(pins), { pins, place }), (_, job) => job.output("result")));
}
