// What a read reports about itself.

export type Backend = "pread" | "mmap" | "io_uring" | "io_uring_odirect";

export interface Tally {
  total: number;
  read: number;
}

export interface ReadStats {
  /** The back end that really ran; `"memory"` for bytes, and `"remote"` for a URL, a Blob or `{ size, read }`. */
  backend: Backend | "memory" | "remote";
  bytesRead: number;
  /**
   * Bytes that reached the target through no buffer of ours. A page with a checksum counts only if it is uncompressed,
   * has no nulls and is read whole.
   */
  bytesDirect: number;
  /** Reads asked of the system, or of a remote source. */
  requests: number;
  /**
   * A folder that a filter skips counts as one file in `total`. With `shard`, the totals of files and row groups are
   * those of the whole source. A batch counts the files that it drew on.
   */
  files: Tally;
  /** `read` counts those of which a page was decoded. */
  rowGroups: Tally;
  /**
   * Data pages, of the column chunks that rows were read from. A column counts once for a filter, and once more if it
   * is selected. `total` may stop at the last page that was reached, if the file does not give their number.
   */
  pages: Tally;
}

export interface Progress {
  /** The rows read so far, averaged over the columns. */
  rows: number;
  bytes: number;
  /** Of the whole call, or of its shard. With a filter it falls as rows are ruled out. */
  totalRows: number;
}
