"""The files of the microbenchmarks. Each isolates one step of decoding and is small enough for the CPU's cache."""

from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from recipe import Manifest, Recipe, numbered, record

ROWS = 1 << 18
PLAIN = {"use_dictionary": False, "compression": "none"}

Values = Callable[[np.random.Generator], np.ndarray | pa.Array]


def one_column(values: Values, options: dict[str, Any], path: Path, random: np.random.Generator) -> Manifest:
    table = numbered([values(random)])
    pq.write_table(table, path, **{**PLAIN, **options})
    return record(table, random)


def many_chunks(path: Path, random: np.random.Generator) -> Manifest:
    table = numbered(random.random((200, 10), dtype=np.float32))
    pq.write_table(table, path, row_group_size=1)
    return record(table, random)


def column(values: Values, **options: Any) -> Recipe:
    return partial(one_column, values, options)


def floats(dtype: type, rows: int = ROWS) -> Values:
    return lambda random: random.random(rows, dtype=np.float32).astype(dtype)


def integers(dtype: type, distinct: int) -> Values:
    return lambda random: random.integers(0, distinct, ROWS, dtype=dtype)


def counters(dtype: type) -> Values:
    return lambda random: random.integers(0, 100, ROWS).cumsum().astype(dtype)


def with_nulls(share: float) -> Values:
    return lambda random: pa.array(random.random(ROWS, dtype=np.float32), mask=random.random(ROWS) < share)


RECIPES: dict[str, Recipe] = {
    "micro-float32": column(floats(np.float32)),
    "micro-float64": column(floats(np.float64)),
    "micro-int32": column(integers(np.int32, 1_000)),
    "micro-int64": column(integers(np.int64, 1_000)),
    "micro-dictionary-16": column(integers(np.int32, 16), use_dictionary=True),
    "micro-dictionary-1024": column(integers(np.int32, 1_024), use_dictionary=True),
    "micro-dictionary-65536": column(integers(np.int32, 65_536), use_dictionary=True),
    "micro-nulls-10": column(with_nulls(0.1)),
    "micro-nulls-50": column(with_nulls(0.5)),
    "micro-split-float32": column(floats(np.float32), column_encoding="BYTE_STREAM_SPLIT"),
    "micro-split-float64": column(floats(np.float64), column_encoding="BYTE_STREAM_SPLIT"),
    "micro-delta-int32": column(counters(np.int32), column_encoding="DELTA_BINARY_PACKED"),
    "micro-delta-int64": column(counters(np.int64), column_encoding="DELTA_BINARY_PACKED"),
    **{
        f"micro-{codec}": column(integers(np.int32, 1_000), compression=codec)
        for codec in ["snappy", "zstd", "lz4", "gzip", "brotli"]
    },
    "micro-footer": many_chunks,
    "micro-one-value": column(floats(np.float32, rows=1)),
}
