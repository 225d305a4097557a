import { NONE } from "../native/abi.ts";
import { type Footer, type FooterBody, utf8 } from "./footer.ts";
import { fieldOf, logicalTypeText, type PhysicalType, Schema } from "./schema.ts";

/** A leaf of the schema. */
export interface ColumnMetadata {
  readonly name: string;
  /** The names from the top-level field down, joined with dots. */
  readonly path: string;
  readonly index: number;
  readonly physicalType: PhysicalType;
  readonly logicalType: string | null;
  readonly nullable: boolean;
  readonly maxDefinitionLevel: number;
  readonly maxRepetitionLevel: number;
}

export interface RowGroupMetadata {
  readonly numRows: number;
  readonly totalByteSize: number;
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
  #schema?: Schema;
  #columns?: readonly ColumnMetadata[];
  #rowGroups?: readonly RowGroupMetadata[];

  /** @internal */
  constructor(footer: Footer) {
    this.#footer = footer;
    footers.set(this, footer);
    this.numRows = footer.firstRow(footer.rowGroupCount);
    const { offset, count } = footer.summary.createdBy;
    this.createdBy =
      offset === NONE ? null : utf8.decode((footer.body as FooterBody).thrift.subarray(offset, offset + count));
  }

  get schema(): Schema {
    this.#schema ??= new Schema(this.#footer.name(0), fieldOf(this.#footer, 0).children);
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
      };
    });
    return this.#columns;
  }

  get rowGroups(): readonly RowGroupMetadata[] {
    this.#rowGroups ??= Array.from({ length: this.#footer.rowGroupCount }, (_, index) => {
      const { rows, totalByteSize } = this.#footer.rowGroup(index);
      return { numRows: rows, totalByteSize };
    });
    return this.#rowGroups;
  }
}
