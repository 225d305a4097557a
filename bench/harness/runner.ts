// One contestant's process, as the harness sees it.
import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { availableParallelism, constants } from "node:os";
import { createInterface } from "node:readline";
import type { Answer, Job, Probed, Ready, Request } from "../contestants/protocol.ts";
import { CONTESTANTS } from "../contestants/roster.ts";
import type { Entry } from "../workloads.ts";
import { check } from "./check.ts";
import type { Assignment } from "./job.ts";

const TIME_LIMIT_MS = 120_000;

const ENVIRONMENT = {
  ...process.env,
  // These would change the back end of every entry that names none.
  BUNQUET_BACKEND: undefined,
  JJ_READER_BACKEND: undefined,
  // So that Arrow's pool shrinks under `taskset` too.
  OMP_NUM_THREADS: String(availableParallelism()),
};

// A stopped process would never notice that the harness has gone, and would keep its memory.
const children = new Set<ChildProcessWithoutNullStreams>();
process.on("exit", () => {
  for (const child of children) child.kill("SIGKILL");
});
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}

/** What became of an entry. With a `failure`, its figures mean nothing. */
export interface Outcome {
  readonly entry: Entry;
  version?: string;
  failure?: string;
}

export function reasonOf(error: unknown): string {
  const lines = (error instanceof Error ? error.message : String(error)).trim().split("\n");
  return lines[0].slice(0, 300);
}

/** The process is stopped between requests, so that its collector or allocator never runs in another's time. */
export class Runner {
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #lines: AsyncIterator<string>;
  readonly #ended: Promise<string>;
  readonly #entry: Entry;
  readonly #assignment: Assignment;
  #errorOutput = "";

  constructor(entry: Entry, assignment: Assignment) {
    const [command, ...args] = CONTESTANTS[entry.contestant].command();
    this.#entry = entry;
    this.#assignment = assignment;
    this.#child = spawn(command, args, { env: ENVIRONMENT });
    children.add(this.#child);
    this.#lines = createInterface({ input: this.#child.stdout })[Symbol.asyncIterator]();
    this.#ended = new Promise((resolve) => {
      this.#child.on("error", (error) => resolve(error.message));
      this.#child.on("close", (code, signal) => resolve(signal ?? `exit code ${code}`));
    });
    this.#child.stderr.on("data", (chunk) => {
      this.#errorOutput += chunk;
    });
    // A process that has died is reported when its answer fails to come.
    this.#child.stdin.on("error", () => {});
  }

  get pid(): number {
    return this.#child.pid as number;
  }

  /** Resolves to the contestant's version, once its target is allocated and before anything is read into it. */
  async prepare(): Promise<string> {
    return (await this.#ask<Ready>({ ...this.#assignment.job, settings: this.#entry.settings ?? {} })).version;
  }

  time(milliseconds: number): Promise<number[]> {
    return this.#ask({ kind: "time", milliseconds });
  }

  async check(): Promise<Probed> {
    const { expected, job } = this.#assignment;
    const found = await this.#ask<Probed>({ kind: "probe" });
    check(found, expected, job.probeRows);
    return found;
  }

  async end(): Promise<void> {
    this.#child.kill("SIGKILL");
    await this.#ended;
    children.delete(this.#child);
  }

  async #ask<T>(message: Job | Request): Promise<T> {
    const deadline = AbortSignal.timeout(TIME_LIMIT_MS);
    deadline.onabort = () => this.#child.kill("SIGKILL");
    this.#child.kill("SIGCONT");
    this.#child.stdin.write(`${JSON.stringify(message)}\n`);
    const line = await this.#lines.next();
    deadline.onabort = null;
    if (deadline.aborted) throw new Error(`no answer in ${TIME_LIMIT_MS / 1000} s`);
    if (line.done) {
      const cause = await this.#ended;
      const complaint = this.#errorOutput.split("\n").findLast((text) => /error/i.test(text));
      throw new Error(complaint ? `${complaint.trim()} (${cause})` : `ended with ${cause}`);
    }
    this.#child.kill("SIGSTOP");
    const answer: Answer<T> = JSON.parse(line.value);
    if ("error" in answer) throw new Error(answer.error);
    return answer.value;
  }
}
