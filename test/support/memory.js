import { readFileSync } from "node:fs";

/** The most memory that this process has held. On Linux, `maxRSS` would count its parent's too. */
export function peakBytes() {
  if (process.platform !== "linux") return 1024 * process.resourceUsage().maxRSS;
  return 1024 * readFileSync("/proc/self/status", "utf8").match(/VmHWM:\s*(\d+)/)[1];
}
