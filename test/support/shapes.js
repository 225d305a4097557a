// Columns as users think of them: leaves, structs, lists and maps. Each knows how it is stored.
// Their data is stored values in objects and arrays; a map is an array of `{ key, value }`.
import { VALUE_TYPES } from "./value-types.js";
import { recordFile } from "./writer/index.js";

/**
 * @typedef {object} Shape
 * @property {"leaf" | "struct" | "list" | "map"} kind
 * @property {boolean} isOptional
 * @property {(name: string) => object} field for the writer
 * @property {(data: any, name: string) => unknown} record data that is not null, as the writer takes it
 * @property {import("./value-types.js").ValueType} [type] of a leaf
 * @property {[string, Shape][]} [fields] of a struct
 * @property {Shape} [element] of a list; a map's is a struct of `key` and `value`
 * @property {string} [half] for a list that is half a map: "key" or "value"
 */

const repetitionOf = (isOptional) => (isOptional ? "optional" : "required");
const recordOf = (shape, data, name) => (data === null ? null : shape.record(data, name));

export function leaf(typeName, { isOptional = true } = {}) {
  const type = VALUE_TYPES[typeName];
  const field = (name) => ({ ...type.field, name, repetition: repetitionOf(isOptional) });
  return { kind: "leaf", isOptional, type, field, record: (data) => data };
}

/** `members` is an object, or its entries. */
export function struct(members, { isOptional = true } = {}) {
  const fields = Array.isArray(members) ? members : Object.entries(members);
  return {
    kind: "struct",
    isOptional,
    fields,
    field: (name) => ({
      name,
      repetition: repetitionOf(isOptional),
      children: fields.map(([key, shape]) => shape.field(key)),
    }),
    record: (data) => Object.fromEntries(fields.map(([key, shape]) => [key, recordOf(shape, data[key], key)])),
  };
}

/** A group with an annotation and one repeated child. */
function annotated(annotation, repeatedName, repeated, isOptional) {
  return {
    isOptional,
    field: (name) => ({
      name,
      repetition: repetitionOf(isOptional),
      ...annotation,
      children: [{ ...repeated.field(repeatedName(name)), repetition: "repeated" }],
    }),
    record: (data, name) => ({ [repeatedName(name)]: data.map((item) => repeated.record(item, repeatedName(name))) }),
  };
}

function wrapped(name, element) {
  const wrapper = struct({ [name]: element });
  return { field: wrapper.field, record: (item) => wrapper.record({ [name]: item }) };
}

/** The last three need a required element, and a bare list is itself required. */
export const LIST_STYLES = {
  standard: (element, isOptional) =>
    annotated({ logical: "LIST" }, () => "list", wrapped("element", element), isOptional),
  hive: (element, isOptional) =>
    annotated({ converted: "LIST" }, () => "bag", wrapped("array_element", element), isOptional),
  avro: (element, isOptional) => annotated({ converted: "LIST" }, () => "array", element, isOptional),
  thrift: (element, isOptional) => annotated({ converted: "LIST" }, (name) => `${name}_tuple`, element, isOptional),
  bare: (element) => ({
    isOptional: false,
    field: (name) => ({ ...element.field(name), repetition: "repeated" }),
    record: (data, name) => data.map((item) => element.record(item, name)),
  }),
};

export function list(element, { isOptional = true, style = "standard" } = {}) {
  return { kind: "list", element, ...LIST_STYLES[style](element, isOptional) };
}

export function map(key, value, { isOptional = true, annotation = { logical: "MAP" } } = {}) {
  const element = struct({ key, value }, { isOptional: false });
  return { kind: "map", element, ...annotated(annotation, () => "key_value", element, isOptional) };
}

/** A file whose top-level fields are those of a struct. The options are those of `recordFile`. */
export function shapedFile(root, rows, options) {
  return recordFile(root.field("").children, rows.map(root.record), options);
}

export function leafShapes(shape) {
  if (shape.kind === "leaf") return [shape];
  return shape.kind === "struct" ? shape.fields.flatMap(([, field]) => leafShapes(field)) : leafShapes(shape.element);
}

/** What is left of a shape when only these leaves are read; undefined if nothing is. Its data stays the same. */
export function projected(shape, leaves) {
  if (shape.kind === "leaf") return leaves.has(shape) ? shape : undefined;
  if (shape.kind === "struct") {
    const fields = shape.fields.map(([name, field]) => [name, projected(field, leaves)]).filter(([, field]) => field);
    return fields.length > 0 ? { ...shape, fields } : undefined;
  }
  const element = projected(shape.element, leaves);
  if (shape.kind === "list" || element?.fields.length !== 1) return element && { ...shape, element };
  const [[half, halfShape]] = element.fields;
  return { ...shape, kind: "list", element: halfShape, half };
}

export function elementsOf({ half }, data) {
  return half ? data.map((entry) => entry[half]) : data;
}

/** Data as rows must have it. */
export function inRows(shape, data, options = {}) {
  if (data === null) return null;
  if (shape.kind === "leaf") return shape.type.inRows(data, options);
  if (shape.kind === "struct")
    return Object.fromEntries(shape.fields.map(([name, field]) => [name, inRows(field, data[name], options)]));
  const elements = elementsOf(shape, data).map((item) => inRows(shape.element, item, options));
  return shape.kind === "list" ? elements : new Map(elements.map(({ key, value }) => [key, value]));
}
