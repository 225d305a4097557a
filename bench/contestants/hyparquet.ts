// Except for "rows" and filters, stops at hyparquet's decoded chunks, which is the least that it can be asked for.
import { fstatSync, openSync, readSync } from "node:fs";
import {
  type AsyncBuffer,
  asyncBufferFromUrl,
  type ColumnData,
  type ParquetReadOptions,
  parquetRead,
  parquetReadObjects,
} from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { dependencies } from "../package.json";
import type { Job } from "./protocol.ts";
import { type Cells, cellsOfObjects, runTrial, type Trial } from "./trial.ts";

/** Its own `asyncBufferFromFile` goes through a stream and copies once more. */
function bufferOf(path: string): AsyncBuffer {
  const descriptor = openSync(path, "r");
  const byteLength = fstatSync(descriptor).size;
  function slice(start: number, end = byteLength): ArrayBuffer {
    const bytes = new Uint8Array(end - start);
    readSync(descriptor, bytes, 0, bytes.length, start);
    return bytes.buffer;
  }
  return { byteLength, slice };
}

async function optionsOf(job: Job): Promise<Omit<ParquetReadOptions, "onComplete">> {
  const columns = job.isEveryColumn ? undefined : job.columns;
  const file = job.url ? await asyncBufferFromUrl({ url: job.url }) : bufferOf(job.path);
  const common = { file, compressors, columns };
  if (!job.filter) return { ...common, rowStart: job.firstRow, rowEnd: job.firstRow + job.rows };
  const { column, least, greatest } = job.filter;
  return { ...common, filter: { [column]: { $gte: least, $lte: greatest } }, usePageIndex: true, useOffsetIndex: true };
}

function chunks(job: Job): Trial<ColumnData[]> {
  async function run(): Promise<ColumnData[]> {
    const decoded: ColumnData[] = [];
    await parquetRead({ ...(await optionsOf(job)), onChunk: (chunk) => decoded.push(chunk) });
    return decoded;
  }
  function inspect(decoded: ColumnData[]): Cells {
    const byName = Map.groupBy(decoded, (chunk) => chunk.columnName);
    const chunksOf = (column: number): ColumnData[] => byName.get(job.columns[column]) ?? [];
    function get(row: number, column: number): unknown {
      const fileRow = job.firstRow + row;
      const chunk = chunksOf(column).find(({ rowStart, rowEnd }) => rowStart <= fileRow && fileRow < rowEnd);
      return chunk?.columnData[fileRow - chunk.rowStart];
    }
    return { rows: chunksOf(0).reduce((sum, chunk) => sum + chunk.columnData.length, 0), get };
  }
  return { run, inspect };
}

function objects(job: Job): Trial<Record<string, unknown>[]> {
  return { run: async () => parquetReadObjects(await optionsOf(job)), inspect: (rows) => cellsOfObjects(rows, job) };
}

await runTrial(dependencies.hyparquet, (job) => (job.task === "rows" || job.filter ? objects(job) : chunks(job)));
