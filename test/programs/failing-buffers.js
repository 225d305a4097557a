// Fails each of JavaScript's allocations of 256 bytes or more in turn, as the runtime does when memory runs out.
const { folder, rows } = JSON.parse(process.argv[2]);
const message = process.versions.bun ? "Out of memory" : "Array buffer allocation failed";
let countdown = -1;

// Before the library is loaded, since it keeps the constructors.
for (const name of Object.getOwnPropertyNames(globalThis).filter((each) => /^ArrayBuffer$|\dArray$/.test(each))) {
  globalThis[name] = new Proxy(globalThis[name], {
    construct(type, args, newTarget) {
      const size = typeof args[0] === "number" ? args[0] * (type.BYTES_PER_ELEMENT ?? 1) : 0;
      if (size >= 256 && countdown-- === 0) throw new RangeError(message);
      return Reflect.construct(type, args, newTarget);
    },
  });
}

const { holdings } = await import("../support/faults.js");
const { jobsOn } = await import("../support/jobs.js");
const problems = new Set();
let failures = 0;
for (const [name, job] of Object.entries(jobsOn(folder, rows))) {
  if (/^(large|(read|write) (?!snappy))/.test(name)) continue;
  await job({});
  const before = JSON.stringify(await holdings());
  for (let call = 0, isReached = true; isReached; call++) {
    countdown = call;
    const [{ value: check, reason: error }] = await Promise.allSettled([job({})]);
    isReached = countdown < 0;
    countdown = -1;
    check?.();
    if (error) failures++;
    if (error && error.code !== "LIMIT_EXCEEDED") problems.add(`${name}: ${error.stack}`);
  }
  const after = JSON.stringify(await holdings());
  if (before !== after) problems.add(`${name}: held ${before}, then ${after}`);
}
console.log(JSON.stringify({ problems: [...problems], failures }));
