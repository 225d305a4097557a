// The README's chart: bunquet on each runtime, beside Polars and the libraries that JavaScript has.
import { RUNTIMES } from "../contestants/roster.ts";
import { PHASES } from "./comparisons.ts";
import { type PageFigures, whole } from "./page.ts";
import { fastestIn, isOurs, nameOf, type Reading } from "./readings.ts";

const PANELS: Record<string, string> = {
  orders: "Read 4 million rows of 10 columns",
  embeddings: "Read 80,000 embeddings of 768 floats",
  filter: "Find 0.1% of 4 million rows with a filter",
  write: "Write 4 million rows",
};
const LIBRARIES = ["bunquet", "Polars", "nodejs-polars", "DuckDB", "parquet-wasm", "hyparquet"];

const [WIDTH, MARGIN, TOP] = [880, 20, 66];
const PANEL_WIDTH = (WIDTH - MARGIN) / 2;
/** Where a row's parts begin within its panel. */
const [PLATFORM_X, BAR_X] = [96, 208];
const [LONGEST_BAR, BAR_HEIGHT, ROW_HEIGHT, HEADING_HEIGHT, PANEL_GAP] = [125, 8, 23, 12, 34];
/** A bar beyond this multiple of a panel's shortest first call is cut, or the fast ones could not be told apart. */
const CUT_BEYOND = 8;
/** How much longer a cut bar is drawn than the longest whole one. */
const CUT_LENGTH = 1.25;

/** The chart has its own background, so it is legible even where the page's theme is not the system's. */
const STYLE = `<style>
text{fill:#1f2328}.card{fill:#fff;stroke:#d1d9e0}.faint{fill:#59636e}.ours{fill:#d9480f}.peer{fill:#6e7781}
.first{opacity:.45}.gap{stroke:#fff;stroke-width:3}.bold{font-weight:600}
@media (prefers-color-scheme:dark){text{fill:#f0f6fc}.card{fill:#0d1117;stroke:#3d444d}.faint{fill:#9198a1}
.ours{fill:#ff8c42}.peer{fill:#9198a1}.first{opacity:.55}.gap{stroke:#0d1117}}
</style>`;

const text = (x: number, y: number, content: string, style = ""): string =>
  `<text x="${x}" y="${y}"${style && ` class="${style}"`}>${content}</text>`;
const bar = (x: number, y: number, width: number, style: string): string =>
  `<rect x="${x}" y="${y}" width="${width}" height="${BAR_HEIGHT}" class="${style}"/>`;

/** A row for each library and runtime, with the times of its fastest settings. */
function rowsOf(readings: readonly Reading[]): Reading[] {
  return LIBRARIES.flatMap((title) => {
    const own = readings.filter((reading) => reading.title === title);
    return [...Map.groupBy(own, nameOf).values()].map((settings) => ({
      ...(fastestIn(settings, "first") as Reading),
      again: fastestIn(settings, "again")?.again,
    }));
  });
}

function drawRow(reading: Reading, y: number, fullScale: number): string {
  const { title, language, runtime } = reading;
  const phases = PHASES.filter((phase) => reading[phase] !== undefined);
  const times = phases.map((phase) => Number(reading[phase]));
  const widths = times.map((time) => Math.round(LONGEST_BAR * Math.min(1, time / fullScale)));
  const bars = phases.map((phase, i) => {
    const top = y + (i + 1 - phases.length / 2) * BAR_HEIGHT;
    const gap = `<path d="M${BAR_X + LONGEST_BAR - 14} ${top + BAR_HEIGHT}l4 -${BAR_HEIGHT}" class="gap"/>`;
    const style = `${isOurs(reading) ? "ours" : "peer"} ${phase}`;
    return bar(BAR_X, top, widths[i], style) + (times[i] > fullScale ? gap : "");
  });
  const [baseline, weight] = [y + 12, isOurs(reading) ? "bold" : ""];
  return [
    text(0, baseline, title, weight),
    text(PLATFORM_X, baseline, runtime ? `${language}, ${RUNTIMES[runtime]}` : language, "faint"),
    ...bars,
    text(BAR_X + Math.max(...widths) + 5, baseline, times.map(whole).join(" / "), weight),
  ].join("");
}

function drawPanel(heading: string, rows: readonly Reading[], x: number, y: number): string {
  const times = rows.flatMap(({ first, again = 0 }) => [first, again]);
  const limit = CUT_BEYOND * Math.min(...rows.map(({ first }) => first));
  const longestWhole = Math.max(...times.filter((time) => time <= limit));
  const fullScale = Math.min(Math.max(...times), CUT_LENGTH * longestWhole);
  return [
    `<g transform="translate(${x} ${y})">`,
    `<text font-size="14" class="bold">${heading}</text>`,
    ...rows.map((row, i) => drawRow(row, HEADING_HEIGHT + i * ROW_HEIGHT, fullScale)),
    "</g>",
  ].join("\n");
}

export function drawChart({ cores, readings }: PageFigures): string {
  const panels = Object.entries(PANELS).map(([name, heading]) => ({ heading, rows: rowsOf(readings[name]) }));
  const drawn: string[] = [];
  let y = TOP;
  for (let i = 0; i < panels.length; i += 2) {
    const pair = panels.slice(i, i + 2);
    drawn.push(...pair.map(({ heading, rows }, side) => drawPanel(heading, rows, MARGIN + side * PANEL_WIDTH, y)));
    y += HEADING_HEIGHT + ROW_HEIGHT * Math.max(...pair.map(({ rows }) => rows.length)) + PANEL_GAP;
  }
  const title = `Milliseconds on ${cores} cores. Shorter is faster.`;
  const [legendX, height] = [MARGIN + PANEL_WIDTH, y + 4];
  const note =
    "Each panel has its own scale. A broken bar is longer than shown. Slow libraries made one call. DuckDB is its Node API.";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" font-family="Helvetica, Arial, sans-serif" font-size="12">`,
    `<title>bunquet beside other Parquet libraries. ${title}</title>`,
    STYLE,
    `<rect x=".5" y=".5" width="${WIDTH - 1}" height="${height - 1}" rx="6" class="card"/>`,
    text(MARGIN, 30, title),
    bar(legendX, 22, 24, "peer first") + text(legendX + 30, 30, "First call in a process"),
    bar(legendX + 180, 22, 24, "peer") + text(legendX + 210, 30, "Repeated calls"),
    ...drawn,
    text(MARGIN, height - 16, note, "faint"),
    "</svg>\n",
  ].join("\n");
}
