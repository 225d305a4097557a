// `bun bench/chart.ts` draws docs/speed.svg from the first table of docs/performance.md.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../scripts/shell.js";

const SHOWN = {
  wide: "3,000 of 7,000 float columns",
  floats: "64 million floats",
  counts: "64 million integers with nulls",
  embeddings: "80,000 embeddings",
  orders: "4 million mixed rows",
  filter: "The same, filtered",
  write: "The same, written",
};
const [WIDTH, LABEL_WIDTH, BAR_WIDTH, BAR_HEIGHT, ROW_HEIGHT, TOP] = [680, 215, 335, 14, 40, 40];

const [header, ...rows] = readFileSync(join(root, "docs/performance.md"), "utf8")
  .split("\n")
  .filter((line) => line.startsWith("|"))
  .map((line) => line.split("|").map((cell) => cell.trim()));

interface Time {
  readonly name: string;
  readonly milliseconds: number;
}

function timesOf(workload: string): [ours: Time, peer: Time] {
  const cells = rows.find((row) => row[1] === workload);
  if (!cells) throw new Error(`docs/performance.md has no line for ${workload}`);
  const times = header.map((name, i) => ({ name, milliseconds: Number.parseFloat(cells[i].replaceAll(",", "")) }));
  const peers = times
    .slice(header.indexOf("Node") + 1, header.indexOf("Ratio"))
    .filter((time) => time.milliseconds > 0);
  return [
    { ...times[header.indexOf("Bun")], name: "bunquet" },
    peers.reduce((best, time) => (time.milliseconds < best.milliseconds ? time : best)),
  ];
}

const groups = Object.entries(SHOWN).map(([workload, label], row) => {
  const times = timesOf(workload);
  const longest = Math.max(...times.map((time) => time.milliseconds));
  const top = TOP + row * ROW_HEIGHT;
  const bars = times.map(({ name, milliseconds }, i) => {
    const [y, width] = [top + i * (BAR_HEIGHT + 1), Math.round((BAR_WIDTH * milliseconds) / longest)];
    return (
      `<rect x="${LABEL_WIDTH}" y="${y}" width="${width}" height="${BAR_HEIGHT}" fill="${i === 0 ? "#d9480f" : "#adb5bd"}"/>` +
      `<text x="${LABEL_WIDTH + width + 6}" y="${y + 11}" font-size="12">${name}, ${Math.round(milliseconds)} ms</text>`
    );
  });
  return `<text x="${LABEL_WIDTH - 8}" y="${top + 19}" text-anchor="end">${label}</text>${bars.join("")}`;
});

const title = "Time on two cores, beside the fastest peer (shorter is better; each pair has its own scale)";
const lines = [
  `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${TOP + groups.length * ROW_HEIGHT}" font-family="sans-serif" font-size="13" fill="#212529">`,
  `<title>${title}</title>`,
  `<rect width="100%" height="100%" fill="#fff"/>`,
  `<text x="${WIDTH / 2}" y="22" text-anchor="middle">${title}</text>`,
  ...groups,
  "</svg>\n",
];
writeFileSync(join(root, "docs/speed.svg"), lines.join("\n"));
