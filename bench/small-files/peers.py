"""Makes the folders of small files, and times the Python peers on them.

usage: peers.py make FOLDER FILES ROWS | peers.py polars|pyarrow FOLDER RUNS
"""

import json
import os
import sys
import time


def make(folder, files, rows):
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    random = np.random.default_rng(1)
    for i in range(files):
        table = pa.table(
            {
                "id": np.arange(i * rows, (i + 1) * rows, dtype=np.int32),
                "x": random.random(rows, dtype=np.float32),
                "y": random.random(rows),
                "name": [f"name-{n}" for n in random.integers(0, 20, rows)],
            }
        )
        os.makedirs(f"{folder}/day={i // 100}", exist_ok=True)
        pq.write_table(table, f"{folder}/day={i // 100}/part-{i:05}.parquet")


def measure(read, runs):
    ids = read()["id"].to_numpy()
    samples = []
    for _ in range(runs):
        start = time.perf_counter()
        read()
        samples.append(1000 * (time.perf_counter() - start))
    print(json.dumps({"sum": int(ids.sum(dtype="int64")), "samples": samples}))


command, folder, *numbers = sys.argv[1:]
if command == "make":
    make(folder, *map(int, numbers))
elif command == "polars":
    import polars

    measure(lambda: polars.read_parquet(folder), int(numbers[0]))
else:
    import pyarrow.parquet

    measure(lambda: pyarrow.parquet.read_table(folder), int(numbers[0]))
