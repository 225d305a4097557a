// @ts-check
// Puts into dist/ what an installed package needs besides its JavaScript.
import { cpSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build, buildLibrary } from "./build.js";
import { compileCodecs } from "./codecs.js";
import { gatherNotices } from "./notices.js";
import { HOST, PLATFORMS } from "./platforms.js";
import { root } from "./shell.js";

/**
 * npm runs this to pack, and also to install from a git URL or a folder, where only this machine's library is needed.
 * @returns {void}
 */
export function prepare() {
  const isForOthers = ["pack", "publish"].includes(process.env.npm_command ?? "");
  // Once these exist, this machine's library cannot fall back to the system's codecs, which the notices do not cover.
  if (isForOthers) compileCodecs(HOST);
  build();
  for (const platform of isForOthers ? PLATFORMS.map(({ name }) => name) : [HOST]) {
    const library = buildLibrary(platform);
    cpSync(library, join(root, "dist/native", platform, basename(library)));
  }
  if (isForOthers) writeFileSync(join(root, "dist/native/NOTICES.txt"), gatherNotices());
}
