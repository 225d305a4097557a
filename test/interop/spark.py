"""Runs examples/spark twice in one session: as it is, and with a task whose first attempt dies after its output."""

import json
import os
import shlex
import shutil
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "examples/spark"))
import job

folder, runtime = sys.argv[1:]
os.environ["SPARK_LOCAL_DIRS"] = f"{folder}/scratch"

# Only the last partition shows that the key is a float, and the amount an int64.
expected = []
for rate, kind, rows in [("1", pa.int32(), 3000), ("2", pa.int16(), 500), ("2.5", pa.int64(), 1700)]:
    amounts = [None if i % 11 == 0 else i * 7 % 1000 for i in range(rows)]
    os.makedirs(f"{folder}/sales/rate={rate}")
    pq.write_table(pa.table({"amount": pa.array(amounts, kind)}), f"{folder}/sales/rate={rate}/0.parquet", row_group_size=400)
    expected.append({"key": float(rate), "rows": rows, "sum": sum(filter(None, amounts))})

flaky = Path(folder, "flaky.sh")
flaky.write_text(
    f"""#!/bin/sh
cd {shlex.quote(folder)}
echo >> attempts
{shlex.quote(runtime)} "$@" || exit
if mkdir failed 2> /dev/null; then exit 1; fi
"""
)
flaky.chmod(0o755)


def is_in_executor(_):
    """Whether the Java process above this Python worker is an executor of its own, and not the driver."""
    process = os.getpid()
    while Path(f"/proc/{process}/comm").read_text().strip() != "java":
        process = int(Path(f"/proc/{process}/stat").read_text().rsplit(")", 1)[1].split()[1])
    return b"CoarseGrainedExecutorBackend" in Path(f"/proc/{process}/cmdline").read_bytes()


splits = job.list_splits(runtime, "sales", 5)
with job.start_spark() as spark:
    plain, retried = [job.add_up(job.partial_totals(spark, each, splits, "rate", "amount")) for each in [runtime, str(flaky)]]
    separate = spark.parallelize(range(2), 2).map(is_in_executor).collect()
    logs = Path(os.environ["SPARK_HOME"], "work", spark.applicationId)
shutil.rmtree(logs, ignore_errors=True)

result = {"expected": expected, "plain": plain, "retried": retried, "splits": len(splits), "separate": separate}
Path(folder, "result.json").write_text(json.dumps(result))
