"""Makes rings.parquet, the data of train.js. Needs numpy and pyarrow."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

x, y = np.random.default_rng(1).uniform(-2, 2, (2, 4_000)).astype(np.float32)
radius = np.hypot(x, y)
table = pa.table({"x": x, "y": y, "label": ((0.8 < radius) & (radius < 1.8)).astype(np.int8)}).sort_by("label")
pq.write_table(table, Path(__file__).with_name("rings.parquet"), row_group_size=500, use_dictionary=["label"])
