// Calls that wait for someone else, for the tests of the limit on active calls.
import assert from "node:assert/strict";
import { countRows, readRows, write, writeBufferSync } from "bunquet";
import { sequence } from "./cells.js";
import { sourceOf } from "./remote.js";

/** More than may be active at once. */
export const MANY = 70;
export const rows = sequence(5, (id) => ({ id }));
export const bytes = writeBufferSync(rows);

/** `pass` waits until `open` is called. `arrived(count)` resolves once so many have begun to wait. */
export function makeGate() {
  const gate = { count: 0 };
  const opened = new Promise((resolve) => {
    gate.open = resolve;
  });
  let onArrival;
  gate.pass = () => {
    gate.count++;
    onArrival?.();
    return opened;
  };
  gate.arrived = (count) =>
    new Promise((resolve) => {
      onArrival = () => gate.count >= count && resolve();
      onArrival();
    });
  return gate;
}

export async function checkRead(source, options) {
  assert.deepEqual(await readRows(source, options), rows);
}

/** Reads a custom source that makes the same call at one level less. The innermost waits at the gate. */
export function withNestedCalls(depth, gate) {
  const before = async () => {
    await new Promise((resolve) => setImmediate(resolve));
    await (depth === 0 ? gate?.pass() : withNestedCalls(depth - 1, gate));
  };
  return checkRead(sourceOf(bytes, before));
}

/** Other calls must end while `MANY` calls of `start` are held at a gate, which `arrivals` of them reach. */
export async function whileOthersWait(path, start, { gate = makeGate(), arrivals = 64 } = {}) {
  const calls = Promise.all(sequence(MANY, (i) => start(gate, i)));
  await Promise.race([gate.arrived(arrivals), calls]);
  await checkRead(path);
  await checkRead(sourceOf(bytes));
  assert.equal(await countRows([path, path, path]), 3 * rows.length);
  await write(`${path}.copy`, rows);
  gate.open();
  await calls;
}
