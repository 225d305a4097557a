// What deferred.ts loads for a filter.
export { bind } from "./bind.ts";
export { satisfying } from "./evaluate.ts";
export { probe } from "./probe.ts";
export { addTest } from "./tests.ts";
