"""The files of the comparison. Each is written as its usual producer would write it."""

from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from recipe import Manifest, Recipe, RowGroup, numbered, record, record_lists, record_matches

BARE = {"use_dictionary": False, "compression": "none", "write_statistics": False, "store_schema": False}
STATUSES = ["pending", "paid", "shipped", "delivered", "returned"]


def wide(path: Path, random: np.random.Generator) -> Manifest:
    rows, columns = 32_000, 7_000
    table = numbered(random.random((columns, rows), dtype=np.float32))
    pq.write_table(table, path, max_rows_per_page=rows, **BARE)
    return record(table, random, random.choice(columns, 3_000, replace=False).tolist())


def floats(path: Path, random: np.random.Generator) -> Manifest:
    table = numbered(random.random((64, 1_000_000), dtype=np.float32))
    pq.write_table(table, path)
    return record(table, random)


def counts(path: Path, random: np.random.Generator) -> Manifest:
    import polars as pl

    rows = 2_000_000
    distinct_counts = np.geomspace(4, 4_096, 32).round().astype(int)
    table = numbered(
        [
            pa.array(random.integers(0, distinct, rows, dtype=np.int32), mask=random.random(rows) < 0.1)
            for distinct in distinct_counts
        ]
    )
    pl.from_arrow(table).write_parquet(path)
    return record(table, random)


def embeddings(path: Path, random: np.random.Generator) -> Manifest:
    lists = random.standard_normal((80_000, 768), dtype=np.float32)
    offsets = np.arange(0, lists.size + 1, lists.shape[1], dtype=np.int32)
    table = pa.table({"embedding": pa.ListArray.from_arrays(offsets, lists.ravel())})
    pq.write_table(table, path, row_group_size=10_000)
    return record_lists("embedding", lists, random)


def tokenised_texts(path: Path, random: np.random.Generator) -> Manifest:
    """Tokenised texts: the lengths are log-normal, and the frequencies of the tokens follow Zipf's law."""
    rows, vocabulary, padded_length = 100_000, 50_000, 512
    lengths = random.lognormal(np.log(200), 0.8, rows).clip(16, 4_096).astype(np.int32)
    offsets = np.concatenate([[0], lengths.cumsum()]).astype(np.int32)
    values = (vocabulary ** random.random(offsets[-1])).astype(np.int32)
    pq.write_table(pa.table({"tokens": pa.ListArray.from_arrays(offsets, values)}), path, row_group_size=10_000)
    padded = np.zeros((rows, padded_length), np.int32)
    for row, start, length in zip(padded, offsets, lengths.clip(max=padded_length)):
        row[:length] = values[start : start + length]
    return record_lists("tokens", padded, random)


def orders_table(random: np.random.Generator, rows: int = 4_000_000) -> pa.Table:
    cents = pa.array(random.integers(100, 1_000_000, rows)).cast(pa.decimal128(19, 0)).cast(pa.decimal128(12, 0))
    seconds = random.integers(1_600_000_000, 1_750_000_000, rows)
    # The random half defeats compression as real references do, and the serial half makes each unique.
    references = [f"R{noise:016x}-{i:07}" for i, noise in enumerate(random.integers(0, 2**63, rows).tolist())]
    return pa.table(
        {
            "id": np.arange(rows, dtype=np.int64),
            "customer": random.integers(0, 1_000_000, rows, dtype=np.int32),
            "quantity": random.integers(1, 51, rows, dtype=np.int32),
            "price": cents.view(pa.decimal128(12, 2)),
            "discount": pa.array(random.random(rows), mask=random.random(rows) < 0.1),
            "day": pa.array((seconds // 86_400).astype(np.int32), pa.date32()),
            "placed": pa.array(seconds * 1_000_000, pa.timestamp("us")),
            "status": pc.take(pa.array(STATUSES), random.integers(0, len(STATUSES), rows)),
            "reference": references,
            "gift": random.random(rows) < 0.5,
        }
    )


def orders(path: Path, random: np.random.Generator) -> Manifest:
    import duckdb

    table = orders_table(random)
    duckdb.from_arrow(table).write_parquet(str(path))
    # A thousandth of the customers, who are in no order.
    return {**record(table, random), "matches": record_matches(table, random, "customer", 500_000, 500_999)}


def few_orders(path: Path, random: np.random.Generator) -> Manifest:
    import duckdb

    table = orders_table(random, 500_000)
    duckdb.from_arrow(table).write_parquet(str(path))
    return record(table, random)


def indexed_orders(use_dictionary: bool | list[str], path: Path, random: np.random.Generator) -> Manifest:
    table = orders_table(random)
    pq.write_table(table, path, write_page_index=True, use_dictionary=use_dictionary)
    return {**record(table, random), "matches": record_matches(table, random, "id", 2_718_281, 2_718_281)}


def footer(path: Path, random: np.random.Generator) -> Manifest:
    import palletjack

    columns, groups, group_rows = 5_000, 100, 10
    table = numbered(random.random((columns, groups * group_rows), dtype=np.float32))
    pq.write_table(table, path, row_group_size=group_rows, use_dictionary=False)
    # bunquet reads the same index.
    palletjack.generate_metadata_index(str(path), f"{path}.index")
    group = RowGroup(groups // 2, groups // 2 * group_rows)
    chosen = sorted(random.choice(columns, 10, replace=False).tolist())
    return record(table.slice(group.first_row, group_rows), random, chosen, group)


def one_row_group(rows: int, path: Path, random: np.random.Generator) -> Manifest:
    table = pa.table(
        {
            "id": np.arange(rows, dtype=np.int64),
            "reading": random.random(rows, dtype=np.float32),
            "sensor": pa.array(random.integers(0, 1_000, rows, dtype=np.int32), mask=random.random(rows) < 0.1),
            "status": pc.take(pa.array(STATUSES), random.integers(0, len(STATUSES), rows)),
        }
    )
    pq.write_table(table, path, row_group_size=rows)
    assert pq.read_metadata(path).num_row_groups == 1
    return record(table, random)


RECIPES: dict[str, Recipe] = {
    "wide": wide,
    "floats": floats,
    "counts": counts,
    "embeddings": embeddings,
    "tokenised-texts": tokenised_texts,
    "orders": orders,
    "few-orders": few_orders,
    "indexed-orders": partial(indexed_orders, True),
    "indexed-orders-small-dictionaries": partial(indexed_orders, ["quantity", "day", "status"]),
    "footer": footer,
    "long": partial(one_row_group, 4_000_000),
    "long-tenfold": partial(one_row_group, 40_000_000),
}
