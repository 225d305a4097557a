// A Worker that reads a file's first column and transfers it to its parent.
import { parentPort, workerData } from "node:worker_threads";
import { readColumns } from "bunquet";

const { values } = (await readColumns(workerData)).columns[0];
parentPort.postMessage(values, [values.buffer]);
