// What a test may need of the operating system. Each `needs…` is a reason to skip it, or undefined: see `testUnless`.
import { renameSync } from "node:fs";
import { dirname, join, sep } from "node:path";

export const IS_WINDOWS = process.platform === "win32";
/** Wine sets this for each program that it starts. */
export const IS_WINE = IS_WINDOWS && process.env.WINECONFIGDIR !== undefined;

/** `npm run test:macos` sets this: the library runs macOS's code, although this is Linux. */
export const TAKES_MACOS_PATH = process.env.BUNQUET_TEST_MACOS_PATH === "1";

/** For /proc, LD_PRELOAD, seccomp and the like. */
export const needsLinux = process.platform === "linux" ? undefined : "needs Linux";
/** For a shell, signals, `ulimit`, permissions, FIFOs, and names that Windows forbids. */
export const needsPosix = IS_WINDOWS ? "needs POSIX" : undefined;
/** Windows lets only some users make them, and wine only pretends to. */
export const needsSymlinks = IS_WINDOWS ? "needs symbolic links" : undefined;
export const needsWindows = IS_WINDOWS ? undefined : "needs Windows";
/** Under wine, node_modules holds Linux's build of tsc. */
export const needsTsc = IS_WINE ? "needs tsc" : undefined;

/** Windows takes either separator, so a test may build and compare its paths with `/` alone. */
export const withSlashes = (path) => path.replaceAll(sep, "/");

/** Replaces a file that is open. On Windows, node:fs can only move such a file away first. */
export function renameOverOpen(from, to) {
  if (IS_WINDOWS) renameSync(to, join(dirname(to), `.${crypto.randomUUID()}`));
  renameSync(from, to);
}
