// What a user's tests do, for Jest and vitest. Their matchers compare classes, so results must be of the tests' realm.
const { mkdtempSync, readFileSync, writeFileSync } = require("node:fs");
const { createServer } = require("node:http");
const { pathToFileURL } = require("node:url");
const { runInNewContext } = require("node:vm");
const use = require("../use.cjs");

/** `mocks` is `jest` or `vi`. */
module.exports = (mocks, main, arrow, pages, schema) => {
  const { ParquetError, readColumns, readMatrix, readRows, readRowsSync, write, writeBuffer } = main;
  const folder = mkdtempSync("spec-");
  const rows = [1, 2].map((id) => ({ id, at: new Date(id * 86_400_000), bytes: Uint8Array.of(id), tags: ["a"] }));
  afterEach(() => mocks.useRealTimers());

  test("every entry point works", () => use(main, arrow, pages, schema), 60_000);

  test("rows come back from a folder of partitions, a glob and a URL", async () => {
    await write(`${folder}/parts`, rows, { partitionBy: ["id"] });
    for (const source of [`${folder}/parts`, `${folder}/parts/*/*.parquet`, pathToFileURL(`${folder}/parts`)]) {
      const options = { columns: ["at", "bytes", "tags"], filter: ["at", ">", rows[0].at] };
      const { id, ...expected } = rows[1];
      expect(await readRows(source, options)).toStrictEqual([expected]);
      expect(readRowsSync(source, options)).toStrictEqual([expected]);
    }
  });

  test("a missing file, and a glob that matches nothing, are ParquetErrors", async () => {
    for (const source of [`${folder}/missing.parquet`, `${folder}/missing/*.parquet`]) {
      await expect(readRows(source)).rejects.toThrow(ParquetError);
      expect(() => readRowsSync(source)).toThrow(ParquetError);
    }
    expect(ParquetError.name).toBe("ParquetError");
  });

  test("text that is not UTF-8 is called that", async () => {
    const bytes = await writeBuffer([{ text: Uint8Array.of(0xff) }]);
    await expect(readRows(bytes, { binary: "string" })).rejects.toMatchObject({ code: "TYPE_MISMATCH" });
  });

  test("Buffers, and the Dates of another realm, are written and compared", async () => {
    const at = runInNewContext("new Date(5)");
    writeFileSync(`${folder}/buffer.parquet`, await writeBuffer([{ at, bytes: Buffer.from("a") }]));
    const filter = ["bytes", "=", Buffer.from("a")];
    expect(await readRows(readFileSync(`${folder}/buffer.parquet`), { filter })).toStrictEqual([
      { at: new Date(5), bytes: Uint8Array.of(97) },
    ]);
  });

  test("a signal aborts a read", async () => {
    const controller = new AbortController();
    const reading = readRows("features.parquet", { signal: controller.signal });
    controller.abort();
    await expect(reading).rejects.toMatchObject({ name: "AbortError" });
  });

  test("a file is read over HTTP", async () => {
    const server = createServer((_, response) => response.end(readFileSync("features.parquet")));
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    try {
      const url = new URL(`http://127.0.0.1:${server.address().port}/features.parquet`);
      const { data } = await readMatrix(url, { columns: ["x"], signal: new AbortController().signal });
      expect(data[10]).toBe(2.5);
    } finally {
      server.closeAllConnections();
      server.close();
    }
  });

  test("long calls end under fake timers, and leave none behind", async () => {
    mocks.useFakeTimers();
    const many = Array.from({ length: 50_000 }, (_, id) => ({ id: id / 2, at: new Date(id) }));
    await write(`${folder}/many.parquet`, many);
    expect((await readRows(`${folder}/many.parquet`)).at(-1).at.getTime()).toBe(49_999);
    let count = 0;
    for await (const { shape } of main.loadBatches(`${folder}/many.parquet`, { columns: ["id"], batchSize: 1000 }))
      count += shape[0];
    expect(count).toBe(50_000);
    (await readColumns(`${folder}/many.parquet`)).dispose();
    expect(mocks.getTimerCount()).toBe(0);
  }, 60_000);
};
