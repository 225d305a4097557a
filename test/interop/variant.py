"""Has DuckDB and Spark write the Variants of request.json, and read the files that it names."""

import json
import os
import sys

import duckdb
from spark_session import start_spark

folder = sys.argv[1]
with open(f"{folder}/request.json", encoding="utf-8") as file:
    request = json.load(file)
result = {"duckdb": {}, "spark": {}}
documents = [[json.dumps(value, ensure_ascii=False) for value in part] for part in request["parts"]]

db = duckdb.connect()
db.execute("SET TimeZone = 'UTC'")
os.mkdir(f"{folder}/duckdb")
for number, part in enumerate(documents):
    db.execute("CREATE OR REPLACE TABLE part AS SELECT unnest(?::VARCHAR[])::JSON::VARIANT AS v", [part])
    db.execute(f"COPY part TO '{folder}/duckdb/{number}.parquet'")
# A column of one type is shredded as that type, and a list of all types is not.
values = [f"({text})::VARIANT" for text in request["primitives"]["duckdb"]]
columns = ", ".join(f"{value} AS c{i}" for i, value in enumerate(values))
db.execute(f"COPY (SELECT {columns}, [{', '.join(values)}]::VARIANT AS mixed) TO '{folder}/duckdb-types.parquet'")
for name in request["written"]:
    rows = db.execute(f"SELECT v::JSON FROM '{folder}/{name}.parquet'").fetchall()
    result["duckdb"][name] = [text and json.loads(text) for (text,) in rows]
result["duckdb"]["types"] = db.execute(f"SELECT variant_typeof(v), v::VARCHAR FROM '{folder}/types.parquet'").fetchall()

spark = start_spark(folder, {"spark.sql.session.timeZone": "UTC"})


def literal(text):
    return f"decode(X'{text.encode().hex()}', 'UTF-8')"


def save(query, name, is_shredded, mode="error"):
    spark.conf.set("spark.sql.variant.writeShredding.enabled", is_shredded)
    spark.conf.set("spark.sql.variant.inferShreddingSchema", is_shredded)
    spark.sql(query).coalesce(1).write.mode(mode).parquet(f"{folder}/{name}")


for number, part in enumerate(documents):
    query = f"SELECT parse_json(text) AS v FROM explode(array({', '.join(map(literal, part))})) AS t(text)"
    save(query, f"spark/{number}", number > 0)
columns = ", ".join(f"CAST({text} AS VARIANT) AS c{i}" for i, text in enumerate(request["primitives"]["spark"]))
save(f"SELECT {columns}", "spark-types", False)
save(f"SELECT {columns}", "spark-shredded-types", True)
# As Spark 4.0 writes them.
spark.conf.set("spark.sql.parquet.variant.annotateLogicalType.enabled", False)
save("""SELECT parse_json('{"a": [1, "x"]}') AS v""", "spark-unannotated", False)
for name in request["written"]:
    rows = spark.read.parquet(f"{folder}/{name}.parquet").selectExpr("to_json(v)").collect()
    result["spark"][name] = [text and json.loads(text) for (text,) in rows]
types = spark.read.parquet(f"{folder}/types.parquet").selectExpr("schema_of_variant(v)", "CAST(v AS STRING)")
result["spark"]["types"] = [list(row) for row in types.collect()]
spark.stop()

with open(f"{folder}/result.json", "w", encoding="utf-8") as file:
    json.dump(result, file)
