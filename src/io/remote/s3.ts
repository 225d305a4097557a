// Amazon S3 and the stores that speak its protocol: prepares a request, and corrects it from the store's refusal.

import type { Endpoint, PreparedRequest } from "./fetch-with-retry.ts";
import type { HttpResponse } from "./http-messages.ts";
import type { RequestContext } from "./remote-file.ts";
import { checkEndpoint, checkRegion } from "./remote-options.ts";
import { bucketUrl, checkBucketKind, checkKey, escaped, partitionOf, type S3Location } from "./s3-address.ts";
import { SigningTime } from "./s3-clock.ts";
import { credentialsOf, forgetCredentials, signed } from "./s3-signing.ts";

const EXPIRED = /^(ExpiredToken|InvalidToken|TokenRefreshRequired)$/;

const IF_PUBLIC = "or for a public bucket pass `s3: { anonymous: true }`";
const ADVICE = {
  read: `check the credentials, ${IF_PUBLIC}`,
  list: `check the credentials, and that they may list this prefix, ${IF_PUBLIC}`,
  write: "check the credentials, and that they may write there",
};

/** The regions that buckets have said they are in, by store and bucket. */
const regions = new Map<string, string>();

function fromEnvironment<T>(check: (value: unknown, name: string) => T, ...variables: string[]): T | undefined {
  const name = variables.find((variable) => process.env[variable]);
  return name === undefined ? undefined : check(process.env[name], name);
}

export function s3Endpoint(
  { bucket, key }: S3Location,
  name: string,
  action: keyof typeof ADVICE = "read",
  query = "",
): Endpoint {
  checkKey(key, name);
  const path = key.split("/").map(escaped).join("/");
  return {
    name,
    advice: ADVICE[action],
    async prepare({ http, s3, method = "GET" }: RequestContext): Promise<PreparedRequest> {
      const endpoint =
        s3?.endpoint ?? fromEnvironment(checkEndpoint, "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "S3_ENDPOINT");
      const givenRegion =
        s3?.region ?? fromEnvironment(checkRegion, "AWS_REGION", "AWS_DEFAULT_REGION", "S3_REGION") ?? "us-east-1";
      const store = endpoint?.href ?? partitionOf(givenRegion);
      const regionKey = `${store} ${bucket}`;
      const region = regions.get(regionKey) ?? givenRegion;
      const base = bucketUrl(bucket, { endpoint, region, addressing: s3?.addressing }, name);
      const url = new URL(`${base}/${path}${query}`);
      const headers = new Headers(http?.headers);
      const credentials = await credentialsOf(s3, new SigningTime(store).millis);
      // The time is taken anew, since a provider may be slow.
      const time = new SigningTime(store);
      const otherRegion = ({ headers }: HttpResponse): string | undefined => {
        const named = headers.get("x-amz-bucket-region") ?? region;
        return named !== region && /^[\w-]+$/.test(named) ? named : undefined;
      };
      return {
        url,
        headers: credentials ? await signed({ url, headers, method, region }, credentials, time.millis) : headers,
        isMisdirected: (response: HttpResponse): boolean => otherRegion(response) !== undefined,
        adapt(response: HttpResponse, code: string | undefined, text: string): boolean {
          const isTimeCorrected = credentials !== undefined && time.correct(response, code, text);
          const own = otherRegion(response);
          if (own && response.status <= 400) {
            regions.set(regionKey, own);
            return true;
          }
          // Behind an endpoint any name may be an ordinary bucket's, so it is refused only once it has failed.
          const isRefused = response.status === 400 || response.status === 403 || code === "NoSuchBucket";
          if (isRefused && !isTimeCorrected) checkBucketKind(bucket, name);
          const provider = s3?.credentials;
          if (typeof provider !== "function" || !EXPIRED.test(code ?? "")) return isTimeCorrected;
          forgetCredentials(provider, credentials);
          return true;
        },
      };
    },
  };
}
