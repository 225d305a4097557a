const assert = require("node:assert/strict");
const main = require("bunquet");

require("./use.cjs")(main, require("bunquet/arrow"), require("bunquet/pages"), require("bunquet/schema")).then(
  async () =>
    assert.equal((await import("bunquet")).ParquetError, main.ParquetError, "there is one copy of the library"),
);
