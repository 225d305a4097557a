// Which top-level fields a table holds, and which buffers native code must fill for them.
import { type Dtype, widthOf } from "../base/dtype.ts";
import { type ErrorPlace, ParquetError } from "../base/errors.ts";
import type { Footer, NamedFooter } from "../format/footer.ts";
import { byteType, type LeafType, leafType } from "../format/leaf-type.ts";
import { type LogicalField, logicalFieldOf, projectField } from "../format/logical-field.ts";
import { findNode } from "../format/names.ts";
import { logicalTypeText } from "../format/public-schema.ts";
import type { BufferKind, BufferSpec, TableLeaf } from "../native/abi.ts";

export interface PlannedBuffer extends Omit<BufferSpec, "region"> {
  /** It has one item for each row, so it can be allocated before the read. */
  readonly isSized: boolean;
}

/** A field, and the index of each of its buffers in `Projection.buffers`. */
export interface PlannedColumn {
  readonly logicalField: LogicalField;
  readonly type?: LeafType;
  readonly children: PlannedColumn[];
  validity?: number;
  offsets?: number;
  indices?: number;
  values?: number;
}

/** The repetition and definition levels that tell which of a leaf's levels begin a slot of the field. */
type Slots = Pick<BufferSpec, "slotRepetition" | "slotDefinition">;

/**
 * How leaves' values are laid out.
 * - "arrow": Arrow's plain layout.
 * - "shared": each byte array of a dictionary comes once, and slots have indices to them.
 * - "matches": a bit for each slot, set where its value passes a filter's test.
 * - A function: as "arrow", but the leaf nodes that it picks are dictionary-encoded.
 */
type ValueForm = "arrow" | "shared" | "matches" | ((node: number) => boolean);

const MATCHES = byteType("boolean", "matches");

export class Projection {
  /** In the caller's order. A field that was asked for twice is the same object twice. */
  readonly columns: PlannedColumn[];
  readonly buffers: PlannedBuffer[] = [];
  readonly leaves: TableLeaf[] = [];
  readonly footer: Footer;
  /** The leaf nodes with ordered categories, and the form in which each is read. */
  readonly ordered = new Map<number, "codes" | "values">();
  /** The first buffer that has not been assigned to a leaf yet. */
  #firstUnassigned = 0;

  constructor(
    private readonly info: NamedFooter,
    columns: readonly (string | number)[] | undefined,
    private readonly form: ValueForm,
    /** In place of `columns`, for a caller that has looked them up. */
    nodes = columns?.map((column) => findNode(info.footer, column, info.name)) ?? info.footer.children(0),
    /** Picks the leaf nodes whose ordered categories the table keeps. */
    private readonly isOrdered?: (node: number) => boolean,
  ) {
    const { footer } = info;
    this.footer = footer;
    const fields: number[] = [];
    /** The leaf nodes that are wanted of each field. */
    const listed = new Map<number, number[]>();
    const whole = new Set<number>();
    for (const node of nodes) {
      const field = footer.topLevelOf(node);
      // Paths into one top-level field make one column. Only naming the whole field again repeats the column.
      if (!listed.has(field) || whole.has(node)) fields.push(field);
      if (field === node) whole.add(field);
      const wanted = listed.get(field) ?? [];
      listed.set(field, wanted);
      for (const leaf of footer.leavesOf(node)) wanted.push(footer.leaves[leaf]);
    }
    const planned = new Map<number, PlannedColumn>();
    for (const [field, wanted] of listed) {
      const logicalField = projectField(
        logicalFieldOf(footer, field),
        wanted.sort((a, b) => a - b),
      );
      if (logicalField) planned.set(field, this.#plan(logicalField, { slotRepetition: 0, slotDefinition: 0 }));
    }
    this.columns = fields.flatMap((field) => planned.get(field) ?? []);
  }

  #plan(logicalField: LogicalField, slots: Slots): PlannedColumn {
    const footer = this.footer;
    const type =
      logicalField.kind !== "leaf"
        ? undefined
        : this.form === "matches"
          ? MATCHES
          : readableType(this.info, logicalField.node);
    const column: PlannedColumn = { logicalField, type, children: [] };
    const add = (kind: BufferKind, dtype: Dtype, definition: number, width = widthOf(dtype)): number =>
      this.buffers.push({ kind, dtype, width, definition, ...slots, isSized: false }) - 1;

    // A required field is null too where a struct above it is.
    if (logicalField.definition > slots.slotDefinition)
      column.validity = add("validity", "uint8", logicalField.definition);
    if (logicalField.kind === "struct") {
      for (const child of logicalField.children) column.children.push(this.#plan(child, slots));
    } else if (logicalField.kind !== "leaf") {
      const { maxRepetitionLevel, maxDefinitionLevel } = footer.node(logicalField.repeated);
      column.offsets = add("list_offsets", "int32", maxDefinitionLevel);
      column.children.push(
        this.#plan(logicalField.children[0], {
          slotRepetition: maxRepetitionLevel,
          slotDefinition: maxDefinitionLevel,
        }),
      );
    } else if (type) {
      const hasCodes = typeof this.form === "function" && this.form(logicalField.node);
      if (hasCodes || type.bufferKind === "bytes") {
        if (this.isOrdered?.(logicalField.node)) this.ordered.set(logicalField.node, hasCodes ? "codes" : "values");
        if (hasCodes || this.form === "shared") column.indices = add(hasCodes ? "codes" : "indices", "int32", 0);
        column.offsets = add("byte_offsets", "int32", 0);
        column.values = add("bytes", "uint8", 0);
      } else column.values = add(type.bufferKind, type.dtype, 0, type.width);
      this.#closeLeaf(logicalField.node);
    }
    return column;
  }

  /** Assigns a leaf the buffers that it fills: its own, and those of each group of which it is the first leaf. */
  #closeLeaf(node: number): void {
    const { buffers } = this;
    const firstBuffer = this.#firstUnassigned;
    this.#firstUnassigned = buffers.length;
    this.leaves.push({ leaf: this.footer.leavesBefore(node), firstBuffer, bufferCount: buffers.length - firstBuffer });
    if (this.footer.node(node).maxRepetitionLevel > 0) return;
    for (let i = firstBuffer; i < buffers.length; i++) {
      const { kind } = buffers[i];
      buffers[i] = { ...buffers[i], isSized: kind !== "bytes" };
      if (kind === "indices" || kind === "codes") return;
    }
  }
}

export function readableType({ footer, name: file }: NamedFooter, index: number): LeafType {
  const node = footer.node(index);
  const place = (): ErrorPlace => ({ file, column: footer.path(index) });
  if (node.physicalType === "FIXED_LEN_BYTE_ARRAY" && node.typeLength === 0) {
    throw new ParquetError("CORRUPT", "the schema gives no length for a fixed-length column", place());
  }
  const type = leafType(node);
  if (type) return type;
  throw new ParquetError(
    "UNSUPPORTED",
    `the column's type, ${logicalTypeText(node) ?? node.physicalType}, cannot be read; leave it out with \`columns\``,
    place(),
  );
}
