// Prints the rows of the splits in a JSON file, and the splits of a source.
import { readFileSync } from "node:fs";
import { openDataset, readRows } from "bunquet";

const [path, source] = process.argv.slice(2);
const rows = await readRows(JSON.parse(readFileSync(path, "utf8")));
console.log(JSON.stringify({ rows, splits: (await openDataset(source)).splits() }));
