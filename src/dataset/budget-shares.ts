// Among how many remote files a call's byte budget may be divided, which is how many of them are read at once.
import { budgetOf } from "../io/remote/remote-options.ts";
import type { CheckedReadOptions } from "../scan/checked-options.ts";
import type { FileSummary } from "./listing/fragment.ts";

/** With a smaller share, a file would be fetched in many small requests, one after another. */
const SMALLEST_SHARE = 4 << 20;
/** A row group's selected bytes are only estimated, and the kept tails take some of the budget. */
const MARGIN = 1.25;

export class BudgetShares {
  #largestFile = 0;
  /** About how many bytes the selected columns of one row group take, at most. */
  #largestGroup = 0;

  constructor(private readonly options: Pick<CheckedReadOptions, "cache" | "columns">) {}

  /** Takes account of a remote file. */
  note({ fileSize, groupSizes, schema }: FileSummary): void {
    const fields = Math.max(1, schema.footer.node(0).childCount);
    const selected = Math.min(1, (this.options.columns?.length ?? fields) / fields);
    this.#largestFile = Math.max(this.#largestFile, fileSize);
    for (const size of groupSizes) this.#largestGroup = Math.max(this.#largestGroup, selected * size);
  }

  /** Infinite where there are no remote files. */
  count(isSideBySide: boolean): number {
    const budget = budgetOf(this.options);
    // With two, one is fetched while the other begins or ends.
    const usual = Math.max(2, Math.floor(budget / Math.min(this.#largestFile, SMALLEST_SHARE)));
    if (!isSideBySide) return usual;
    // Columns that are read side by side are each fetched in small pieces, unless a share holds them all.
    return Math.max(1, Math.min(usual, Math.floor(budget / (MARGIN * this.#largestGroup))));
  }
}
