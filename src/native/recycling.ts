// Fresh pages cost more to touch than to fill. So on Bun a large result takes memory that a collected one gave back.
// koffi has no buffer with a deallocator, and without one a transferred buffer could not be followed.
import { builtin } from "../builtins.ts";
import { allocate, arrayOver, type Dtype, type TypedArray, widthOf } from "../dtype.ts";
import { library } from "./library.ts";

const SMALLEST = 1 << 20;
const LARGEST = 1 << 30;

/** Bun documents the last two arguments, but does not declare them. */
type Wrap = (address: number, offset: number, size: number, context: number, deallocator: number) => ArrayBuffer;

const loan = new Float64Array(new ArrayBuffer(24));

/** As `allocate`, for an array of which every byte is to be written: until then it may hold an earlier result. */
export function allocateUnfilled(dtype: Dtype, length: number, advice: string): TypedArray {
  const size = length * widthOf(dtype);
  if (!process.versions.bun || size < SMALLEST || size > LARGEST || library().bq_lend(size, loan) === 0)
    return allocate(dtype, length, advice);
  const wrap: Wrap = builtin("bun:ffi").toArrayBuffer;
  const [address, capacity, deallocator] = loan;
  return arrayOver(dtype, wrap(address, 0, size, capacity, deallocator), 0, length);
}
