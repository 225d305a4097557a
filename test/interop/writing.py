"""Has one peer read and filter the files that cases.json lists, and prints what it found. usage: writing.py FOLDER PEER

A peer must find in our file just what it finds in the source file, which another writer made with no statistics.
"""

import json
import operator
import sys
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset
import pyarrow.parquet as pq
from writing_data import tables

folder, peer_name = sys.argv[1:]
# Each of Spark's queries takes many times longer.
is_thorough = peer_name != "spark"
OPERATORS = {"=": operator.eq, "<": operator.lt, ">": operator.gt, "!=": operator.ne}


class Pyarrow:
    def rows(self, path):
        data = pq.read_table(path, page_checksum_verification=True)
        data.validate(full=True)
        return self.describe(data)

    def describe(self, data):
        # As text, NaN equals itself and the zeros differ.
        plain = lambda cells: cells.cast(pa.int64()) if pa.types.is_timestamp(cells.type) else cells
        types = [(field.name, field.type, field.nullable) for field in data.schema]
        return [types, *map(repr, zip(*(plain(cells).to_pylist() for cells in data.columns)))]

    def matches(self, path, source, probes):
        data = pq.read_table(source)
        def condition(name, sign, row):
            return pc.field(name).is_null() if sign == "null" else OPERATORS[sign](pc.field(name), data[name][row])
        file = pyarrow.dataset.dataset(path)
        found = (file.to_table(["id"], filter=condition(*probe), use_threads=False) for probe in probes)
        return [table["id"].to_pylist() for table in found]

    def partitions(self, path):
        return [row.values() for row in pyarrow.dataset.dataset(path, partitioning="hive").to_table().to_pylist()]


class Duckdb:
    def __init__(self):
        import duckdb

        self.sql = duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False}).sql

    def rows(self, path):
        types = self.sql(f"DESCRIBE FROM '{path}'").fetchall()
        return list(map(repr, [types, *self.sql(f"SELECT COLUMNS(*)::VARCHAR FROM '{path}'").fetchall()]))

    def matches(self, path, source, probes):
        types = {name: kind for name, kind, *_ in self.sql(f"DESCRIBE FROM '{source}'").fetchall()}
        rows = self.sql(f"SELECT COLUMNS(*)::VARCHAR FROM '{source}'").fetchall()
        def condition(name, sign, row):
            if sign == "null":
                return f'"{name}" IS NULL'
            return f'"{name}" {sign} $${rows[row][list(types).index(name)]}$$::{types[name]}'
        queries = (f"SELECT id FROM '{path}' WHERE {condition(*probe)}" for probe in probes)
        return [[id for id, in self.sql(query).fetchall()] for query in queries]

    def partitions(self, path):
        return self.sql(f"SELECT id, year, region FROM '{path}/**/*.parquet'").fetchall()


class Polars:
    def __init__(self):
        import polars

        self.pl = polars

    def rows(self, path):
        frame = self.pl.read_parquet(path)
        return list(map(repr, [frame.schema, *frame.select(self.pl.all().to_physical()).rows()]))

    def matches(self, path, source, probes):
        pl = self.pl
        frame = pl.read_parquet(source)
        def condition(name, sign, row):
            if sign == "null":
                return pl.col(name).is_null()
            return OPERATORS[sign](pl.col(name), pl.lit(frame[name][row], frame.schema[name]))
        scans = (pl.scan_parquet(path).filter(condition(*probe)).select("id") for probe in probes)
        return [scan.collect()["id"].to_list() for scan in scans]

    def partitions(self, path):
        return self.pl.read_parquet(path, hive_partitioning=True).rows()


class Spark:
    def __init__(self):
        from spark_session import start_spark

        # Compiling each of many small queries would take longer than running it.
        self.spark = start_spark(
            folder,
            {
                "spark.sql.codegen.wholeStage": "false",
                "spark.sql.codegen.factoryMode": "NO_CODEGEN",
                "spark.sql.adaptive.enabled": "false",
                "spark.sql.constraintPropagation.enabled": "false",
                "spark.sql.session.timeZone": "UTC",
                "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
                "spark.hadoop.parquet.page.verify-checksum.enabled": "true",
                "spark.log.level": "OFF",
            },
        )
        self.open = cache(lambda path: self.spark.read.parquet(path))

    def rows(self, path):
        frame = self.open(path)
        formats = "map('timestampFormat', 'y-M-d H:m:s.SSSSSS', 'timestampNTZFormat', 'y-M-d H:m:s.SSSSSS')"
        return [frame.schema.json(), *(text for text, in frame.selectExpr(f"to_json(struct(*), {formats})").collect())]

    def matches(self, path, source, probes):
        frame = self.open(source)
        types = dict(frame.dtypes)
        text = lambda name: f"`{name}`" if types[name] == "binary" else f"string(`{name}`)"
        rows = frame.selectExpr(*(f"hex({text(name)}) AS `{name}`" for name in types)).collect()
        def condition(name, sign, row):
            if sign == "null":
                return f"`{name}` IS NULL"
            literal = f"X'{rows[row][name]}'"
            value = literal if types[name] == "binary" else f"CAST(string({literal}) AS {types[name]})"
            return f"`{name}` {sign} {value}"
        self.open(path).createOrReplaceTempView("file")
        conditions = [condition(*probe) for probe in probes]
        if path == source:
            verdicts = self.spark.sql(f"SELECT id, array({', '.join(conditions)}) FROM file").collect()
            return [[id for id, passes in verdicts if passes[i]] for i in range(len(probes))]
        found = [[] for _ in probes]
        query = " UNION ALL ".join(f"SELECT {i}, id FROM file WHERE {text}" for i, text in enumerate(conditions))
        for i, id in self.spark.sql(query).coalesce(1).collect():
            found[i].append(id)
        return found

    def partitions(self, path):
        return self.spark.read.parquet(path).collect()

    def evidence(self, path):
        """What parquet-mr makes of each chunk of the first row group."""
        jvm = self.spark._jvm
        hadoop = jvm.org.apache.parquet.hadoop
        settings = self.spark._jsc.hadoopConfiguration()
        file = hadoop.util.HadoopInputFile.fromPath(jvm.org.apache.hadoop.fs.Path(path), settings)
        reader = hadoop.ParquetFileReader.open(file)
        found = {}
        for chunk in reader.getRowGroups()[0].getColumns():
            index, pages = reader.readColumnIndex(chunk), chunk.getEncodingStats()
            found[chunk.getPath().toDotString()] = {
                "hasBounds": chunk.getStatistics().hasNonNullValue(),
                "nulls": chunk.getStatistics().getNumNulls(),
                "indexedPages": index.getNullPages().size() if index else 0,
                "pages": reader.readOffsetIndex(chunk).getPageCount(),
                "hasBloomFilter": reader.readBloomFilter(chunk) is not None,
                "fallsBack": pages.hasDictionaryEncodedPages() and pages.hasNonDictionaryEncodedPages(),
            }
        reader.close()
        return found


def probes_of(data):
    """Each is a column, a comparison, and a row that holds the value to compare with."""
    for name in data.column_names[1:]:
        if pa.types.is_nested(data[name].type):
            continue
        cells = data[name].cast(pa.int64()) if pa.types.is_timestamp(data[name].type) else data[name]
        rows = sorted({repr(value): row for row, value in enumerate(cells.to_pylist()) if value is not None}.values())
        most = 10 if is_thorough or pa.types.is_floating(cells.type) else 4
        rows = rows[:: -(len(rows) // most + 1)]
        if is_thorough or cells.null_count == len(cells) > 0:
            yield name, "null", None
        yield from ((name, "=", row) for row in rows)
        ranged = rows[1::2] if is_thorough else rows[len(rows) // 2 :][:1]
        yield from ((name, sign, row) for row in ranged for sign in (["<", ">", "!="] if is_thorough else ["<", ">"]))


def attempt(action):
    try:
        return action()
    # A panic in Polars is no Exception.
    except BaseException as error:
        return [f"{type(error).__name__}: {str(error)[:300]}", None]


def has_failed(result):
    return result[-1:] == [None]


def check(peer, name, case, data):
    source = case["source"]
    expected = attempt(lambda: peer.rows(source))
    if has_failed(expected):
        return {"cannot": "read", "why": expected[0]}
    faults = []
    if peer_name == "pyarrow" and data is not None:
        expected = peer.describe(data)
    for path in case["files"]:
        found = attempt(lambda: peer.rows(path))
        if found != expected:
            difference = next(((a, b) for a, b in zip(found, expected) if a != b), "the number of rows")
            faults.append(f"{path}: {difference}")
    probes = list(probes_of(pq.read_table(source))) if case["filtered"] else []
    expected = attempt(lambda: peer.matches(source, source, probes)) if probes else []
    if has_failed(expected):
        return {"cannot": "filter", "why": expected[0], "faults": faults}
    for path in case["filtered"][: None if is_thorough else 1] if probes else []:
        found = attempt(lambda: peer.matches(path, source, probes))
        if has_failed(found):
            faults.append(f"{path}: {found[0]}")
        else:
            wrong = ((probe, a, b) for probe, a, b in zip(probes, found, expected) if a != b)
            faults += [f"{path}: {probe} gives {len(a)} rows, not {len(b)}" for probe, a, b in wrong]
    return {"faults": faults, "matches": sum(map(len, expected))}


peer = {"pyarrow": Pyarrow, "duckdb": Duckdb, "polars": Polars, "spark": Spark}[peer_name]()
with open(f"{folder}/cases.json") as file:
    cases = json.load(file)
originals = tables()
report = {
    "cases": {name: check(peer, name, case, originals.get(name)) for name, case in cases.items()},
    "partitions": sorted(map(list, peer.partitions(f"{folder}/partitioned"))),
}
if peer_name == "pyarrow":
    file = pq.ParquetFile(f"{folder}/described.parquet")
    text = lambda pairs: {key.decode(): value.decode() for key, value in pairs.items() if key != b"ARROW:schema"}
    report["metadata"] = {
        "file": text(file.metadata.metadata),
        "field": text(file.schema_arrow.field("x").metadata),
        "chunks": [text(file.metadata.row_group(group).column(0).metadata) for group in range(file.num_row_groups)],
    }
if peer_name == "spark":
    report["evidence"] = {name: peer.evidence(cases[name]["files"][0]) for name in ["flat", "fallback"]}
    peer.spark.stop()
print(json.dumps(report))
