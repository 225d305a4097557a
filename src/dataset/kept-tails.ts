// What a dataset keeps of each remote file between its passes: the file's version, and its tail, which is the last
// bytes that came with the first reply. They hold the footer, and so spare each later pass a request.
import type { Footer } from "../format/footer.ts";
import type { Connection } from "../io/remote/remote-file.ts";
import type { FetchedRange } from "../native/range-requests.ts";
import type { Fragment } from "./listing/fragment.ts";

/** The footer's length and the magic bytes. */
const AFTER_FOOTER = 8;
/** Whole tails, and then footers, are kept until so much of the byte budget is taken. */
const TAILS_FRACTION = 1 / 8;
const FOOTERS_FRACTION = 1 / 2;

export class KeptTails {
  readonly #connections = new Map<Fragment, Connection>();
  #bytesKept = 0;

  constructor(private readonly byteBudget: number) {}

  /** For the files that are being read. They get at least half, so that their requests do not become small. */
  get budgetLeft(): number {
    return Math.max(this.byteBudget / 2, this.byteBudget - this.#bytesKept);
  }

  get(fragment: Fragment): Connection | undefined {
    return this.#connections.get(fragment);
  }

  add(fragment: Fragment, { file, tail }: Connection, footer: Footer): void {
    const kept = tail && this.#partToKeep(tail, footer);
    this.#bytesKept += kept?.bytes.length ?? 0;
    this.#connections.set(fragment, { file: file.withoutDownload(), tail: kept });
  }

  /**
   * A file that lies within its tail needs no further request, so such files may fill the budget. Of the others, only
   * the footers are kept beyond `TAILS_FRACTION`, since many more of those fit.
   */
  #partToKeep(tail: FetchedRange, footer: Footer): FetchedRange | undefined {
    const { offset, bytes } = tail;
    const fits = (length: number, fraction: number): boolean => this.#bytesKept + length <= fraction * this.byteBudget;
    if (fits(bytes.length, offset === 0 ? 1 : TAILS_FRACTION)) return tail;
    const length = footer.summary.footerLength + AFTER_FOOTER;
    if (length > bytes.length || !fits(length, FOOTERS_FRACTION)) return undefined;
    // A copy, since a view would keep the whole tail alive.
    return { offset: offset + bytes.length - length, bytes: new Uint8Array(bytes.subarray(-length)) };
  }
}
