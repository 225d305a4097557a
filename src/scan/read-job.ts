// Makes the native job that works on some rows of an open file, and counts what it read.
import { backendOf, warnIfRefused } from "../io/backend.ts";
import { budgetOf } from "../io/remote/remote-options.ts";
import { type Counters, type JobKind, ReadRequest, Segment, type Status } from "../native/abi.ts";
import { type Job, JobBuilder, type JobChain, perform, type Steps } from "../native/job.ts";
import { NO_SPAN } from "../native/request.ts";
import type { Selection } from "./selection.ts";
import type { TaskContext } from "./task.ts";

/** The fields of a request that depend on the kind of job, and on where the values go. */
export type SinkFields = Pick<ReadRequest, "leaves"> & Partial<ReadRequest>;

/** What a job's work counts as: the call's result, the decoding of a filter's columns, or only bytes that were read. */
export type JobRole = "result" | "filter" | "metadata";

/** One job over a selection of an open file. */
export class ReadJobBuilder extends JobBuilder<ReadRequest> {
  /** How much of the job's work the metrics already have. */
  #counted = { rows: 0, bytesRead: 0, requests: 0 };

  constructor(
    private readonly context: TaskContext,
    private readonly selection: Selection,
    private readonly role: JobRole,
    private readonly chain?: JobChain,
  ) {
    super(ReadRequest, context.isSync);
    const { sourceBytes, indexBytes } = context.opened.file.info;
    this.pins.add(sourceBytes, "the source");
    this.pins.add(indexBytes, "`index`");
  }

  job(kind: JobKind, sink: SinkFields): Job {
    const { pins, selection } = this;
    const { opened, options, metrics } = this.context;
    const { info } = opened.file;
    const reportsProgress = this.role === "result" && options.onProgress !== undefined;
    const { cache, signal } = options;
    const segments = selection.segments.map(({ rowGroup, firstRow, rows, targetRow, mask }) => ({
      rowGroup,
      firstRow,
      rows,
      targetRow,
      mask: pins.add(mask, "a mask"),
    }));
    const head: ReadRequest = {
      footer: info.footer.image(pins),
      io: {
        holeSizeLimit: cache?.holeSizeLimit ?? 8 << 10,
        rangeSizeLimit: cache?.rangeSizeLimit ?? 4 << 20,
        pageSizeLimit: opened.limits.pageSize,
        // A file of a dataset may have only a share of it.
        byteBudget: Math.min(budgetOf(options), opened.fetcher?.budget ?? Infinity),
        lazy: cache?.lazy ?? false,
        backend: opened.backend,
        prefetch: options.prefetch ?? false,
        preBuffer: options.preBuffer ?? false,
      },
      segments: this.array(Segment, segments),
      file: info.handle,
      threads: Math.min(options.threads ?? 0, 2 ** 31),
      isFooterBorrowed: info.isFooterBorrowed,
      verifyChecksums: options.verifyChecksums ?? true,
      reportsProgress,
      usesPageIndex: options.pushdown ?? true,
      targets: NO_SPAN,
      stagingLimit: 0,
      tests: NO_SPAN,
      listShapes: NO_SPAN,
      categories: NO_SPAN,
      pruningSource: "statistics",
      isTargetFresh: false,
      isTargetShared: false,
      keepsReaders: false,
      previousJob: this.chain?.handle ?? 0,
      ...sink,
    };
    const columns = sink.leaves.count;
    const onProgress = (counters: Counters): void => {
      this.#count(counters, columns === 0 ? selection.rows : Math.floor(counters.rowsDone / columns));
      metrics.report();
    };
    return this.buildLast(kind, head, {
      signal,
      rangeSource: opened.fetcher,
      onProgress: reportsProgress ? onProgress : undefined,
      place: (location) => info.footer.place(location, info.name),
    });
  }

  /** Runs the job, as the next of its `JobChain` if it has one, and adds its work to the metrics. */
  perform<T>(job: Job, collect: () => T): Steps<T> {
    const record = (status: Status): T => {
      this.#recordMetrics(status);
      return collect();
    };
    return this.chain ? this.chain.perform(job, record) : perform(job, record);
  }

  #count({ bytesRead, requests }: Counters, rows: number): void {
    const { metrics, opened } = this.context;
    const before = this.#counted;
    metrics.addIo(opened, { bytesRead: bytesRead - before.bytesRead, requests: requests - before.requests });
    if (this.role === "result") metrics.progress.rows += rows - before.rows;
    this.#counted = { rows, bytesRead, requests };
  }

  #recordMetrics(status: Status): void {
    const { file, opened, metrics } = this.context;
    const { counters } = status;
    this.#count(counters, this.selection.rows);
    if (this.role === "metadata") return;
    warnIfRefused(opened.backend, status);
    const bytesDirect = this.role === "result" ? counters.bytesDirect : 0;
    metrics.addDecoding(backendOf(opened.file.info, status.backend), bytesDirect, counters);
    const rowGroups = metrics.addFile(file);
    for (const { rowGroup } of this.selection.segments) rowGroups.add(rowGroup);
  }
}
