// usage: bunquet.js FOLDER RUNS COLUMN LEAST GREATEST
const { readColumns } = await import(`../../dist/${process.versions.bun ? "bun/" : ""}index.js`);

const [folder, runs, column, ...bounds] = process.argv.slice(2);
const read = () => readColumns(folder, { filter: [column, "between", bounds.map(Number)] });

const sum = (await read()).column("id").values.reduce((total, id) => total + id, 0n);
const samples = [];
while (samples.length < Number(runs)) {
  const start = performance.now();
  await read();
  samples.push(performance.now() - start);
}
console.log(JSON.stringify({ sum: Number(sum), samples }));
