// The URL of an S3 object, at Amazon or at another store.
import { invalid, ParquetError } from "../../base/errors.ts";
import type { S3Options } from "./remote-options.ts";

export interface S3Location {
  readonly bucket: string;
  readonly key: string;
}

/** Where a bucket is asked for. Without `endpoint`, that is Amazon. */
interface BucketPlace {
  readonly endpoint: URL | undefined;
  readonly region: string;
  readonly addressing: S3Options["addressing"];
}

/**
 * Amazon's partitions apart from the usual one: how the names of their regions start, and their domains. Each has its own
 * accounts and its own names of buckets.
 */
const PARTITIONS = new Map([
  ["cn-", "amazonaws.com.cn"],
  ["eusc-", "amazonaws.eu"],
  ["us-gov-", "amazonaws.com"],
  ["us-iso-", "c2s.ic.gov"],
  ["us-isob-", "sc2s.sgov.gov"],
  ["eu-isoe-", "cloud.adc-e.uk"],
  ["us-isof-", "csp.hci.ic.gov"],
]);

/** Amazon reserves these endings for buckets that have their own hosts and their own way to sign a request. */
const UNSUPPORTED_BUCKETS: readonly [RegExp, string][] = [
  [/--xa?-s3$/, "directory buckets (S3 Express One Zone)"],
  [/--op-s3$/, "access points of S3 on Outposts"],
  [/\.mrap$/, "Multi-Region Access Points"],
];

const HOST_LABEL = /^[a-z\d]([a-z\d-]{0,61}[a-z\d])?$/;

/** A key of `PARTITIONS`, or empty for the usual partition. */
export function partitionOf(region: string): string {
  return [...PARTITIONS.keys()].find((start) => region.startsWith(start)) ?? "";
}

/** Throws if the name is that of a kind of bucket that Amazon has and bunquet cannot use. */
export function checkBucketKind(bucket: string, name: string): void {
  const kind = UNSUPPORTED_BUCKETS.find(([ending]) => ending.test(bucket))?.[1];
  if (kind)
    throw new ParquetError("UNSUPPORTED", `${kind} are not supported; use a general purpose bucket`, { file: name });
}

export function escaped(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

export function checkKey(key: string, name: string): void {
  if (/(^|\/)\.\.?(\/|$)|\p{Surrogate}/u.test(key)) {
    // URLs drop such segments, which would name another object.
    throw new ParquetError(
      "UNSUPPORTED",
      'a key with "." or ".." between its slashes, or with invalid text, cannot be fetched',
      { file: name },
    );
  }
}

function amazonUrl(bucket: string, { region, addressing }: BucketPlace, name: string): string {
  checkBucketKind(bucket, name);
  const host = `s3.${region}.${PARTITIONS.get(partitionOf(region)) ?? "amazonaws.com"}`;
  // Amazon takes both styles, but its certificate does not cover a name with dots in the host.
  return addressing !== "path" && HOST_LABEL.test(bucket) ? `https://${bucket}.${host}` : `https://${host}/${bucket}`;
}

/** Without a closing slash. */
export function bucketUrl(bucket: string, place: BucketPlace, name: string): string {
  if (!place.endpoint) return amazonUrl(bucket, place, name);
  const { origin, protocol, host, hostname, pathname } = place.endpoint;
  const path = pathname.replace(/\/$/, "");
  if (place.addressing !== "virtual") return `${origin}${path}/${bucket}`;
  const refusal = (cause: string): Error =>
    invalid(`virtual addressing puts the bucket in the name of the host, but ${cause}`, { file: name });
  if (/^\[|^[\d.]+$/.test(hostname))
    throw refusal('the endpoint is an IP address; give its name, or set `s3.addressing` to "path"');
  const url = `${protocol}//${bucket}.${host}${path}`;
  // A URL would put capitals into lower case, which names another bucket.
  if (!bucket.split(".").every((label) => HOST_LABEL.test(label)) || !URL.canParse(url))
    throw refusal('the name of this bucket is not valid there; set `s3.addressing` to "path"');
  return url;
}
