// Amazon S3 and the stores that speak its protocol: where an object is, how a request is signed, and listing.
import { AwsV4Signer } from "aws4fetch";
import { ParquetError } from "../../base/errors.ts";
import { type Endpoint, fetchWithRetry, type PreparedRequest, RetryableError } from "./fetch-with-retry.ts";
import type { RequestContext } from "./remote-file.ts";
import {
  checkCredentials,
  checkEndpoint,
  checkRegion,
  type RemoteOptions,
  type S3Credentials,
} from "./remote-options.ts";
import { wholeBody } from "./response-body.ts";

export interface S3Location {
  readonly bucket: string;
  readonly key: string;
}

interface CachedCredentials {
  readonly credentials: Promise<S3Credentials>;
  value?: S3Credentials;
  until: number;
}

/** Credentials are renewed this long before they expire, and those that do not say are kept this long. */
const MARGIN_MILLIS = 60_000;
const EXPIRED = /^(ExpiredToken|InvalidToken|TokenRefreshRequired)$/;
const LARGEST_LISTING = 64 << 20;

/** The regions that buckets have said they are in, by endpoint and bucket. */
const regions = new Map<string, string>();
const credentialCache = new WeakMap<() => unknown, CachedCredentials>();

function fromEnvironment<T>(check: (value: unknown, name: string) => T, ...variables: string[]): T | undefined {
  const name = variables.find((variable) => process.env[variable]);
  return name === undefined ? undefined : check(process.env[name], name);
}

function cachedCredentials(provider: () => unknown): Promise<S3Credentials> {
  const known = credentialCache.get(provider);
  if (known && Date.now() < known.until) return known.credentials;
  const load = async (): Promise<S3Credentials> => checkCredentials(await provider(), "the result of `s3.credentials`");
  const entry: CachedCredentials = { credentials: load(), until: Date.now() + MARGIN_MILLIS };
  credentialCache.set(provider, entry);
  entry.credentials.then(
    (value) => {
      entry.value = value;
      if (value.expiration) entry.until = value.expiration.getTime() - MARGIN_MILLIS;
    },
    () => credentialCache.delete(provider),
  );
  return entry.credentials;
}

async function credentialsOf({ credentials, anonymous }: RemoteOptions["s3"] = {}): Promise<S3Credentials | undefined> {
  if (anonymous) return undefined;
  if (credentials) return typeof credentials === "function" ? cachedCredentials(credentials) : credentials;
  const { env } = process;
  // All three variables must have the same prefix.
  const prefix = ["AWS", "S3"].find((family) => env[`${family}_ACCESS_KEY_ID`]);
  if (!prefix) return undefined;
  const [id, secret, token] = [`${prefix}_ACCESS_KEY_ID`, `${prefix}_SECRET_ACCESS_KEY`, `${prefix}_SESSION_TOKEN`];
  const given = { accessKeyId: env[id], secretAccessKey: env[secret], sessionToken: env[token] };
  return checkCredentials(given, `the credentials in ${id} and ${secret}`);
}

export function escaped(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

/** Shared so that the signing key is derived once a day. */
const signingKeys = new Map<string, ArrayBuffer>();

async function signed(
  url: URL,
  headers: Headers,
  region: string,
  credentials: S3Credentials,
  method = "GET",
): Promise<Headers> {
  // This header is set after signing, so it must not be signed.
  headers.delete("accept-encoding");
  if (signingKeys.size > 100) signingKeys.clear();
  const signer = new AwsV4Signer({
    ...credentials,
    method,
    url: url.href,
    headers,
    region,
    service: "s3",
    cache: signingKeys,
  });
  return (await signer.sign()).headers;
}

function checkKey(key: string, name: string): void {
  if (/(^|\/)\.\.?(\/|$)|\p{Surrogate}/u.test(key)) {
    // URLs drop such segments, which would name another object.
    throw new ParquetError(
      "UNSUPPORTED",
      'a key with "." or ".." between its slashes, or with invalid text, cannot be fetched',
      { file: name },
    );
  }
}

export function s3Endpoint({ bucket, key }: S3Location, name: string, query = ""): Endpoint {
  checkKey(key, name);
  const path = key.split("/").map(escaped).join("/");
  return {
    name,
    advice: "check the credentials, or for a public bucket pass `s3: { anonymous: true }`",
    async prepare({ http, s3, method }: RequestContext): Promise<PreparedRequest> {
      const custom =
        s3?.endpoint ?? fromEnvironment(checkEndpoint, "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "S3_ENDPOINT");
      const regionKey = `${custom ?? ""} ${bucket}`;
      const region =
        regions.get(regionKey) ??
        s3?.region ??
        fromEnvironment(checkRegion, "AWS_REGION", "AWS_DEFAULT_REGION", "S3_REGION") ??
        "us-east-1";
      const host = `s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
      // Amazon's certificate does not cover a name with dots in the host.
      const amazon = /^[a-z\d-]+$/.test(bucket) ? `https://${bucket}.${host}` : `https://${host}/${bucket}`;
      const base = custom ? `${custom.origin}${custom.pathname.replace(/\/$/, "")}/${bucket}` : amazon;
      const url = new URL(`${base}/${path}${query}`);
      const headers = new Headers(http?.headers);
      const credentials = await credentialsOf(s3);
      const otherRegion = ({ headers }: Response): string | undefined => {
        const named = headers.get("x-amz-bucket-region") ?? region;
        return named !== region && /^[\w-]+$/.test(named) ? named : undefined;
      };
      return {
        url,
        headers: credentials ? await signed(url, headers, region, credentials, method) : headers,
        isMisdirected: (response: Response): boolean => otherRegion(response) !== undefined,
        adapt(response: Response, code: string | undefined): boolean {
          const own = otherRegion(response);
          if (own && response.status <= 400) {
            regions.set(regionKey, own);
            return true;
          }
          const provider = s3?.credentials;
          if (typeof provider !== "function" || !EXPIRED.test(code ?? "")) return false;
          // Requests that are refused together renew the credentials once.
          if (credentialCache.get(provider)?.value === credentials) credentialCache.delete(provider);
          return true;
        },
      };
    },
  };
}

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

/** The content of each element of a name. A listing's elements have no attributes, and none holds its own kind. */
export function elements(xml: string, name: string): string[] {
  return xml
    .split(`<${name}>`)
    .slice(1)
    .map((rest) => rest.split(`</${name}>`, 1)[0]);
}

export function textOf(xml: string, name: string): string | undefined {
  return elements(xml, name)[0]?.replace(/&(#x[\da-f]{1,5}|#\d{1,6}|\w+);/gi, (whole, entity: string) =>
    entity[0] === "#" ? String.fromCodePoint(Number(`0${entity.slice(1)}`)) : (ENTITIES[entity] ?? whole),
  );
}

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
      s3Endpoint({ bucket, key: "" }, name, query),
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
