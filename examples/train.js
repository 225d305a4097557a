// @ts-check
// Trains a small neural network to tell whether a point lies inside a ring, from shuffled batches.
// Usage: node examples/train.js [SOURCE], where SOURCE has the numeric columns x, y and label (0 or 1).
//
// rings.parquet holds 4,000 made-up points in 8 row groups, sorted by label: the worst order to train in.
import { fileURLToPath } from "node:url";
import { loadBatches } from "bunquet";

const source = process.argv[2] ?? fileURLToPath(new URL("rings.parquet", import.meta.url));
const [EPOCHS, BATCH_SIZE, HIDDEN, LEARNING_RATE] = [20, 32, 16, 0.5];

// For each hidden unit: its weights for x and y, its bias, and its weight in the output. Then the output's bias.
const weights = Float64Array.from({ length: 4 * HIDDEN + 1 }, (_, i) => Math.sin(i * i));
const gradient = new Float64Array(weights.length);
const hidden = new Float64Array(HIDDEN);

/**
 * The probability of label 1. It leaves the hidden units' values in `hidden`.
 * @param {number} x
 * @param {number} y
 * @returns {number}
 */
function predict(x, y) {
  let sum = weights[4 * HIDDEN];
  for (let unit = 0; unit < HIDDEN; unit++) {
    hidden[unit] = Math.tanh(weights[4 * unit] * x + weights[4 * unit + 1] * y + weights[4 * unit + 2]);
    sum += weights[4 * unit + 3] * hidden[unit];
  }
  return 1 / (1 + Math.exp(-sum));
}

/**
 * One step of gradient descent on the cross-entropy. Returns the batch's summed loss, and how many rows it got right.
 * @param {import("bunquet").Matrix<"float32">} batch
 * @returns {{ loss: number, right: number }}
 */
function step({ data, shape: [rows] }) {
  let [loss, right] = [0, 0];
  gradient.fill(0);
  for (let row = 0; row < rows; row++) {
    const [x, y, label] = data.subarray(3 * row, 3 * row + 3);
    const probability = predict(x, y);
    loss -= Math.log(label ? probability : 1 - probability);
    right += Number(Math.round(probability) === label);
    const error = probability - label;
    gradient[4 * HIDDEN] += error;
    for (let unit = 0; unit < HIDDEN; unit++) {
      const inner = error * weights[4 * unit + 3] * (1 - hidden[unit] ** 2);
      gradient[4 * unit] += inner * x;
      gradient[4 * unit + 1] += inner * y;
      gradient[4 * unit + 2] += inner;
      gradient[4 * unit + 3] += error * hidden[unit];
    }
  }
  for (let i = 0; i < weights.length; i++) weights[i] -= (LEARNING_RATE * gradient[i]) / rows;
  return { loss, right };
}

for (let epoch = 1; epoch <= EPOCHS; epoch++) {
  let [loss, right, rows] = [0, 0, 0];
  const batches = loadBatches(source, {
    columns: ["x", "y", "label"],
    batchSize: BATCH_SIZE,
    dtype: "float32",
    cast: "round",
    order: "row",
    shuffle: { seed: epoch },
  });
  for await (const batch of batches) {
    const result = step(batch);
    loss += result.loss;
    right += result.right;
    rows += batch.shape[0];
  }
  console.log(`epoch ${epoch}: loss ${(loss / rows).toFixed(3)}, accuracy ${((100 * right) / rows).toFixed(1)}%`);
}
