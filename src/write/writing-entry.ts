// What api/deferred.ts loads for writing, and for reading with a schema.

export { checkSchema } from "../format/field-plan.ts";
export { MemoryDestination } from "./other-destinations.ts";
export { outputFor } from "./output.ts";
export { checkData } from "./write-data.ts";
export { isStream, Writer } from "./writer.ts";
