"""Preload the modules that every run needs, so that forked runs start quickly."""

import risk
from tasks import backtests, validation

for warm_up in (risk.warm_up, backtests.warm_up, validation.warm_up):
    warm_up()
