// Lists one level of a prefix of an S3 bucket.
import { ParquetError } from "../../base/errors.ts";
import { fetchWithRetry, RetryableError } from "./fetch-with-retry.ts";
import type { RequestContext } from "./remote-file.ts";
import { wholeBody } from "./response-body.ts";
import { s3Endpoint } from "./s3.ts";
import { checkKey, escaped, type S3Location } from "./s3-address.ts";
import { elements, textOf } from "./s3-xml.ts";

const LARGEST_LISTING = 64 << 20;

export interface S3Entry {
  /** After the prefix that was listed. A folder's ends in a slash. */
  readonly name: string;
  readonly size: number;
}

/** What lies directly under a prefix, which is empty or ends in a slash. */
export async function listS3(
  { bucket, key: prefix }: S3Location,
  name: string,
  context: RequestContext,
): Promise<S3Entry[]> {
  checkKey(prefix, name);
  const entries: S3Entry[] = [];
  const tokens = new Set<string>();
  const notAListing = (): Error =>
    new ParquetError("IO", "the server's reply is not a listing of this prefix; check `s3.endpoint`", { file: name });
  for (let token = ""; ; ) {
    const more = token && `&continuation-token=${escaped(token)}`;
    const query = `?list-type=2&delimiter=%2F&encoding-type=url&prefix=${escaped(prefix)}${more}`;
    const xml = await fetchWithRetry(
      s3Endpoint({ bucket, key: "" }, name, "list", query),
      () => undefined,
      context,
      async (reply) => {
        const text = new TextDecoder().decode(await wholeBody(reply, name, LARGEST_LISTING));
        if (!text.includes("<ListBucketResult")) throw notAListing();
        if (!text.includes("</ListBucketResult>")) throw new RetryableError("the listing was cut short");
        return text;
      },
    );
    const isEscaped = textOf(xml, "EncodingType") === "url";
    const add = (text: string | undefined, size: number): void => {
      let key = text;
      try {
        if (isEscaped) key = decodeURIComponent((text as string).replaceAll("+", " "));
      } catch {
        throw notAListing();
      }
      if (!key?.startsWith(prefix)) throw notAListing();
      // Consoles mark a folder with an empty object of its own name.
      if (key !== prefix) entries.push({ name: key.slice(prefix.length), size });
    };
    for (const object of elements(xml, "Contents")) add(textOf(object, "Key"), Number(textOf(object, "Size")));
    for (const folder of elements(xml, "CommonPrefixes")) add(textOf(folder, "Prefix"), 0);
    if (textOf(xml, "IsTruncated") !== "true") return entries;
    token = textOf(xml, "NextContinuationToken") ?? "";
    if (!token || tokens.has(token)) throw notAListing();
    tokens.add(token);
  }
}
