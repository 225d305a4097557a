// Reads and checks the first column of the sample at a URL.
import { checkFirstColumn } from "../support/remote.js";

await checkFirstColumn(process.argv[2]);
