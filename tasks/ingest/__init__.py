"""The ingest stage: join a source's prices to the stored history, and validate the result.

`deliver` reads a source. `ingest_delivery` decides what to store, and needs no lake, network or
clock. `storing` reads its input from the lake and writes its result.
"""

from tasks.ingest.freshness import clock
from tasks.ingest.prices import ingest_delivery
from tasks.ingest.reading import deliver, ingest, warm_up
from tasks.ingest.results import Ingested, Scope, StoredPrices

__all__ = [
    "Ingested",
    "Scope",
    "StoredPrices",
    "clock",
    "deliver",
    "ingest",
    "ingest_delivery",
    "warm_up",
]
