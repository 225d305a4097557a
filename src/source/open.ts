// Opening a source: for one read, or for keeps.
import { type Checked, checkOptions, expected } from "../arguments.ts";
import { invalid } from "../errors.ts";
import { Footer } from "../metadata/footer.ts";
import { footerOf, Metadata } from "../metadata/metadata.ts";
import { type Counters, IndexRequest, OpenRequest } from "../native/abi.ts";
import { Job, perform, type Steps } from "../native/job.ts";
import { library } from "../native/library.ts";
import { Pins } from "../native/memory.ts";
import { RequestBuilder } from "../native/request.ts";
import { runAsync, runSync } from "../native/run.ts";
import { type Backend, checkBackend, defaultBackend, warnIfRefused } from "./backend.ts";
import { OpenFile, ParquetFile } from "./file.ts";
import { bytesOf, type CheckedSource, checkSource, nameOf, type Source, specOf } from "./source.ts";

export interface OpenOptions {
  /** An earlier `Metadata` of this file, in place of parsing its footer. */
  metadata?: Metadata;
  /** A PalletJack index of this file, as a path or bytes, in place of parsing its footer. */
  index?: string | URL | Uint8Array | ArrayBufferLike;
  /** Default: what `open` was given, else `BUNQUET_BACKEND`, else `JJ_READER_BACKEND`, else `"pread"`. */
  backend?: Backend;
  signal?: AbortSignal;
}

export const OPEN_CHECKS = {
  metadata(value: unknown, name: string): Metadata {
    if (!footerOf(value)) throw expected(name, "a Metadata that readMetadata or open returned in this thread", value);
    return value as Metadata;
  },
  index(value: unknown, name: string): CheckedSource {
    const source = checkSource(value, name);
    if (source.kind !== "path" && source.kind !== "bytes") throw expected(name, "a path or bytes", value);
    return source;
  },
  backend: checkBackend,
  signal(value: unknown, name: string): AbortSignal {
    if (!(value instanceof AbortSignal)) throw expected(name, "an AbortSignal", value);
    return value;
  },
};

export interface Opened {
  readonly file: OpenFile;
  readonly backend: Backend;
  /** What opening it took. */
  readonly counters: Pick<Counters, "bytesRead" | "requests">;
}

/**
 * The caller releases the file. With `keepsFooter` JavaScript gets a copy of the whole footer; without it, only
 * the summary, and an index is read no further than the selection needs.
 */
export function* openSource(
  source: CheckedSource,
  options: Checked<typeof OPEN_CHECKS>,
  keepsFooter: boolean,
  isSync: boolean,
): Steps<Opened> {
  const { metadata, index, signal } = options;
  if (metadata && index) throw invalid("give either `metadata` or `index`, not both");
  signal?.throwIfAborted();
  const base = source.kind === "file" ? source.file : undefined;
  const chosenBackend = options.backend ?? base?.facts.backend;
  const backend = chosenBackend ?? defaultBackend();
  const given = footerOf(metadata);
  if (base && !index && (given ?? base.facts.footer) === base.facts.footer && !(keepsFooter && options.backend)) {
    return { file: base.retain(), backend, counters: { bytesRead: 0, requests: 0 } };
  }

  const pins = new Pins(isSync);
  const request = new RequestBuilder(OpenRequest);
  const bytes = request.finish({
    source: specOf(source, "the source", request, pins),
    index: specOf(index, "`index`", request, pins),
    expectedFileSize: given?.summary.fileSize ?? 0,
    expectedFooterLength: given?.summary.footerLength ?? 0,
    mode: given ? "check" : keepsFooter ? "whole" : "lazy",
    backend,
  });
  const name = nameOf(source);
  base?.retain();
  try {
    return yield* perform(new Job("open", bytes, { pins, signal, place: () => ({ file: name }) }), (status, job) => {
      try {
        warnIfRefused(backend, status);
        const file = new OpenFile({
          handle: status.file,
          name,
          footer: given ?? copyFooter(job, keepsFooter),
          isFooterBorrowed: given !== undefined || index !== undefined,
          sourceBytes: bytesOf(source),
          indexBytes: keepsFooter ? undefined : bytesOf(index),
          backend: chosenBackend,
        });
        return { file, backend, counters: status.counters };
      } catch (error) {
        library().bq_release(status.file);
        throw error;
      }
    });
  } finally {
    base?.release();
  }
}

function copyFooter(job: Job, withBody: boolean): Footer {
  const body = withBody ? { chunkOffsets: job.output("chunk_offsets"), thrift: job.output("thrift") } : undefined;
  return new Footer(job.output("summary"), body);
}

function* openSteps(source: Source, given: OpenOptions | undefined, isSync: boolean): Steps<ParquetFile> {
  const options = checkOptions(given, OPEN_CHECKS, "open");
  const { file } = yield* openSource(checkSource(source), options, true, isSync);
  return new ParquetFile(file, options.metadata);
}

/** Opens a file for many reads. Close it when done. */
export function open(source: Source, options?: OpenOptions): Promise<ParquetFile> {
  return runAsync(openSteps(source, options, false));
}

export function openSync(source: Source, options?: OpenOptions): ParquetFile {
  return runSync(openSteps(source, options, true));
}

function* metadataSteps(source: Source, given: OpenOptions | undefined, isSync: boolean): Steps<Metadata> {
  const options = checkOptions(given, OPEN_CHECKS, "readMetadata");
  const { file } = yield* openSource(checkSource(source), options, true, isSync);
  file.release();
  return new Metadata(file.facts.footer);
}

export function readMetadata(source: Source, options?: OpenOptions): Promise<Metadata> {
  return runAsync(metadataSteps(source, options, false));
}

export function readMetadataSync(source: Source, options?: OpenOptions): Metadata {
  return runSync(metadataSteps(source, options, true));
}

function* indexSteps(source: Source): Steps<Uint8Array> {
  const { file } = yield* openSource(checkSource(source), {}, false, false);
  try {
    const { handle, footer, name } = file.facts;
    const pins = new Pins(false);
    const request = new RequestBuilder(IndexRequest).finish({ footer: footer.image(pins), file: handle });
    return yield* perform(new Job("index", request, { pins, place: () => ({ file: name }) }), (_, job) =>
      job.output("index"),
    );
  } finally {
    file.release();
  }
}

/** The bytes of a PalletJack index of the file, for the `index` option. */
export function buildIndex(source: Source): Promise<Uint8Array> {
  return runAsync(indexSteps(source));
}
