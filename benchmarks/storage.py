"""A new day of 100 series with the lake in a bucket 20 ms away, beside the same day in a folder.

The store is moto's, in this process, so it competes with the run for the same cores.
"""

import os
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest import mock

from benchmarks.desks import cost, furnish, rotated_history
from benchmarks.ratios import Ratio
from tasks.lake.copying import copy_lake
from tests.s3_server import S3Server, environment

RUN = ("-m", "flows.cli", "run")
DELAY, DAYS = 0.02, 3700


def measure(count: int = 100) -> list[Ratio]:
    histories = [rotated_history(DAYS, 97 * number) for number in range(count)]
    ours = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
    with (
        tempfile.TemporaryDirectory() as scratch,
        S3Server() as s3,
        mock.patch.dict(os.environ, ours | environment(s3.url), clear=True),
    ):
        folder, lake = Path(scratch), f"s3://{s3.new_bucket()}/lake"
        cost(furnish(folder, histories, days_withheld=2), *RUN)
        copy_lake(folder / "data_lake", lake)
        config = folder / "bucket.toml"
        config.write_text(f'lake = "{lake}"\n{(folder / "tailwatch.toml").read_text()}')
        for withheld in (1, 0):  # the first day after a move is not a usual one
            local = cost(furnish(folder, histories, withheld), *RUN)
            s3.requests.clear()
            remote = cost(folder, *RUN, "--config", config.name)
            s3.front = lambda request: time.sleep(DELAY) or s3.answer(request)
    kinds = Counter(_kind(method, key) for method, key in s3.requests)
    each = ", ".join(f"{number / count:.1f} {kind}" for kind, number in kinds.most_common())
    work = (
        f"One new day of {count} series in a bucket 20 ms away "
        f"({kinds.total() / count:.0f} requests a series: {each})"
    )
    return [Ratio(work, "a local lake", remote.seconds, local.seconds, 2)]


def _kind(method: str, key: str) -> str:
    if key.endswith(".lease"):
        return "for the lease"
    if method == "PUT":
        return "uploads" if ".scratch/" in key else "copies"
    return "reads" if method == "GET" and key else "others"
