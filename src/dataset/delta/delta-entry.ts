// What api/deferred.ts loads for a Delta table.

export { DeltaScan } from "./delta-scan.ts";
