"""Shapes of file that the main workloads lack, so that a gain there is not bought with a loss here."""

from pathlib import Path
from typing import Any, Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from recipe import Manifest, Recipe, numbered, record

ROWS = 1_000_000
COLUMNS = 16

Maker = Callable[[np.random.Generator], pa.Table]


def floats(dtype: type, columns: int = COLUMNS, rows: int = ROWS) -> Maker:
    return lambda random: numbered(random.random((columns, rows)).astype(dtype))


def required(random: np.random.Generator) -> pa.Table:
    table = floats(np.float32)(random)
    return table.cast(pa.schema([field.with_nullable(False) for field in table.schema]))


def counters(random: np.random.Generator) -> pa.Table:
    return numbered(random.integers(0, 1_000, (COLUMNS, ROWS)).cumsum(axis=1))


def with_nulls(random: np.random.Generator) -> pa.Table:
    draws = [random.integers(0, 1 << 2 * (1 + i % 10), ROWS, dtype=np.int32) for i in range(COLUMNS)]
    return numbered([pa.array(values, mask=random.random(ROWS) < 0.2) for values in draws])


def words(distinct: int, columns: int) -> Maker:
    def make(random: np.random.Generator) -> pa.Table:
        known = pa.array([f"{noise:x}"[: 4 + noise % 12] for noise in random.integers(2**60, 2**63, distinct).tolist()])
        return numbered([pc.take(known, random.integers(0, distinct, ROWS)) for _ in range(columns)])

    return make


def small(random: np.random.Generator) -> pa.Table:
    ids = np.arange(1_000, dtype=np.int32)
    return pa.table({"id": ids, "x": random.random(len(ids)), "name": [f"name {i % 10}" for i in ids]})


def written(make: Maker, **settings: Any) -> Recipe:
    def recipe(path: Path, random: np.random.Generator) -> Manifest:
        table = make(random)
        pq.write_table(table, path, **settings)
        return record(table, random)

    return recipe


def encoded(make: Maker, encoding: str) -> Recipe:
    return written(make, use_dictionary=False, column_encoding=encoding, compression="zstd")


RECIPES: dict[str, Recipe] = {
    "shape-float16": written(floats(np.float16)),
    "shape-float64": written(floats(np.float64)),
    "shape-required": written(required),
    "shape-tiny-pages": written(with_nulls, data_page_size=1, write_batch_size=100),
    "shape-one-column": written(floats(np.float32, 1, 40 * ROWS), row_group_size=40 * ROWS),
    "shape-version-2": written(with_nulls, data_page_version="2.0"),
    "shape-delta": encoded(counters, "DELTA_BINARY_PACKED"),
    "shape-split": encoded(floats(np.float32), "BYTE_STREAM_SPLIT"),
    "shape-dictionary-strings": written(words(1_000, 8)),
    "shape-delta-strings": encoded(words(ROWS, 4), "DELTA_BYTE_ARRAY"),
    "shape-small": written(small),
}
