import { createRequire } from "node:module";

let crypto: typeof import("node:crypto") | undefined;

/** Stored splits hold these, so the algorithm and the length are fixed for good. */
export function digestOf(data: string | Uint8Array): string {
  // Loaded late, because it takes longer than a small read.
  crypto ??= createRequire(import.meta.url)("node:crypto") as typeof import("node:crypto");
  return crypto.createHash("sha256").update(data).digest("hex").slice(0, 24);
}
