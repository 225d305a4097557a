// What docs/performance.md shows, as Markdown.
import { RUNTIMES, type Runtime } from "../contestants/roster.ts";
import { PHASES, type Phase } from "./comparisons.ts";
import { table } from "./format.ts";
import { fastestIn, isOurs, type Reading } from "./readings.ts";

/** The rows, each by the name with which `npm run bench` runs it. */
export const ROWS: Record<string, string> = {
  orders: "Table: 4 million orders",
  lineitem: "Table: TPC-H lineitem, 6 million rows",
  events: "Table: 500,000 nested rows",
  required: "Small table: 16 float columns, 1 million rows",
  "dictionary-strings": "Small table: 8 columns of repeated strings",
  filter: "Filter: 0.1% of the orders",
  "look-up": "One order by id, with a page index",
  rows: "500,000 orders as objects",
  wide: "Matrix: 3,000 of 7,000 float columns",
  embeddings: "Matrix: 80,000 embeddings of 768 floats",
  alp: "Arrays: 16 million ALP-encoded doubles",
  epoch: "Shuffled training epoch: 32,000 × 3,000 floats",
  write: "Write the orders from a table",
  "write-rows": "Write 500,000 objects",
  csv: "Convert the orders to CSV",
  "http-whole": "HTTP: all the orders",
  "delta-table": "Delta table: 100 of 1,000 files",
};

export interface PageFigures {
  readonly machine: string;
  readonly cores: number;
  /** By the keys of `ROWS`. */
  readonly readings: Record<string, Reading[]>;
  /** Milliseconds to import bunquet and read a small file. */
  readonly startUp: Partial<Record<Runtime, number>>;
}

const runtimes = Object.keys(RUNTIMES) as Runtime[];

export function whole(value: number | undefined): string {
  return value === undefined ? "–" : Math.round(value).toLocaleString("en-US");
}

type Best = Record<Phase, Reading | undefined>;

/** A peer that ran on both runtimes is compared with bunquet on the same one. */
function bestPeers(readings: readonly Reading[], runtime: Runtime): Best {
  const isReplaced = (peer: Reading): boolean =>
    peer.runtime !== runtime && readings.some((other) => other.title === peer.title && other.runtime === runtime);
  const peers = readings.filter((reading) => !isOurs(reading) && !isReplaced(reading));
  return { first: fastestIn(peers, "first"), again: fastestIn(peers, "again") };
}

function ourTimes(ours: Reading | undefined, best: Best): string {
  return PHASES.map((phase) => {
    const [own, theirs] = [ours?.[phase], best[phase]?.[phase]];
    const isLoss = own !== undefined && theirs !== undefined && Math.round(own) > Math.round(theirs);
    return isLoss ? `**${whole(own)}**` : whole(own);
  }).join(" / ");
}

function peerNames(best: Best): string {
  const names = PHASES.flatMap((phase) => best[phase] ?? []).map(({ title, language }) => `${title} (${language})`);
  return [...new Set(names)].join(" / ");
}

function rowOf(label: string, readings: readonly Reading[]): string[] {
  const ours = runtimes.map((runtime) => readings.find((reading) => isOurs(reading) && reading.runtime === runtime));
  const bests = runtimes.map((runtime) => bestPeers(readings, runtime));
  const peerTimes = bests.map((best) => PHASES.map((phase) => whole(best[phase]?.[phase])).join(" / "));
  const peerMiB = Math.min(...bests.map((best) => (best.again ?? best.first)?.peakMiB ?? Infinity));
  const memory = [...ours.map((reading) => reading?.peakMiB), Number.isFinite(peerMiB) ? peerMiB : undefined];
  return [
    label,
    ...ours.map((reading, i) => ourTimes(reading, bests[i])),
    new Set(peerTimes).size === 1
      ? peerTimes[0]
      : peerTimes.map((times, i) => `${RUNTIMES[runtimes[i]]}: ${times}`).join("<br>"),
    [...new Set(bests.map(peerNames))].join("<br>"),
    memory.map(whole).join(", "),
  ];
}

function resultTable({ readings }: PageFigures): string {
  const header = ["Workload", "Bun, ms", "Node, ms", "Peer, ms", "Fastest peer", "MiB: Bun, Node, peer"];
  return table(
    header,
    Object.entries(ROWS).map(([name, label]) => rowOf(label, readings[name])),
  );
}

function describeStartUp({ startUp }: PageFigures): string {
  const times = runtimes.map((runtime) => `${whole(startUp[runtime])} ms on ${RUNTIMES[runtime]}`).join(" and ");
  return `Importing bunquet and reading 1,000 rows as objects takes a new process ${times}.\n`;
}

function describeSetting({ machine, readings }: PageFigures): string {
  const peers = Object.values(readings).flatMap((all) => all.filter((reading) => !isOurs(reading)));
  const versions = new Set(peers.flatMap(({ title, version }) => (version ? `${title} ${version}` : [])));
  return `- Machine: ${machine}.\n- Peers: ${[...versions].join(", ")}.\n`;
}

/** The page has each of these between `<!-- NAME -->` and `<!-- end -->`. */
export const PARTS: Record<string, (figures: PageFigures) => string> = {
  results: resultTable,
  "start-up": describeStartUp,
  setting: describeSetting,
};
