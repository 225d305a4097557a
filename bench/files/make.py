"""Usage: make.py FOLDER NAME...  Writes NAME.parquet, and NAME.json with what a reader must find in it."""

import json
import os
import sys
import zlib
from pathlib import Path

import micro_files
import numpy as np
import shape_files
import workload_files

RECIPES = {**workload_files.RECIPES, **shape_files.RECIPES, **micro_files.RECIPES}


def make(folder: Path, name: str) -> None:
    path = folder / f"{name}.parquet"
    manifest = RECIPES[name](path, np.random.default_rng(zlib.crc32(name.encode())))
    # Dirty pages cannot be evicted, and their write-back would disturb the timings.
    with path.open("rb") as file:
        os.fsync(file.fileno())
    # The manifest appears last and at once, so an interrupted file is made again.
    unfinished = folder / f"{name}.tmp"
    unfinished.write_text(json.dumps(manifest))
    unfinished.rename(folder / f"{name}.json")


if __name__ == "__main__":
    for wanted in sys.argv[2:]:
        make(Path(sys.argv[1]), wanted)
