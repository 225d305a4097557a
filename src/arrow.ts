// `bunquet/arrow`: tables as apache-arrow's, and back.
export { fromArrow } from "./arrow/from-arrow.ts";
export { toArrow } from "./arrow/to-arrow.ts";
