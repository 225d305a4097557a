import { test } from "node:test";
import * as bunquet from "bunquet";
import * as pages from "bunquet/pages";

export const BACKENDS = ["pread", "mmap", "io_uring", "io_uring_odirect"];

/** The library's reading functions, with `backend` set unless the call sets it. */
export function readerFor(backend) {
  const reader = { backend };
  for (const [name, call] of Object.entries({ ...bunquet, ...pages })) {
    if (name.startsWith("readInto"))
      reader[name] = (source, target, options) => call(source, target, { backend, ...options });
    else if (/^(read|open|prefetch)/.test(name))
      reader[name] = (source, options) => call(source, { backend, ...options });
  }
  return reader;
}

/**
 * Declares a test for each back end, whose body gets `readerFor(backend)`. Where the machine refuses a back end,
 * the test exercises its fallback, unless `skip(backend)` gives a reason not to run.
 */
export function onEveryBackend(name, body, { skip } = {}) {
  for (const backend of BACKENDS) testUnless(skip?.(backend), `${name} [${backend}]`, () => body(readerFor(backend)));
}

/** The reason goes into the name too, because Bun does not print it. */
export function testUnless(reason, name, body) {
  if (reason) test(`${name} (${reason})`, { skip: reason }, body);
  else test(name, body);
}
