// How large an upload's parts are. The object's size is not known beforehand, so they grow with their number.

/** S3 wants at least 5 MiB. */
export const FIRST_PART_SIZE = 8 << 20;
/** A part is held in memory while it is sent. */
const LARGEST_PART_SIZE = 512 << 20;
export const MOST_PARTS = 10_000;
/** Cloudflare R2 wants all parts but the last to be equal, so they start to grow late. */
const EQUAL_PARTS = 5000;
const PARTS_PER_DOUBLING = 500;

/** Parts are numbered from 1. */
export function partSize(number: number): number {
  const doublings = Math.max(0, Math.ceil((number - EQUAL_PARTS) / PARTS_PER_DOUBLING));
  return Math.min(LARGEST_PART_SIZE, FIRST_PART_SIZE * 2 ** doublings);
}
