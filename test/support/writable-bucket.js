// A bucket on the loopback server that also takes uploads, by S3's rules.
import { createHash } from "node:crypto";
import { bucket, errorResponse, withServer } from "./server.js";

function stepOf({ method, url: { searchParams } }) {
  if (searchParams.has("uploads")) return method === "GET" ? "list uploads" : "create";
  if (searchParams.has("uploadId"))
    return { GET: "list parts", PUT: "part", POST: "complete", DELETE: "abort" }[method];
  return method.toLowerCase();
}

/** `intercept(step, request, perform)` may answer in place of the store, before or after `perform` has done the work. */
export function withWritableBucket(intercept, body) {
  const store = { objects: {}, uploads: new Map(), steps: [] };
  const metadata = {};

  function perform(step, request) {
    const { url, headers, body: content } = request;
    const key = decodeURIComponent(url.pathname.split("/").slice(2).join("/"));
    const id = url.searchParams.get("uploadId");
    const upload = store.uploads.get(id);
    const own = Object.fromEntries(Object.entries(headers).filter(([name]) => name.startsWith("x-amz-meta-")));
    if (id && !upload) return errorResponse(404, "NoSuchUpload");
    if (content && headers["x-amz-content-sha256"] !== createHash("sha256").update(content).digest("hex"))
      return errorResponse(400, "XAmzContentSHA256Mismatch");
    if (headers["if-none-match"] && store.objects[key]) return errorResponse(412, "PreconditionFailed");
    switch (step) {
      case "create":
        store.uploads.set(`+&${request.number}`, { parts: new Map(), own, key, time: new Date() });
        return { body: `<Result><UploadId>+&amp;${request.number}</UploadId></Result>` };
      case "list uploads": {
        const listed = [...store.uploads].map(
          ([each, { key, time }]) =>
            `<Upload><Key>${key}</Key><UploadId>${each.replace("&", "&amp;")}</UploadId><Initiated>${time.toISOString()}</Initiated></Upload>`,
        );
        return { body: `<ListMultipartUploadsResult>${listed.join("")}</ListMultipartUploadsResult>` };
      }
      case "list parts":
        return {
          body: `<ListPartsResult>${"<Part><Size>1</Size></Part>".repeat(upload.parts.size)}</ListPartsResult>`,
        };
      case "part":
        upload.parts.set(`${url.searchParams.get("partNumber")} "${request.number}"`, content);
        return { headers: { etag: `"${request.number}"` } };
      case "complete": {
        const listed = [...String(content).matchAll(/<PartNumber>(\d+)<\/PartNumber><ETag>(.*?)</g)];
        const parts = listed.map(([, number, tag]) => upload.parts.get(`${number} ${tag}`));
        if (parts.includes(undefined)) return errorResponse(400, "InvalidPart");
        if (parts.slice(0, -1).some(({ length }) => length < 5 << 20)) return errorResponse(400, "EntityTooSmall");
        [store.objects[key], metadata[key]] = [Buffer.concat(parts), upload.own];
        store.uploads.delete(id);
        return { body: "<Result><ETag>whole</ETag></Result>" };
      }
      case "abort":
        store.uploads.delete(id);
        return { status: 204 };
      case "put":
        [store.objects[key], metadata[key]] = [content, own];
        return {};
      case "delete":
        delete store.objects[key];
        return { status: 204 };
      case "head":
        return store.objects[key] ? { headers: metadata[key] } : { status: 404 };
      default:
        return bucket(store.objects, request);
    }
  }

  async function answer(request) {
    const step = stepOf(request);
    store.steps.push(step);
    return (await intercept?.(step, request, () => perform(step, request))) ?? perform(step, request);
  }
  return withServer(answer, ({ origin, requests }) => {
    const s3 = { endpoint: origin, credentials: { accessKeyId: "id", secretAccessKey: "secret" } };
    return body({ ...store, requests, s3 });
  });
}
