// Opens one file and reads its footer.

import { type Checked, expected } from "../base/arguments.ts";
import { invalid, type ParquetError } from "../base/errors.ts";
import { isAbortSignal } from "../base/realms.ts";
import type { Backend } from "../base/stats.ts";
import { Footer, NO_IMAGE } from "../format/footer.ts";
import {
  checkLimits,
  checkSchemaSize,
  type Limits,
  MemoryReservation,
  type ResolvedLimits,
  resolveLimits,
} from "../format/limits.ts";
import { footerOf, type Metadata } from "../format/metadata.ts";
import { OpenRequest } from "../native/abi.ts";
import type { ExecContext } from "../native/cooperative-yield.ts";
import { type Job, JobBuilder, perform, type Steps } from "../native/job.ts";
import { library } from "../native/library.ts";
import { CALLERS_CODE } from "../native/permits.ts";
import type { IoCounters } from "../native/range-requests.ts";
import { awaited, awaitedFrom, queueFor } from "../native/waits.ts";
import { checkBackend, defaultBackend, warnIfRefused } from "./backend.ts";
import { OpenFile } from "./file.ts";
import { preloadDuring } from "./preload.ts";
import type { Connected } from "./remote/connect.ts";
import type { Fetcher } from "./remote/fetcher.ts";
import { originOf, type RemoteSource } from "./remote/location.ts";
import type { Connection } from "./remote/remote-file.ts";
import {
  type CacheOptions,
  type HttpOptions,
  REMOTE_CHECKS,
  type RemoteOptions,
  type S3Options,
} from "./remote/remote-options.ts";
import { bytesOf, type CheckedSource, checkSource, nameOf, specOf } from "./source.ts";

export interface OpenOptions {
  /** An earlier `Metadata` of this file, in place of parsing its footer. */
  metadata?: Metadata;
  /** A PalletJack index of this file, as a path or bytes, in place of parsing its footer. */
  index?: string | URL | Uint8Array | ArrayBufferLike;
  /** Default: what `open` was given, else `BUNQUET_BACKEND`, else `JJ_READER_BACKEND`, else `"pread"`. */
  backend?: Backend;
  /** Aborts the call, which then fails with the signal's reason. Default: none. */
  signal?: AbortSignal;
  /** For `http(s):` and `s3:` URLs. Default: what `open` or `openDataset` was given. */
  http?: HttpOptions;
  /** For `s3:` URLs. Default: what `open` or `openDataset` was given, else the environment's settings. */
  s3?: S3Options;
  /** Each defaults to what `open` or `openDataset` was given, if anything. */
  limits?: Limits;
}

export const OPEN_CHECKS = {
  metadata(value: unknown, name: string): Metadata {
    if (!footerOf(value)) throw expected(name, "a Metadata that readMetadata or open returned in this thread", value);
    return value as Metadata;
  },
  index(value: unknown, name: string): CheckedSource {
    const source = checkSource(value, name);
    // A URL may be signed, so it is not shown.
    if (source.kind === "remote") throw invalid(`${name} must be a local path or bytes; fetch it first`);
    if (source.kind !== "path" && source.kind !== "bytes") throw expected(name, "a path or bytes", value);
    return source;
  },
  backend: checkBackend,
  signal(value: unknown, name: string): AbortSignal {
    if (!isAbortSignal(value)) throw expected(name, "an AbortSignal", value);
    return value;
  },
  ...REMOTE_CHECKS,
  limits: checkLimits,
};

export interface Opened {
  readonly file: OpenFile;
  readonly backend: Backend;
  readonly limits: ResolvedLimits;
  /** The I/O that opening it took. */
  readonly counters: IoCounters;
  /** Only a remote file has one. It serves this call alone. */
  readonly fetcher?: Fetcher | undefined;
  readonly connection?: Connection | undefined;
}

export function retainOpened(opened: Opened): Opened {
  opened.file.retain();
  opened.fetcher?.retain();
  return opened;
}

/** Releases the file, and what was fetched of it. */
export function releaseOpened({ file, fetcher }: Opened): void {
  file.release();
  fetcher?.release();
}

/** The memory that a result from this one file may take. */
export function reservationFor({ file: { info }, limits }: Opened): MemoryReservation {
  return new MemoryReservation(limits, info.footer.summary.fileSize, info.name);
}

export interface Purpose {
  readonly isSync: boolean;
  /**
   * How much of the footer JavaScript gets a copy of. Unless that is all of it, a PalletJack index is read only as far
   * as the selection needs.
   */
  readonly keeps: "summary" | "key_values" | "footer";
  /** Loads code that the call will need. It may be called while a remote file's footer is on its way. */
  readonly preload?: (() => unknown) | undefined;
}

/** The caller ends with `releaseOpened`, or keeps the file. */
export function* openSource(
  source: CheckedSource,
  options: Checked<typeof OPEN_CHECKS> & { filter?: unknown; geometry?: unknown; cache?: CacheOptions },
  { isSync, keeps, preload }: Purpose,
  name = nameOf(source),
): Steps<Opened> {
  // Only the key-value metadata shows GeoParquet's columns.
  if (keeps === "summary" && options.geometry === "geojson") keeps = "key_values";
  const keepsFooter = keeps === "footer";
  const { metadata, index, signal } = options;
  if (metadata && index) throw invalid("give either `metadata` or `index`, not both");
  signal?.throwIfAborted();
  const base = source.kind === "file" ? source.file : undefined;
  const chosenBackend = options.backend ?? base?.info.backend;
  const backend = chosenBackend ?? defaultBackend();
  const given = footerOf(metadata);
  const limits = resolveLimits(base?.info.limits, options.limits);
  if (isSync && base?.info.remote) throw notBlocking(name);
  const connection =
    source.kind === "remote" ? yield* connectRemote(source, { ...options, isSync }, preload) : undefined;
  const origin = source.kind === "remote" ? originOf(source, options) : base?.info.origin;
  const remote = connection?.file ?? base?.info.remote;
  const Fetcher = connection?.Fetcher ?? base?.info.Fetcher;
  const fetcher = remote && Fetcher && new Fetcher(origin ?? CALLERS_CODE, remote, options, connection?.tail);
  if (
    base &&
    !index &&
    (given ?? base.info.footer) === base.info.footer &&
    !(keepsFooter && (options.backend || options.limits))
  ) {
    checkSchemaSize(base.info.footer, limits, name);
    return { file: base.retain(), backend, limits, fetcher, counters: { bytesRead: 0, requests: 0 } };
  }

  const builder = new JobBuilder(OpenRequest, isSync);
  const head: OpenRequest = {
    source: { ...specOf(source, "the source", builder), size: remote?.size ?? 0 },
    index: specOf(index, "`index`", builder),
    given: given?.image(builder.pins) ?? NO_IMAGE,
    footerSizeLimit: limits.footerSize,
    wantsTail: keeps === "key_values" || options.filter !== undefined,
    mode: given ? "check" : keepsFooter ? "whole" : "lazy",
    backend,
  };
  base?.retain();
  try {
    const job = builder.buildLast("open", head, { signal, rangeSource: fetcher, place: () => ({ file: name }) });
    return yield* perform(job, (status) => {
      try {
        warnIfRefused(backend, status);
        const file = new OpenFile({
          handle: status.file,
          version: status.fileVersion,
          name,
          footer: given ?? copyFooter(job, keeps),
          isFooterBorrowed: given !== undefined || index !== undefined,
          sourceBytes: bytesOf(source),
          indexBytes: keepsFooter ? undefined : bytesOf(index),
          remote,
          Fetcher,
          origin,
          backend: chosenBackend,
          limits,
        });
        const { counters } = status;
        counters.bytesRead += connection?.ioCounters.bytesRead ?? 0;
        counters.requests += connection?.ioCounters.requests ?? 0;
        checkSchemaSize(file.info.footer, limits, name);
        return { file, backend, limits, counters, fetcher, connection };
      } catch (error) {
        library().bq_release(status.file);
        throw error;
      }
    });
  } catch (error) {
    fetcher?.release();
    throw error;
  } finally {
    base?.release();
  }
}

function copyFooter(job: Job, keeps: Purpose["keeps"]): Footer {
  const summary = job.output("summary");
  if (keeps === "footer")
    return new Footer(summary, { chunkOffsets: job.output("chunk_offsets"), thrift: job.output("thrift") });
  return new Footer(summary, undefined, keeps === "key_values" ? job.output("key_values") : undefined);
}

type Remote = typeof import("./remote/connect.ts");

/** Waits for `request`, among the calls that wait for the same origin as `source` has. */
export function* askRemote<T>(
  source: RemoteSource,
  options: RemoteOptions & ExecContext,
  request: (remote: Remote) => Promise<T>,
): Steps<T> {
  const origin = originOf(source, options);
  if (!options.isSync) yield* queueFor(origin, options.signal);
  const remote = yield* loadRemote(options.isSync, source.name);
  return yield* awaitedFrom(origin, options.signal, () => request(remote));
}

export function connectRemote(
  source: RemoteSource,
  options: RemoteOptions & ExecContext,
  preload?: Purpose["preload"],
): Steps<Connected> {
  return askRemote(source, options, ({ connect }) => preloadDuring(connect(source, options), preload));
}

/** The code that reads remote files is loaded when the first one is used. */
export function loadRemote(isSync: boolean, file: string | undefined): Steps<Remote> {
  if (isSync) throw notBlocking(file);
  return awaited(import("./remote/connect.ts"));
}

export function notBlocking(file: string | undefined): ParquetError {
  return invalid(
    "a URL, a Response, a stream, a Blob or `{ size, read }` cannot be read by a Sync function; use its async twin",
    { file },
  );
}
