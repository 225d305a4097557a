import * as arrow from "apache-arrow";
import { expected } from "../../base/arguments.ts";
import type { ArrowHint } from "../../format/arrow-schema.ts";
import { planOf } from "../../format/field-plan.ts";
import type { Footer } from "../../format/footer.ts";
import { footerOfTree } from "../../format/footer-builder.ts";
import type { KeyValueMetadata } from "../../format/key-values.ts";
import { leafType } from "../../format/leaf-type.ts";
import { type LogicalField, logicalFieldOf } from "../../format/logical-field.ts";
import { Annotations } from "../../format/public-schema.ts";
import type { ColumnData } from "../../table/column-data.ts";
import { Table } from "../../table/table.ts";
import { type ConvertedField, convertFields } from "./convert-fields.ts";
import { SlotRanges } from "./slot-ranges.ts";

/** Annotations from an Arrow schema, since there is no footer to parse them from. */
class GivenAnnotations extends Annotations {
  constructor(
    footer: Footer,
    private readonly givenKeyValues: KeyValueMetadata,
    private readonly givenHints: ReadonlyMap<number, ArrowHint>,
  ) {
    super(footer);
  }

  override get keyValues(): KeyValueMetadata {
    return this.givenKeyValues;
  }

  override get hints(): ReadonlyMap<number, ArrowHint> {
    return this.givenHints;
  }
}

/**
 * Makes a `Table` of an apache-arrow table or record batch, for `write`. It shares the memory of values that need no
 * change. Several batches are copied into one. A required field that has nulls becomes optional. A table from here
 * leaves its buffers as they are when it is disposed.
 *
 * @example
 * import { tableFromArrays } from "apache-arrow";
 * import { write } from "bunquet";
 * import { fromArrow } from "bunquet/arrow";
 *
 * await write("points.parquet", fromArrow(tableFromArrays({ x: Float32Array.of(1, 2, 3) })));
 */
export function fromArrow(table: arrow.Table | arrow.RecordBatch): Table {
  const batches =
    table instanceof arrow.Table ? table.batches : table instanceof arrow.RecordBatch ? [table] : undefined;
  if (!batches) throw expected("the table", "an apache-arrow Table or RecordBatch", table);
  const rows = new SlotRanges<arrow.Data>();
  for (const { data } of batches) rows.add(data, 0, data.length);
  const fields = convertFields(table.schema.fields, rows, {
    column: "",
    depth: 0,
    rowOf: (row) => row,
    mayShare: true,
  });
  const { footer } = footerOfTree(planOf("schema", fields));
  const hints = new Map<number, ArrowHint>();
  function columnOf(logicalField: LogicalField, { content, hint, children }: ConvertedField): ColumnData {
    const node = footer.node(logicalField.node);
    if (hint) hints.set(logicalField.id, hint);
    return {
      ...content,
      logicalField,
      node,
      type: logicalField.kind === "leaf" ? leafType(node) : undefined,
      children: logicalField.children.map((child, i) => columnOf(child, children[i])),
      options: {},
    };
  }
  const nodes = footer.children(0);
  const annotations = new GivenAnnotations(footer, new Map(table.schema.metadata), hints);
  const none = { read: 0, total: 0 };
  return new Table({
    numRows: rows.length,
    columns: nodes.map((node, i) => columnOf(logicalFieldOf(footer, node), fields[i])),
    stats: {
      backend: "memory",
      bytesRead: 0,
      bytesDirect: 0,
      requests: 0,
      files: { ...none },
      rowGroups: { ...none },
      pages: { ...none },
    },
    annotations,
    isBorrowed: true,
    schema: () => annotations.schema(nodes),
  });
}
