"""What the filter tests ask of Python. Usage: filter_peers.py < JOBS, with the jobs and result as JSON."""

import json
import sys
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq


def write(table: pa.Table, job: dict[str, Any], leaves: list[str]) -> None:
    path, options = job["path"], job["options"]
    if job["writer"] == "pyarrow":
        blooms = {leaf: {"ndv": 500} for leaf in leaves} if job["hasBlooms"] else None
        pq.write_table(table, path, bloom_filter_options=blooms, **options)
    elif job["writer"] == "polars":
        pl.from_arrow(table).write_parquet(path, **options)
    else:
        settings = ", ".join(f"{name} {value}" for name, value in options.items())
        duckdb.execute(f"COPY source TO '{path}' (FORMAT parquet, {settings})")


def answer(job: dict[str, Any]) -> list[list[int]]:
    """Writes the job's file anew, and gives the ids for which each of its conditions on the row `r` is true."""
    file = pq.ParquetFile(job["source"])
    table = file.read()
    duckdb.register("given", table)
    # A table of DuckDB's own, so that its answers owe nothing to anyone's statistics.
    duckdb.execute("CREATE OR REPLACE TABLE source AS FROM given")
    write(table, job, [column.path for column in file.schema if column.physical_type != "BOOLEAN"])
    answers = duckdb.execute(f"SELECT {', '.join(job['conditions'])} FROM (SELECT source AS r FROM source ORDER BY id)")
    return [[i for i, truth in enumerate(truths) if truth] for truths in zip(*answers.fetchall())]


if __name__ == "__main__":
    print(json.dumps([answer(job) for job in json.load(sys.stdin)]))
