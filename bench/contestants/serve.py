"""The main loop of a Python contestant's process. protocol.ts describes the messages."""

import json
import math
import os
import sys
import time
from dataclasses import dataclass
from datetime import date, datetime, timezone
from decimal import Decimal
from importlib.metadata import version
from typing import Any, Callable

import numpy as np

Job = dict[str, Any]


@dataclass(frozen=True)
class Probed:
    rows: int
    columns: list[list[Any]]
    """For each column of the job, its values at the probed rows."""


@dataclass(frozen=True)
class Trial:
    """A job that is ready to run. Only `run` is timed."""

    run: Callable[[], Any]
    inspect: Callable[[Any], Probed]
    output: str | None = None
    """The file that `run` writes, if any."""


def probe_matrix(matrix: np.ndarray, job: Job) -> Probed:
    places = job.get("rowIndices") or range(len(matrix))
    return Probed(len(matrix), matrix[[places[row] for row in job["probeRows"]]].T.tolist())


def to_cell(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.replace(tzinfo=timezone.utc).timestamp() * 1000
    if isinstance(value, date):
        return to_cell(datetime(value.year, value.month, value.day))
    if isinstance(value, Decimal):
        return float(value)
    return None if isinstance(value, float) and math.isnan(value) else value


def probe(trial: Trial, job: Job) -> dict[str, Any]:
    probed = trial.inspect(trial.run())
    columns = zip(*probed.columns[0]) if job["listLength"] else probed.columns
    answer = {"rows": probed.rows, "probes": [[to_cell(value) for value in column] for column in columns]}
    if trial.output:
        answer["bytes"] = os.path.getsize(trial.output)
        os.remove(trial.output)
    return answer


def time_runs(trial: Trial, milliseconds: float) -> list[float]:
    samples: list[float] = []
    end = time.perf_counter() + milliseconds / 1000
    while not samples or time.perf_counter() < end:
        start = time.perf_counter()
        result = trial.run()
        samples.append((time.perf_counter() - start) * 1000)
        # Freed only now, off the clock.
        del result
        if trial.output:
            os.remove(trial.output)
    return samples


def send(**answer: Any) -> None:
    print(json.dumps(answer), flush=True)


def serve(package: str, prepare: Callable[[Job], Trial]) -> None:
    try:
        job = json.loads(sys.stdin.readline())
        trial = prepare(job)
        send(value={"version": version(package)})
        for request in map(json.loads, sys.stdin):
            send(value=time_runs(trial, request["milliseconds"]) if request["kind"] == "time" else probe(trial, job))
    except Exception as error:
        send(error=f"{type(error).__name__}: {error}")
