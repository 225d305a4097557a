// Runs on the driver. Prints a dataset's splits, one on each line.
import { openDataset } from "bunquet";

const [source, count] = process.argv.slice(2);
const dataset = await openDataset(source, { missingColumns: "null" });
for (const split of dataset.splits({ count: Number(count) })) console.log(JSON.stringify(split));
