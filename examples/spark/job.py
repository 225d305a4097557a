"""Groups a dataset by one column and sums another, with bunquet reading on Spark's executors.

    python examples/spark/job.py sales/ year price

That starts two executor processes on this machine. Under spark-submit it uses the cluster, each machine of which needs
the runtime, this folder and the data at the same paths.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from pyspark import SparkConf, SparkContext

HERE = Path(__file__).resolve().parent


def start_spark():
    conf = SparkConf().setAppName("bunquet")
    # spark-submit sets this, and has chosen the cluster.
    if "PYSPARK_GATEWAY_PORT" not in os.environ:
        from pyspark.find_spark_home import _find_spark_home

        os.environ.setdefault("SPARK_HOME", _find_spark_home())
        os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="127.0.0.1", PYSPARK_PYTHON=sys.executable)
        # Executors look for a build of Spark's sources unless they are told this.
        os.environ.setdefault("SPARK_SCALA_VERSION", "2.13")
        conf.setMaster("local-cluster[2,1,1024]").setAll(
            [
                ("spark.driver.host", "127.0.0.1"),
                ("spark.driver.bindAddress", "127.0.0.1"),
                ("spark.ui.enabled", "false"),
                ("spark.ui.showConsoleProgress", "false"),
                ("spark.log.level", "ERROR"),
            ]
        )
    return SparkContext(conf=conf)


def list_splits(runtime, source, count):
    command = [runtime, str(HERE / "splits.js"), source, str(count)]
    return subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout.rstrip("\n").split("\n")


def partial_totals(spark, runtime, splits, key, value):
    """One task for each split. Its process inherits the executor's environment, and so its S3 credentials."""
    command = [runtime, str(HERE / "totals.js"), key, value]

    def run(split):
        # A process that fails must fail its task, which Spark then runs again.
        done = subprocess.run(command, input=split, stdout=subprocess.PIPE, encoding="utf-8", check=True)
        return [line for line in done.stdout.split("\n") if line]

    return spark.parallelize(splits, len(splits)).flatMap(run)


def add_up(partials):
    pairs = partials.map(json.loads).map(lambda total: (total["key"], (total["rows"], total["sum"])))
    totals = pairs.reduceByKey(lambda a, b: (a[0] + b[0], a[1] + b[1]), 2).collect()
    return [{"key": json.loads(key), "rows": rows, "sum": total} for key, (rows, total) in sorted(totals)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("source", help="a folder, glob or URL")
    parser.add_argument("key", help="the column to group by")
    parser.add_argument("value", help="the column to sum")
    parser.add_argument("--tasks", type=int, default=8)
    parser.add_argument("--runtime", default="bun", help="bun or node, or the path of either")
    args = parser.parse_args()
    splits = list_splits(args.runtime, args.source, args.tasks)
    with start_spark() as spark:
        for total in add_up(partial_totals(spark, args.runtime, splits, args.key, args.value)):
            print(json.dumps(total))


if __name__ == "__main__":
    main()
