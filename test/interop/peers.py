"""What the interop tests ask of Python. Usage: peers.py FUNCTION ARGUMENTS, with the arguments and result as JSON."""

import base64
import datetime
import decimal
import json
import sys
from pathlib import Path

import duckdb
import jollyjack
import numpy as np
import palletjack
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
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


def rewrite_with_pyarrow(jobs: list[tuple[str, str, dict[str, object]]]) -> None:
    for source, destination, options in jobs:
        pq.write_table(pq.ParquetFile(source).read(), destination, **options)


def every_arrow_type() -> pa.Table:
    moment = datetime.datetime(2024, 2, 29, 12, 30, 1)
    point = pa.struct([("x", pa.float64()), ("at", pa.timestamp("ms", "Asia/Tokyo"))])
    columns = {
        "flag": (pa.bool_(), True, False),
        "i8": (pa.int8(), -128, 127),
        "u32": (pa.uint32(), 0, 2**32 - 1),
        "u64": (pa.uint64(), 1, 2**64 - 1),
        "half": (pa.float16(), np.float16(-1.5), np.float16(2)),
        "double": (pa.float64(), -0.25, 1e300),
        "text": (pa.string(), "città", "\ufeffa"),
        "bytes": (pa.binary(), b"", b"\xff\x00"),
        "fixed": (pa.binary(16), bytes(16), b"\x80" * 16),
        "price": (pa.decimal128(9, 2), decimal.Decimal("-1.50"), decimal.Decimal("0.07")),
        "wide": (pa.decimal256(50, 1), decimal.Decimal("-0.1"), decimal.Decimal("9" * 49 + ".9")),
        "day": (pa.date32(), datetime.date(1969, 12, 31), moment.date()),
        "clock": (pa.time32("ms"), 0, 86_399_999),
        "fine_clock": (pa.time64("ns"), 1000, 2000),
        "local": (pa.timestamp("us"), datetime.datetime(1900, 1, 1), moment),
        "paris": (pa.timestamp("ns", "Europe/Paris"), 0, moment),
        "seconds": (pa.timestamp("s", "+05:30"), 0, moment),
        "took": (pa.duration("us"), -5, 5),
        "nothing": (pa.null(), None, None),
        "tags": (pa.list_(pa.string()), [], ["a", None]),
        "embedding": (pa.list_(pa.float32(), 2), [1, 2], [3, None]),
        "grid": (pa.list_(pa.list_(pa.int16(), 2), 1), [[1, 2]], [[3, 4]]),
        "point": (point, {"x": 1.0, "at": moment}, {"x": None, "at": None}),
        "visits": (pa.map_(pa.string(), pa.timestamp("us", "America/Lima")), [], [("a", moment), ("b", None)]),
    }
    # pyarrow cannot read back a fixed-size list with null rows.
    table = pa.table(
        {
            name: pa.array([a, a if pa.types.is_fixed_size_list(kind) else None, b, b, a], kind)
            for name, (kind, a, b) in columns.items()
        }
    )
    first = table.schema.field(0).with_metadata({"about": "città"})
    return table.cast(table.schema.set(0, first).with_metadata({"owner": "me"}))


def write_every_type(path: str, options: dict[str, object]) -> None:
    pq.write_table(every_arrow_type(), path, **options)


def write_common_metadata(path: str) -> list[str]:
    pq.write_metadata(every_arrow_type().schema, path)
    return every_arrow_type().column_names


def write_embeddings(path: str, rows: list[list[float] | None]) -> None:
    pq.write_table(pa.table({"v": pa.array(rows, pa.list_(pa.float32(), 2))}), path)


def read_ipc(path: str) -> dict[str, object]:
    table = pa.ipc.open_stream(path).read_all()
    table.validate(full=True)
    return {"types": [str(kind) for kind in table.schema.types], "columns": columns_of(table)}


def hold_the_same(a: pa.ChunkedArray, b: pa.ChunkedArray) -> bool:
    """Falls back on their whole text, because NaN differs from itself."""
    whole = {"window": 2**20, "container_window": 2**20}
    return a.equals(b) or a.combine_chunks().to_string(**whole) == b.combine_chunks().to_string(**whole)


def differences_from_ipc(pairs: list[tuple[str, str]]) -> list[str]:
    """Where each IPC stream is invalid, or differs from pyarrow's own reading of the Parquet file."""
    differences = []
    for parquet_path, ipc_path in pairs:
        theirs = pq.ParquetFile(parquet_path).read()
        ours = pa.ipc.open_stream(ipc_path).read_all()
        ours.validate(full=True)
        for field, column, expected_field, expected in zip(ours.schema, ours, theirs.schema, theirs, strict=True):
            if not field.equals(expected_field) or not hold_the_same(column, expected):
                differences.append(f"{parquet_path}: {field} in place of {expected_field}, or other values")
    return differences


def as_json(value: object) -> object:
    """As `Metadata.toJSON` writes a bound."""
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, datetime.datetime):
        utc = value.astimezone(datetime.timezone.utc) if value.tzinfo else value
        return utc.replace(tzinfo=None).isoformat(timespec="milliseconds") + "Z"
    if isinstance(value, datetime.date):
        return f"{value}T00:00:00.000Z"
    return format(value, "f") if isinstance(value, decimal.Decimal) else value


def describe_bounds(statistics: pq.Statistics | None) -> list[object]:
    if statistics is None or not statistics.has_min_max:
        return [None, None]
    kind = statistics.logical_type.type
    bounds = [statistics.min_raw, statistics.max_raw] if kind == "TIME" else [statistics.min, statistics.max]
    if "Float16" in str(statistics.logical_type):
        return [float(np.frombuffer(bound, np.float16)[0]) for bound in bounds]
    is_bigint = statistics.physical_type == "INT64" and isinstance(bounds[0], int)
    return [str(bound) if is_bigint else as_json(bound) for bound in bounds]


def describe_chunk(chunk: pq.ColumnChunkMetaData) -> dict[str, object]:
    statistics = chunk.statistics
    low, high = describe_bounds(statistics)
    return {
        "path": chunk.path_in_schema,
        "numValues": chunk.num_values,
        "codec": chunk.compression,
        "encodings": chunk.encodings,
        "totalCompressedSize": chunk.total_compressed_size,
        "totalUncompressedSize": chunk.total_uncompressed_size,
        "dataPageOffset": chunk.data_page_offset,
        "dictionaryPageOffset": chunk.dictionary_page_offset,
        "min": low,
        "max": high,
        **({"nullCount": statistics.null_count, "distinctCount": statistics.distinct_count} if statistics else {}),
    }


def describe(path: str) -> dict[str, object]:
    """The part of `Metadata.toJSON()` that pyarrow knows."""
    metadata = pq.read_metadata(path)
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    return {
        "numRows": metadata.num_rows,
        "createdBy": metadata.created_by,
        "keyValueMetadata": {key.decode(): value.decode() for key, value in (metadata.metadata or {}).items()},
        "columns": [
            {
                "name": column.name,
                "path": column.path,
                "physicalType": column.physical_type,
                "maxDefinitionLevel": column.max_definition_level,
                "maxRepetitionLevel": column.max_repetition_level,
            }
            for column in metadata.schema
        ],
        "rowGroups": [
            {
                "numRows": group.num_rows,
                "totalByteSize": group.total_byte_size,
                "columns": [describe_chunk(group.column(j)) for j in range(group.num_columns)],
            }
            for group in groups
        ],
    }


def write_sorted(path: str) -> None:
    """20,000 rows, sorted by a string, a struct's unsigned field and a decimal, each with nulls."""
    random = np.random.default_rng(1)

    def drawn(values: list[object], kind: pa.DataType) -> pa.Array:
        return pa.array([*values, None], kind).take(random.integers(0, len(values) + 1, 20_000))

    y = drawn([0, 5, 2**63, 2**64 - 1], pa.uint64())
    table = pa.table(
        {
            "tags": drawn([[], ["a", "b"]], pa.list_(pa.string())),
            "name": drawn(["", "a", "Z", "é"], pa.string()),
            "point": pa.StructArray.from_arrays([drawn([1.5, 2.5], pa.float64()), y], ["x", "y"]),
            "price": drawn([decimal.Decimal(n) / 4 for n in range(-300, 300)], pa.decimal128(30, 2)),
        }
    )
    keys = [("name", "descending"), ("point.y", "ascending"), ("price", "descending")]
    sorting = [pq.SortingColumn(1, descending=True), pq.SortingColumn(3), pq.SortingColumn(4, descending=True)]
    in_order = table.take(pc.sort_indices(table.flatten(), keys))
    pq.write_table(in_order, path, row_group_size=3000, sorting_columns=sorting)


def checked_sort_keys(path: str) -> list[list[tuple[str, str]]]:
    """Each row group's sorting columns, which must have nulls last, and by which sorting must move no row."""
    file = pq.ParquetFile(path)
    found = []
    for group in range(file.num_row_groups):
        columns = file.metadata.row_group(group).sorting_columns
        assert not any(column.nulls_first for column in columns)
        keys = [(file.schema.column(c.column_index).path, "descending" if c.descending else "ascending") for c in columns]
        rows = file.read_row_group(group).flatten()
        assert not keys or pc.sort_indices(rows, keys).to_pylist() == list(range(len(rows)))
        found.append(keys)
    return found


def write_categorical(path: str, groups: list[list[list[str]]]) -> None:
    """A row group for each pair of ordered categories and values, in the columns `c` and `nested`."""
    import pandas as pd

    frames = [pd.DataFrame({"c": pd.Categorical(values, order, ordered=True)}) for order, values in groups]
    tables = [pa.Table.from_pandas(frame) for frame in frames]
    tables = [t.append_column("nested", pa.StructArray.from_arrays([t["c"].chunk(0)], ["c"])) for t in tables]
    with pq.ParquetWriter(path, tables[0].schema) as writer:
        for table in tables:
            writer.write_table(table)


def read_categorical(paths: list[str]) -> list[object]:
    """The column `c` of each file as pandas sees it. Polars and DuckDB must see the same values."""
    found = []
    for path in paths:
        column = pq.read_table(path).to_pandas()["c"]
        values = column.astype(object).where(column.notna(), None).tolist()
        assert pl.read_parquet(path)["c"].to_list() == values
        assert [row[0] for row in duckdb.read_parquet(path).select("c").fetchall()] == values
        is_categorical = column.dtype == "category"
        categories = column.cat.categories.tolist() if is_categorical else None
        found.append({"values": values, "categories": categories, "ordered": is_categorical and column.cat.ordered})
    return found


def write_geometries(path: str, texts: list[str], version: str) -> None:
    """DuckDB makes a column `g` of well-known text. `version` is GeoParquet's, and V1 has no GEOMETRY annotation."""
    shapes = pa.table({"wkt": texts})
    query = duckdb.from_arrow(shapes).select("wkt::GEOMETRY AS g")
    query.query("made", f"COPY made TO '{path}' (GEOPARQUET_VERSION '{version}')")


def read_geometries(path: str) -> dict[str, object]:
    """DuckDB's well-known text of the column `g`, and what pyarrow finds in its first chunk."""
    statistics = pq.read_metadata(path).row_group(0).column(0).geo_statistics
    return {
        "texts": [row[0] for row in duckdb.read_parquet(path).select("g::VARCHAR").fetchall()],
        "statistics": statistics and statistics.to_dict(),
    }


def read_geometry_type(path: str) -> dict[str, str]:
    return json.loads(pq.read_metadata(path).schema.column(0).logical_type.to_json())


def read_intervals(path: str) -> list[str]:
    return [row[0] for row in duckdb.read_parquet(path).select("i::VARCHAR").fetchall()]


def write_intervals(path: str, texts: list[str]) -> None:
    duckdb.from_arrow(pa.table({"text": texts})).select("text::INTERVAL AS i").write_parquet(path)


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
