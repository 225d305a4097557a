// What api/deferred.ts loads for a dataset.

export { rangesOfRows, TakenRows } from "../scan/taken-rows.ts";
export { datasetSteps, planIfSeveral, planOfFolder, planOfOpenFile, planOfSeveral } from "./planning.ts";
export { checkShard } from "./splits/launcher.ts";
export { checkCategories, checkPad } from "./tasks/column-options.ts";
