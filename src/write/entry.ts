// What deferred.ts loads for writing, and for reading with a schema.
export { checkData } from "./data.ts";
export { outputFor } from "./output.ts";
export { checkSchema } from "./plan.ts";
export { snapshot } from "./waiting-rows.ts";
