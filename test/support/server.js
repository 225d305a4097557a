// An HTTP server on loopback, written on bare sockets so that it can break any rule, and alike on both runtimes.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";

// No test may borrow this machine's credentials, or leave it through a proxy.
for (const name of Object.keys(process.env)) if (/^(AWS|S3)_|_proxy$/i.test(name)) delete process.env[name];

const usedPorts = new Set();

/** The library remembers an origin's limits, so no test may inherit the origin of an earlier one. */
async function listenOnNewPort(listener) {
  for (;;) {
    await once(listener.listen(0, "127.0.0.1"), "listening");
    const { port } = listener.address();
    if (!usedPorts.has(port)) return usedPorts.add(port);
    await once(listener.close(), "close");
  }
}

/**
 * `answer(request)` gives `{ status, headers, body }`, or a promise of it. With `cutAt` the connection is closed after
 * that many bytes of the body, and with `stallAt` it falls silent. "cut" and "stall" do so before the reply begins.
 * An answer that is a function gets the socket, and writes the reply itself.
 */
export async function withServer(answer, body) {
  const sockets = new Set();
  const server = { requests: [], unfinished: new Set() };

  async function serve(socket, text, content) {
    const [line, ...lines] = text.split("\r\n");
    const [method, target] = line.split(" ");
    const pairs = lines
      .map((each) => /^(.*?): *(.*)$/.exec(each))
      .map(([, name, value]) => [name.toLowerCase(), value]);
    // A proxy is asked for the whole URL.
    const url = new URL(target.startsWith("/") ? server.origin + target : target);
    const request = { method, target, url, headers: Object.fromEntries(pairs), number: server.requests.length };
    Object.defineProperties(request, { socket: { value: socket }, text: { value: text } });
    if (content.length > 0) request.body = content;
    server.requests.push(request);
    server.unfinished.add(socket);
    const reply = await answer(request);
    if (reply === "cut") socket.destroy();
    if (typeof reply === "string" || socket.destroyed) return;
    if (typeof reply === "function") return reply(socket);
    const { status = 200, cutAt, stallAt } = reply;
    const bytes = Buffer.from(method === "HEAD" ? "" : (reply.body ?? ""));
    const headers = Object.entries({ "content-length": bytes.length, ...reply.headers });
    const head = headers.flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${value}\r\n`)).join("");
    const sent = bytes.subarray(0, cutAt ?? stallAt);
    request.sent = sent.length;
    socket.write(Buffer.concat([Buffer.from(`HTTP/1.1 ${status} X\r\n${head}\r\n`), sent]));
    if (cutAt !== undefined) socket.end();
    if (stallAt === undefined) server.unfinished.delete(socket);
  }

  const listener = createServer((socket) => {
    let [parts, size, needed] = [[], 0, 0];
    sockets.add(socket);
    socket.on("error", () => {});
    socket.on("close", () => server.unfinished.delete(socket));
    socket.on("data", (part) => {
      parts.push(part);
      size += part.length;
      while (size > 0 && size >= needed) {
        const bytes = Buffer.concat(parts);
        const end = bytes.indexOf("\r\n\r\n");
        if (end < 0) return;
        const head = bytes.toString("latin1", 0, end);
        needed = end + 4 + Number(/^content-length: *(\d+)/im.exec(head)?.[1] ?? 0);
        if (size < needed) return;
        serve(socket, head, bytes.subarray(end + 4, needed));
        [parts, size, needed] = [[bytes.subarray(needed)], size - needed, 0];
      }
    });
  });
  await listenOnNewPort(listener);
  server.origin = `http://127.0.0.1:${listener.address().port}`;
  server.url = `${server.origin}/file.parquet`;
  try {
    return await body(server);
  } finally {
    listener.close();
    for (const socket of sockets) socket.destroy();
  }
}

const tags = new WeakMap();

/** What a good server answers. It sends at most `cap` bytes of a range. */
export function ranged(bytes, { headers: { range } }, { cap = Infinity, headers: own } = {}) {
  if (!tags.has(bytes)) tags.set(bytes, `"${createHash("md5").update(bytes).digest("hex")}"`);
  const headers = { etag: tags.get(bytes), ...own };
  if (!range) return { status: 200, headers, body: bytes };
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(range);
  const start = first ? Number(first) : Math.max(0, bytes.length - last);
  const end = Math.min(first && last ? Number(last) + 1 : Infinity, bytes.length, start + cap);
  if (start >= end) return { status: 416, headers };
  const place = { "content-range": `bytes ${start}-${end - 1}/${bytes.length}` };
  return { status: 206, headers: { ...place, ...headers }, body: bytes.subarray(start, end) };
}

export const redirect = (location, headers) => ({ status: 307, headers: { location, ...headers } });

export const errorResponse = (status, code, headers) => ({
  status,
  headers,
  body: `<Error><Code>${code}</Code></Error>`,
});

/** What S3 answers for one bucket, whose name is the path's first part. It lists `pageSize` names at a time. */
export function bucket(objects, request, pageSize = 1000) {
  const { pathname, searchParams } = request.url;
  if (!searchParams.has("list-type")) {
    const bytes = objects[decodeURIComponent(pathname.split("/").slice(2).join("/"))];
    return bytes ? ranged(bytes, request) : errorResponse(404, "NoSuchKey");
  }
  const prefix = searchParams.get("prefix");
  const keys = Object.keys(objects).filter((key) => key.startsWith(prefix));
  const names = [...new Set(keys.map((key) => prefix + /^[^/]*\/?/.exec(key.slice(prefix.length))[0]))].sort();
  const start = Number(searchParams.get("continuation-token")?.slice("+&= ".length) ?? 0);
  const entries = names.slice(start, start + pageSize).map((name) => {
    const text = encodeURIComponent(name).replaceAll("%20", "+");
    return name.endsWith("/") && name !== prefix
      ? `<CommonPrefixes><Prefix>${text}</Prefix></CommonPrefixes>`
      : `<Contents><Key>${text}</Key><Size>${objects[name].length}</Size></Contents>`;
  });
  const next = `<IsTruncated>true</IsTruncated><NextContinuationToken>+&amp;= ${start + pageSize}</NextContinuationToken>`;
  const more = start + pageSize < names.length ? next : "";
  return { body: `<ListBucketResult><EncodingType>url</EncodingType>${more}${entries.join("")}</ListBucketResult>` };
}
