// Steers native/faults.c from within the process that loaded it.
import { openSync, readSync, writeSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { readMetadata } from "bunquet";
import { openDescriptors } from "./processes.js";

/** In the order of `enum manner`. */
const MANNERS = ["never", "once", "from then on", "interrupted", "short"];

const control = openSync(process.env.FAULTS_CONTROL, "r+");

function readControl() {
  const bytes = Buffer.from(new ArrayBuffer(64));
  readSync(control, bytes, 0, bytes.length, 0);
  const [, , , failures, blocks, mappedPages, threads] = new Int32Array(bytes.buffer);
  return { failures, blocks, mappedPages, threads, name: bytes.toString("latin1", 28, bytes.indexOf(0, 28)) };
}

/** Disturbs the call of this number, counted from now. */
export function arm(manner, call) {
  writeSync(control, Int32Array.of(MANNERS.indexOf(manner), call, 0, 0), 0, 16, 0);
}

/** The name of the call that was disturbed, if it was reached. */
export function disarm() {
  const { failures, name } = readControl();
  arm("never", 0);
  return failures > 0 ? name : undefined;
}

async function threadsEnded() {
  while (readControl().threads > 0) await setTimeout(1);
}

async function keptBuffersFreed() {
  await threadsEnded();
  // They are freed by the last thread that ends, so one must start.
  await readMetadata(new Uint8Array(1)).catch(() => {});
  await threadsEnded();
}

/** The library's blocks and mappings, and the process's descriptors, once the pool has ended. */
export async function holdings() {
  await keptBuffersFreed();
  // On Bun a large result lies in the library's mappings until it is collected, which may take several tries.
  for (let round = 0; globalThis.Bun && readControl().mappedPages > 0 && round < 50; round++) {
    await setTimeout(1);
    Bun.gc(true);
    await keptBuffersFreed();
  }
  const { blocks, mappedPages } = readControl();
  // Runtimes open files of these folders when they first need them, and Bun duplicates stderr for its first warning.
  const descriptors = openDescriptors().filter((path) => !/^(\/(proc|sys|dev)\/|socket:)/.test(path));
  return { blocks, mappedPages, descriptors };
}
