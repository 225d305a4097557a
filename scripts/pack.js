// @ts-check
// Puts into dist/ what an installed package needs besides its JavaScript.
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build, zigBuild } from "./build.js";
import { gatherNotices } from "./notices.js";
import { root } from "./shell.js";

/** src/native/host/bun.js names each of these too. */
const PLATFORMS = ["linux-x64", "linux-arm64", "linux-x64-musl"];

/**
 * npm runs this to pack, and also to install from a git URL or a folder, where only this machine's library is needed.
 * @returns {void}
 */
export function prepare() {
  const isForOthers = ["pack", "publish"].includes(process.env.npm_command ?? "");
  build();
  const host = `linux-${process.arch}`;
  for (const platform of isForOthers ? PLATFORMS : [host]) {
    const [, arch, libc] = platform.split("-");
    const prefix = join(root, "zig-out", platform === host ? "" : platform);
    if (platform !== host) zigBuild(["install", "--prefix", prefix, `-Dmusl=${libc === "musl"}`], arch);
    cpSync(join(prefix, "lib/libbunquet.so"), join(root, "dist/native", platform, "libbunquet.so"));
  }
  if (isForOthers) writeFileSync(join(root, "dist/native/NOTICES.txt"), gatherNotices());
}
