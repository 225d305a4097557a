// `count`.
import { countRows } from "../api/count-rows.ts";
import { openInput, type SelectionFlags } from "./read-flags.ts";
import { print } from "./streams.ts";

export async function count(sources: string[], flags: SelectionFlags & { limit?: number }): Promise<void> {
  const { source, options } = await openInput(sources, flags);
  const { batchSize: _, ...whole } = options;
  await print(`${await countRows(source, { ...whole, limit: flags.limit })}\n`);
}
