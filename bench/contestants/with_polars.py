"""Stops at Polars' own DataFrame, unless the job is to reorder columns into rows."""

from datetime import date
from decimal import Decimal

import polars as pl
from trial import Job, Probed, Trial, probe_matrix, run_trial


def query_6() -> pl.Expr:
    return (
        pl.col("l_shipdate").is_between(date(1994, 1, 1), date(1994, 12, 31))
        & pl.col("l_discount").is_between(Decimal("0.05"), Decimal("0.07"))
        & (pl.col("l_quantity") < 24)
    )


def prepare(job: Job) -> Trial:
    # A frame's columns are found by name, so it may as well have them in the file's order.
    in_file_order = [name for _, name in sorted(zip(job["columnIndices"], job["columns"]))]
    wants_rows = job["order"] == "row" and not job["listLength"]

    def read() -> pl.DataFrame:
        scan = pl.scan_parquet(job.get("url", job["path"]), **job["settings"])
        if job["rowGroup"] is not None:
            scan = scan.slice(job["firstRow"], job["rows"])
        if wanted := job.get("filter"):
            scan = scan.filter(pl.col(wanted["column"]).is_between(wanted["least"], wanted["greatest"]))
        if job["task"] == "q6":
            scan = scan.filter(query_6())
        if not job["isEveryColumn"]:
            scan = scan.select(job["columns"] if wants_rows else in_file_order)
        return scan.collect()

    def inspect(frame: pl.DataFrame) -> Probed:
        probed = frame[job["probeRows"]]
        return Probed(frame.height, [probed[name].to_list() for name in job["columns"]])

    if job["task"] == "write":
        frame = read()
        return Trial(lambda: frame.write_parquet(job["output"], compression="snappy"))
    if job["task"] == "csv":
        return Trial(lambda: pl.scan_parquet(job["path"]).sink_csv(job["output"]))
    if job["task"] == "jsonl":
        return Trial(lambda: pl.scan_parquet(job["path"]).sink_ndjson(job["output"]))
    if wants_rows:
        return Trial(lambda: read().to_numpy(order="c"), lambda matrix: probe_matrix(matrix, job))
    return Trial(read, inspect)


if __name__ == "__main__":
    run_trial("polars", prepare)
