// The part of Papa Parse that is used. Its published types leave out what `Parser` returns, and need the DOM's.
declare module "papaparse" {
  interface Parsed {
    data: string[][];
    errors: { code: "MissingQuotes" | "InvalidQuotes"; index: number }[];
    /** `cursor` is where the rows that were not returned begin. */
    meta: { cursor: number };
  }
  class Parser {
    constructor(config: { delimiter: string; newline: string; fastMode?: boolean });
    parse(text: string, baseIndex: number, ignoresLastRow: boolean): Parsed;
  }
  const papa: { Parser: typeof Parser };
  export default papa;
}
