import { readFileSync } from "node:fs";
import { availableParallelism, cpus, release, totalmem } from "node:os";

const VECTOR_FEATURES = ["avx2", "avx512_vbmi2", "asimd"];

export function describeMachine(): string {
  const flags = new Set(readFileSync("/proc/cpuinfo", "utf8").split(/\s+/));
  const features = VECTOR_FEATURES.filter((feature) => flags.has(feature));
  return [
    `${availableParallelism()} cores of ${cpus()[0].model} (${[process.arch, ...features].join(", ")})`,
    `${Math.round(totalmem() / 2 ** 30)} GiB`,
    `Linux ${release()}`,
    `Bun ${Bun.version}`,
    ...(process.env.BUNQUET_SIMD ? [`BUNQUET_SIMD=${process.env.BUNQUET_SIMD}`] : []),
  ].join(", ");
}
