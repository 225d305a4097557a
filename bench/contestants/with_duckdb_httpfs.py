"""Reads a URL, and stops at DuckDB's own materialised result."""

import os
import sys
from pathlib import Path

import duckdb
from trial import Job, Probed, Trial, run_trial


def prepare(job: Job) -> Trial:
    config = {
        "threads": job["settings"]["threads_per_core"] * len(os.sched_getaffinity(0)),
        # With its cache, only the first call would fetch the file.
        "enable_external_file_cache": False,
        "autoinstall_known_extensions": False,
        # conda-forge cannot sign its build with DuckDB's key.
        "allow_unsigned_extensions": True,
    }
    connection = duckdb.connect(config=config)
    connection.load_extension(str(next(Path(sys.prefix).rglob("httpfs.duckdb_extension"))))
    columns = ", ".join(f'"{name}"' for name in job["columns"])
    query = f"SELECT {columns} FROM read_parquet('{job['url']}')"
    if wanted := job.get("filter"):
        query += f""" WHERE "{wanted["column"]}" BETWEEN {wanted["least"]} AND {wanted["greatest"]}"""

    def inspect(result: duckdb.DuckDBPyRelation) -> Probed:
        probe_rows, probed, count = set(job["probeRows"]), [], 0
        while (row := result.fetchone()) is not None:
            if count in probe_rows:
                probed.append(row)
            count += 1
        return Probed(count, [list(column) for column in zip(*probed)])

    return Trial(lambda: connection.sql(query).execute(), inspect)


if __name__ == "__main__":
    run_trial("duckdb", prepare)
