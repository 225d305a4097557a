"""Makes the Delta table, and times the Python peers on it. Each run opens the table anew.

usage: peers.py make FOLDER FILES ROWS | peers.py deltalake|polars FOLDER COLUMN LEAST GREATEST CALLS
"""

import json
import re
import sys
import time
from importlib.metadata import version
from pathlib import Path

import pyarrow as pa
from deltalake import DeltaTable, QueryBuilder, write_deltalake

FILES_A_COMMIT = 40


def make(folder, files, rows):
    import numpy as np

    random = np.random.default_rng(1)
    size = FILES_A_COMMIT * rows
    for commit in range(files // FILES_A_COMMIT):
        ids = np.arange(commit * size, (commit + 1) * size)
        columns = {
            "id": ids,
            "x": random.random(size),
            "y": random.random(size, dtype=np.float32),
            "name": [f"name-{n}" for n in random.integers(0, 20, size)],
            "store": (ids // rows % FILES_A_COMMIT).astype(np.int32),
        }
        write_deltalake(folder, pa.table(columns), mode="append", partition_by=["store"])
        if commit % 10 == 9:
            DeltaTable(folder).create_checkpoint()


def reader(name, folder, column, least, greatest):
    if name == "deltalake":
        query = f"select * from t where {column} >= {least} and {column} <= {greatest}"
        return lambda: pa.table(QueryBuilder().register("t", DeltaTable(folder)).execute(query).read_all())
    import polars

    return lambda: polars.scan_delta(folder).filter(polars.col(column).is_between(least, greatest)).collect()


def measure(package, read, count):
    calls = []
    for _ in range(count):
        start = time.perf_counter()
        # Freeing the last result is part of the next call.
        result = None
        result = read()
        calls.append(1000 * (time.perf_counter() - start))
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
    total = int(result["id"].to_numpy().sum())
    print(json.dumps({"version": version(package), "sum": total, "calls": calls, "peakMiB": peak}))


command, folder, *rest = sys.argv[1:]
if command == "make":
    make(folder, *map(int, rest))
else:
    column, least, greatest, count = rest
    measure(command, reader(command, folder, column, json.loads(least), json.loads(greatest)), int(count))
