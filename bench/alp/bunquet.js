// usage: bunquet.js FILE THREADS RUNS
const { readColumns, readInto } = await import(`../../dist/${process.versions.bun ? "bun/" : ""}index.js`);

const [path, threads, runs] = process.argv.slice(2);

const { numRows, columns } = await readColumns(path);
const target = columns.map(({ values }) => new values.constructor(numRows));

async function timeRead() {
  const start = performance.now();
  await readInto(path, target, { threads: Number(threads) });
  return performance.now() - start;
}

await timeRead();
const samples = [];
while (samples.length < Number(runs)) samples.push(await timeRead());
const sum = target.reduce((total, values) => values.reduce((a, b) => a + b, total), 0);
console.log(JSON.stringify({ sum, samples }));
