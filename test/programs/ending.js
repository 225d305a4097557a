// Ends in one of the ways that a script can, with reads done or under way.
import { open, readInto, readMatrix } from "bunquet";
import { longRead } from "../support/samples.js";

const { path, backend, ending } = JSON.parse(process.argv[2]);
const report = (text) => console.log(JSON.stringify(text));

function inMidRead(action) {
  const { target, options } = longRead(2048);
  const reading = readInto(path, target, { ...options, backend });
  const watch = () => (target[0] === 0 ? setImmediate(watch) : action());
  watch();
  return reading;
}

const endings = {
  async byItself() {
    // Neither an open file nor a failed call may keep the process alive.
    globalThis.file = await open(path, { backend });
    await readMatrix(globalThis.file, { dtype: "uint8", columns: [9] }).catch(() => {});
    const { target, options } = longRead(64);
    await readInto(globalThis.file, target, options);
    report(`read ${target.at(-1)}`);
  },
  exit: () =>
    inMidRead(() => {
      report("exiting");
      process.exit(3);
    }),
  throw: () =>
    inMidRead(() => {
      report("throwing");
      throw new Error("thrown on purpose");
    }),
};

// Not awaited, so that only the reads themselves keep the process alive.
endings[ending]();
