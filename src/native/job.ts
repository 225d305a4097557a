// A native job as JavaScript sees it, and `Steps`, the generators that run jobs.

import { allocate } from "../base/dtype.ts";
import { type ErrorPlace, ParquetError } from "../base/errors.ts";
import {
  type Counters,
  FetchedRegion,
  FetchRange,
  JobKind,
  JobState,
  type Location,
  Output,
  Region,
  Status,
  type StructReader,
  type StructWriter,
} from "./abi.ts";
import { library } from "./library.ts";
import { NO_REGION, Pins } from "./memory.ts";
import { type IoCounters, type RangeSource, RequestGroup } from "./range-requests.ts";
import { encode, RequestBuilder } from "./request.ts";
import { awaitedFrom } from "./waits.ts";

export interface JobContext {
  pins: Pins;
  signal?: AbortSignal | undefined;
  onProgress?: ((counters: Counters) => void) | undefined;
  /** Fetches the file's bytes, if it is remote. */
  rangeSource?: RangeSource | undefined;
  /** Names the file, column and row of a native error. */
  place?: (location: Location) => ErrorPlace;
}

/** A job's result as an array of structs. */
export function readAll<T>(codec: StructReader<T>, result: Uint8Array): T[] {
  return structsIn(codec, new DataView(result.buffer), result.length);
}

function structsIn<T>(codec: StructReader<T>, view: DataView, size: number): T[] {
  const structs: T[] = [];
  for (let at = 0; at + codec.size <= size; at += codec.size) structs.push(codec.read(view, at));
  return structs;
}

const NO_IO: IoCounters = { bytesRead: 0, requests: 0 };

const LONGEST_MESSAGE = 512;

const statusBytes = new Uint8Array(new ArrayBuffer(Status.size));
const statusView = new DataView(statusBytes.buffer);

/** Small results are read from here, which spares a buffer for each. */
const resultBytes = new Uint8Array(new ArrayBuffer(2048));
const resultView = new DataView(resultBytes.buffer);

/** Why this thread's latest job could not be created. */
function creationError({ place }: JobContext): ParquetError {
  const message = new Uint8Array(new ArrayBuffer(LONGEST_MESSAGE));
  const length = library().bq_job_create_error(statusBytes, message, message.length);
  const { code, location } = Status.read(statusView, 0);
  return new ParquetError(code, new TextDecoder().decode(message.subarray(0, length)), place?.(location));
}

/** One native job. A driver in run.ts runs it. */
export class Job {
  readonly handle: number;
  readonly context: JobContext;
  /** Allocates the buffers that the job asks for when it stops for space. */
  findSpace?: () => Region[];
  #status?: Status;
  #state: JobState = "running";
  /** An error from our side, kept until no thread writes to the targets any more. */
  #interruption?: { error: unknown };
  #rowsReported = 0;
  #isCancelled = false;
  #requests?: RequestGroup | undefined;
  /** A chain's jobs share one RequestGroup. These are its counts when this job took over, and at the last poll. */
  #ioBefore: IoCounters = NO_IO;
  #ioReported: IoCounters = NO_IO;
  /** The fetched ranges that native code has been given. */
  #fetchedPins?: Pins | undefined;

  constructor(kind: JobKind, request: Uint8Array, context: JobContext) {
    this.context = context;
    this.handle = library().bq_job_create(JobKind.indexOf(kind), request, request.length);
    if (this.handle === 0) throw creationError(context);
  }

  /** Blocks for about `micros`, or with 0 until the job stops. */
  run(micros: number): void {
    this.#cancelIfInterrupted();
    library().bq_job_run(this.handle, micros);
  }

  start(notifyDescriptor: number): boolean {
    this.#cancelIfInterrupted();
    return library().bq_job_start(this.handle, notifyDescriptor) !== 0;
  }

  /** After `start`, blocks for up to `micros`. Only the pool works, so slow storage cannot prolong the wait. */
  wait(micros: number): void {
    library().bq_job_wait(this.handle, micros);
  }

  cancel(): void {
    library().bq_job_cancel(this.handle);
    this.#isCancelled = true;
    this.#requests?.end();
  }

  /** Cancels the job if the caller has aborted it, or has taken away memory that it uses. */
  #cancelIfInterrupted(before?: () => void): void {
    if (this.#interruption) return;
    try {
      before?.();
      this.context.signal?.throwIfAborted();
      this.context.pins.verify();
      this.#fetchedPins?.verify();
    } catch (error) {
      this.#interruption = { error };
      this.cancel();
    }
  }

  /** Reports progress, and returns whether the job has stopped. */
  poll(): boolean {
    this.#state = JobState[library().bq_job_status(this.handle, statusBytes)];
    this.#status = Status.read(statusView, 0);
    const { counters, file } = this.#status;
    if (this.#requests) this.#ioReported = { ...this.#requests.ioCounters };
    counters.bytesRead += this.#ioReported.bytesRead - this.#ioBefore.bytesRead;
    counters.requests += this.#ioReported.requests - this.#ioBefore.requests;
    const hasProgress = counters.rowsDone > this.#rowsReported || (this.#state === "done" && counters.rowsDone === 0);
    this.#rowsReported = counters.rowsDone;
    if (this.#state !== "running" || this.context.onProgress) {
      this.#cancelIfInterrupted(() => hasProgress && this.context.onProgress?.(counters));
    }
    if (this.#interruption && file !== 0) library().bq_release(file);
    return this.#state !== "running";
  }

  /** Runs the job to its end, with the bytes or space that it stops for, and hands it to `collect` if it succeeds. */
  *finish<T>(collect: Collect<T>): Steps<T> {
    do {
      yield this;
      if (this.#interruption) break;
      if (this.#state === "needs_bytes" && this.context.rangeSource) {
        try {
          yield* this.#fetchRanges(this.context.rangeSource);
        } catch (error) {
          this.#interruption = { error };
        }
      } else if (this.#state === "needs_space" && this.findSpace) {
        const regions = this.findSpace();
        library().bq_job_provide_buffers(this.handle, encode(Region, regions).bytes, regions.length);
      } else break;
    } while (!this.#interruption);
    // A chain releases its job only when the next begins, which may be much later.
    if (this.#state === "done") this.context.rangeSource?.takeBack(this);
    return collect(this.result(), this);
  }

  *#fetchRanges(rangeSource: RangeSource): Steps<void> {
    // Native code is done with the ranges that it was given before, so the fetcher may evict them.
    this.#fetchedPins = undefined;
    this.#requests ??= new RequestGroup(this.context.signal);
    // It may have stopped for bytes just before it was cancelled.
    if (this.#isCancelled) this.#requests.end();
    const requests = this.#requests;
    const { signal, ioCounters } = requests;
    const ranges = yield* awaitedFrom(rangeSource.origin, signal, () =>
      requests.await(
        rangeSource.fetchRanges(this, readAll(FetchRange, this.output("fetch_ranges")), signal, ioCounters),
      ),
    );
    const pins = new Pins(false);
    const fetched = ranges.map(({ offset, bytes }) => ({ offset, region: pins.add(bytes, "a fetched range") }));
    this.#fetchedPins = pins;
    // One more, since an empty array has no address.
    const { bytes } = encode(FetchedRegion, [...fetched, { offset: 0, region: NO_REGION }]);
    library().bq_job_push_bytes(this.handle, bytes, fetched.length);
  }

  /** The status of a job that has stopped. Throws unless it succeeded. */
  result(): Status {
    if (this.#state !== "done") this.#requests?.end();
    if (this.#interruption) throw this.#interruption.error;
    const status = this.#status as Status;
    if (this.#state === "done") return status;
    const message =
      this.#state === "failed" ? new TextDecoder().decode(this.output("message")) : "the call was cancelled";
    throw new ParquetError(status.code, message, this.context.place?.(status.location));
  }

  output(part: Output): Uint8Array {
    const { bq_job_output } = library();
    const size = bq_job_output(this.handle, Output.indexOf(part), statusBytes, 0);
    if (size === 2 ** 32 - 1) throw new ParquetError("LIMIT_EXCEEDED", `the ${part} needs 4 GiB or more`);
    const bytes = allocate("uint8", size, "the footer is too large");
    if (size > 0) bq_job_output(this.handle, Output.indexOf(part), bytes, size);
    return bytes;
  }

  /** Its result, as an array of structs. */
  structs<T>(codec: StructReader<T>): T[] {
    const size = library().bq_job_output(this.handle, Output.indexOf("result"), resultBytes, resultBytes.length);
    return size <= resultBytes.length ? structsIn(codec, resultView, size) : readAll(codec, this.output("result"));
  }

  /** Takes over the requests of `previous`, so that the ranges that it prefetched go on arriving and are kept. */
  inheritRequests(previous: Job): void {
    [this.#requests, previous.#requests] = [previous.#requests, undefined];
    this.#ioBefore = this.#ioReported = previous.#ioReported;
  }

  release(): void {
    // This waits for the job's threads.
    library().bq_release(this.handle);
    this.#requests?.end();
    this.context.rangeSource?.takeBack(this);
  }
}

/** Builds a job's request, and pins the memory that the request points to. */
export class JobBuilder<Head> extends RequestBuilder<Head> {
  readonly pins: Pins;

  constructor(head: StructWriter<Head>, isBlocking: boolean) {
    super(head);
    this.pins = new Pins(isBlocking);
  }

  build(kind: JobKind, head: Head, context?: Omit<JobContext, "pins">): Job {
    return new Job(kind, this.finish(head), { pins: this.pins, ...context });
  }

  /** As `build`, for a builder that makes no further job. */
  buildLast(kind: JobKind, head: Head, context: Omit<JobContext, "pins">): Job {
    const job = this.build(kind, head, context);
    this.recycle();
    return job;
  }
}

/**
 * Work written once for blocking and async calls alike. It yields each job, and goes on when that has stopped.
 * An async call may also yield a promise that does not reject, to wait for it.
 */
export type Steps<T> = Generator<Job | Promise<unknown>, T, void>;

type Collect<T> = (status: Status, job: Job) => T;

/** Runs a job, hands it to `collect` if it succeeds, and releases it. */
export function* perform<T>(job: Job, collect: Collect<T>): Steps<T> {
  try {
    return yield* job.finish(collect);
  } finally {
    job.release();
  }
}

/**
 * A sequence of jobs, each of which resumes the native readers of the one before. So the latest job is released only
 * once the next has been created.
 */
export class JobChain {
  #latest?: Job;

  get handle(): number {
    return this.#latest?.handle ?? 0;
  }

  perform<T>(job: Job, collect: Collect<T>): Steps<T> {
    if (this.#latest) job.inheritRequests(this.#latest);
    this.release();
    this.#latest = job;
    return job.finish(collect);
  }

  cancel(): void {
    this.#latest?.cancel();
  }

  release(): void {
    this.#latest?.release();
    this.#latest = undefined;
  }
}
