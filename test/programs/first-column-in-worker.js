// Runs first-column.js in a worker, whose variables are "inherited" or "none".
import { Worker } from "node:worker_threads";

const [url, variables] = process.argv.slice(2);
new Worker(new URL("first-column.js", import.meta.url), { argv: [url], ...(variables === "none" && { env: {} }) });
