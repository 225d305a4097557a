import { allocate } from "../dtype.ts";
import { type ErrorPlace, ParquetError } from "../errors.ts";
import { type Counters, JobKind, JobState, type Location, Output, Status } from "./abi.ts";
import { library } from "./library.ts";
import type { Pins } from "./memory.ts";

export interface JobContext {
  pins: Pins;
  signal?: AbortSignal | undefined;
  onProgress?: ((counters: Counters) => void) | undefined;
  /** Names the place of a native fault. */
  place: (location: Location) => ErrorPlace;
}

const statusBytes = new Uint8Array(new ArrayBuffer(Status.size));
const statusView = new DataView(statusBytes.buffer);

/** One native job. A driver in run.ts runs it. */
export class Job {
  readonly #handle: number;
  readonly context: JobContext;
  #status?: Status;
  #state: JobState = "running";
  /** An error from our side, kept until no thread writes to the targets any more. */
  #interruption?: { error: unknown };
  #rowsReported = 0;

  constructor(kind: JobKind, request: Uint8Array, context: JobContext) {
    this.context = context;
    this.#handle = library().bq_job_create(JobKind.indexOf(kind), request, request.length);
    if (this.#handle === 0) throw new ParquetError("LIMIT_EXCEEDED", "out of memory");
  }

  /** Blocks for about `micros`, or with 0 until the job stops. */
  run(micros: number): void {
    this.#guard();
    library().bq_job_run(this.#handle, micros);
  }

  start(doorbell: number): boolean {
    this.#guard();
    return library().bq_job_start(this.#handle, doorbell) !== 0;
  }

  cancel(): void {
    library().bq_job_cancel(this.#handle);
  }

  /** Cancels the job if the caller has aborted it, or has taken away memory that it uses. */
  #guard(before?: () => void): void {
    if (this.#interruption) return;
    try {
      before?.();
      this.context.signal?.throwIfAborted();
      this.context.pins.verify();
    } catch (error) {
      this.#interruption = { error };
      this.cancel();
    }
  }

  /** Reports progress, and returns whether the job has stopped. */
  poll(): boolean {
    this.#state = JobState[library().bq_job_status(this.#handle, statusBytes)];
    this.#status = Status.read(statusView, 0);
    const { counters, file } = this.#status;
    const hasNews = counters.rowsDone > this.#rowsReported || this.#state === "done";
    this.#rowsReported = counters.rowsDone;
    if (this.#state !== "running" || this.context.onProgress) {
      this.#guard(() => hasNews && this.context.onProgress?.(counters));
    }
    if (this.#interruption && file !== 0) library().bq_release(file);
    return this.#state !== "running";
  }

  /** The status of a job that has stopped. Throws unless it succeeded. */
  result(): Status {
    if (this.#interruption) throw this.#interruption.error;
    const status = this.#status as Status;
    if (this.#state === "done") return status;
    const message =
      this.#state === "failed" ? new TextDecoder().decode(this.output("message")) : "the process is exiting";
    throw new ParquetError(status.code, message, this.context.place(status.location));
  }

  output(part: Output): Uint8Array {
    const { bq_job_output } = library();
    const size = bq_job_output(this.#handle, Output.indexOf(part), statusBytes, 0);
    if (size === 2 ** 32 - 1) throw new ParquetError("LIMIT_EXCEEDED", `the ${part} needs 4 GiB or more`);
    const bytes = allocate("uint8", size, "the footer is too large");
    if (size > 0) bq_job_output(this.#handle, Output.indexOf(part), bytes, size);
    return bytes;
  }

  release(): void {
    library().bq_release(this.#handle);
  }
}

/** Work written once for blocking and async calls alike: it yields each job, and goes on when that has stopped. */
export type Steps<T> = Generator<Job, T, void>;

/** Runs a job, hands it to `collect` if it succeeds, and releases it. */
export function* perform<T>(job: Job, collect: (status: Status, job: Job) => T): Steps<T> {
  try {
    yield job;
    return collect(job.result(), job);
  } finally {
    job.release();
  }
}
