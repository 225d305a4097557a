// Rows and nested values, as JSON Lines or CSV.
import { type ColumnData, isValid } from "../table/data.ts";
import { distinctFields } from "../table/values.ts";
import { leafPrinter, type Printer, ROOM, type Style, textCell } from "./leaf-printers.ts";
import { Label, TextBuffer } from "./text-buffer.ts";

const [COMMA, COLON, NEWLINE, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from(",:\n[]{}");

function mark(out: TextBuffer, byte: number): void {
  out.reserve(1 + ROOM);
  out.byte(byte);
}

/** Takes null slots too. */
function jsonPrinter(data: ColumnData, out: TextBuffer, style: Style): Printer {
  const print = contentPrinter(data, out, style);
  const { validity } = data;
  return validity ? (slot) => (isValid(validity, slot) ? print(slot) : out.ascii("null")) : print;
}

function contentPrinter(data: ColumnData, out: TextBuffer, style: Style): Printer {
  const { type, shape, children } = data;
  if (type) return leafPrinter(data, type, out, style);
  if (shape.kind === "struct") return objectPrinter(children, out, style);
  const offsets = data.offsets as Int32Array;
  const sequence =
    (opening: number, printItem: Printer, closing: number): Printer =>
    (slot) => {
      mark(out, opening);
      for (let item = offsets[slot]; item < offsets[slot + 1]; item++) {
        if (item > offsets[slot]) mark(out, COMMA);
        printItem(item);
      }
      mark(out, closing);
    };
  if (shape.kind === "list") return sequence(OPEN_LIST, jsonPrinter(children[0], out, style), CLOSE_LIST);
  const [keys] = children[0].children;
  const [printKey, printValue] = children[0].children.map((child) => jsonPrinter(child, out, style));
  const isObject = keys.type?.kind === "string" && !keys.shape.nullable;
  const printEntry: Printer = (entry) => {
    if (!isObject) mark(out, OPEN_LIST);
    printKey(entry);
    mark(out, isObject ? COLON : COMMA);
    printValue(entry);
    if (!isObject) mark(out, CLOSE_LIST);
  };
  return isObject ? sequence(OPEN_OBJECT, printEntry, CLOSE_OBJECT) : sequence(OPEN_LIST, printEntry, CLOSE_LIST);
}

function objectPrinter(columns: readonly ColumnData[], out: TextBuffer, style: Style): Printer {
  const fields = distinctFields(columns);
  const labels = fields.map(({ shape }, i) => new Label(`${i === 0 ? "" : ","}${textCell(shape.name, style)}:`));
  const printers = fields.map((field) => jsonPrinter(field, out, style));
  return (slot) => {
    mark(out, OPEN_OBJECT);
    for (let i = 0; i < printers.length; i++) {
      out.reserve(labels[i].size + ROOM);
      out.label(labels[i]);
      printers[i](slot);
    }
    mark(out, CLOSE_OBJECT);
  };
}

function csvCellPrinter(data: ColumnData, out: TextBuffer, style: Style): Printer {
  if (data.type) return leafPrinter(data, data.type, out, style);
  const json = new TextBuffer();
  const print = contentPrinter(data, json, { ...style, format: "jsonl" });
  return (slot) => {
    json.length = 0;
    print(slot);
    out.text(textCell(json.bytes.toString("utf8", 0, json.length), style));
  };
}

function csvPrinter(columns: readonly ColumnData[], out: TextBuffer, style: Style): Printer {
  const printers = columns.map((column) => csvCellPrinter(column, out, style));
  const validities = columns.map(({ validity }) => validity);
  return (slot) => {
    out.reserve(ROOM);
    for (let i = 0; i < printers.length; i++) {
      if (i > 0) mark(out, COMMA);
      if (isValid(validities[i], slot)) printers[i](slot);
    }
  };
}

export function headerOf(columns: readonly ColumnData[], style: Style): string {
  return style.format === "csv" ? `${columns.map(({ shape }) => textCell(shape.name, style)).join(",")}\n` : "";
}

/** Prints a row with its line's end. */
export function rowPrinter(columns: readonly ColumnData[], out: TextBuffer, style: Style): Printer {
  const print = (style.format === "csv" ? csvPrinter : objectPrinter)(columns, out, style);
  return (slot) => {
    print(slot);
    mark(out, NEWLINE);
  };
}
