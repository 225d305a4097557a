// A folder's name has no type, so with a schema its text is read as the type that the schema gives.

import { type LeafType, leafType } from "../../format/leaf-type.ts";
import { floatOfKey, floatOfText, secondsSince1970 } from "../../format/literals.ts";
import { MILLIS_PER_DAY } from "../../format/scalars.ts";
import { cellWriter } from "../../format/value-encoding.ts";
import type { Node } from "../../native/abi.ts";

/** Writers print a float with the fewest digits that identify it, so the text is not exact. */
function nearestFloat(text: string, isSingle: boolean): number | undefined {
  const exact = floatOfText(text) ?? floatOfKey(text);
  if (Number.isNaN(exact)) return Number.NaN;
  const value = isSingle ? Math.fround(Number(exact)) : Number(exact);
  return Number.isFinite(value) || value === exact ? value : undefined;
}

/** The value in a form that `cellWriter` takes. */
function parseValue(text: string, { kind, dtype, perMilli }: LeafType): unknown {
  if (kind === "decimal" || kind === "uuid") return text;
  if (kind === "date" || kind === "timestamp") {
    const seconds = secondsSince1970(text);
    if (!seconds) return undefined;
    const [numerator, denominator] =
      kind === "date"
        ? [seconds[0], seconds[1] * BigInt(MILLIS_PER_DAY / 1000)]
        : [seconds[0] * BigInt(1000 * perMilli), seconds[1]];
    return numerator % denominator === 0n ? numerator / denominator : undefined;
  }
  if (dtype.startsWith("float")) return nearestFloat(text, dtype === "float32");
  return (kind === "number" || kind === "int64") && /^-?\d+$/.test(text) ? BigInt(text) : undefined;
}

/** Text, a boolean, or the bytes of a column's cell. Undefined where the text is no value of the type. */
export function parsePartitionValue(text: string, node: Node): string | boolean | Uint8Array | undefined {
  const type = leafType(node) as LeafType;
  if (type.bufferKind === "bytes") return text;
  if (type.kind === "boolean") return /^(true|false)$/i.test(text) ? text.length === 4 : undefined;
  const value = parseValue(text, type);
  if (value === undefined) return undefined;
  const cell = new Uint8Array(type.width);
  return cellWriter(node, type).write(new DataView(cell.buffer), 0, value) ? cell : undefined;
}
