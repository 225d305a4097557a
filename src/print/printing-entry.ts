// What `console.log` shows of the library's objects. It is loaded when the first of them is printed.
import { ParquetError } from "../base/errors.ts";
import type { Dataset } from "../dataset/dataset.ts";
import { footerOf, type Metadata } from "../format/metadata.ts";
import type { Field } from "../format/public-schema.ts";
import { Column, dataOf, type Table } from "../table/table.ts";
import { cellOf, gridColumnOf, typeText } from "./cells.ts";
import { escapeControls } from "./escape.ts";
import { type Grid, gridLines, namesText } from "./grid.ts";
import { counted } from "./numbers.ts";
import { Items, plainText, valueText } from "./value-text.ts";
import { cut, screenWidth, widthOf, wrap } from "./width.ts";

/** What the runtime passes to a custom inspect function. Bun's own console gives no `breakLength`. */
export interface InspectContext {
  readonly depth?: number | null;
  readonly breakLength?: number;
}

/** `body` gives the lines below the title. An object that lies deep within others shows only `brief` after it. */
interface Summary {
  readonly title: string;
  readonly brief?: (width: number) => string;
  readonly body?: (width: number) => string[];
}

const [MOST_ROWS, MOST_FIELDS] = [10, 20];
const DEFAULT_BREAK_LENGTH = 80;
/** Room for the key that stands before a nested object. */
const KEY_WIDTH = 12;

/** Undefined once the table has been disposed. */
function ifOpen<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof ParquetError && error.code === "CLOSED") return undefined;
    throw error;
  }
}

function briefNames(named: readonly { readonly name: string }[]): (width: number) => string {
  const names = named.map(({ name }) => name);
  return (width) => (names.length > 0 ? `(${namesText("", names, width - 2)})` : "");
}

function tableSummary(table: Table): Summary {
  const title = `Table: ${counted(table.numRows, "row")}, ${counted(table.columns.length, "column")}`;
  const columns = ifOpen(() => dataOf(table))?.columns;
  if (!columns) return { title: `${title}, disposed` };
  const cell: Grid["cell"] = (row, column) => cellOf(columns[column], row);
  return {
    title,
    brief: briefNames(table.columns),
    body: (width) => gridLines({ columns: columns.map(gridColumnOf), numRows: table.numRows, cell }, width, MOST_ROWS),
  };
}

function columnSummary(column: Column): Summary {
  const data = ifOpen(() => Column.dataOf(column));
  const facts = [data ? typeText(data) : column.type, counted(column.length, "value")];
  if (column.nullCount > 0) facts.push(counted(column.nullCount, "null"));
  if (column.dictionary) facts.push(`a dictionary of ${counted(column.dictionary.length, "value")}`);
  const title = `Column ${plainText(column.name, 40)}: ${facts.join(", ")}`;
  if (!data) return { title: `${title}, disposed` };
  const cell: Grid["cell"] = (row) => cellOf(data, row);
  return {
    title,
    brief: (width) => valueText(new Items("list", data.length, (row) => [cell(row, 0)]), width),
    body: (width) => gridLines({ columns: [gridColumnOf(data)], numRows: data.length, cell }, width, MOST_ROWS),
  };
}

function fieldLines(fields: readonly Field[], width: number): string[] {
  const columns = [{ name: "field" }, { name: "type" }, { name: "repetition" }];
  const cell: Grid["cell"] = (row, column) => {
    const { name, physicalType, logicalType, repetition } = fields[row];
    return [name, `${physicalType ?? "group"}${logicalType ? ` (${logicalType})` : ""}`, repetition][column];
  };
  return gridLines({ columns, numRows: fields.length, cell }, width, MOST_FIELDS);
}

function metadataSummary(metadata: Metadata): Summary {
  const { numRows, createdBy, schema } = metadata;
  const footer = footerOf(metadata);
  const counts = [
    counted(numRows, "row"),
    counted(footer?.rowGroupCount ?? 0, "row group"),
    counted(footer?.leaves.length ?? 0, "column"),
  ];
  const keys = [...metadata.keyValueMetadata.keys()];
  return {
    title: `Metadata: ${counts.join(", ")}`,
    brief: briefNames(schema.fields),
    body: (width) => [
      ...fieldLines(schema.fields, width),
      ...(createdBy === null ? [] : [plainText(`createdBy: ${createdBy}`, width)]),
      ...(keys.length === 0 ? [] : [namesText("keyValueMetadata: ", keys, width)]),
    ],
  };
}

function datasetSummary({ files, schema }: Dataset): Summary {
  const listed = files.length > 4 ? [files[0], files[1], "…", files[files.length - 1]] : files;
  return {
    title: `Dataset: ${counted(files.length, "file")}, ${counted(schema.fields.length, "column")}`,
    brief: briefNames(schema.fields),
    body: (width) => [
      ...fieldLines(schema.fields, width),
      // The end of a path tells files apart.
      ...listed.map((file) => cut(escapeControls(file ?? "(no path)"), width, "start")),
    ],
  };
}

const SUMMARIES = { Table: tableSummary, Column: columnSummary, Metadata: metadataSummary, Dataset: datasetSummary };

export type PrintedKind = keyof typeof SUMMARIES;

/** `depth` is how many levels the runtime would still descend, or null for all. */
export function summaryText(
  kind: PrintedKind,
  value: object,
  depth: number | null,
  context: InspectContext = {},
): string {
  const { title, brief, body } = SUMMARIES[kind](value as never);
  const level = Math.max(0, (context.depth ?? 0) - (depth ?? 0)) || 0;
  const { breakLength } = context;
  const isChosen = breakLength !== DEFAULT_BREAK_LENGTH && Number.isFinite(breakLength);
  const width = screenWidth(isChosen ? breakLength : process.stdout?.columns);
  if (level === 0) return [...wrap(title, width), ...(body?.(width) ?? [])].join("\n");
  // A table's `columns` may be many, so each takes one line.
  if (level > 1 || kind === "Column" || !body) {
    const room = width - 2 * level - KEY_WIDTH - widthOf(title);
    return brief && room >= KEY_WIDTH ? `${title} ${brief(room)}`.trimEnd() : title;
  }
  // Node indents the lines of a nested object, and Bun's console does not. A comma may follow the last.
  const inner = screenWidth(width - 4);
  return [title, ...body(inner)].join(breakLength === undefined ? "\n  " : "\n");
}
