"""A local Spark session that listens only on loopback, and keeps its files in a folder."""

import os


def start_spark(folder, more_settings=None):
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    # Java encodes file names by the locale.
    os.environ["LC_ALL"] = "C.UTF-8"
    from pyspark.sql import SparkSession

    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.local.dir": f"{folder}/spark-scratch",
        "spark.sql.warehouse.dir": f"{folder}/spark-warehouse",
        "spark.log.level": "ERROR",
        **(more_settings or {}),
    }
    return SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
