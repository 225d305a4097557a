// The main loop of a JavaScript contestant's process. serve.py is its twin.
import { readFileSync, rmSync, statSync } from "node:fs";
import { createInterface } from "node:readline";
import type { Answer, Cell, Job, Probed, Ready, Request } from "./protocol.ts";

export interface Cells {
  readonly rows: number;
  readonly bytes?: number;
  readonly arrayBytes?: number;
  /** `column` is a position in `job.columns`. A list is anything iterable. */
  get(row: number, column: number): unknown;
}

/** A job that is ready to run. Only `run` is timed. */
export interface Trial<Result = unknown> {
  run(): Result | Promise<Result>;
  inspect(result: Result): Cells | Promise<Cells>;
  /** Frees a result before the next run. */
  release?(result: Result): void;
  /** Whether results are left to the collector, which then runs between samples, off the clock. */
  readonly leavesGarbage?: boolean;
}

export function writing(job: Job, run: () => Promise<unknown>, readBack: () => Promise<Cells>): Trial {
  return {
    run,
    inspect: async () => ({ ...(await readBack()), bytes: statSync(job.output).size }),
    release: () => rmSync(job.output),
  };
}

export function peerVersion(name: string): string {
  return JSON.parse(readFileSync(new URL(`../node_modules/${name}/package.json`, import.meta.url), "utf8")).version;
}

function collectGarbage(): void {
  if (process.versions.bun) Bun.gc(true);
  else globalThis.gc?.();
}

export function toCell(value: unknown): Cell {
  return typeof value === "bigint" || value instanceof Date ? Number(value) : (value as Cell);
}

async function timeOnce(trial: Trial): Promise<number> {
  const start = performance.now();
  const result = await trial.run();
  const elapsed = performance.now() - start;
  trial.release?.(result);
  return elapsed;
}

async function time(trial: Trial, milliseconds: number): Promise<number[]> {
  const samples: number[] = [];
  const end = performance.now() + milliseconds;
  do {
    if (trial.leavesGarbage) collectGarbage();
    samples.push(await timeOnce(trial));
  } while (performance.now() < end);
  return samples;
}

async function probe(trial: Trial, { probeRows, columns, listLength }: Job): Promise<Probed> {
  const result = await trial.run();
  const cells = await trial.inspect(result);
  const byRow = probeRows.map((row) =>
    listLength ? [...(cells.get(row, 0) as Iterable<unknown>)] : columns.map((_, column) => cells.get(row, column)),
  );
  const probed = {
    rows: cells.rows,
    bytes: cells.bytes,
    arrayBytes: cells.arrayBytes,
    probes: byRow[0].map((_, column) => byRow.map((row) => toCell(row[column]))),
  };
  trial.release?.(result);
  return probed;
}

function send(answer: Answer<Ready | Probed | number[]>): void {
  process.stdout.write(`${JSON.stringify(answer)}\n`);
}

export async function serve(version: string, prepare: (job: Job) => Trial | Promise<Trial>): Promise<void> {
  let prepared: { job: Job; trial: Trial } | undefined;
  for await (const line of createInterface({ input: process.stdin })) {
    try {
      if (prepared) {
        const { job, trial } = prepared;
        const request: Request = JSON.parse(line);
        send({ value: await (request.kind === "time" ? time(trial, request.milliseconds) : probe(trial, job)) });
      } else {
        const job: Job = JSON.parse(line);
        prepared = { job, trial: await prepare(job) };
        // Garbage freed later would hide as much of the reads' own memory.
        collectGarbage();
        send({ value: { version } });
      }
    } catch (error) {
      send({ error: String(error) });
    }
  }
}
