// Sources that bring their own way of reading: a Blob, and the caller's `{ size, read }`.
import { isAnyArrayBuffer, isUint8Array } from "node:util/types";
import { ParquetError, show } from "../../base/errors.ts";
import { noteGarbage } from "./garbage.ts";
import { changed, type RemoteFile, type RequestContext } from "./remote-file.ts";

export interface CustomSource {
  readonly size: number;
  /** Gives exactly these bytes, which are copied at once. Several calls may be pending at a time. */
  read(
    offset: number,
    length: number,
    signal: AbortSignal,
  ): Uint8Array | ArrayBuffer | Promise<Uint8Array | ArrayBuffer>;
}

export function customFile(source: CustomSource, size: number): RemoteFile {
  return {
    size,
    withoutDownload: () => customFile(source, size),
    async read(offset: number, out: Uint8Array, { signal, ioCounters }: RequestContext): Promise<void> {
      ioCounters.requests++;
      const given = source.read(offset, out.length, signal);
      // A result that is not a promise is copied without an `await`, so such a reader can use one buffer for every
      // call.
      const result = typeof (given as PromiseLike<unknown> | undefined)?.then === "function" ? await given : given;
      const bytes = isAnyArrayBuffer(result) ? new Uint8Array(result) : result;
      if (!isUint8Array(bytes) || bytes.length !== out.length) {
        const what = isUint8Array(bytes) ? `${bytes.length} bytes` : show(bytes);
        throw new ParquetError(
          "IO",
          `the source's \`read\` was asked for ${out.length} bytes at ${offset}, and gave ${what}`,
        );
      }
      out.set(bytes);
      noteGarbage(bytes);
      ioCounters.bytesRead += out.length;
    },
  };
}

/** A `Bun.file` does not notice by itself that its file has changed, but it has `stat`. */
type FileBlob = Blob & { stat?: () => Promise<{ mtimeMs?: number; size?: number; ino?: number } | undefined> };

export async function blobFile(blob: FileBlob, name: string | undefined): Promise<RemoteFile> {
  const fail = (error: { code?: unknown; name?: unknown }): never => {
    const cause = typeof error?.code === "string" ? error.code : String(error?.name);
    throw new ParquetError("IO", `cannot read the Blob (${cause})`, { file: name });
  };
  const state = async (): Promise<string> => {
    const { mtimeMs, size, ino } =
      ("presign" in blob ? undefined : await Promise.resolve(blob.stat?.()).catch(fail)) ?? {};
    return `${mtimeMs} ${size} ${ino}`;
  };
  const first = await state();
  const { size } = blob;
  if (!Number.isSafeInteger(size))
    throw new ParquetError("IO", "the Blob has no known size; read it into memory and pass the bytes", { file: name });
  const read = async (offset: number, length: number): Promise<ArrayBuffer> => {
    const bytes = await contentOf(blob.slice(offset, offset + length)).catch(fail);
    if (bytes.byteLength !== length || (await state()) !== first) throw changed(name);
    return bytes;
  };
  return customFile({ size, read }, size);
}

/** jsdom's Blob has no `arrayBuffer`, and can be read only with its FileReader. */
async function contentOf(blob: Blob): Promise<ArrayBuffer> {
  if (typeof blob.arrayBuffer === "function") return blob.arrayBuffer();
  const reader = new (Reflect.get(globalThis, "FileReader"))();
  return new Promise((resolve, reject) => {
    reader.onload = () => resolve(reader.result);
    reader.onerror = () => reject(reader.error);
    reader.readAsArrayBuffer(blob);
  });
}
