"""Writes a folder for each writer and type of key, and the values that went in. usage: partition_keys.py FOLDER"""

import datetime as dt
import json
import sys
from decimal import Decimal

import duckdb
import polars
import pyarrow as pa
import pyarrow.parquet as pq
from spark_session import start_spark

folder = sys.argv[1]
TIMES = [dt.datetime(2024, 3, 1), dt.datetime(2024, 3, 1, 9, 30), dt.datetime(2024, 3, 1, 12, 0, 0, 250000)]
KEYS = {
    "int": (pa.int32(), [-3, 9, 10]),
    "long": (pa.int64(), [9, 10, 2**40]),
    "double": (pa.float64(), [-0.5, 9.0, 10.25, 1e-7, 1e21]),
    "decimal": (pa.decimal128(10, 2), [Decimal(text) for text in ["-1.10", "9.50", "10.25", "100.00"]]),
    "float": (pa.float32(), [-0.5, 9.0, 10.25]),
    "infinite": (pa.float64(), [float("-inf"), 9.5, 10.0, float("inf")]),
    "tiny": (pa.decimal128(30, 10), [Decimal(text) for text in ["0", "0.0000001", "9.5", "10"]]),
    "boolean": (pa.bool_(), [False, True]),
    "text": (pa.string(), ["Port Town", "a+b/c=d", "50%", "null", "9"]),
    "date": (pa.date32(), [dt.date(1969, 12, 31), dt.date(2024, 2, 29), dt.date(2024, 3, 1)]),
    "timestamp": (pa.timestamp("us"), TIMES),
    "instant": (pa.timestamp("us", "UTC"), [time.replace(tzinfo=dt.timezone.utc) for time in TIMES]),
    "zoned": (pa.timestamp("ms", "Asia/Kolkata"), [time.replace(tzinfo=dt.timezone.utc) for time in TIMES]),
    "time": (pa.time64("us"), [time.time() for time in TIMES]),
}

spark = start_spark(folder, {"spark.sql.session.timeZone": "UTC"})
duckdb.sql("SET TimeZone = 'UTC'")
expected = {}
for name, (arrow_type, values) in KEYS.items():
    keys = [*values, None] * 2
    # JSON has no infinity.
    expected[name] = [json.dumps(key) if isinstance(key, float) else key for key in keys]
    table = pa.table({"id": pa.array(range(len(keys)), pa.int32()), "k": pa.array(keys, arrow_type)})
    whole = f"{folder}/{name}.parquet"
    pq.write_table(table, whole)
    pq.write_to_dataset(table, f"{folder}/pyarrow-{name}", partition_cols=["k"])
    table.to_pandas().to_parquet(f"{folder}/pandas-{name}", partition_cols=["k"], index=False)
    polars.from_arrow(table).write_parquet(f"{folder}/polars-{name}", partition_by=["k"], mkdir=True)
    duckdb.sql(f"COPY (FROM '{whole}') TO '{folder}/duckdb-{name}' (FORMAT parquet, PARTITION_BY (k))")
    # Spark has no type for a time of day.
    if name != "time":
        spark.read.parquet(whole).write.partitionBy("k").parquet(f"{folder}/spark-{name}")
spark.stop()

with open(f"{folder}/expected.json", "w") as out:
    json.dump(expected, out, default=lambda value: str(value) if isinstance(value, Decimal) else value.isoformat())
