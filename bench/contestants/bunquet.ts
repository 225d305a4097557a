// "bunquet" is the built package, as a user imports it.
import * as bunquet from "bunquet";
import { version } from "../../package.json";
import { makeObjects } from "./objects.ts";
import type { Job, Task } from "./protocol.ts";
import { type Cells, cellsOfObjects, runTrial, type Trial } from "./trial.ts";

type Floats = bunquet.Matrix<"float32">;

interface Settings extends bunquet.ReadIntoOptions {
  keepOpen?: boolean;
  useIndex?: boolean;
}

const QUERY_6: bunquet.Filter = [
  ["l_shipdate", "between", ["1994-01-01", "1994-12-31"]],
  ["l_discount", "between", [0.05, 0.07]],
  ["l_quantity", "<", 24],
];

/** Written once, so that its pages exist before the clock starts and count as the target's memory. */
function touchedMatrix(job: Job, order: bunquet.Order): Floats {
  const target = bunquet.matrix("float32", job.rows, job.listLength ?? job.columns.length, { order });
  target.data.fill(-1);
  return target;
}

function cellsOf({ data, stride }: Floats, rows: number, { listLength, rowIndices }: Job): Cells {
  const at = (row: number, column: number): number => data[(rowIndices?.[row] ?? row) * stride[0] + column * stride[1]];
  const listAt = (row: number): number[] => Array.from({ length: listLength ?? 0 }, (_, column) => at(row, column));
  return { rows, get: listLength ? listAt : at };
}

function selecting(job: Job): bunquet.ReadOptions {
  return {
    ...(!job.isEveryColumn && { columns: job.columnIndices }),
    ...(job.task === "q6" && { filter: QUERY_6 }),
    ...(job.rowGroup !== null && { rowGroups: [job.rowGroup] }),
    ...(job.filter && { filter: [job.filter.column, "between", [job.filter.least, job.filter.greatest]] }),
  };
}

async function intoMatrix(job: Job): Promise<Trial<bunquet.ReadResult>> {
  const { keepOpen, useIndex, ...given } = job.settings as Settings;
  const target = touchedMatrix(job, job.order);
  const source = keepOpen ? await bunquet.open(job.path, { backend: given.backend }) : job.path;
  const options = { ...selecting(job), nulls: NaN, ...given, ...(useIndex && { index: `${job.path}.index` }) };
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

function bytesOf({ values, offsets, validity, children, dictionary }: bunquet.Column): number {
  const inner = dictionary ? [dictionary] : children;
  const sizes = [...[values, offsets, validity].map((array) => array?.byteLength ?? 0), ...inner.map(bytesOf)];
  return sizes.reduce((sum, size) => sum + size);
}

function columns(job: Job): Trial<bunquet.Table> {
  const { dispose, ...given } = job.settings;
  return {
    run: () => bunquet.readColumns(job.url ?? job.path, { ...selecting(job), ...given }),
    release: dispose ? (table) => table.dispose() : undefined,
    inspect: (table) => ({
      rows: table.numRows,
      resultMiB: table.columns.reduce((sum, column) => sum + bytesOf(column), 0) / 2 ** 20,
      get: (row, column) => table.column(job.columns[column]).get(row),
    }),
  };
}

function rows(job: Job): Trial<Record<string, unknown>[]> {
  return { run: () => bunquet.readRows(job.path), inspect: (objects) => cellsOfObjects(objects, job) };
}

async function write(job: Job): Promise<Trial> {
  const data = job.task === "write-rows" ? makeObjects(job.rows) : await bunquet.readColumns(job.path);
  return { run: () => bunquet.write(job.output as string, data, { compression: "snappy" }) };
}

/** The file as a remote source, so that its ranges are fetched and held as an object store's would be. */
async function asRemote(path: string): Promise<bunquet.CustomSource> {
  const handle = await (await import("node:fs/promises")).open(path);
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

async function rowsOfEpoch<Batch extends { shape: readonly number[] }>(
  batches: AsyncIterable<Batch>,
  use?: (batch: Batch) => void,
): Promise<number> {
  let count = 0;
  for await (const batch of batches) {
    use?.(batch);
    count += batch.shape[0];
  }
  return count;
}

/** No batch is kept, so the check runs an epoch of its own. It knows the probed rows by their first two values. */
function epoch(job: Job): Trial<number> {
  const options = { ...selecting(job), nulls: NaN, dtype: "float32", order: job.order } as const;
  let seed = 0;

  function run(use?: (batch: Floats) => void): Promise<number> {
    const loading = { ...options, batchSize: job.batchSize as number, shuffle: { seed: seed++ } };
    return rowsOfEpoch(bunquet.loadBatches(job.path, loading), use);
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
    return { rows: count, get: (row, column) => noted.get(row)?.[column] };
  }
  return { run, inspect };
}

/** As in `epoch`, the check runs an epoch of its own. It knows the probed rows by their first 16 tokens. */
function paddedEpoch(job: Job): Trial<number> {
  const length = job.listLength as number;
  const options = { pad: { [job.columns[0]]: { length, value: 0 } }, dtype: "int32", order: job.order } as const;

  function run(use?: (batch: bunquet.Matrix<"int32">) => void): Promise<number> {
    const loading = { ...options, batchSize: job.batchSize as number, shuffle: true };
    return rowsOfEpoch(bunquet.loadBatches(job.path, loading), use);
  }

  async function inspect(count: number): Promise<Cells> {
    const keyOf = (data: Int32Array, row: number): string => data.subarray(row * length, row * length + 16).join();
    const keys = await bunquet.readMatrix(job.path, { ...options, take: job.probeRows });
    const probed = new Map(job.probeRows.map((row, i) => [keyOf(keys.data, i), row]));
    const noted = new Map<number | undefined, Int32Array>();
    await run(({ data, shape }) => {
      for (let i = 0; i < shape[0]; i++)
        noted.set(probed.get(keyOf(data, i)), data.slice(i * length, (i + 1) * length));
    });
    return { rows: count, get: (row) => noted.get(row) };
  }
  return { run, inspect };
}

const TASKS: Partial<Record<Task, (job: Job) => Trial | Promise<Trial>>> = {
  matrix: intoMatrix,
  transpose,
  columns,
  q6: columns,
  rows,
  batches,
  epoch,
  "padded-epoch": paddedEpoch,
  write,
  "write-rows": write,
};

await runTrial(version, (job) => {
  const prepare = TASKS[job.task];
  if (!prepare) throw new Error(`${job.task} is a task for the command`);
  return prepare(job);
});
