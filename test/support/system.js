// The C helpers in native/, and what they tell about this machine.

import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { join } from "node:path";
import { root } from "../../scripts/shell.js";
import { zig } from "../../scripts/toolchain.js";
import { needsLinux, TAKES_MACOS_PATH } from "./platform.js";
import { once } from "./scratch.js";

const cache = join(root, ".cache/test-tools");

function compiled(name, flags = []) {
  const source = join(root, "test/support/native", `${name}.c`);
  const output = join(cache, `${name}-${createHash("sha256").update(readFileSync(source)).digest("hex").slice(0, 12)}`);
  if (existsSync(output)) return output;
  mkdirSync(cache, { recursive: true });
  // Test files run at the same time, so none may see a half-written tool.
  const draft = `${output}.${process.pid}`;
  const target = `${process.arch === "arm64" ? "aarch64" : "x86_64"}-linux-gnu.2.28`;
  execFileSync(zig(), ["cc", "-target", target, "-O1", "-s", ...flags, source, "-o", draft]);
  renameSync(draft, output);
  return output;
}

/**
 * A launcher under which the kernel fails one kind of system call.
 * @param {"io_uring_setup" | "io_uring_enter" | "open_direct" | "map_shared"} call
 * @param {string} errno such as "EPERM"
 */
export function refusing(call, errno) {
  return [compiled("refuse"), call, String(constants.errno[errno])];
}

/** The environment that loads native/shim.c, with some of its settings. */
export function shimmed(settings) {
  return { LD_PRELOAD: compiled("shim", ["-shared", "-fPIC"]), ...settings };
}

/** The environment that loads native/faults.c for the library that this process has loaded. */
export function faulty(control, { trapsRing = false } = {}) {
  writeFileSync(control, Buffer.alloc(64));
  return {
    LD_PRELOAD: compiled("faults", ["-shared", "-fPIC", "-ldl", "-lpthread"]),
    FAULTS_LIBRARY: /\/.*libbunquet.*\.so$/m.exec(readFileSync("/proc/self/maps", "utf8"))[0],
    FAULTS_CONTROL: control,
    ...(trapsRing && { FAULTS_RING: "1" }),
  };
}

const probe = (...args) => spawnSync(compiled("probe"), args, { encoding: "utf8", maxBuffer: 1 << 26 });

export function evict(path) {
  probe("evict", path);
}

/** Whether the page cache holds each page of the file, or of the pages wholly within a range of it. */
export function residency(path, { start = 0, end = Infinity } = {}) {
  const [pageSize, pages] = probe("residency", path).stdout.split(" ");
  const inside = pages.slice(Math.ceil(start / pageSize), Math.floor(end / pageSize));
  return Array.from(inside, (page) => page === "1");
}

const machine = once(() => {
  mkdirSync(cache, { recursive: true });
  const path = join(cache, `sample.${process.pid}`);
  writeFileSync(path, Buffer.alloc(1 << 16, 1));
  evict(path);
  const facts = {
    canEvict: !residency(path).includes(true),
    hasDirect: probe("direct", path).status === 0,
    hasRing: probe("ring").status === 0,
    hasSeccomp: spawnSync(compiled("refuse"), ["io_uring_setup", "1", "true"]).status === 0,
  };
  rmSync(path);
  return facts;
});

// Each of these gives a reason to skip a test, or undefined.

export function lacksBackend(backend) {
  if (backend.startsWith("io_uring") && needsLinux) return needsLinux;
  if (backend.startsWith("io_uring") && TAKES_MACOS_PATH) return "macOS has no io_uring";
  if (backend.startsWith("io_uring") && !machine().hasRing) return "this machine has no io_uring";
  return backend === "io_uring_odirect" ? lacksDirect() : undefined;
}

export function lacksDirect() {
  return needsLinux ?? (machine().hasDirect ? undefined : "this file system has no O_DIRECT");
}

const AVX2_FLAGS = ["avx2", "abm", "bmi1", "bmi2", "f16c", "fma", "movbe"];
const AVX512_FLAGS = ["avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl", "avx512vbmi", "avx512_vbmi2"];
/** What each tier of kernels needs, as /proc/cpuinfo names it. */
const TIER_FLAGS = { baseline: [], avx2: AVX2_FLAGS, avx512: [...AVX2_FLAGS, ...AVX512_FLAGS] };

export function lacksTier(tier) {
  if (tier === "baseline") return undefined;
  // Under wine, this is Linux's file too.
  if (!existsSync("/proc/cpuinfo")) return "needs Linux, to tell what the CPU has";
  const flags = /^flags\s*:(.*)/m.exec(readFileSync("/proc/cpuinfo", "utf8"))?.[1].split(" ") ?? [];
  const missing = TIER_FLAGS[tier].find((flag) => !flags.includes(flag));
  return missing && `this CPU has no ${missing}`;
}

export function lacksEviction() {
  if (needsLinux) return needsLinux;
  return machine().canEvict ? undefined : "this file system keeps its files in memory";
}

export function lacksSeccomp() {
  if (needsLinux) return needsLinux;
  return machine().hasSeccomp ? undefined : "this machine has no seccomp filters";
}
