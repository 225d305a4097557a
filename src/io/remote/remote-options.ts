// The `http`, `s3` and `cache` options. No error here shows a value, since any may be a secret.
import { type Checked, checkBoolean, checkCount, checkOptions, checkPositive } from "../../base/arguments.ts";
import { invalid } from "../../base/errors.ts";

export interface HttpOptions {
  /** Sent with every request, but never after a redirect to another origin. */
  headers?: Record<string, string> | Iterable<readonly [string, string]>;
  /** The milliseconds for which a server may be silent. Default 30,000. */
  timeout?: number;
  /** How often a request is tried again after 408, 429, 5xx, a time-out or a cut connection. Default 4. */
  retries?: number;
}

export interface S3Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string | undefined;
  /** Shortly before it, the function that gave these is called again. */
  expiration?: Date | undefined;
}

export interface S3Options {
  /** Default: `AWS_ENDPOINT_URL_S3`, `AWS_ENDPOINT_URL` or `S3_ENDPOINT`, else Amazon's. */
  endpoint?: string | URL;
  /** Default: `AWS_REGION`, `AWS_DEFAULT_REGION` or `S3_REGION`, else us-east-1. A bucket's own answer corrects it. */
  region?: string;
  /** Default: the environment's, and without any, none. */
  credentials?: S3Credentials | (() => S3Credentials | Promise<S3Credentials>);
  /** Sign nothing, whatever the environment holds. Default false. */
  anonymous?: boolean;
  /** Whether the bucket goes into the URL's path or its host. Default: "path" with an endpoint, else "virtual". */
  addressing?: "path" | "virtual";
}

function checkSecretOptions<Checks extends Parameters<typeof checkOptions>[1]>(
  value: unknown,
  checks: Checks,
  name: string,
): Checked<Checks> {
  if (typeof value !== "object" || (value && Symbol.iterator in value)) throw invalid(`${name} must be an object`);
  return checkOptions(value, checks, name);
}

const HTTP_CHECKS = {
  headers(value: unknown, name: string): Headers {
    try {
      return new Headers(value as Record<string, string>);
    } catch {
      throw invalid(`${name} must be an object of valid header names and values`);
    }
  },
  // `setTimeout` takes no more than 31 bits.
  timeout: (value: unknown, name: string): number => Math.min(checkPositive(value, name), 2 ** 31 - 1),
  retries: checkCount,
};

export function checkCredentials(value: unknown, name: string): S3Credentials {
  const { accessKeyId, secretAccessKey, sessionToken, expiration } = (value ?? {}) as S3Credentials;
  const isToken = (text: unknown): boolean => typeof text === "string" && /^[!-~]+$/.test(text);
  const hasSecret = typeof secretAccessKey === "string" && secretAccessKey !== "";
  if (!isToken(accessKeyId) || !hasSecret || (sessionToken && !isToken(sessionToken))) {
    throw invalid(`${name} must have the strings accessKeyId and secretAccessKey, and may have sessionToken`);
  }
  return {
    accessKeyId,
    secretAccessKey,
    sessionToken: sessionToken || undefined,
    expiration: expiration && new Date(expiration),
  };
}

export function checkEndpoint(value: unknown, name: string): URL {
  const url = URL.canParse(String(value)) ? new URL(String(value)) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password && !url.search) return url;
  throw invalid(`${name} must be an http: or https: URL with no user and no query`);
}

/** It becomes part of a host's name. */
export function checkRegion(value: unknown, name: string): string {
  if (typeof value === "string" && /^[\w-]+$/.test(value)) return value;
  throw invalid(`${name} must be the name of a region, such as "eu-west-1"`);
}

const S3_CHECKS = {
  endpoint: checkEndpoint,
  region: checkRegion,
  credentials: (value: unknown, name: string): S3Credentials | (() => unknown) =>
    typeof value === "function" ? (value as () => unknown) : checkCredentials(value, name),
  anonymous: checkBoolean,
  addressing(value: unknown, name: string): NonNullable<S3Options["addressing"]> {
    if (value === "path" || value === "virtual") return value;
    throw invalid(`${name} must be "path" or "virtual"`);
  },
};

export const REMOTE_CHECKS = {
  http: (value: unknown, name: string): Checked<typeof HTTP_CHECKS> => checkSecretOptions(value, HTTP_CHECKS, name),
  s3(value: unknown, name: string): Checked<typeof S3_CHECKS> {
    const options = checkSecretOptions(value, S3_CHECKS, name);
    if (options.anonymous && options.credentials)
      throw invalid(`${name} has both \`credentials\` and \`anonymous\`; give one`);
    return options;
  },
};

export type RemoteOptions = Checked<typeof REMOTE_CHECKS>;

export interface CacheOptions {
  /** Ranges at most this many bytes apart are read as one. Default 8 KiB, and more beside large remote ranges. */
  holeSizeLimit?: number;
  /** The most that one read brings. Default 4 MiB. */
  rangeSizeLimit?: number;
  /** Read a range only when it is first needed. Default false. */
  lazy?: boolean;
  /** How much of a call's remote files is held or on its way at once. Default 64 MiB. */
  byteBudget?: number;
}

export function budgetOf({ cache }: { cache?: CacheOptions }): number {
  return cache?.byteBudget ?? 64 << 20;
}
