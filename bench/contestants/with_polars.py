"""Stops at Polars' own DataFrame, unless the job is to reorder columns into rows."""

import polars as pl
from serve import Job, Probed, Trial, probe_matrix, serve


def prepare(job: Job) -> Trial:
    # A frame's columns are found by name, so it may as well have them in the file's order.
    in_file_order = [name for _, name in sorted(zip(job["columnIndices"], job["columns"]))]
    wants_rows = job["order"] == "row" and not job["listLength"]

    def read() -> pl.DataFrame:
        scan = pl.scan_parquet(job["path"], **job["settings"])
        if job["rowGroup"] is not None:
            scan = scan.slice(job["firstRow"], job["rows"])
        if wanted := job.get("filter"):
            scan = scan.filter(pl.col(wanted["column"]).is_between(wanted["least"], wanted["greatest"]))
        if not job["isEveryColumn"]:
            scan = scan.select(job["columns"] if wants_rows else in_file_order)
        return scan.collect()

    def inspect(frame: pl.DataFrame) -> Probed:
        probed = frame[job["probeRows"]]
        return Probed(frame.height, [probed[name].to_list() for name in job["columns"]])

    if job["task"] == "write":
        frame, output = read(), job["output"]
        return Trial(
            lambda: frame.write_parquet(output, compression="snappy"),
            lambda _: inspect(pl.read_parquet(output)),
            output,
        )
    if wants_rows:
        return Trial(lambda: read().to_numpy(order="c"), lambda matrix: probe_matrix(matrix, job))
    return Trial(read, inspect)


if __name__ == "__main__":
    serve("polars", prepare)
