// What deferred.ts loads for a dataset.
export { DatasetBatches } from "./batches.ts";
export { checkShard } from "./launcher.ts";
export { planNumbers } from "./numbers.ts";
export { datasetSteps, scanInstead, scanOfFile, scanOfLone, scanOfSeveral } from "./opening.ts";
export { treeOf } from "./schema.ts";
export { leavesFor, readObjects, readTable, TablePlan } from "./tables.ts";
