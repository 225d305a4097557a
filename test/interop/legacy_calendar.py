"""Has Spark write files in its legacy calendar, and records the values that it reads from them."""

import json
import os
import random
import sys

import pyarrow as pa
import pyarrow.parquet as pq
from spark_session import start_spark

folder = sys.argv[1]
os.environ["TZ"] = "UTC"
spark = start_spark(
    folder,
    {
        "spark.sql.codegen.wholeStage": "false",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        "spark.sql.parquet.datetimeRebaseModeInWrite": "LEGACY",
        "spark.sql.parquet.int96RebaseModeInWrite": "LEGACY",
    },
)
DAY = 86_400_000_000
random.seed(16)
# The days around each century's leap day and around the reform of 1582, then any others.
edges = [-719470 + 36525 * century for century in range(-3, 16)] + [-141427, -141437, -719164, -25567]
days = sorted([edge + i for edge in edges for i in range(-2, 3)] * 3 + random.sample(range(-900_000, 30_000), 200))
micros = [day * DAY + random.randrange(DAY) for day in days]
plain = pa.table(
    {
        "id": pa.array(range(len(days)), pa.int32()),
        "d": pa.array(days, pa.date32()),
        "t": pa.array(micros, pa.timestamp("us", "UTC")),
        "local": pa.array(micros, pa.timestamp("us")),
    }
)
pq.write_table(plain, f"{folder}/plain.parquet")
names = []

for unit, zone in [("INT96", "UTC"), ("TIMESTAMP_MICROS", "Etc/GMT+8"), ("TIMESTAMP_MILLIS", "GMT+05:30")]:
    spark.conf.set("spark.sql.parquet.outputTimestampType", unit)
    spark.conf.set("spark.sql.session.timeZone", zone)
    spark.read.parquet(f"{folder}/plain.parquet").write.parquet(f"{folder}/{unit}")
    names.append(unit)
spark.conf.set("spark.sql.session.timeZone", "America/Los_Angeles")
spark.read.parquet(f"{folder}/plain.parquet").write.parquet(f"{folder}/los-angeles")
spark.conf.set("spark.sql.session.timeZone", "UTC")

# Older versions' marks, and days that only the Julian calendar has, come from pyarrow.
MARKS = [
    ({"version": "2.4.8"}, False),
    ({"version": "3.0.3"}, False),
    ({"version": "3.0.3"}, True),
    ({"version": "3.5.1", "legacyINT96": "", "timeZone": "UTC"}, True),
    ({"version": "3.5.1", "legacyDateTime": "", "timeZone": "UTC"}, True),
    ({"legacyDateTime": ""}, False),
    *[({"version": "3.5.1", "legacyDateTime": "", "timeZone": zone}, False) for zone in ["Z", "+08:00", "GMT-3", "Etc/GMT-14"]],
]
for i, (marks, is_int96) in enumerate(MARKS):
    with pq.ParquetWriter(
        f"{folder}/marked-{i}", plain.schema, use_deprecated_int96_timestamps=is_int96, store_schema=False
    ) as writer:
        writer.write_table(plain, row_group_size=50)
        writer.add_key_value_metadata({f"org.apache.spark.{key}": value for key, value in marks.items()})
    names.append(f"marked-{i}")

expected = {}
for name in names:
    frame = spark.read.parquet(f"{folder}/{name}")
    rows = frame.selectExpr("id", "unix_date(d)", "string(unix_micros(t))", "string(unix_micros(timestamp(local)))")
    expected[name] = sorted(list(row) for row in rows.collect())
with open(f"{folder}/expected.json", "w") as file:
    json.dump(expected, file)
spark.stop()
