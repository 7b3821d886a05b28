import pickle
from datetime import UTC, datetime

import pytest

from tasks.ingest import Scope, deliver, ingest_delivery
from tasks.ingest.storing import read_stored, store
from tasks.lake import Lake
from tasks.settings.series import SeriesSettings
from tests.yahoo_server import server

__all__ = ["server"]

NOW = datetime(2024, 3, 29, 12, tzinfo=UTC)


@pytest.fixture
def lake(tmp_path):
    return Lake(tmp_path / "lake")


@pytest.fixture
def run(lake, tmp_path):
    """Save prices as a series' file, or use another source, and ingest it into the lake."""

    def run(prices=None, file="prices.csv", scope=None, name="A", now=NOW, **options):
        if prices is not None:
            prices.to_csv(tmp_path / file, index_label="date")
            options["file"] = tmp_path / file
        settings = SeriesSettings(**options)
        stored = read_stored(lake, name, settings)
        arguments = name, settings, stored, deliver(settings, stored, now), now
        result = ingest_delivery(*pickle.loads(pickle.dumps(arguments)), scope or Scope(window=50))
        store(lake, name, pickle.loads(pickle.dumps(result)), "run")
        return result

    return run
