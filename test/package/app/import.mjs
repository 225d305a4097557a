import * as main from "bunquet";
import * as arrow from "bunquet/arrow";
import * as pages from "bunquet/pages";
import * as schema from "bunquet/schema";
import use from "./use.cjs";

await use(main, arrow, pages, schema);
