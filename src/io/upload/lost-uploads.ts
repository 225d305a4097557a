// Where the reply to the request that creates an upload is lost, the store may hold an upload whose id nobody has.
// A listing shows no metadata, so such an upload is recognised by its key, its time, and its having no parts.
import type { S3Source } from "../remote/location.ts";
import type { RemoteOptions } from "../remote/remote-options.ts";
import { escaped } from "../remote/s3-address.ts";
import { elements, textOf } from "../remote/s3-xml.ts";
import { send } from "./s3-requests.ts";

/** The tries to create one upload. Times are those of `performance.now`. */
export interface Creation {
  /** How many may have made an upload without giving its id. */
  unanswered: number;
  readonly start: number;
  end: number;
  id?: string;
}

/** Stores give their times in whole seconds. */
const SLACK_MILLIS = 2000;

export function uploadQuery(id: string): string {
  return `?uploadId=${escaped(id)}`;
}

/** Throws if one may be left. */
export async function abortLostUploads(target: S3Source, creation: Creation, options: RemoteOptions): Promise<void> {
  const { key } = target.location;
  const bucket = { ...target, location: { ...target.location, key: "" } };
  const query = `?prefix=${escaped(key)}&uploads=`;
  const { text, headers } = await send(bucket, { method: "GET", query, result: "ListMultipartUploadsResult" }, options);
  // The store's clock may differ from this machine's.
  const clockOffset = (Date.parse(headers.get("date") ?? "") || Date.now()) - performance.now();
  const found: string[] = [];
  for (const upload of elements(text, "Upload")) {
    const id = textOf(upload, "UploadId");
    const time = Date.parse(textOf(upload, "Initiated") ?? "") - clockOffset;
    const isInTime = time >= creation.start - SLACK_MILLIS && time <= creation.end + SLACK_MILLIS;
    if (!id || id === creation.id || textOf(upload, "Key") !== key || !isInTime) continue;
    const parts = await send(target, { method: "GET", query: uploadQuery(id), expected: [404] }, options);
    if (parts.status < 300 && elements(parts.text, "Part").length === 0) found.push(uploadQuery(id));
  }
  if (found.length > creation.unanswered) throw new Error("it cannot be told from another writer's");
  for (const each of found) await send(target, { method: "DELETE", query: each, expected: [404] }, options);
}
