"""Writes one table as partitioned folders with each writer, and its rows as expected.json. usage: datasets.py FOLDER"""

import datetime
import json
import sys

import duckdb
import polars
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import functions
from spark_session import start_spark

folder = sys.argv[1]
KEYS = ["year", "region", "day"]
REGIONS = ["EU", "a/b=c", "50% é+", None, "x:y #1"]
rows = [
    {
        "id": i,
        "price": None if i % 7 == 0 else i / 4,
        "tags": [f"t{j}" for j in range(i % 3)],
        "user": {"name": f"user {i}", "age": i % 90},
        "year": 2022 + i % 3,
        "region": REGIONS[i % 5],
        "day": datetime.date(2024, 2, 28 + i % 2),
    }
    for i in range(300)
]
table = pa.Table.from_pylist(rows)

pq.write_to_dataset(table, f"{folder}/pyarrow", partition_cols=KEYS)
polars.from_arrow(table).write_parquet(f"{folder}/polars", partition_by=KEYS)
duckdb.register("source", table)
duckdb.sql(f"COPY source TO '{folder}/duckdb' (FORMAT parquet, PARTITION_BY ({', '.join(KEYS)}))")


def write_with_spark():
    pq.write_table(table, f"{folder}/whole.parquet")
    spark = start_spark(folder)
    frame = spark.read.parquet(f"{folder}/whole.parquet")
    frame.write.partitionBy(*KEYS).parquet(f"{folder}/spark")
    # A table whose later files have a wider id and a new column.
    frame.where("id < 100").select(functions.col("id").cast("int")).write.parquet(f"{folder}/evolved")
    frame.where("id >= 100").select("price", "id").write.mode("append").parquet(f"{folder}/evolved")
    spark.stop()


write_with_spark()
order = {name: pq.ParquetDataset(f"{folder}/{name}", partitioning=None).files for name in ["pyarrow", "duckdb", "spark"]}
with open(f"{folder}/expected.json", "w") as out:
    json.dump({"rows": rows, "order": order}, out, default=str)
