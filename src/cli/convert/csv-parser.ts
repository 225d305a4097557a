// Papa Parse, with what it lacks: mixed line ends, spaces before a quote, and `""` told from an empty cell.
import papa from "papaparse";

/** The cell that `""` gives. It is half a surrogate pair, which no decoded text holds. */
export const QUOTED_EMPTY = "\udfff";

/** Likewise never in decoded text. */
const QUOTE_MARK = "\udffe";

export interface ParsedRows {
  readonly rows: string[][];
  /** The text that was parsed, with LF for each line end outside quotes. */
  readonly text: string;
  /** Where in it an unfinished row begins. */
  readonly end: number;
  /** Where in it the first cell with a misplaced quote begins. */
  readonly badQuote: number | undefined;
  /** Whether a cell stood in quotes. The first call parses the text again. */
  wasQuoted(row: number, column: number): boolean;
}

export function quoted(cell: string): string {
  return `"${cell.replaceAll('"', '""')}"`;
}

/** Many programs write TSV without quoting, so a cell such as `"Hi" she said` means just that. */
function withStrayQuotesQuoted(text: string): string {
  const startsWithQuote = /(?<![^\t\r\n])(?: *"[^"]*(?:""[^"]*)*(?:" *(?=[\t\r\n])|$)|( *"[^\t\r\n]*))/g;
  return text.replace(startsWithQuote, (cell, stray) => (stray ? quoted(stray) : cell));
}

/** The parser takes text that ends with a line end. */
export function csvParser(delimiter: string): (text: string) => ParsedRows {
  const mark = `\\u${delimiter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  const spaces = delimiter === " " ? "" : " *";
  const quotedOrReturn = new RegExp(`(?<![^${mark}\\r\\n])${spaces}("[^"]*(?:""[^"]*)*(?:"|$))|\\r\\n?`, "g");
  const needsCare = new RegExp(`(?<![^${mark}\\n])(?:""(?!")| +")`);
  // Its fast mode splits lines and then cells, which measures slower than its ordinary loop.
  const parser = new papa.Parser({ delimiter, newline: "\n", fastMode: false });

  function normalized(text: string): string {
    const hasReturn = text.includes("\r");
    if (!text.includes('"')) return hasReturn ? text.replace(/\r\n?/g, "\n") : text;
    if (!hasReturn && !needsCare.test(text)) return text;
    return text.replace(quotedOrReturn, (_, cell = "\n") => (cell === '""' ? `"${QUOTED_EMPTY}"` : cell));
  }

  function parse(given: string): ParsedRows {
    const text = normalized(given);
    const { data, errors, meta } = parser.parse(text, 0, true);
    let marked: string[][] | undefined;
    const wasQuoted = (row: number, column: number): boolean => {
      if (!marked) {
        const withMarks = text.replace(quotedOrReturn, (cell) => cell.replace('"', `"${QUOTE_MARK}`));
        marked = withMarks === text ? data : parser.parse(withMarks, 0, true).data;
      }
      return marked[row]?.[column]?.[0] === QUOTE_MARK;
    };
    return { rows: data, text, end: meta.cursor, badQuote: errors[0]?.index, wasQuoted };
  }

  return (given) => {
    const parsed = parse(given);
    return delimiter === "\t" && parsed.badQuote !== undefined ? parse(withStrayQuotesQuoted(given)) : parsed;
  };
}

export function isBlank(cell: string): boolean {
  return cell === "" || cell === QUOTED_EMPTY || cell.trim() === "";
}
