// A footer as native code parsed it, read in place. Objects are made only for the parts that someone asks for.
import { isAscii } from "node:buffer";
import { type ErrorPlace, invalid } from "../base/errors.ts";
import {
  type FooterImage,
  type Location,
  LogicalType,
  NODE_LOGICAL_TYPE_OFFSET,
  NODE_MAX_REPETITION_LEVEL_OFFSET,
  NODE_NUMBER_OFFSET,
  NODE_PARENT_OFFSET,
  NONE,
  Node,
  NumberKind,
  RowGroup,
  SortingColumn,
  type Span,
  Summary,
} from "../native/abi.ts";
import { NO_REGION, type Pins } from "../native/memory.ts";
import { type Geospatial, type GeospatialNode, isGeospatial, readGeospatial } from "./geospatial.ts";
import type { NameText } from "./name-table.ts";

/** A leading U+FEFF is part of the text. */
export const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });

export const NO_IMAGE: FooterImage = { summary: NO_REGION, chunkOffsets: NO_REGION, thrift: NO_REGION };

const NO_BYTES = new Uint8Array();

/** What native code needs, beside the summary, to read with a footer that JavaScript holds. */
interface FooterBody {
  readonly chunkOffsets: Uint8Array;
  readonly thrift: Uint8Array;
}

export class Footer {
  /** The schema, the row counts and the file's size: the part of a footer that every read needs. */
  readonly summary: Summary;
  /** The node of each leaf. */
  readonly leaves: Uint32Array;
  readonly #view: DataView;
  readonly #nodes: (Node | undefined)[];
  #latestRead = 0;
  #firstRows?: number[];
  #groupRows?: number[];
  #schemaId?: string;
  #names?: NameText;
  #children?: number[][];
  #geospatial?: Map<number, Geospatial>;

  constructor(
    readonly summaryBytes: Uint8Array,
    private readonly body?: FooterBody,
    /** Without a body, the key-value list may come by itself. */
    private readonly keyValueBytes?: Uint8Array,
  ) {
    this.#view = new DataView(summaryBytes.buffer);
    this.summary = Summary.read(this.#view, 0);
    this.leaves = new Uint32Array(summaryBytes.buffer, this.summary.leaves.offset, this.summary.leaves.count);
    this.#nodes = new Array(this.nodeCount);
  }

  get nodeCount(): number {
    return this.summary.nodes.count;
  }

  get groupRows(): readonly number[] {
    this.#groupRows ??= this.rowGroups().map(({ rows }) => rows);
    return this.#groupRows;
  }

  get rowGroupCount(): number {
    return this.summary.rowGroups.count;
  }

  /** A key that two footers share only if their schemas are equal. */
  get schemaId(): string {
    if (this.#schemaId !== undefined) return this.#schemaId;
    const { nodes, nameStarts, names, geospatial } = this.summary;
    const bytes = Buffer.from(this.summaryBytes.buffer);
    const text = ({ offset }: Span, size: number): string => bytes.toString("latin1", offset, offset + size);
    this.#schemaId =
      text(nodes, nodes.count * Node.size) +
      text(nameStarts, 4 * (nodes.count + 1)) +
      text(names, names.count) +
      text(geospatial, geospatial.count);
    return this.#schemaId;
  }

  /** Empty where JavaScript holds only the summary. */
  get thrift(): Uint8Array {
    return this.body?.thrift ?? NO_BYTES;
  }

  /** The Thrift list of the file's key-value metadata. */
  get keyValues(): Uint8Array {
    const { offset, count } = this.summary.keyValues;
    return this.keyValueBytes ?? this.body?.thrift.subarray(offset, offset + count) ?? NO_BYTES;
  }

  checkRowGroup(index: number, file?: string): number {
    if (index < this.rowGroupCount) return index;
    throw invalid(`there is no row group ${index}: the file has ${this.rowGroupCount}, counted from 0`, { file });
  }

  /** Names the file, column and row of a native error. */
  place({ leaf, rowGroup, row }: Location, file?: string): ErrorPlace {
    if (leaf === NONE) return { file };
    return { file, column: this.leafPath(leaf), rowGroup, row: row < 0 ? undefined : this.firstRows[rowGroup] + row };
  }

  /** A Node holds no name, so in a wide file most nodes equal the one that was read last, and share its object. */
  node(index: number): GeospatialNode {
    let node = this.#nodes[index];
    if (node) return node;
    const at = this.#offsetOf(index);
    const latest = this.#offsetOf(this.#latestRead);
    let same = 0;
    while (same < Node.size && this.#view.getInt32(at + same) === this.#view.getInt32(latest + same)) same += 4;
    node = (same === Node.size && this.#nodes[this.#latestRead]) || Node.read(this.#view, at);
    if (isGeospatial(node)) node = this.#withGeospatial(node, index);
    this.#nodes[index] = node;
    this.#latestRead = index;
    return node;
  }

  #withGeospatial(node: Node, index: number): GeospatialNode {
    const { offset, count } = this.summary.geospatial;
    this.#geospatial ??= readGeospatial(Buffer.from(this.summaryBytes.buffer).subarray(offset, offset + count));
    return { ...node, geospatial: this.#geospatial.get(index) };
  }

  #offsetOf(node: number): number {
    return this.summary.nodes.offset + node * Node.size;
  }

  leaf(index: number): Node {
    return this.node(this.leaves[index]);
  }

  /** Whether some leaf has this type. Unlike `node`, it makes no objects. */
  hasLeafOf(type: LogicalType): boolean {
    const [bytes, { leaves }, size] = [this.summaryBytes, this, Node.size];
    const [first, code] = [this.summary.nodes.offset + NODE_LOGICAL_TYPE_OFFSET, LogicalType.indexOf(type)];
    for (let i = 0; i < leaves.length; i++) if (bytes[first + leaves[i] * size] === code) return true;
    return false;
  }

  /** Each node's leaf index; undefined unless all are numeric and not repeated. Unlike `node`, it makes no objects. */
  flatNumberLeaves(nodes: ArrayLike<number>): number[] | undefined {
    const [bytes, first, size] = [this.summaryBytes, this.summary.nodes.offset, Node.size];
    const notANumber = NumberKind.indexOf("not_a_number");
    const hasGroups = this.leaves.length !== this.nodeCount - 1;
    const leaves: number[] = new Array(nodes.length);
    for (let i = 0; i < leaves.length; i++) {
      const at = first + nodes[i] * size;
      const level = at + NODE_MAX_REPETITION_LEVEL_OFFSET;
      if (bytes[at + NODE_NUMBER_OFFSET] === notANumber || bytes[level] + bytes[level + 1] > 0) return undefined;
      leaves[i] = hasGroups ? this.leavesBefore(nodes[i]) : nodes[i] - 1;
    }
    return leaves;
  }

  rowGroup(index: number): RowGroup {
    return RowGroup.read(this.#view, this.summary.rowGroups.offset + index * RowGroup.size);
  }

  rowGroups(): RowGroup[] {
    const groups: RowGroup[] = [];
    for (let group = 0; group < this.rowGroupCount; group++) groups.push(this.rowGroup(group));
    return groups;
  }

  sortingColumns(rowGroup: number): SortingColumn[] {
    const { offset, count } = this.rowGroup(rowGroup).sortingColumns;
    const first = this.summary.sortingColumns.offset + offset * SortingColumn.size;
    return Array.from({ length: count }, (_, i) => SortingColumn.read(this.#view, first + i * SortingColumn.size));
  }

  /** The first row of each row group, and then the number of rows in the file. */
  get firstRows(): readonly number[] {
    if (this.#firstRows) return this.#firstRows;
    const rows = [0];
    for (let i = 0; i < this.rowGroupCount; i++) rows.push(rows[i] + this.rowGroup(i).rows);
    this.#firstRows = rows;
    return rows;
  }

  get names(): NameText {
    this.#names ??= this.#decodeNames();
    return this.#names;
  }

  #decodeNames(): NameText {
    const { offset, count } = this.summary.names;
    const bytes = this.summaryBytes.subarray(offset, offset + count);
    const starts = new Uint32Array(this.summaryBytes.buffer, this.summary.nameStarts.offset, this.nodeCount + 1);
    if (isAscii(bytes)) return { text: utf8.decode(bytes), starts };
    const each = Array.from({ length: this.nodeCount }, (_, node) =>
      utf8.decode(bytes.subarray(starts[node], starts[node + 1])),
    );
    const characterStarts = new Uint32Array(starts.length);
    for (const [node, name] of each.entries()) characterStarts[node + 1] = characterStarts[node] + name.length;
    return { text: each.join(""), starts: characterStarts };
  }

  name(node: number): string {
    const { text, starts } = this.names;
    return text.slice(starts[node], starts[node + 1]);
  }

  /** The top-level field that is this node, or holds it. */
  topLevelOf(node: number): number {
    const { parent } = this.node(node);
    return parent === 0 ? node : this.topLevelOf(parent);
  }

  /** The names from the top-level field down to this node, joined with dots. */
  path(node: number): string {
    const { parent } = this.node(node);
    return parent === 0 ? this.name(node) : `${this.path(parent)}.${this.name(node)}`;
  }

  leafPath(leaf: number): string {
    return this.path(this.leaves[leaf]);
  }

  children(node: number): readonly number[] {
    if (!this.#children) {
      this.#children = [];
      for (let child = 1; child < this.nodeCount; child++) {
        const parent = this.#view.getUint32(this.#offsetOf(child) + NODE_PARENT_OFFSET, true);
        this.#children[parent] ??= [];
        this.#children[parent].push(child);
      }
    }
    return this.#children[node] ?? [];
  }

  /** The number of leaves listed before this node. For a leaf, that is its index. */
  leavesBefore(node: number): number {
    if (this.leaves.length === this.nodeCount - 1) return node - 1;
    let [low, high] = [0, this.leaves.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.leaves[middle] < node) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The indices of the leaves at or below a node. */
  leavesOf(node: number): number[] {
    let last = node;
    while (this.node(last).childCount > 0) last = this.children(last).at(-1) as number;
    const first = this.leavesBefore(node);
    return Array.from({ length: this.leavesBefore(last + 1) - first }, (_, i) => first + i);
  }

  /** The footer's buffers, pinned for a native job. */
  image(pins: Pins): FooterImage {
    if (!this.body) return NO_IMAGE;
    return {
      summary: pins.add(this.summaryBytes, "the metadata"),
      chunkOffsets: pins.add(this.body.chunkOffsets, "the metadata"),
      thrift: pins.add(this.body.thrift, "the metadata"),
    };
  }
}

/** A schema, and the file or dataset that errors about it should name. */
export interface NamedFooter {
  readonly footer: Footer;
  readonly name: string | undefined;
}
