// How many of a dataset's files are worked on at once, and whether on this thread or in the pool.

import { type CheckedSource, isRemote } from "../io/source.ts";
import type { ExecContext } from "../native/cooperative-yield.ts";
import type { Steps } from "../native/job.ts";
import { mapConcurrent } from "../native/map-concurrent.ts";
import { MOST_CONCURRENT } from "../native/permits.ts";
import type { CheckedReadOptions } from "../scan/checked-options.ts";
import { BudgetShares } from "./budget-shares.ts";
import { InlineExecution } from "./inline-execution.ts";
import type { FileSummary, Fragment } from "./listing/fragment.ts";

/** The footers of the files that are open at once take about this much together, unless one alone is larger. */
const FOOTER_BUDGET = 16 << 20;
/** The same for whole files, but two may always be open: they keep the threads busy, and more would only hold memory. */
const FILE_BUDGET = 128 << 20;

/** Not worth dividing among threads. */
export function isSmall({ fileSize, rows }: Pick<FileSummary, "fileSize" | "rows">): boolean {
  return fileSize <= 128 << 10 && rows <= 64 << 10;
}

export class FileConcurrency {
  #concurrency = MOST_CONCURRENT;
  readonly #shares: BudgetShares;
  #filesSeen = 0;
  #areAllSmall = true;
  #isExpectedSmall = false;
  #filesAtOnce = 0;
  readonly #inline: InlineExecution;

  constructor(
    private readonly context: ExecContext,
    options: CheckedReadOptions,
  ) {
    this.#shares = new BudgetShares(options);
    this.#inline = new InlineExecution(options.signal);
  }

  /** For local files that a table's log gives as small. They run on this thread from the first, however few they are. */
  expectSmall(): void {
    this.#isExpectedSmall = true;
  }

  /** Takes account of a file whose footer has been read. */
  note(summary: FileSummary, source: CheckedSource): void {
    const { footerLength, fileSize } = summary;
    if (isRemote(source)) this.#shares.note(summary);
    const fitting = Math.min(FOOTER_BUDGET / footerLength, Math.max(2, FILE_BUDGET / fileSize));
    this.#concurrency = Math.min(this.#concurrency, Math.floor(fitting));
    this.#areAllSmall &&= isSmall(summary) && !isRemote(source);
    this.#filesSeen++;
  }

  /** How many files may be open at once now, and so share the byte budget. */
  get filesAtOnce(): number {
    return Math.max(1, this.#filesAtOnce);
  }

  /** Works on as many files at once as their sizes allow. */
  *each<Item, Result>(
    items: readonly Item[],
    work: (item: Item, index: number) => Steps<Result>,
    isSideBySide: boolean,
  ): Steps<Result[]> {
    const most = (): number => Math.min(this.#concurrency, this.#shares.count(isSideBySide));
    const files = Math.min(items.length, most());
    this.#filesAtOnce += files;
    try {
      return yield* this.#map(items, work, most);
    } finally {
      this.#filesAtOnce -= files;
    }
  }

  /** As `each`, for work that reads only footers, and so needs no share of the byte budget. */
  eachFooter<Item>(items: readonly Item[], work: (item: Item) => Steps<void>): Steps<unknown> {
    return this.#map(items, work, () => this.#concurrency);
  }

  #map<Item, Result>(
    items: readonly Item[],
    work: (item: Item, index: number) => Steps<Result>,
    most: () => number,
  ): Steps<Result[]> {
    const concurrency = (): number =>
      this.#filesSeen === 0 || (this.#isManySmall && this.#inline.isActive) ? 1 : most();
    return mapConcurrent(items, this.context, (item, index) => this.run(work(item, index)), concurrency);
  }

  /** Many small files are read on this thread, which is quicker than handing each to the pool. */
  run<T>(steps: Steps<T>): Steps<T> {
    return this.#isManySmall ? this.#inline.run(steps) : steps;
  }

  /** Checking a ruled-out file mostly needs only its footer, so many local ones are checked on this thread. */
  eachSkipped(fragments: readonly Fragment[], work: (fragment: Fragment) => Steps<void>): Steps<unknown> {
    const isManyLocal = fragments.length > MOST_CONCURRENT && !fragments.some(({ source }) => isRemote(source));
    if (this.context.isSync || !isManyLocal) return this.eachFooter(fragments, work);
    const concurrency = (): number => (this.#inline.isActive ? 1 : this.#concurrency);
    return mapConcurrent(fragments, this.context, (fragment) => this.#inline.run(work(fragment)), concurrency);
  }

  get #isManySmall(): boolean {
    return !this.context.isSync && this.#areAllSmall && (this.#isExpectedSmall || this.#filesSeen > MOST_CONCURRENT);
  }
}
