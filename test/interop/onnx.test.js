import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { copyToRowMajor, readMatrix } from "bunquet";
import { root } from "../../scripts/shell.js";
import { installPackages } from "../../scripts/toolchain.js";
import { onEveryBackend } from "../support/backends.js";
import { sequence } from "../support/cells.js";
import { FEATURES } from "../support/fixtures.js";
import { once } from "../support/scratch.js";
import { varint } from "../support/writer/bytes.js";

// It has a folder of its own, because a package.json beside the tests would hide the name "bunquet" from them.
const packages = join(root, "test/interop/onnx/");
installPackages(packages);
const { InferenceSession, Tensor } = createRequire(packages)("onnxruntime-node");

const WEIGHTS = [4, -1, 16];
const FLOAT = 1;

/** A Protocol Buffers message, from `[field number, integer or bytes or text]`. */
function message(...fields) {
  const parts = fields.flatMap(([number, value]) =>
    typeof value === "number"
      ? [varint(8 * number), varint(value)]
      : [varint(8 * number + 2), varint(value.length), Buffer.from(value)],
  );
  return Buffer.concat(parts);
}

/** The ONNX model `scores = features × weights`. */
function linearModel() {
  const floatTensor = (name) => message([1, name], [2, message([1, message([1, FLOAT])])]);
  const node = message([1, "features"], [1, "weights"], [2, "scores"], [4, "MatMul"]);
  const weights = message(
    [1, WEIGHTS.length],
    [2, FLOAT],
    [8, "weights"],
    [9, Buffer.from(Float32Array.from(WEIGHTS).buffer)],
  );
  const graph = message(
    [1, node],
    [2, "linear"],
    [5, weights],
    [11, floatTensor("features")],
    [12, floatTensor("scores")],
  );
  const [irVersion, operatorSet] = [8, message([2, 13])];
  return message([1, irVersion], [7, graph], [8, operatorSet]);
}

const session = once(() => InferenceSession.create(linearModel()));
const emptyTensor = () => new Tensor("float32", new Float32Array(3 * FEATURES.rows), [FEATURES.rows, 3]);
const formulas = Object.values(FEATURES.columns);
const expected = sequence(FEATURES.rows, (i) => formulas.reduce((sum, formula, j) => sum + formula(i) * WEIGHTS[j], 0));

async function scoresOf(features) {
  const { scores } = await (await session()).run({ features });
  return [...scores.data];
}

onEveryBackend("a tensor is filled, then fed to a model", async (reader) => {
  const features = emptyTensor();
  await reader.readInto(FEATURES.path, features);
  assert.deepEqual(await scoresOf(features), expected);
});

test("copyToRowMajor shuffles rows into a tensor", async () => {
  const features = emptyTensor();
  copyToRowMajor(await readMatrix(FEATURES.path), features, sequence(FEATURES.rows).reverse());
  assert.deepEqual(await scoresOf(features), expected.toReversed());
});

onEveryBackend("a float16 tensor gets floats, even where its data is a Uint16Array", async (reader) => {
  const tensor = new Tensor("float16", new Uint16Array(2), [2, 1]);
  await reader.readInto(FEATURES.path, tensor, {
    columns: ["x"],
    rows: [
      [4, 5],
      [8, 9],
    ],
  });
  assert.deepEqual([...new Uint16Array(tensor.data.buffer)], [0x3c00, 0x4000]);
});
