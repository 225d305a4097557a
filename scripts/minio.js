// @ts-check
// MinIO, a real S3 server for the interop tests. It comes from conda-forge, into an ignored folder.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { onPath, provideFolder, root, run } from "./shell.js";

const VERSION = "2025.01.20.14.49.07";
const folder = join(root, `.cache/minio-${VERSION}`);

/** @returns {string | undefined} why this machine cannot have it */
export function lacksMinio() {
  if (process.platform !== "linux" || process.arch !== "x64") return "MinIO is installed only on Linux x64";
  return existsSync(folder) || onPath("micromamba").length > 0 ? undefined : "needs micromamba, to install MinIO";
}

/** @returns {string} the server's program */
export function provideMinio() {
  provideFolder(folder, (partial) => {
    console.error("Installing MinIO…");
    const source = ["--override-channels", "--channel", "conda-forge", `minio-server==${VERSION}`];
    run("micromamba", ["create", "--yes", "--quiet", "--prefix", join(partial, "env"), ...source], {
      stdio: [0, 2, 2],
    });
  });
  return join(folder, "env/bin/minio");
}
