// Where a file's requests go, and with which headers.

import { invalid } from "../../base/errors.ts";
import type { HttpResponse, RequestHeaders } from "./http-messages.ts";
import type { RequestContext } from "./remote-file.ts";
import { SharedRedirect } from "./shared-redirect.ts";

/** One request, ready to be sent. */
export interface PreparedRequest {
  readonly url: URL;
  /** They may hold credentials. */
  readonly headers: RequestHeaders;
  /** Whether a reply asks for this request to be prepared anew, so that its redirect is not to be followed. */
  isMisdirected?(response: HttpResponse): boolean;
  /** Corrects the endpoint after an error reply, and returns whether to repeat the request at once. */
  adapt(response: HttpResponse, code: string | undefined, text: string): boolean;
}

export interface Endpoint {
  /** For errors, so with no user and no query. */
  readonly name: string;
  prepare(context: RequestContext): Promise<PreparedRequest>;
  /** What to do about a 401 or 403. */
  readonly advice: string;
  /** Without it, every request starts at the prepared URL. */
  readonly redirect?: SharedRedirect;
}

export function plainEndpoint(given: URL, name: string): Endpoint {
  const url = new URL(given);
  let basic: string | undefined;
  try {
    if (url.username || url.password) basic = `${decodeURIComponent(url.username)}:${decodeURIComponent(url.password)}`;
  } catch {
    throw invalid("the URL's user or password is not properly escaped", { file: name });
  }
  url.username = url.password = "";
  return {
    name,
    advice: "check `http.headers`, or whether the URL has expired",
    redirect: new SharedRedirect(url.origin),
    async prepare({ http }: RequestContext): Promise<PreparedRequest> {
      const headers = new Map(http?.headers);
      if (basic && !headers.has("authorization"))
        headers.set("authorization", `Basic ${Buffer.from(basic).toString("base64")}`);
      return { url, headers, adapt: () => false };
    },
  };
}
