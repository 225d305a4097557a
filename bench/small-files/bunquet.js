// usage: bunquet.js readColumns|readColumnsSync|readInto FOLDER RUNS
const { readColumns, readColumnsSync, readInto } = await import(
  `../../dist/${process.versions.bun ? "bun/" : ""}index.js`
);

const [name, folder, runs] = process.argv.slice(2);

const { numRows } = await readColumns(folder, { columns: [] });
const target = [new Int32Array(numRows), new Float32Array(numRows), new Float64Array(numRows), new Int32Array(numRows)];

async function readIds() {
  if (name !== "readInto") return (await { readColumns, readColumnsSync }[name](folder)).column("id").values;
  await readInto(folder, target, { columns: ["id", "x", "y", "day"] });
  return target[0];
}

const sum = (await readIds()).reduce((total, id) => total + id, 0);
const samples = [];
while (samples.length < Number(runs)) {
  const start = performance.now();
  await readIds();
  samples.push(performance.now() - start);
}
console.log(JSON.stringify({ sum, samples }));
