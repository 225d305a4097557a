// Prints the rows of a source.
import { readRows } from "bunquet";

console.log(JSON.stringify(await readRows(JSON.parse(process.argv[2]))));
