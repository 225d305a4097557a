// The items of an encoded array or object as ranges of bytes, for moving them without decoding them.
import { Container, checkElementCount, endOf, OBJECT, overlapping } from "./encoding.ts";
import type { Metadata } from "./metadata.ts";

export interface Item {
  /** Of a field. */
  readonly id: number;
  readonly start: number;
  readonly end: number;
}

export function itemsOf(bytes: Uint8Array, at: number, limit: number, metadata: Metadata): Item[] {
  const container = new Container(bytes, at, limit);
  const isObject = (bytes[at] & 3) === OBJECT;
  if (isObject) metadata.checkFields(container);
  checkElementCount(container.count);
  const items: Item[] = [];
  let unread = container.end - container.valuesAt;
  for (let i = 0; i < container.count; i++) {
    const start = container.startOf(i);
    const end = endOf(bytes, start, container.end);
    unread -= end - start;
    if (unread < 0) throw overlapping();
    items.push({ id: isObject ? container.idOf(i) : 0, start, end });
  }
  return items;
}
