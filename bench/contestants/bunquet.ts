// Bundled for Node's sake, into a folder from which "bunquet" is the built package.
import { writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import * as bunquet from "bunquet";
import { version } from "../../package.json";
import type { Job, Task } from "./protocol.ts";
import { type Cells, serve, type Trial, writing } from "./serve.ts";

type Floats = bunquet.Matrix<"float32">;

interface Settings extends bunquet.ReadIntoOptions {
  keepOpen?: boolean;
  useIndex?: boolean;
}

/** Written once, so that its pages exist before the clock starts and count as the target's memory. */
function touchedMatrix(job: Job, order: bunquet.Order): Floats {
  const target = bunquet.matrix("float32", job.rows, job.listLength ?? job.columns.length, { order });
  target.data.fill(-1);
  return target;
}

function cellsOf({ data, stride }: Floats, rows: number, { listLength, rowIndices }: Job): Cells {
  const at = (row: number, column: number): number => data[(rowIndices?.[row] ?? row) * stride[0] + column * stride[1]];
  const listAt = (row: number): number[] => Array.from({ length: listLength ?? 0 }, (_, column) => at(row, column));
  return { rows, arrayBytes: data.byteLength, get: listLength ? listAt : at };
}

function selecting(job: Job): bunquet.ReadOptions {
  return {
    ...(!job.isEveryColumn && { columns: job.columnIndices }),
    ...(job.rowGroup !== null && { rowGroups: [job.rowGroup] }),
    ...(job.filter && { filter: [job.filter.column, "between", [job.filter.least, job.filter.greatest]] }),
  };
}

async function writeIndex(path: string): Promise<string> {
  const indexPath = `${path}.bunquet-index`;
  writeFileSync(indexPath, await bunquet.buildIndex(path));
  return indexPath;
}

async function intoMatrix(job: Job): Promise<Trial<bunquet.ReadResult>> {
  const { keepOpen, useIndex, ...given } = job.settings as Settings;
  const target = touchedMatrix(job, job.order);
  const source = keepOpen ? await bunquet.open(job.path, { backend: given.backend }) : job.path;
  const options = { ...selecting(job), nulls: NaN, ...given, ...(useIndex && { index: await writeIndex(job.path) }) };
  return {
    run: () => bunquet.readInto(source, target, options),
    inspect({ rows, stats }) {
      if (given.backend && stats.backend !== given.backend) throw new Error(`the system refused ${given.backend}`);
      return cellsOf(target, rows, job);
    },
  };
}

async function transpose(job: Job): Promise<Trial<void>> {
  const [from, to] = [touchedMatrix(job, "column"), touchedMatrix(job, "row")];
  const { rows } = await bunquet.readInto(job.path, from, selecting(job));
  const rowIndices = Uint32Array.from(job.rowIndices ?? []);
  return { run: () => bunquet.copyToRowMajor(from, to, rowIndices), inspect: () => cellsOf(to, rows, job) };
}

function cellsOfTable(table: bunquet.Table, job: Job): Cells {
  const arrays = job.columns.flatMap((name) => {
    const { values, offsets, validity } = table.column(name);
    return [values, offsets, validity];
  });
  const arrayBytes = arrays.reduce((sum, array) => sum + (array?.byteLength ?? 0), 0);
  return { rows: table.numRows, arrayBytes, get: (row, column) => table.column(job.columns[column]).get(row) };
}

async function write(job: Job): Promise<Trial> {
  const table = await bunquet.readColumns(job.path);
  const readBack = async (): Promise<Cells> => cellsOfTable(await bunquet.readColumns(job.output), job);
  return writing(job, () => bunquet.write(job.output, table, { compression: "snappy" }), readBack);
}

function columns(job: Job): Trial<bunquet.Table> {
  return {
    run: () => bunquet.readColumns(job.path, selecting(job)),
    inspect: (table) => cellsOfTable(table, job),
    leavesGarbage: true,
  };
}

function rows(job: Job): Trial<Record<string, unknown>[]> {
  return {
    run: () => bunquet.readRows<Record<string, unknown>>(job.path, { ...selecting(job), rows: [[0, job.rows]] }),
    inspect: (objects) => ({ rows: objects.length, get: (row, column) => objects[row][job.columns[column]] }),
    leavesGarbage: true,
  };
}

/** The file as a remote source, so that its ranges are fetched and held as an object store's would be. */
async function asRemote(path: string): Promise<bunquet.CustomSource> {
  const handle = await open(path);
  const read = async (offset: number, length: number): Promise<Uint8Array> =>
    (await handle.read(new Uint8Array(length), 0, length, offset)).buffer;
  return { size: (await handle.stat()).size, read };
}

/** No batch is kept, so the probed rows are noted as they pass. */
async function batches(job: Job): Promise<Trial<Cells>> {
  const source = job.settings.isRemote ? await asRemote(job.path) : job.path;
  async function run(): Promise<Cells> {
    const noted = new Map<number, unknown[]>();
    let start = 0;
    for await (const batch of bunquet.readBatches(source, { batchSize: job.batchSize })) {
      while (job.probeRows[noted.size] < start + batch.numRows) {
        const row = job.probeRows[noted.size];
        const values = job.columns.map((name) => batch.column(name).get(row - start));
        noted.set(row, values);
      }
      start += batch.numRows;
    }
    return { rows: start, get: (row, column) => noted.get(row)?.[column] };
  }
  return { run, inspect: (cells) => cells };
}

/** No batch is kept, so the check runs an epoch of its own. It knows the probed rows by their first two values. */
function epoch(job: Job): Trial<number> {
  const options = { ...selecting(job), nulls: NaN, dtype: "float32", order: job.order } as const;
  let seed = 0;

  async function run(use?: (batch: Floats) => void): Promise<number> {
    const loading = { ...options, batchSize: job.batchSize as number, shuffle: { seed: seed++ } };
    let count = 0;
    for await (const batch of bunquet.loadBatches(job.path, loading)) {
      use?.(batch);
      count += batch.shape[0];
    }
    return count;
  }

  async function inspect(count: number): Promise<Cells> {
    const keyOf = ({ data, stride }: Floats, row: number): number =>
      data[row * stride[0]] + Math.PI * data[row * stride[0] + stride[1]];
    const rows = job.probeRows.map((row): bunquet.Range => [row, row + 1]);
    const keys = await bunquet.readMatrix(job.path, { ...options, columns: job.columnIndices.slice(0, 2), rows });
    const probed = new Map(job.probeRows.map((row, i) => [keyOf(keys, i), row]));
    const noted = new Map<number, number[]>();
    await run((batch) => {
      const { data, shape, stride } = batch;
      for (let i = 0; i < shape[0]; i++) {
        const row = probed.get(keyOf(batch, i));
        if (row === undefined) continue;
        const values = job.columns.map((_, column) => data[i * stride[0] + column * stride[1]]);
        noted.set(row, values);
      }
    });
    const arrayBytes = count * job.columns.length * keys.data.BYTES_PER_ELEMENT;
    return { rows: count, arrayBytes, get: (row, column) => noted.get(row)?.[column] };
  }
  return { run, inspect };
}

const TASKS: Record<Task, (job: Job) => Trial | Promise<Trial>> = {
  matrix: intoMatrix,
  transpose,
  columns,
  rows,
  batches,
  epoch,
  write,
};

const runtime = process.versions.bun ? `Bun ${process.versions.bun}` : `Node ${process.versions.node}`;
await serve(`${version} (${runtime})`, (job) => TASKS[job.task](job));
