"""The tables that bunquet is to write, and pyarrow's files of them. usage: writing_data.py FOLDER"""

import sys
from decimal import Decimal
from math import inf, nan

import pyarrow as pa
import pyarrow.parquet as pq

ROWS = 1200


def climbing(steps):
    """Each page and row group holds a few neighbouring steps, so that its bounds exclude the others."""
    is_null = lambda row: row % 11 == 3 or 500 <= row < 640
    step = lambda row: (row * len(steps) // ROWS + (row % 150 > 120)) % len(steps)
    return [None if is_null(row) else steps[step(row)] for row in range(ROWS)]


def column(kind, steps):
    return pa.array(climbing(steps), kind)


def signed(bits):
    return [-(2 ** (bits - 1)), -100, -1, 0, 1, 100, 2 ** (bits - 1) - 1]


def unsigned(bits):
    return [0, 1, 2 ** (bits - 1) - 1, 2 ** (bits - 1), 2 ** (bits - 1) + 1, 2**bits - 1]


def decimals(kind):
    most = 10**kind.precision - 1
    return column(kind, [Decimal(f"{digits}e-{kind.scale}") for digits in [-most, -256, -1, 0, 128, 256, most]])


def table(**columns):
    rows = len(next(iter(columns.values())))
    return pa.table({"id": pa.array(range(rows), pa.int32()), **columns})


# The zeros lie in different row groups.
FLOATS = [-inf, -1.5, -0.0, 2.0**-14, 2.5, 0.0, 1000.0, inf]
WITH_NAN = [-1.0, 1.0, 1.0, nan, 1.0, 2.0, nan, nan, nan, 3.0]
INSTANTS = [-(10**12), -1000, 0, 1000, 1_700_000_000_000, 4 * 10**12]
# Bounds are cut at 64 and 256 bytes: within a character, and after ones that cannot be raised.
LONG_TEXT = ["a" * 300, "a" * 300 + "b", "a" + "é" * 200, "b" + "\x7f" * 300, "ÿ" * 200, "語" * 100, "\U0010ffff" * 80]
LONG_BYTES = [b"", b"\0" * 300, b"\x7f" + b"\xff" * 300, b"\x80", b"\xfe" * 300, b"\xff" * 300]
ENCODINGS = {
    "split-integers": "BYTE_STREAM_SPLIT",
    "split-fixed": dict.fromkeys(["fixed", "decimal38"], "BYTE_STREAM_SPLIT"),
    "delta-fixed": dict.fromkeys(["fixed", "decimal38"], "DELTA_BYTE_ARRAY"),
}
POINT = pa.struct([("x", pa.float64()), ("tags", pa.list_(pa.string()))])


def flat():
    return table(
        boolean=column(pa.bool_(), [False, False, True, True]),
        **{f"int{bits}": column(f"int{bits}", signed(bits)) for bits in [8, 16, 32, 64]},
        **{f"uint{bits}": column(f"uint{bits}", unsigned(bits)) for bits in [8, 16, 32, 64]},
        float32=column(pa.float32(), FLOATS),
        float64=column(pa.float64(), FLOATS),
        nan32=column(pa.float32(), WITH_NAN),
        nan64=column(pa.float64(), WITH_NAN),
        decimal9=decimals(pa.decimal128(9, 2)),
        decimal18=decimals(pa.decimal128(18, 0)),
        decimal38=decimals(pa.decimal128(38, 10)),
        text=column(pa.string(), ["", "A", "a", "z", "é", "語", "\uffee", "😀"]),
        long_text=column(pa.string(), LONG_TEXT),
        binary=column(pa.binary(), LONG_BYTES),
        fixed=column(pa.binary(3), [b"\0\0\0", b"\0\0\xff", b"\x7f\xff\xff", b"\x80\0\0", b"\xff\xff\xff"]),
        date=column(pa.date32(), [-100_000, -1, 0, 1, 20_000, 100_000]),
        millis=column(pa.timestamp("ms", "UTC"), INSTANTS),
        micros=column(pa.timestamp("us"), [1000 * instant + 1 for instant in INSTANTS]),
        constant=pa.array([7] * ROWS, pa.int64()),
        empty_text=pa.array([""] * ROWS),
        no_numbers=pa.nulls(ROWS, pa.float64()),
        no_text=pa.nulls(ROWS, pa.string()),
    )


def nested():
    points = [{"x": 1.5, "tags": ["a", None]}, {"x": None, "tags": []}, {"x": -2.0, "tags": None}]
    required = pa.list_(pa.field("element", pa.int64(), nullable=False))
    data = table(
        list=column(pa.list_(pa.int32()), [[], [None], [1, None, 3], list(range(100))]),
        lists=column(pa.list_(pa.list_(pa.string())), [[[]], [None, ["a"]], [["b", None], [], ["é"]], []]),
        flags=column(pa.list_(pa.bool_()), [[True] * 9, [False, None, True]]),
        struct=column(POINT, points),
        structs=column(pa.list_(POINT), [points, [None], [], points[::-1]]),
        map=column(pa.map_(pa.string(), POINT), [[], [("a", None)], list(zip("abc", points))]),
        empty_lists=pa.array([[]] * ROWS, pa.list_(pa.float32())),
        no_lists=pa.nulls(ROWS, pa.list_(pa.string())),
    )
    counts = pa.array([range(row % 4) for row in range(ROWS)], required)
    return data.append_column(pa.field("required", required, nullable=False), counts)


def tables():
    uuids = [bytes([first] * 16) for first in [0, 1, 0x7F, 0x80, 0xFF]]
    return {
        "flat": flat(),
        "nested": nested(),
        "no-rows": flat().slice(0, 0),
        "no-nested-rows": nested().slice(0, 0),
        "integer-decimals": flat().select(["id", "decimal9", "decimal18"]),
        "brotli": flat().select(["id", "long_text", "no_text"]),
        "split-integers": flat().select(["id", "int8", "uint32", "int64"]),
        "split-fixed": flat().select(["id", "fixed", "decimal38"]),
        "delta-fixed": flat().select(["id", "fixed", "decimal38"]),
        "int96": table(value=column(pa.timestamp("ns"), [10**6 * instant for instant in INSTANTS])),
        # More than a dictionary may hold.
        "fallback": table(value=pa.array([None if row % 9 == 0 else f"{row // 2:0400}" for row in range(7000)])),
        "float16": table(value=column(pa.float32(), FLOATS).cast(pa.float16())),
        "decimal76": table(value=decimals(pa.decimal256(76, 5))),
        "nanos": table(value=column(pa.timestamp("ns", "Asia/Tokyo"), [10**6 * instant + 1 for instant in INSTANTS])),
        "times": table(
            millis=column(pa.time32("ms"), [0, 1, 86_399_999]),
            micros=column(pa.time64("us"), [0, 1, 86_399_999_999]),
            nanos=column(pa.time64("ns"), [0, 1000, 86_399_999_999_000]),
        ),
        "arrow-types": table(
            duration=column(pa.duration("us"), INSTANTS),
            vector=pa.array([[row, -row] for row in range(ROWS)], pa.list_(pa.float32(), 2)),
        ),
        "uuid": table(value=column(pa.binary(16), uuids).cast(pa.uuid())),
        "json": table(value=column(pa.string(), ['"é"', "1", f'["{"x" * 300}"]', "{}"]).cast(pa.json_())),
        "null": table(value=pa.nulls(ROWS)),
    }


if __name__ == "__main__":
    for name, data in tables().items():
        # With no statistics, no reader can skip anything in these files.
        pq.write_table(
            data,
            f"{sys.argv[1]}/{name}.parquet",
            write_statistics=False,
            use_dictionary=False,
            compression="brotli" if name == "brotli" else "snappy",
            column_encoding=ENCODINGS.get(name),
            store_decimal_as_integer=name == "integer-decimals",
            use_deprecated_int96_timestamps=name == "int96",
        )
