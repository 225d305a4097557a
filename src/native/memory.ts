// JavaScript memory as native code sees it.
import { isAnyArrayBuffer, isArrayBuffer, isUint8Array } from "node:util/types";
import { type Dtype, dtypeNamed, widthOf } from "../base/dtype.ts";
import { invalid } from "../base/errors.ts";
import type { Region } from "./abi.ts";
import { library } from "./library.ts";

/** Some bytes of a buffer. */
export interface Bytes {
  readonly buffer: ArrayBufferLike;
  readonly byteOffset: number;
  readonly byteLength: number;
}

export interface ArrayBytes extends Bytes {
  readonly dtype: Dtype;
  readonly length: number;
}

export const NO_REGION: Region = { address: 0, length: 0 };

const TYPED_ARRAY = Object.getPrototypeOf(Uint8Array.prototype);
const dtypes = new Map<string, Dtype>();

/**
 * A TypedArray's true type and bounds, whatever a subclass says of them; undefined for anything else.
 * Reading `buffer` also makes Bun give a small array its final address.
 */
export function inspectArray(value: unknown, name: string): ArrayBytes | undefined {
  const className: string | undefined = Reflect.get(TYPED_ARRAY, Symbol.toStringTag, value);
  if (className === undefined) return undefined;
  const dtype = dtypes.get(className) ?? dtypeNamed(className);
  dtypes.set(className, dtype);
  const buffer: ArrayBufferLike = Reflect.get(TYPED_ARRAY, "buffer", value);
  const byteLength: number = Reflect.get(TYPED_ARRAY, "byteLength", value);
  if (byteLength === 0) refuseDetached(buffer, name);
  const byteOffset: number = Reflect.get(TYPED_ARRAY, "byteOffset", value);
  return { buffer, byteOffset, byteLength, dtype, length: byteLength / widthOf(dtype) };
}

/** The bytes of a Uint8Array or of a whole buffer; undefined for anything else. */
export function inspectBytes(value: unknown, name: string): Bytes | undefined {
  if (isUint8Array(value)) return inspectArray(value, name);
  if (!isAnyArrayBuffer(value)) return undefined;
  refuseDetached(value, name);
  return { buffer: value, byteOffset: 0, byteLength: sizeOf(value) };
}

/** Called directly, because `Reflect.get` with a receiver is slow, and every buffer of every job is asked. */
const byteLengthOf = Object.getOwnPropertyDescriptor(ArrayBuffer.prototype, "byteLength")?.get as () => number;
const isResizable = Object.getOwnPropertyDescriptor(ArrayBuffer.prototype, "resizable")?.get;

function sizeOf(buffer: ArrayBufferLike): number {
  return isArrayBuffer(buffer)
    ? byteLengthOf.call(buffer)
    : Reflect.get(SharedArrayBuffer.prototype, "byteLength", buffer);
}

function refuseDetached(buffer: ArrayBufferLike, name: string): void {
  try {
    // Node 20 has no `detached`, but no view can be made on such a buffer.
    new Uint8Array(buffer, 0, 0);
  } catch {
    throw invalid(`${name} is detached: its buffer was transferred. Use the buffer that it was transferred to`);
  }
}

const addressOut = new Float64Array(new ArrayBuffer(8));

/** Keeps the buffers that a job points to alive, and notices when one is taken away. */
export class Pins {
  readonly #buffers = new Map<ArrayBufferLike, { address: number; end: number; name: string }>();

  /** A resizable buffer could shrink at any time under a background job, so only blocking calls may use one. */
  constructor(readonly isBlocking: boolean) {}

  add(bytes: Bytes | null | undefined, name: string): Region {
    if (!bytes) return NO_REGION;
    const { buffer, byteOffset, byteLength } = bytes;
    if (byteLength === 0) return NO_REGION;
    const end = byteOffset + byteLength;
    let pin = this.#buffers.get(buffer);
    if (!pin) {
      if (!this.isBlocking && isArrayBuffer(buffer) && isResizable?.call(buffer)) {
        throw invalid(
          `${name} is in a resizable buffer, which could shrink during the read; use a fixed one, or the Sync function`,
        );
      }
      const size = sizeOf(buffer);
      if (size === 0) refuseDetached(buffer, name);
      library().bq_address(new Uint8Array(buffer, 0, Math.min(1, size)), addressOut);
      pin = { address: addressOut[0], end, name };
      this.#buffers.set(buffer, pin);
    }
    pin.end = Math.max(pin.end, end);
    return { address: pin.address + byteOffset, length: byteLength };
  }

  has(buffer: ArrayBufferLike): boolean {
    return this.#buffers.has(buffer);
  }

  /** Throws if a buffer was detached or has shrunk. Call it whenever other code may have run since `add`. */
  verify(): void {
    for (const [buffer, { end, name }] of this.#buffers) {
      if (sizeOf(buffer) < end)
        throw invalid(
          `${name} was detached or shrunk while in use; leave its buffer alone until the call has finished`,
        );
    }
  }
}

export interface NamedRegion extends Region {
  readonly name: string;
}

/** Compares addresses and not buffers, because two SharedArrayBuffer objects can be the same memory. */
export function refuseOverlap(regions: NamedRegion[]): void {
  const sorted = regions.filter(({ length }) => length > 0).sort((a, b) => a.address - b.address);
  for (let i = 1; i < sorted.length; i++) {
    if (sorted[i - 1].address + sorted[i - 1].length > sorted[i].address) {
      throw invalid(`${sorted[i - 1].name} and ${sorted[i].name} overlap in memory; give each its own`);
    }
  }
}
