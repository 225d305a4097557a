// ARROW:schema, as apache-arrow encodes it.
import { RecordBatchStreamWriter, Schema } from "apache-arrow";

export function encodeArrowSchema(fields) {
  const writer = new RecordBatchStreamWriter();
  writer.reset(undefined, new Schema(fields));
  return Buffer.from(writer.finish().toUint8Array(true));
}

/** An `editFooter` that stores these entries as the file's key-value metadata. */
export function withKeyValues(entries) {
  const key_value_metadata = Object.entries(entries).map(([key, value]) => ({ key, value }));
  return (footer) => Object.assign(footer, { key_value_metadata });
}

export function withArrowSchema(fields, entries) {
  return withKeyValues({ ...entries, "ARROW:schema": encodeArrowSchema(fields).toString("base64") });
}
