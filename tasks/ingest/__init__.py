"""From a source and the stored history to the prices to store.

`deliver` reads a source. `ingest_delivery` is the stage that judges what it gave: it needs no lake,
no network and no clock. `keeping` reads from the lake what the stage needs, and writes its result.
"""

from tasks.ingest.delivering import deliver, ingest, warm_up
from tasks.ingest.freshness import clock
from tasks.ingest.results import Ingested, Scope, Stored
from tasks.ingest.stage import ingest_delivery

__all__ = [
    "Ingested",
    "Scope",
    "Stored",
    "clock",
    "deliver",
    "ingest",
    "ingest_delivery",
    "warm_up",
]
