// The width of text in a terminal's columns. The text here has had its control characters escaped.

const ASCII = /^[ -~]*$/;
const INVISIBLE = /[\p{Mn}\p{Me}\u1160-\u11ff\u200b-\u200d\u2060-\u2064\ufeff\u{e0000}-\u{e007f}]/u;
const EMOJI = /^(?:\p{Emoji_Presentation}|\p{Emoji}\ufe0f)/u;
/** The blocks whose East Asian Width (Unicode's annex 11) is wide or fullwidth. Node has no public function for it. */
const WIDE =
  /[\u1100-\u115f\u2329\u232a\u2e80-\u303e\u3041-\u3247\u3250-\ua4cf\ua960-\ua97f\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe19\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{16fe0}-\u{1b2ff}\u{1f200}-\u{1f2ff}\u{20000}-\u{3fffd}]/u;

let segmenter: Intl.Segmenter | undefined;

function graphemesOf(text: string): string[] {
  // Loading the rules of segmentation takes some milliseconds.
  if (/^[ -~…×▀-▏]*$/.test(text)) return [...text];
  segmenter ??= new Intl.Segmenter();
  return Array.from(segmenter.segment(text), ({ segment }) => segment);
}

function graphemeWidth(grapheme: string): number {
  if (EMOJI.test(grapheme)) return 2;
  let width = 0;
  for (const character of grapheme) width += INVISIBLE.test(character) ? 0 : WIDE.test(character) ? 2 : 1;
  return width;
}

export function widthOf(text: string): number {
  if (ASCII.test(text)) return text.length;
  return graphemesOf(text).reduce((width, grapheme) => width + graphemeWidth(grapheme), 0);
}

function countFitting(graphemes: readonly string[], width: number): number {
  let left = width;
  const count = graphemes.findIndex((grapheme) => {
    left -= graphemeWidth(grapheme);
    return left < 0;
  });
  return count < 0 ? graphemes.length : count;
}

/** `…` marks what is left out. */
export function cut(text: string, width: number, side: "start" | "end" = "end"): string {
  if (widthOf(text) <= width) return text;
  const graphemes = graphemesOf(text);
  if (side === "end") return `${graphemes.slice(0, countFitting(graphemes, width - 1)).join("")}…`;
  return `…${graphemes.slice(graphemes.length - countFitting([...graphemes].reverse(), width - 1)).join("")}`;
}

export function pad(text: string, width: number, alignsRight: boolean): string {
  const spaces = " ".repeat(Math.max(0, width - widthOf(text)));
  return alignsRight ? spaces + text : text + spaces;
}

/** Breaks one line into several, at spaces where it can. */
export function wrap(text: string, width: number): string[] {
  const graphemes = graphemesOf(text);
  const lines: string[] = [];
  do {
    const count = Math.max(1, countFitting(graphemes, width));
    const space = count < graphemes.length ? graphemes.lastIndexOf(" ", count) : -1;
    lines.push(graphemes.splice(0, space > 0 ? space : count).join(""));
    if (space > 0) graphemes.shift();
  } while (graphemes.length > 0);
  return lines;
}

/** Narrows the widest columns first, each down to its `least`, until all fit into `room` or none can give more. */
export function narrowed(widths: readonly number[], least: readonly number[], room: number): number[] {
  const result = [...widths];
  for (let excess = result.reduce((sum, width) => sum + width, 0) - room; excess > 0; excess--) {
    let widest = -1;
    for (const [i, width] of result.entries()) if (width > least[i] && width >= (result[widest] ?? 0)) widest = i;
    if (widest < 0) break;
    result[widest]--;
  }
  return result;
}

const [DEFAULT_WIDTH, LEAST_WIDTH, MOST_WIDTH] = [80, 20, 2000];

/** `columns` is what a terminal reports, which may be 0. Without it, the variable COLUMNS decides. */
export function screenWidth(columns: number | undefined, fallback = DEFAULT_WIDTH): number {
  const width = Math.floor(columns || Number(process.env.COLUMNS));
  return width > 0 ? Math.max(LEAST_WIDTH, Math.min(width, MOST_WIDTH)) : fallback;
}
