"""A new day of 100 stocks with the lake in a bucket 20 ms away, beside the same day in a folder.

The store is moto's, in this process, so it competes with the run for the same cores.
"""

import os
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest import mock

from benchmarks.desks import RUN, cost, stocks
from benchmarks.many_series import FEW
from benchmarks.ratios import Ratio
from tasks.lake.copying import copy_lake
from tests.s3_server import S3Server, environment

DELAY = 0.02
UNIVERSE = '[universes.US]\nfile = "us.csv"\ncalendar = "XNYS"\n'


def measure(count: int = FEW) -> list[Ratio]:
    prices = stocks().iloc[:, :count]
    ours = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
    with (
        tempfile.TemporaryDirectory() as scratch,
        S3Server() as s3,
        mock.patch.dict(os.environ, ours | environment(s3.url), clear=True),
    ):
        folder, lake = Path(scratch), f"s3://{s3.new_bucket()}/lake"
        (folder / "tailwatch.toml").write_text(UNIVERSE)
        (folder / "bucket.toml").write_text(f'lake = "{lake}"\n{UNIVERSE}')
        prices[:-2].to_csv(folder / "us.csv")
        cost(folder, *RUN)
        copy_lake(folder / "data_lake", lake)
        for rows in (prices[:-1], prices):  # the first day after a move is not a usual one
            rows.to_csv(folder / "us.csv")
            local = cost(folder, *RUN)
            s3.requests.clear()
            remote = cost(folder, *RUN, "--config", "bucket.toml")
            s3.front = lambda request: time.sleep(DELAY) or s3.answer(request)
    kinds = Counter(_kind(method, key) for method, key in s3.requests)
    each = ", ".join(f"{number / count:.1f} {kind}" for kind, number in kinds.most_common())
    work = (
        f"One new day of {count} stocks in a bucket 20 ms away "
        f"({kinds.total() / count:.0f} requests a series: {each})"
    )
    return [Ratio(work, "a local lake", remote.seconds, local.seconds, 2)]


def _kind(method: str, key: str) -> str:
    if key.endswith(".lease"):
        return "for the lease"
    if method == "PUT":
        return "uploads" if ".scratch/" in key else "copies"
    return "reads" if method == "GET" and key else "others"
