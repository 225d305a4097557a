// Semantic search over a Parquet file: the embeddings go into a matrix, and only the best rows' texts are read.
// Usage: node examples/search.js [QUESTION…], after `npm install @huggingface/transformers`.
// The first run downloads the model, which takes about 90 MB.
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "@huggingface/transformers";
import { readMatrix, readRows, write } from "bunquet";

const TEXTS = [
  "Let the dough rest overnight, then bake it in a very hot oven.",
  "The night train to Vienna leaves from platform four.",
  "Puppies need short walks and a great deal of sleep.",
  "An index lets the database find a record without scanning the table.",
  "Water tomato plants at the roots, early in the morning.",
  "The goalkeeper saved two penalties in the final.",
  "Interest rates rose again, and mortgages became dearer.",
  "A patch and some glue will mend a punctured bicycle tyre.",
  "Jupiter's four largest moons can be seen through binoculars.",
  "Drink plenty and stay in bed until the fever has passed.",
  "Tune the lowest string of the guitar first.",
  "Heavy snow is expected in the mountains by Friday.",
];
const HITS = 3;
const questions = process.argv.length > 2 ? process.argv.slice(2) : ["How do I make bread?"];

const model = await pipeline("feature-extraction", "Xenova/all-MiniLM-L6-v2", { dtype: "fp32" });

/** The vector has length 1, so the dot product of two is their cosine similarity. */
async function embed(text) {
  return (await model(text, { pooling: "mean", normalize: true })).data;
}

/** The `k` rows of a row-major matrix that are most like the vector, best first. */
function topK({ data, shape: [rows, width] }, vector, k) {
  const best = [];
  for (let row = 0; row < rows; row++) {
    let score = 0;
    for (let i = 0; i < width; i++) score += data[row * width + i] * vector[i];
    if (best.length === k && score <= best[k - 1].score) continue;
    best.push({ row, score });
    best.sort((a, b) => b.score - a.score).splice(k);
  }
  return best;
}

const folder = await mkdtemp(join(tmpdir(), "bunquet-search-"));
try {
  const path = join(folder, "texts.parquet");
  const documents = [];
  for (const text of TEXTS) documents.push({ text, embedding: await embed(text) });
  await write(path, documents);

  // `order: "row"` keeps each embedding's numbers together in `data`, as `topK` and tensor libraries expect. The default
  // is column by column, which `tf.tensor2d(embeddings.data, embeddings.shape)` would scramble without an error.
  const embeddings = await readMatrix(path, { columns: ["embedding"], order: "row" });

  for (const question of questions) {
    const hits = topK(embeddings, await embed(question), HITS);
    const rows = await readRows(path, { columns: ["text"], take: hits.map(({ row }) => row) });
    console.log(question);
    for (const [i, { text }] of rows.entries()) console.log(`  ${hits[i].score.toFixed(2)}  ${text}`);
  }
} finally {
  await rm(folder, { recursive: true });
}
