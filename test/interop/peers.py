"""What the interop tests ask of Python. Usage: peers.py FUNCTION ARGUMENTS, with the arguments and result as JSON."""

import json
import sys
from pathlib import Path

import duckdb
import jollyjack
import numpy as np
import palletjack
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

Columns = list[list[object]]


def columns_of(table: pa.Table) -> Columns:
    return [column.to_pylist() for column in table.columns]


def write_grid(path: str, writer: str, rows: int, columns: int, group_rows: int, options: dict[str, object]) -> None:
    """Writes `grid(rows, columns)` of test/support/samples.js."""
    table = pa.table({f"c{j}": (100_000 * j + np.arange(rows) + 1).astype(np.float32) for j in range(columns)})
    if writer == "pyarrow":
        pq.write_table(table, path, row_group_size=group_rows, **options)
    elif writer == "polars":
        pl.DataFrame(table).write_parquet(path, row_group_size=group_rows, **options)
    else:
        duckdb.from_arrow(table).write_parquet(path, row_group_size=group_rows, **options)


def read_with_pyarrow(paths: list[str]) -> list[Columns]:
    return [columns_of(pq.ParquetFile(path, page_checksum_verification=True).read()) for path in paths]


def build_index(path: str, index_path: str) -> None:
    Path(index_path).write_bytes(palletjack.generate_metadata_index(path))


def read_through_index(path: str, index_path: str, row_groups: list[int], names: list[str]) -> Columns:
    metadata = palletjack.read_metadata(index_path, row_groups=row_groups, column_names=names)
    return columns_of(pq.ParquetFile(path, metadata=metadata).read())


def read_with_jollyjack(
    path: str, rows: int, row_groups: list[int], columns: list[int], row_ranges: list[list[int]]
) -> Columns:
    target = np.zeros((rows, len(columns)), np.float32, order="F")
    ranges = [slice(start, end) for start, end in row_ranges]
    jollyjack.read_into_numpy(path, None, target, row_groups, row_ranges=ranges, column_indices=columns)
    return target.T.tolist()


def copy_with_jollyjack(columns: Columns, row_indices: list[int]) -> list[float]:
    source = np.array(columns, np.float32).T
    target = np.zeros(source.shape, np.float32, order="C")
    jollyjack.copy_to_numpy_row_major(source, target, np.array(row_indices))
    return target.ravel().tolist()


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
