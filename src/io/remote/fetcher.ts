// Fetches the ranges that one call's jobs ask for, and keeps them for its later jobs while the budget lasts.

import { ParquetError } from "../../base/errors.ts";
import { machineMemory } from "../../format/limits.ts";
import type { FetchRange } from "../../native/abi.ts";
import type { Origin } from "../../native/permits.ts";
import type { FetchedRange, IoCounters, RangeSource } from "../../native/range-requests.ts";
import { FetchBuffer } from "./fetch-buffer.ts";
import type { RemoteFile, RequestContext } from "./remote-file.ts";
import { budgetOf, type CacheOptions, type RemoteOptions } from "./remote-options.ts";
import { Semaphore } from "./semaphore.ts";

interface ByteRange {
  start: number;
  end: number;
}

interface CachedRange extends Readonly<ByteRange> {
  readonly buffer: FetchBuffer;
  /** Undefined until it is requested. */
  arrival?: Promise<void>;
  hasArrived: boolean;
  /** The signal of the job that asked for it. */
  readonly signal?: AbortSignal;
  /** The latest call of `fetchRanges` that wanted it. The least recently wanted ranges are evicted first. */
  round: number;
}

/** The byte budget allows so many requests only if they are small, and then latency is most of a read's time. */
const REQUESTS_AT_ONCE = 64;
/** Fetching a hole this small costs less than the headers and round trip of another request. */
const SMALL_HOLE = 8 << 10;
/** About what an object store sends in the time that it takes to answer. */
const LARGEST_HOLE = 1 << 20;
/** A larger hole is bridged only beside this many times its size of wanted bytes, so that little is wasted. */
const WANTED_PER_WASTED = 16;
/** A partly decoded range holds bytes that no job wants, so larger ones would overrun the budget by more. */
const LARGEST_REQUEST = 4 << 20;

export class Fetcher implements RangeSource {
  /** In file order, none overlapping. */
  #cached: CachedRange[] = [];
  #round = 0;
  /** The ranges that each job or chain wanted last. They are kept, even beyond the budget, until its signal aborts. */
  readonly #claims = new Map<AbortSignal, ByteRange[]>();
  /** The ranges that each job was given last. Its threads may be reading them, whether they are cached or not. */
  readonly #given = new WeakMap<object, readonly CachedRange[]>();
  #users = 1;
  /** Other ranges are kept up to this many bytes in all. */
  budget: number;
  readonly #semaphore = new Semaphore(REQUESTS_AT_ONCE);

  constructor(
    readonly origin: Origin,
    private readonly file: RemoteFile,
    private readonly options: RemoteOptions & { cache?: CacheOptions },
    tail?: FetchedRange,
  ) {
    this.budget = budgetOf(options);
    if (!tail) return;
    const { offset, bytes } = tail;
    const buffer = new FetchBuffer(bytes.length, bytes);
    this.#cached.push({ start: offset, end: offset + bytes.length, buffer, hasArrived: true, round: 0 });
  }

  retain(): void {
    this.#users++;
  }

  /** After its last user, the cache's memory serves other reads. */
  release(): void {
    if (--this.#users === 0) this.#drop(() => true);
  }

  takeBack(job: object): void {
    for (const { buffer } of this.#given.get(job) ?? []) buffer.release();
    this.#given.delete(job);
  }

  async fetchRanges(
    job: object,
    ranges: readonly FetchRange[],
    signal: AbortSignal,
    ioCounters: IoCounters,
  ): Promise<FetchedRange[]> {
    const context = { http: this.options.http, s3: this.options.s3, signal, ioCounters };
    const upTo = (last: number): ByteRange[] => mergeSpans(ranges.filter(({ priority }) => priority <= last));
    const [needed, all] = [upTo(0), mergeSpans(ranges)];
    checkTotalSize(all);
    this.takeBack(job);
    this.#round++;
    for (const claimant of this.#claims.keys()) if (claimant.aborted) this.#claims.delete(claimant);
    this.#claims.set(signal, all);
    this.#drop((range) => !range.hasArrived && range.signal?.aborted === true);
    for (const range of this.#cachedOverlapping(all)) range.round = this.#round;
    const priorities = [...new Set(ranges.map(({ priority }) => priority))].sort((a, b) => a - b);
    const missing = priorities.flatMap((priority) => this.#addMissing(upTo(priority), signal));
    // Evicting comes first, so that the new ranges get the memory of the old.
    this.#evict(missing.length > 0);
    for (const range of missing) this.#request(range, context);
    const cached = this.#cachedOverlapping(needed);
    for (const { buffer } of cached) buffer.retain();
    this.#given.set(job, cached);
    try {
      await Promise.all(cached.map(({ arrival }) => arrival));
    } catch (error) {
      // A range may have been requested by another job, and aborted when that job ended. Then it is fetched again.
      const isOtherJobsAbort =
        !signal.aborted && cached.some((range) => range.signal?.aborted && error === range.signal.reason);
      if (isOtherJobsAbort) return this.fetchRanges(job, ranges, signal, ioCounters);
      throw error;
    }
    // The job may have ended meanwhile, and its ranges been taken back.
    signal.throwIfAborted();
    return cached.map(({ start, buffer }) => ({ offset: start, bytes: buffer.bytes }));
  }

  /** `spans` are in ascending order. */
  #cachedOverlapping(spans: readonly ByteRange[]): CachedRange[] {
    let next = 0;
    return this.#cached.filter(({ start, end }) => {
      while (spans[next]?.end <= start) next++;
      return spans[next]?.start < end;
    });
  }

  /** Adds ranges for what the cache lacks of the spans, coalescing across small holes and splitting large ranges. */
  #addMissing(spans: readonly ByteRange[], signal: AbortSignal): CachedRange[] {
    const { holeSizeLimit, rangeSizeLimit = LARGEST_REQUEST } = this.options.cache ?? {};
    const cached = this.#cached;
    const requests: (ByteRange & { wanted: number; wasted: number })[] = [];
    let [next, heldEnd] = [0, 0];
    let mayBridge = false;
    for (const span of spans) {
      for (let { start } = span; start < span.end; ) {
        while (next < cached.length && cached[next].start <= Math.max(start, heldEnd)) {
          heldEnd = cached[next++].end;
          mayBridge = false;
        }
        start = Math.max(start, heldEnd);
        const end = Math.min(span.end, cached[next]?.start ?? Infinity);
        if (start >= end) break;
        const last = requests.at(-1);
        const hole = start - (last?.end ?? 0);
        const affordable = Math.min(
          LARGEST_HOLE,
          ((last?.wanted ?? 0) + end - start) / WANTED_PER_WASTED - (last?.wasted ?? 0),
        );
        if (last && mayBridge && hole <= (holeSizeLimit ?? Math.max(SMALL_HOLE, affordable))) {
          Object.assign(last, { end, wanted: last.wanted + end - start, wasted: last.wasted + hole });
        } else requests.push({ start, end, wanted: end - start, wasted: 0 });
        mayBridge = true;
        start = end;
      }
    }
    const fresh = requests.flatMap(({ start, end }) => {
      const parts = Math.ceil((end - start) / rangeSizeLimit);
      const cut = (part: number): number => start + Math.floor(((end - start) * part) / parts);
      return Array.from({ length: parts }, (_, part): CachedRange => {
        const [start, end] = [cut(part), cut(part + 1)];
        return { start, end, buffer: new FetchBuffer(end - start), hasArrived: false, signal, round: this.#round };
      });
    });
    this.#cached = [...cached, ...fresh].sort((a, b) => a.start - b.start);
    return fresh;
  }

  #request(range: CachedRange, context: RequestContext): void {
    const { start, buffer } = range;
    buffer.retain();
    range.arrival = this.#semaphore.run(() => this.file.read(start, buffer.bytes, context), context.signal);
    // A failure is reported by the job that waits for the range, if one does.
    range.arrival.then(
      () => {
        range.hasArrived = true;
        buffer.release();
      },
      () => buffer.release(),
    );
  }

  /** Shortening costs a copy, so it is done only while new ranges need the room. */
  #evict(mayShorten: boolean): void {
    let excess = this.#cached.reduce((sum, { start, end }) => sum + end - start, -this.budget);
    if (excess <= 0) return;
    const spans = mergeSpans([...this.#claims.values()].flat());
    const claimed = new Set(this.#cachedOverlapping(spans));
    const dropped = new Set<CachedRange>();
    for (const range of this.#cached.filter((each) => !claimed.has(each)).sort((a, b) => a.round - b.round)) {
      if (excess <= 0) break;
      dropped.add(range);
      excess -= range.end - range.start;
    }
    this.#drop((range) => dropped.has(range));
    if (excess > 0 && mayShorten) this.#shorten(spans);
  }

  /**
   * A page that begins near the end of a range would keep all of the range in memory, and every column has such a page.
   * So a range whose first half no job wants any more is replaced by a copy of the part that is wanted.
   */
  #shorten(spans: readonly ByteRange[]): void {
    let next = 0;
    for (const [i, range] of this.#cached.entries()) {
      while (spans[next]?.end <= range.start) next++;
      const start = spans[next]?.start ?? range.end;
      const length = range.end - start;
      if (!range.hasArrived || length <= 0 || 2 * length > range.end - range.start) continue;
      const buffer = new FetchBuffer(length);
      buffer.bytes.set(range.buffer.bytes.subarray(start - range.start));
      range.buffer.release();
      this.#cached[i] = { ...range, start, buffer };
    }
  }

  #drop(isDropped: (range: CachedRange) => boolean): void {
    const kept: CachedRange[] = [];
    for (const range of this.#cached) {
      if (isDropped(range)) range.buffer.release();
      else kept.push(range);
    }
    this.#cached = kept;
  }
}

/** A remote file's size and the sizes of its chunks are only claims, and buffers are allocated before a byte arrives. */
function checkTotalSize(spans: readonly ByteRange[]): void {
  const size = spans.reduce((sum, { start, end }) => sum + end - start, 0);
  if (size <= machineMemory()) return;
  throw new ParquetError(
    "LIMIT_EXCEEDED",
    `the read needs ${size} bytes of the remote file at once, which is more than the machine's memory`,
  );
}

/** Sorts the spans, and merges those that touch. */
function mergeSpans(spans: readonly ByteRange[]): ByteRange[] {
  const result: ByteRange[] = [];
  for (const { start, end } of spans.toSorted((a, b) => a.start - b.start)) {
    const last = result.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else if (start < end) result.push({ start, end });
  }
  return result;
}
