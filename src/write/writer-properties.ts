// Everything that the files of one writer have in common, and the native jobs that write them.

import { invalid } from "../base/errors.ts";
import { VERSION } from "../base/version.ts";
import { ARROW_SCHEMA_KEY, arrowHints } from "../format/arrow-schema.ts";
import { type FieldPlan, leavesOf } from "../format/field-plan.ts";
import type { Footer } from "../format/footer.ts";
import { footerOfTree } from "../format/footer-builder.ts";
import type { KeyValueMetadata } from "../format/key-values.ts";
import { type LeafType, leafType } from "../format/leaf-type.ts";
import { contentId } from "../format/logical-field.ts";
import { findNode } from "../format/names.ts";
import { type SortOrders, withSortOrders } from "../format/sort-orders.ts";
import {
  EncodeRequest,
  KeyValue,
  LeafMetadata,
  LeafSource,
  NONE,
  Node,
  PathNode,
  type PhysicalType,
  type Region,
  SortingColumn,
  Span,
  StoreRequest,
  type ValueEncoding,
} from "../native/abi.ts";
import { type Job, JobBuilder } from "../native/job.ts";
import { concatStrings, NO_SPAN, type RequestBuilder } from "../native/request.ts";
import { arrowSchemaText } from "./arrow-schema-encoding.ts";
import type { Vector } from "./builder.ts";
import { warnOfCalendarMarks } from "./calendar-marks.ts";
import { categoriesOf, dropOrderClaims, settleCategories } from "./categories.ts";
import { refuseSelfReferences } from "./file-references.ts";
import { sortingColumnsFor } from "./sorting-columns.ts";
import { RowClaims } from "./stale-metadata.ts";
import { type CheckedWriteOptions, compressionOf } from "./write-options.ts";

type ColumnProperties = Pick<LeafSource, "encoding" | "dictionary" | "hasBloomFilter"> & {
  keyValues: KeyValueMetadata;
};

/** The physical types that each encoding is defined for. PLAIN is for all. */
const TYPES_BY_ENCODING: Record<ValueEncoding, readonly PhysicalType[] | undefined> = {
  PLAIN: undefined,
  DELTA_BINARY_PACKED: ["INT32", "INT64"],
  DELTA_LENGTH_BYTE_ARRAY: ["BYTE_ARRAY"],
  DELTA_BYTE_ARRAY: ["BYTE_ARRAY", "FIXED_LEN_BYTE_ARRAY"],
  BYTE_STREAM_SPLIT: ["FLOAT", "DOUBLE", "INT32", "INT64", "FIXED_LEN_BYTE_ARRAY"],
};

/** DuckDB widens float16 and the largest decimals before it looks them up, and so would lose their rows. */
function suitsBloomFilter({ physicalType, logicalType, precision }: FieldPlan["type"]): boolean {
  return physicalType !== "BOOLEAN" && logicalType !== "FLOAT16" && !(logicalType === "DECIMAL" && precision > 38);
}

/** How each leaf is stored. Also gives the fields their `columnMetadata`. */
function columnPropertiesOf(plan: FieldPlan, options: CheckedWriteOptions): Map<FieldPlan, ColumnProperties> {
  const { footer, fields } = footerOfTree(plan);
  const named = (column: string): FieldPlan => fields[findNode(footer, column)];
  function byLeaf<T>(choices: ReadonlyMap<string, T> = new Map()): Map<FieldPlan, T> {
    return new Map(
      [...choices].flatMap(([column, choice]) => leavesOf(named(column)).map((leaf) => [leaf, choice] as const)),
    );
  }
  const encodings = byLeaf(options.encodings);
  const dictionaries = byLeaf(options.dictionary?.named);
  const filters = byLeaf(options.bloomFilters?.named);
  const columnProperties = new Map<FieldPlan, ColumnProperties>();
  for (const leaf of leavesOf(plan)) {
    const { physicalType } = leaf.type;
    const encoding = encodings.get(leaf);
    if (encoding && TYPES_BY_ENCODING[encoding]?.includes(physicalType) === false) {
      throw invalid(`${encoding} is for ${TYPES_BY_ENCODING[encoding]?.join(", ")}, and not for ${physicalType}`, {
        column: leaf.path,
      });
    }
    if (physicalType === "BOOLEAN" && filters.get(leaf))
      throw invalid("a boolean column cannot have a Bloom filter", { column: leaf.path });
    // Given both a dictionary and an encoding, a column uses the encoding where it falls back from the dictionary.
    const dictionary = dictionaries.get(leaf) ?? (encoding ? false : options.dictionary?.others);
    columnProperties.set(leaf, {
      encoding: encoding ?? "PLAIN",
      dictionary: dictionary === undefined ? "if_smaller" : dictionary ? "always" : "never",
      hasBloomFilter: filters.get(leaf) ?? (suitsBloomFilter(leaf.type) && (options.bloomFilters?.others ?? false)),
      keyValues: new Map(),
    });
  }
  for (const [column, metadata] of options.columnMetadata ?? []) {
    const field = named(column);
    field.hint = { ...field.hint, metadata: new Map([...(field.hint?.metadata ?? []), ...metadata]) };
    for (const leaf of leavesOf(field))
      for (const [key, value] of metadata) columnProperties.get(leaf)?.keyValues.set(key, value);
  }
  return columnProperties;
}

function addKeyValues(builder: RequestBuilder<unknown>, metadata: KeyValueMetadata): Span {
  const pairs = Array.from(metadata, ([key, value]) => ({
    key: builder.bytes(Buffer.from(key)),
    value: value === null ? { offset: NONE, count: 0 } : builder.bytes(Buffer.from(value)),
  }));
  return builder.array(KeyValue, pairs);
}

/** Drops a list's fixed size if some row has another length, as a null row does. Arrow's readers would refuse it. */
function dropInvalidListSizes(field: FieldPlan, { offsets, children }: Vector, start: number, end: number): void {
  for (let slot = start; offsets && field.hint?.listSize !== undefined && slot < end; slot++)
    if (offsets[slot + 1] - offsets[slot] !== field.hint.listSize) field.hint = { ...field.hint, listSize: undefined };
  for (const [i, child] of field.children.entries())
    dropInvalidListSizes(child, children[i], offsets?.[start] ?? start, offsets?.[end] ?? end);
}

export class WriterProperties {
  readonly #columnProperties: Map<FieldPlan, ColumnProperties>;
  readonly #footer: Footer;
  readonly #rowClaims: RowClaims;
  /** The paths of the columns whose categories lost their order. */
  readonly #unordered = new Set<string>();
  #sortOrders?: SortOrders;
  /** The same orders, by the leaves that are written. */
  #sortingColumns: SortingColumn[][] = [];

  /** `plan` is what the files store. `whole` has the partition columns too, which the options may also name. */
  constructor(
    readonly plan: FieldPlan,
    whole: FieldPlan,
    readonly options: CheckedWriteOptions,
    readonly isSync: boolean,
  ) {
    this.#columnProperties = columnPropertiesOf(whole, options);
    this.#footer = footerOfTree(plan, plan.name).footer;
    warnOfCalendarMarks(options.keyValueMetadata);
    this.#rowClaims = new RowClaims(
      whole,
      options.keyValueMetadata ?? new Map(),
      plan.children.length < whole.children.length,
    );
    // The caller may pass on a source's Arrow schema without its fields. Its categories must then be kept or disclaimed.
    const given = arrowHints(this.#footer, options.keyValueMetadata ?? new Map());
    for (const leaf of given.size > 0 ? leavesOf(plan) : []) {
      const dictionary = given.get(contentId(leaf.node))?.dictionary;
      if (dictionary?.isOrdered) leaf.hint = { metadata: new Map(), dictionary, ...leaf.hint };
    }
  }

  #keyValues(): KeyValueMetadata {
    this.#rowClaims.check();
    const keyValues = new Map([...(this.plan.hint?.metadata ?? []), ...(this.options.keyValueMetadata ?? [])]);
    for (const leaf of leavesOf(this.plan)) {
      if (settleCategories(leaf, this.#columnProperties.get(leaf)?.dictionary !== "never"))
        this.#unordered.add(leaf.path);
    }
    if (this.#unordered.size > 0) dropOrderClaims(keyValues, this.#unordered);
    const arrowSchema = arrowSchemaText(this.plan, keyValues);
    return arrowSchema ? keyValues.set(ARROW_SCHEMA_KEY, arrowSchema) : keyValues;
  }

  get leafCount(): number {
    return this.#footer.leaves.length;
  }

  /** Has the later row groups checked for these orders too. */
  addSortOrders(more: SortOrders): void {
    const orders = withSortOrders(this.#sortOrders, more);
    if (orders === this.#sortOrders) return;
    this.#sortOrders = orders;
    this.#sortingColumns = sortingColumnsFor(orders, this.plan, this.options.partitionBy);
  }

  encodeJob(root: Vector, firstRow: number, rows: number, file: string | undefined): Job {
    refuseSelfReferences(this.plan, root, firstRow, firstRow + rows);
    const { options } = this;
    const footer = this.#footer;
    const builder = new JobBuilder(EncodeRequest, this.isSync);
    const regionOf = (array: Uint8Array | Int32Array | null): Region => builder.pins.add(array, "the data");
    const leaves: LeafSource[] = [];
    const visit = (field: FieldPlan, vector: Vector, above: readonly PathNode[]): void => {
      const path = field.nullable ? [...above, { region: regionOf(vector.validity), isList: false }] : [...above];
      if (field.kind === "list" || field.kind === "map") path.push({ region: regionOf(vector.offsets), isList: true });
      for (const [i, child] of field.children.entries()) visit(child, vector.children[i], path);
      if (field.kind !== "leaf") return;
      const { bufferKind: form, width } = leafType(field.type) as LeafType;
      const properties = this.#columnProperties.get(field) as ColumnProperties;
      const categories = properties.dictionary === "never" ? undefined : categoriesOf(field)?.take();
      leaves.push({
        ...properties,
        dictionary: categories ? "always" : properties.dictionary,
        categories: categories ? builder.bytes(categories) : NO_SPAN,
        leaf: footer.leaf(leaves.length),
        values: regionOf(vector.values),
        offsets: regionOf(vector.offsets),
        stride: vector.stride ?? width,
        path: builder.array(PathNode, path),
        form,
        width,
      });
    };
    visit(this.plan, root, []);
    this.#rowClaims.rows += rows;
    dropInvalidListSizes(this.plan, root, firstRow, firstRow + rows);
    const head = {
      firstRow,
      rows,
      pageSize: options.pageSize ?? 1 << 20,
      pageRows: options.pageSize ? rows : 20_000,
      leaves: builder.array(LeafSource, leaves),
      sortOrders: builder.array(
        Span,
        this.#sortingColumns.map((columns) => builder.array(SortingColumn, columns)),
      ),
      threads: Math.min(options.threads ?? 0, 2 ** 31),
      hasChecksums: options.checksums ?? true,
      ...compressionOf(options),
    };
    return builder.build("encode", head, {
      signal: options.signal,
      place: ({ leaf }) => ({ file, column: leaf === NONE ? undefined : footer.leafPath(leaf) }),
    });
  }

  storeJob(handles: Pick<StoreRequest, "descriptor" | "previousJob" | "encodeJob">, file: string | undefined): Job {
    const footer = this.#footer;
    const builder = new JobBuilder(StoreRequest, this.isSync);
    const nodes = Array.from({ length: footer.nodeCount }, (_, node) => footer.node(node));
    const leaves = leavesOf(this.plan).map((leaf, i) => ({
      node: footer.leaves[i],
      crs: leaf.type.geospatial ? builder.bytes(Buffer.from(leaf.type.geospatial.crs)) : NO_SPAN,
      edgeAlgorithm: leaf.type.geospatial?.edgeAlgorithm ?? 0,
      keyValues: addKeyValues(builder, (this.#columnProperties.get(leaf) as ColumnProperties).keyValues),
    }));
    const head = {
      ...handles,
      nodes: builder.array(Node, nodes),
      names: builder.strings(concatStrings(nodes.map((_, node) => Buffer.from(footer.name(node))))),
      leaves: builder.array(LeafMetadata, leaves),
      keyValues: addKeyValues(builder, handles.encodeJob === 0 ? this.#keyValues() : new Map()),
      // parquet-mr trusts a writer's bounds only if it can parse this.
      createdBy: builder.bytes(Buffer.from(`bunquet version ${VERSION}`)),
    };
    return builder.build("store", head, { signal: this.options.signal, place: () => ({ file }) });
  }
}
