import { closeSync, mkdirSync, mkdtempSync, openSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { join, sep } from "node:path";
import { after } from "node:test";
import { root } from "../../scripts/shell.js";
import { flatFile, WrittenFile } from "./writer/index.js";

function writeSparse(path, { parts }) {
  const descriptor = openSync(path, "w");
  for (const { offset, bytes } of parts) writeSync(descriptor, bytes, 0, bytes.length, offset);
  closeSync(descriptor);
}

function remove(folder) {
  try {
    rmSync(folder, { recursive: true, force: true });
  } catch (error) {
    // On Windows a deleted file may keep its name while it is open, and some tests leave closing to the collector.
    if (process.platform !== "win32" || error.code !== "ENOTEMPTY") throw error;
  }
}

/**
 * A folder that lasts as long as the calling test file. It lies in the project, because the system's temporary
 * folder is often in memory, where O_DIRECT and the page cache mean nothing.
 */
export function scratchFolder() {
  const parent = join(root, ".cache/scratch");
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(parent + sep);
  after(() => remove(folder));
  let count = 0;

  /** Saves a written file, bytes or text, and returns its path. */
  function save(content, name = `${count++}.parquet`) {
    const path = join(folder, name);
    if (content instanceof WrittenFile) writeSparse(path, content);
    else writeFileSync(path, content);
    return path;
  }

  return { folder, save, saveFlat: (columns, options) => save(flatFile(columns, options)) };
}

/** Puts off costly set-up until a test needs it. */
export function once(make) {
  let made;
  return () => {
    made ??= make();
    return made;
  };
}
