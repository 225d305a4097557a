// usage: bunquet.js FILE THREADS CALLS
import { bunquet, takeTurn } from "../harness/turn.js";

const [path, threads] = process.argv.slice(2);

/** Like the peer, this reads the footer before the clock starts, and first touches its arrays in the first call. */
const { numRows, columns } = await bunquet.readMetadata(path);
const target = columns.map(({ physicalType }) => new (physicalType === "FLOAT" ? Float32Array : Float64Array)(numRows));

await takeTurn(
  () => bunquet.readInto(path, target, { threads: Number(threads) }),
  () => target.reduce((total, values) => values.reduce((a, b) => a + b, total), 0),
);
