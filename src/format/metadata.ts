import { isUint8Array } from "node:util/types";
import { ParquetError } from "../base/errors.ts";
import { isDate, isMap } from "../base/realms.ts";
import { type RowGroupMetadata, rowGroupOf } from "./chunks.ts";
import { type Footer, utf8 } from "./footer.ts";
import { bytesAt, type KeyValueMetadata, parseKeyValues } from "./key-values.ts";
import { findLeaf } from "./names.ts";
import { Annotations, logicalTypeText, type PhysicalType, type Schema } from "./public-schema.ts";

/** A leaf of the schema. */
export interface ColumnMetadata {
  readonly name: string;
  /** The names from the top-level field down, joined with dots. */
  readonly path: string;
  readonly index: number;
  readonly physicalType: PhysicalType;
  readonly logicalType: string | null;
  /** Whether it, or a group above it, is optional. */
  readonly nullable: boolean;
  readonly maxDefinitionLevel: number;
  readonly maxRepetitionLevel: number;
  /** The field's own key-value metadata, which Arrow writers store. */
  readonly metadata: KeyValueMetadata;
}

const footers = new WeakMap<object, Footer>();

export function footerOf(value: unknown): Footer | undefined {
  return footers.get(value as object);
}

/** A file's footer. It holds no open file, and can be passed back as the `metadata` option. */
export class Metadata {
  readonly numRows: number;
  readonly createdBy: string | null;
  readonly #footer: Footer;
  readonly #annotations: Annotations;
  readonly #withStatistics: boolean;
  #keyValues?: KeyValueMetadata;
  #schema?: Schema;
  #columns?: readonly ColumnMetadata[];
  #rowGroups?: readonly RowGroupMetadata[];

  /** @internal */
  constructor(footer: Footer, withStatistics: boolean) {
    this.#footer = footer;
    this.#annotations = new Annotations(footer);
    this.#withStatistics = withStatistics;
    footers.set(this, footer);
    this.numRows = footer.firstRows[footer.rowGroupCount];
    const createdBy = bytesAt(footer.thrift, footer.summary.createdBy);
    this.createdBy = createdBy && utf8.decode(createdBy);
  }

  get keyValueMetadata(): KeyValueMetadata {
    this.#keyValues ??= parseKeyValues(this.#footer.keyValues);
    return this.#keyValues;
  }

  get schema(): Schema {
    this.#schema ??= this.#annotations.schema(this.#footer.children(0));
    return this.#schema;
  }

  get columns(): readonly ColumnMetadata[] {
    const footer = this.#footer;
    this.#columns ??= Array.from(footer.leaves, (nodeIndex, index) => {
      const node = footer.node(nodeIndex);
      return {
        name: footer.name(nodeIndex),
        path: footer.path(nodeIndex),
        index,
        physicalType: node.physicalType as PhysicalType,
        logicalType: logicalTypeText(node),
        nullable: node.maxDefinitionLevel > node.maxRepetitionLevel,
        maxDefinitionLevel: node.maxDefinitionLevel,
        maxRepetitionLevel: node.maxRepetitionLevel,
        metadata: this.#annotations.metadata(nodeIndex),
      };
    });
    return this.#columns;
  }

  get rowGroups(): readonly RowGroupMetadata[] {
    const footer = this.#footer;
    this.#rowGroups ??= Array.from({ length: footer.rowGroupCount }, (_, index) =>
      rowGroupOf(footer, index, this.#withStatistics),
    );
    return this.#rowGroups;
  }

  /** A leaf by its index, its path, the name of the list that holds it, or its own name where no other leaf has that. */
  column(nameOrPath: string | number): ColumnMetadata {
    try {
      return this.columns[findLeaf(this.#footer, nameOrPath)];
    } catch (error) {
      const named = this.columns.filter(({ name }) => name === nameOrPath);
      if (error instanceof ParquetError && error.code === "COLUMN_NOT_FOUND" && named.length === 1) return named[0];
      throw error;
    }
  }

  /** Plain data: maps become objects, bytes base64, dates ISO text, and bigints and non-finite numbers strings. */
  toJSON(): Record<string, unknown> {
    const { numRows, createdBy, keyValueMetadata, schema, columns, rowGroups } = this;
    return plain({ numRows, createdBy, keyValueMetadata, schema, columns, rowGroups }) as Record<string, unknown>;
  }
}

function plain(value: unknown): unknown {
  if (typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value))) return String(value);
  if (typeof value !== "object" || value === null) return value;
  if (isDate(value)) return value.toISOString();
  if (isUint8Array(value)) return Buffer.from(value).toString("base64");
  if (Array.isArray(value)) return value.map(plain);
  const entries = isMap(value) ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, item]) => [key, plain(item)]));
}
