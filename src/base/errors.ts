import { isErrorNamed } from "./realms.ts";

export type ErrorCode =
  | "NOT_PARQUET"
  | "CORRUPT"
  | "UNSUPPORTED"
  | "IO"
  | "INVALID_ARGUMENT"
  | "COLUMN_NOT_FOUND"
  | "TYPE_MISMATCH"
  | "NULL_VALUE"
  | "TARGET_TOO_SMALL"
  | "SCHEMA_MISMATCH"
  | "STALE_METADATA"
  | "LIMIT_EXCEEDED"
  | "CLOSED";

export interface ErrorPlace {
  file?: string;
  column?: string;
  rowGroup?: number;
  /** Counted from the start of the file. */
  row?: number;
}

/**
 * Every error that bunquet raises. `code` is stable; the message says what is wrong and what to do.
 *
 * @example
 * import { ParquetError, readRows } from "bunquet";
 *
 * try {
 *   await readRows("features.parquet", { columns: ["price"] });
 * } catch (error) {
 *   if (!(error instanceof ParquetError) || error.code !== "COLUMN_NOT_FOUND") throw error;
 *   console.log(error.message);
 * }
 */
export class ParquetError extends Error {
  override readonly name = "ParquetError";
  readonly code: ErrorCode;
  declare readonly file?: string;
  declare readonly column?: string;
  declare readonly rowGroup?: number;
  declare readonly row?: number;

  constructor(code: ErrorCode, message: string, place: ErrorPlace = {}) {
    const { file, column, rowGroup, row } = place;
    const parts = [
      file,
      column === undefined ? undefined : `column ${JSON.stringify(column)}`,
      rowGroup === undefined ? undefined : `row group ${rowGroup}`,
      row === undefined ? undefined : `row ${row}`,
    ].filter((part) => part !== undefined);
    super(parts.length === 0 ? message : `${parts.join(", ")}: ${message}`);
    this.code = code;
    // Bun gives every Error a hidden `column` of its own: that of the source line.
    for (const [name, value] of Object.entries({ file, column, rowGroup, row })) {
      Object.defineProperty(this, name, { value, enumerable: value !== undefined, writable: true, configurable: true });
    }
  }
}

export function invalid(message: string, place?: ErrorPlace): ParquetError {
  return new ParquetError("INVALID_ARGUMENT", message, place);
}

/** How V8 and JavaScriptCore word a failed allocation. */
const NO_MEMORY = /^(Array buffer allocation failed|Out of memory)$/;

/** Runs `work`, and converts the runtime's error for a failed allocation into a ParquetError. */
export function guardingMemory<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(isErrorNamed(error, "RangeError") && NO_MEMORY.test(error.message))) throw error;
    throw new ParquetError("LIMIT_EXCEEDED", "out of memory; take fewer rows or columns at a time");
  }
}

/** A short description of any value, for messages. */
export function show(value: unknown, depth = 0): string {
  if (typeof value === "string") return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value) && value.length <= 4 && depth < 2) {
    return `[${value.map((item) => show(item, depth + 1)).join(", ")}]`;
  }
  const kind = Object.prototype.toString.call(value).slice("[object ".length, -1);
  return `${/^[AEIO]/.test(kind) ? "an" : "a"} ${kind}`;
}
