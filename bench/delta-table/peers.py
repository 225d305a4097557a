"""Makes the Delta table, and times the Python peers on it. Each run opens the table anew.

usage: peers.py make FOLDER FILES ROWS | peers.py deltalake|polars FOLDER RUNS COLUMN LEAST GREATEST
"""

import json
import sys
import time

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


def measure(read, runs):
    ids = read()["id"].to_numpy()
    samples = []
    for _ in range(runs):
        start = time.perf_counter()
        read()
        samples.append(1000 * (time.perf_counter() - start))
    print(json.dumps({"sum": int(ids.sum()), "samples": samples}))


command, folder, *rest = sys.argv[1:]
if command == "make":
    make(folder, *map(int, rest))
else:
    runs, column, least, greatest = rest
    measure(reader(command, folder, column, json.loads(least), json.loads(greatest)), int(runs))
