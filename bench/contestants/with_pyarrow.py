"""Stops at pyarrow's own Table, except in the padded epoch, which goes on with NumPy."""

from bisect import bisect_left
from datetime import date
from decimal import Decimal
from typing import Any, Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from trial import Job, Probed, Trial, run_trial

QUERY_6 = [
    ("l_shipdate", ">=", date(1994, 1, 1)),
    ("l_shipdate", "<=", date(1994, 12, 31)),
    ("l_discount", ">=", Decimal("0.05")),
    ("l_discount", "<=", Decimal("0.07")),
    ("l_quantity", "<", Decimal(24)),
]


def probe_table(table: pa.Table, job: Job) -> Probed:
    columns = table.select(job["columns"]).columns
    return Probed(table.num_rows, [[column[row].as_py() for row in job["probeRows"]] for column in columns])


def whole(job: Job) -> Trial:
    def read() -> pa.Table:
        # The low-level reader skips the Python work that ParquetFile does for every column.
        reader = pq.ParquetReader()
        reader.open(job["path"], **job["settings"])
        groups = range(reader.num_row_groups) if job["rowGroup"] is None else [job["rowGroup"]]
        leaves = None if job["isEveryColumn"] else job["columnIndices"]
        return reader.read_row_groups(groups, column_indices=leaves, use_threads=True)

    return Trial(read, lambda table: probe_table(table, job))


def dataset(job: Job) -> Trial:
    """Only this reader spreads row groups over threads, and not just columns, and only it takes a filter."""
    # `read_table` would import this in the first call.
    import pyarrow.dataset as _

    filters = QUERY_6 if job["task"] == "q6" else None
    if wanted := job.get("filter"):
        filters = [(wanted["column"], ">=", wanted["least"]), (wanted["column"], "<=", wanted["greatest"])]

    def read() -> pa.Table:
        return pq.read_table(job["path"], columns=job["columns"], filters=filters, memory_map=True, pre_buffer=False)

    return Trial(read, lambda table: probe_table(table, job))


def batches(job: Job) -> Trial:
    """No batch is kept, so the probed rows are noted as they pass."""

    def read() -> Probed:
        columns: list[list[Any]] = [[] for _ in job["columns"]]
        start = 0
        for batch in pq.ParquetFile(job["path"], **job["settings"]).iter_batches(job["batchSize"]):
            end = start + batch.num_rows
            rows = job["probeRows"][bisect_left(job["probeRows"], start) : bisect_left(job["probeRows"], end)]
            for noted, column in zip(columns, batch.columns):
                noted.extend(column[row - start].as_py() for row in rows)
            start = end
        return Probed(start, columns)

    return Trial(read, lambda probed: probed)


def pad_by_mask(lists: pa.ChunkedArray, length: int) -> Callable[[np.ndarray], np.ndarray]:
    """Pads all rows at once. The result gives the batch of some rows."""
    cut = pc.list_slice(lists, 0, length)
    padded = np.zeros((len(cut), length), np.int32)
    padded[np.arange(length) < pc.list_value_length(cut).to_numpy()[:, None]] = pc.list_flatten(cut).to_numpy()
    return lambda rows: padded[rows]


def pad_by_windows(lists: pa.ChunkedArray, length: int) -> Callable[[np.ndarray], np.ndarray]:
    """Copies `length` values from the start of each list, and then clears those that belong to later lists."""
    lengths = pc.list_value_length(lists).to_numpy()
    starts = lengths.cumsum() - lengths
    values = np.concatenate([*(chunk.flatten().to_numpy() for chunk in lists.chunks), np.zeros(length, np.int32)])
    windows = np.lib.stride_tricks.sliding_window_view(values, length)
    positions = np.arange(length, dtype=np.int32)

    def batch_of(rows: np.ndarray) -> np.ndarray:
        batch = windows[starts[rows]]
        batch *= positions < lengths[rows, None]
        return batch

    return batch_of


def padded_epoch(job: Job) -> Trial:
    """Reads all rows, and then shuffles them perfectly."""
    # `read_table` would import this in the first call.
    import pyarrow.dataset as _

    pad = {"mask": pad_by_mask, "windows": pad_by_windows}[job["settings"]["padding"]]
    random = np.random.default_rng()

    def run() -> Probed:
        lists = pq.read_table(job["path"], columns=job["columns"], memory_map=True, pre_buffer=False).column(0)
        batch_of = pad(lists, job["listLength"])
        order = random.permutation(len(lists))
        size = job["batchSize"]
        count = sum(len(batch_of(order[start : start + size])) for start in range(0, len(order), size))
        return Probed(count, [batch_of(np.array(job["probeRows"])).tolist()])

    return Trial(run, lambda probed: probed)


def write(job: Job) -> Trial:
    table = pq.read_table(job["path"])
    return Trial(lambda: pq.write_table(table, job["output"], compression="snappy"))


def prepare(job: Job) -> Trial:
    if job["task"] == "write":
        return write(job)
    if job["task"] == "padded-epoch":
        return padded_epoch(job)
    if job["task"] == "batches":
        return batches(job)
    return dataset(job) if job["settings"].get("dataset") else whole(job)


if __name__ == "__main__":
    run_trial("pyarrow", prepare)
