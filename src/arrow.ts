// `bunquet/arrow`: tables as apache-arrow's, and back.
import "./api/console.ts";

export { fromArrow } from "./api/arrow/from-arrow.ts";
export { toArrow } from "./api/arrow/to-arrow.ts";
