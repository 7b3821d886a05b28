"""The Prefect flows and the command line."""

import os

# Prefect and Great Expectations report their use over the network unless told not to, and read
# this when they are imported. Whoever wants them to can set the variables otherwise.
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
