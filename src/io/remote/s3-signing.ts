// Finds the credentials for S3, and signs a request with them.
import { AwsV4Signer } from "aws4fetch";
import { checkCredentials, type RemoteOptions, type S3Credentials } from "./remote-options.ts";

interface CachedCredentials {
  readonly credentials: Promise<S3Credentials>;
  value?: S3Credentials;
  /** By this machine's clock. */
  readonly askedAt: number;
}

/** Credentials are renewed this long before they expire, and those that do not say are kept this long. */
const MARGIN_MILLIS = 60_000;

const credentialCache = new WeakMap<() => unknown, CachedCredentials>();
/** Shared so that the signing key is derived once a day. */
const signingKeys = new Map<string, ArrayBuffer>();

/** `expiration` is compared with the store's clock: by a fast one of our own, new credentials would seem expired. */
function isFresh({ value, askedAt }: CachedCredentials, storeMillis: number): boolean {
  if (value?.expiration) return storeMillis < value.expiration.getTime() - MARGIN_MILLIS;
  return Date.now() < askedAt + MARGIN_MILLIS;
}

function cachedCredentials(provider: () => unknown, storeMillis: number): Promise<S3Credentials> {
  const known = credentialCache.get(provider);
  if (known && isFresh(known, storeMillis)) return known.credentials;
  const load = async (): Promise<S3Credentials> => checkCredentials(await provider(), "the result of `s3.credentials`");
  const entry: CachedCredentials = { credentials: load(), askedAt: Date.now() };
  credentialCache.set(provider, entry);
  entry.credentials.then(
    (value) => {
      entry.value = value;
    },
    () => credentialCache.delete(provider),
  );
  return entry.credentials;
}

export async function credentialsOf(s3: RemoteOptions["s3"], storeMillis: number): Promise<S3Credentials | undefined> {
  const { credentials, anonymous } = s3 ?? {};
  if (anonymous) return undefined;
  if (credentials) return typeof credentials === "function" ? cachedCredentials(credentials, storeMillis) : credentials;
  const { env } = process;
  // All three variables must have the same prefix.
  const prefix = ["AWS", "S3"].find((family) => env[`${family}_ACCESS_KEY_ID`]);
  if (!prefix) return undefined;
  const [id, secret, token] = [`${prefix}_ACCESS_KEY_ID`, `${prefix}_SECRET_ACCESS_KEY`, `${prefix}_SESSION_TOKEN`];
  const given = { accessKeyId: env[id], secretAccessKey: env[secret], sessionToken: env[token] };
  return checkCredentials(given, `the credentials in ${id} and ${secret}`);
}

/** Does nothing if they have been renewed already, so that requests that are refused together renew them once. */
export function forgetCredentials(provider: () => unknown, refused: S3Credentials | undefined): void {
  if (credentialCache.get(provider)?.value === refused) credentialCache.delete(provider);
}

export async function signed(
  request: { url: URL; headers: Headers; method: string; region: string },
  credentials: S3Credentials,
  millis: number,
): Promise<Headers> {
  // This header is set after signing, so it must not be signed.
  request.headers.delete("accept-encoding");
  if (signingKeys.size > 100) signingKeys.clear();
  const signer = new AwsV4Signer({
    ...credentials,
    ...request,
    url: request.url.href,
    datetime: new Date(millis).toISOString().replace(/[:-]|\.\d+/g, ""),
    service: "s3",
    cache: signingKeys,
  });
  return (await signer.sign()).headers;
}
