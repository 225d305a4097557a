// usage: first-read.js readInto|readRows FILE. Prints what the import and the read took, and the first column's sum.
const [name, path] = process.argv.slice(2);

const entry = `../../dist/${process.versions.bun ? "bun/" : ""}index.js`;

const start = performance.now();
const { readInto, readRows } = await import(entry);
const imported = performance.now();

async function readIds() {
  if (name === "readRows") return (await readRows(path)).map(({ id }) => id);
  const ids = new Int32Array(1000);
  await readInto(path, [ids], { columns: ["id"] });
  return ids;
}

const ids = await readIds();
const times = [imported - start, performance.now() - start];
console.log(JSON.stringify({ times, sum: ids.reduce((total, id) => total + id, 0) }));
