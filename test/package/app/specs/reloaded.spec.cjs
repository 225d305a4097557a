// Jest loads a package anew for each test file, while the native library stays in the process.
test("many copies of the package work side by side", async () => {
  const reads = Array.from({ length: 8 }, () => {
    jest.resetModules();
    return require("bunquet").readRows("features.parquet", { filter: ["y", "=", 0] });
  });
  for (const rows of await Promise.all(reads)) expect(rows).toHaveLength(40);
}, 60_000);
