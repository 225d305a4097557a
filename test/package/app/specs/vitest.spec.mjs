import * as main from "bunquet";
import * as arrow from "bunquet/arrow";
import * as pages from "bunquet/pages";
import * as schema from "bunquet/schema";
import suite from "./suite.cjs";

suite(vi, main, arrow, pages, schema);
