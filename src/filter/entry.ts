// What deferred.ts loads for a filter.
export { bind } from "./bind.ts";
export { candidatesOf, rowsOf, selectionOf } from "./candidates.ts";
export { satisfying } from "./evaluate.ts";
export { checkFilter } from "./expression.ts";
export { probe } from "./probe.ts";
export { addTest } from "./tests.ts";
