"""Makes Delta tables with deltalake by seeded random changes, and records how it reads each version.

usage: delta.py FOLDER SEEDS
"""

import datetime
import decimal
import json
import math
import random
import sys

import pyarrow as pa
from deltalake import DeltaTable, QueryBuilder, write_deltalake

UTC = datetime.timezone.utc
EPOCH = datetime.datetime(1970, 1, 1, tzinfo=UTC)
START = datetime.datetime(2024, 2, 28, 23, 59, 59, tzinfo=UTC)

# Each column's type, and how to draw a value of it.
COLUMNS = {
    "region": (pa.string(), lambda r: r.choice(["a/b=c", "50% é+", "007", "x y"])),
    "day": (pa.date32(), lambda r: START.date() + datetime.timedelta(days=r.randrange(2))),
    "hour": (pa.timestamp("us", "UTC"), lambda r: START + datetime.timedelta(microseconds=r.choice([0, 1500]))),
    "big": (pa.int64(), lambda r: 2**62 + r.randrange(-50, 50)),
    "ratio": (pa.float64(), lambda r: r.choice([math.nan, 0.1, r.uniform(-5, 5)])),
    "single": (pa.float32(), lambda r: r.randrange(100) / 10),
    "price": (pa.decimal128(9, 2), lambda r: decimal.Decimal(r.randrange(-999, 999)).scaleb(-2)),
    "wide": (pa.decimal128(28, 3), lambda r: decimal.Decimal(10**24 + r.randrange(99)).scaleb(-3)),
    "at": (pa.timestamp("us", "UTC"), lambda r: START + datetime.timedelta(microseconds=r.randrange(5000))),
    "local": (pa.timestamp("us"), lambda r: datetime.datetime(1969, 12, 31, 23, 59, 59, r.randrange(5000))),
    "text": (pa.string(), lambda r: "long " * r.choice([0, 20]) + r.choice(["a", "é", "😀", "z"])),
    "user": (pa.struct([("age", pa.int16())]), lambda r: {"age": r.randrange(90)}),
    "tags": (pa.list_(pa.int32()), lambda r: list(range(r.randrange(3)))),
}


def plain(value):
    """As bunquet gives it with `temporal: "raw"` and `int64: "string"`, but for NaN and small integers."""
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, datetime.datetime):
        return str((value.replace(tzinfo=UTC) - EPOCH) // datetime.timedelta(microseconds=1))
    if isinstance(value, datetime.date):
        return (value - EPOCH.date()).days
    if isinstance(value, decimal.Decimal) or (isinstance(value, int) and value > 2**53):
        return str(value)
    return "NaN" if isinstance(value, float) and math.isnan(value) else value


def batch(r, ids, names):
    columns = {"id": pa.array(ids, pa.int32())}
    for name in names:
        kind, draw = COLUMNS[name]
        columns[name] = pa.array([None if r.random() < 0.15 else draw(r) for _ in ids], kind)
    return pa.table(columns)


def make(path, seed):
    r = random.Random(seed)
    keys = [[], ["region"], ["day", "region"], ["hour"]][seed % 4]
    later = ["single", "user"]
    names = [name for name in COLUMNS if name not in later]
    as_struct = str(seed % 2 == 0).lower()
    configuration = {
        "delta.checkpoint.writeStatsAsStruct": as_struct,
        "delta.checkpoint.writeStatsAsJson": str(seed % 4 != 0).lower(),
    }
    write_deltalake(path, batch(r, range(8), names), partition_by=keys, configuration=configuration)
    count = 8
    for step in r.sample(["append", "delete", "merge", "checkpoint"] * 3 + ["evolve", "update", "compact", "logs"], 16):
        table = DeltaTable(path)
        fresh = list(range(count, count + r.randint(1, 5)))
        count += len(fresh)
        if step == "evolve":
            names = names + later
        if step in ("append", "evolve"):
            write_deltalake(path, batch(r, fresh, names), mode="append", schema_mode="merge")
        elif step == "delete":
            table.delete(f"id % 7 = {r.randrange(7)}")
        elif step == "update":
            table.update(updates={"text": "'updated'"}, predicate=f"id % 5 = {r.randrange(5)}")
        elif step == "merge":
            source = batch(r, r.sample(range(fresh[0]), 3) + fresh, names)
            merge = table.merge(source, "t.id = s.id", source_alias="s", target_alias="t")
            merge.when_matched_update_all().when_not_matched_insert_all().execute()
        elif step == "compact":
            table.optimize.compact()
        elif step == "checkpoint":
            table.create_checkpoint()
        elif table.version() > 1:
            table.compact_logs(table.version() - 2, table.version())
    versions = []
    for version in range(DeltaTable(path).version() + 1):
        query = QueryBuilder().register("t", DeltaTable(path, version=version))
        versions.append([plain(row) for row in pa.table(query.execute("select * from t order by id")).to_pylist()])
    return versions


folder, seeds = sys.argv[1], int(sys.argv[2])
with open(f"{folder}/expected.json", "w") as out:
    json.dump([make(f"{folder}/{seed}", seed) for seed in range(seeds)], out)
