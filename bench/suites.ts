/** The benchmarks that have their own inputs and programs. Each resolves to its Markdown. */
export const SUITES: Record<string, () => Promise<string>> = {
  "start-up": async () => (await import("./start-up/compare.ts")).compareStartUp(),
  "look-up-share": async () => (await import("./look-up-share.ts")).measureLookUpShare(),
  "small-files": async () => (await import("./small-files/compare.ts")).compareSmallFiles(),
  "delta-table": async () => (await import("./delta-table/compare.ts")).compareDeltaTable(),
  "epoch-memory": async () => (await import("./epoch-memory/compare.ts")).measureEpochMemory(),
  "remote-memory": async () => (await import("./remote/memory.ts")).measureRemoteMemory(),
  scaling: async () => (await import("./scaling.ts")).measureScaling(),
  snappy: async () => (await import("./snappy/compare.ts")).compareSnappy(),
  micro: async () => (await import("./micro.ts")).runMicrobenchmarks(),
  alp: async () => (await import("./alp/compare.ts")).compareAlp(),
};
