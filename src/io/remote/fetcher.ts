// Fetches the ranges that one call's jobs ask for, and keeps them for its later jobs while the budget lasts.

import { allocate } from "../../base/dtype.ts";
import { ParquetError } from "../../base/errors.ts";
import { machineMemory } from "../../format/limits.ts";
import type { FetchRange } from "../../native/abi.ts";
import type { Origin } from "../../native/permits.ts";
import type { FetchedRange, IoCounters, RangeSource } from "../../native/range-requests.ts";
import type { RemoteFile, RequestContext } from "./remote-file.ts";
import type { CacheOptions, RemoteOptions } from "./remote-options.ts";
import { Semaphore } from "./semaphore.ts";

interface ByteRange {
  start: number;
  end: number;
}

interface CachedRange extends Readonly<ByteRange> {
  readonly bytes: Uint8Array;
  readonly arrival: Promise<void>;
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
const LARGEST_REQUEST = 8 << 20;

export function budgetOf({ cache }: { cache?: CacheOptions }): number {
  return cache?.byteBudget ?? 64 << 20;
}

export class Fetcher implements RangeSource {
  /** In file order, none overlapping. */
  #cached: CachedRange[] = [];
  #round = 0;
  /** The ranges that each job or chain wanted last. They are kept, even beyond the budget, until its signal aborts. */
  readonly #claims = new Map<AbortSignal, ByteRange[]>();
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
    this.#cached.push({ start: offset, end: offset + bytes.length, bytes, arrival: Promise.resolve(), round: 0 });
  }

  async fetchRanges(
    ranges: readonly FetchRange[],
    signal: AbortSignal,
    ioCounters: IoCounters,
  ): Promise<FetchedRange[]> {
    const context = { http: this.options.http, s3: this.options.s3, signal, ioCounters };
    const upTo = (last: number): ByteRange[] => mergeSpans(ranges.filter(({ priority }) => priority <= last));
    const [needed, all] = [upTo(0), mergeSpans(ranges)];
    checkTotalSize(all);
    this.#round++;
    for (const claimant of this.#claims.keys()) if (claimant.aborted) this.#claims.delete(claimant);
    this.#claims.set(signal, all);
    this.#cached = this.#cached.filter((range) => !range.signal?.aborted || arrived.has(range));
    for (const range of this.#cachedOverlapping(all)) range.round = this.#round;
    for (const priority of [...new Set(ranges.map(({ priority }) => priority))].sort((a, b) => a - b))
      this.#fetch(upTo(priority), context);
    this.#evict();
    const cached = this.#cachedOverlapping(needed);
    try {
      await Promise.all(cached.map(({ arrival }) => arrival));
    } catch (error) {
      // A range may have been requested by another job, and aborted when that job ended. Then it is fetched again.
      const isOtherJobsAbort =
        !signal.aborted && cached.some((range) => range.signal?.aborted && error === range.signal.reason);
      if (isOtherJobsAbort) return this.fetchRanges(ranges, signal, ioCounters);
      throw error;
    }
    return cached.map(({ start, bytes }) => ({ offset: start, bytes }));
  }

  /** `spans` are in ascending order. */
  #cachedOverlapping(spans: readonly ByteRange[]): CachedRange[] {
    let next = 0;
    return this.#cached.filter(({ start, end }) => {
      while (spans[next]?.end <= start) next++;
      return spans[next]?.start < end;
    });
  }

  /** Requests what the cache lacks of the spans, coalescing across small holes and splitting large ranges. */
  #fetch(spans: readonly ByteRange[], context: RequestContext): void {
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
      return Array.from({ length: parts }, (_, part) => this.#request(cut(part), cut(part + 1), context));
    });
    this.#cached = [...cached, ...fresh].sort((a, b) => a.start - b.start);
  }

  #request(start: number, end: number, context: RequestContext): CachedRange {
    const bytes = allocate("uint8", end - start, "lower `cache.rangeSizeLimit`");
    const arrival = this.#semaphore.run(() => this.file.read(start, bytes, context), context.signal);
    const range = { start, end, bytes, arrival, signal: context.signal, round: this.#round };
    // A failure is reported by the job that waits for the range, if one does.
    arrival.then(
      () => arrived.add(range),
      () => {},
    );
    return range;
  }

  #evict(): void {
    let excess = this.#cached.reduce((sum, { bytes }) => sum + bytes.length, -this.budget);
    if (excess <= 0) return;
    const claimed = new Set(this.#cachedOverlapping(mergeSpans([...this.#claims.values()].flat())));
    const dropped = new Set<CachedRange>();
    for (const range of this.#cached.filter((each) => !claimed.has(each)).sort((a, b) => a.round - b.round)) {
      if (excess <= 0) break;
      dropped.add(range);
      excess -= range.bytes.length;
    }
    this.#cached = this.#cached.filter((range) => !dropped.has(range));
  }
}

const arrived = new WeakSet<CachedRange>();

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
