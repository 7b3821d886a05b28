"""`tailwatch init`: write a first configuration."""

from flows.cli.options import DEFAULT_CONFIG, ConfigOption
from flows.cli.output import note
from tasks.errors import SettingsError

CONFIGURATION = """\
# Tailwatch's configuration. Paths are relative to this file.
# `tailwatch run` fetches the prices, forecasts, backtests and writes the report.

lake = "data_lake"          # where prices, forecasts and reports are kept
levels = [0.975, 0.99]      # confidence levels of VaR and ES
window = 1000               # the returns behind each forecast
start = 2005-01-03          # the first day to forecast; leave out for all history

# Leave `models` out for the default set. `tailwatch models` lists the catalogue.
# models = ["hs", "fhs-gjr", "blend", "slow-vwhs"]
# lead_model = "blend"      # the model that reports lead with

# Yahoo's data are for personal use only: read its terms before you use them at work.

[series.DAX]
yahoo = "^GDAXI"
calendar = "XETR"           # tells a holiday from a missing day

[series.DJI]
yahoo = "^DJI"
calendar = "XNYS"

[series.FTSE100]
yahoo = "^FTSE"
calendar = "XLON"

[series.HSI]
yahoo = "^HSI"
calendar = "XHKG"

[series.NIK225]
yahoo = "^N225"
calendar = "XTKS"

[series.SP500]
yahoo = "^GSPC"
calendar = "XNYS"

# A file of your own: CSV, a workbook or Parquet.
# [series.FUND]
# file = "prices/fund.csv"
# price = "adj_close"       # default "close"
# position = 5_000_000      # shows VaR and ES in money too
# currency = "EUR"

# [portfolios.MIX]
# weights = { DAX = 0.4, SP500 = 0.6 }

# A model with other options. Name it in `models` to run it.
# [custom_models.slow-vwhs]
# base = "vwhs-ewma"
# decay = 0.97

# [alerts]
# webhook_env = "TAILWATCH_WEBHOOK"     # the variable that holds the webhook's address

# [compute]
# runner = "dask"           # default: this machine's cores
# address = "tcp://127.0.0.1:8786"
"""


def init(config: ConfigOption = None) -> None:
    """Write a configuration for six stock indices from Yahoo."""
    path = config or DEFAULT_CONFIG
    if path.exists():
        raise SettingsError(f"{path} exists already. Edit it, or name another file with --config.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(CONFIGURATION, encoding="utf-8")
    except OSError as error:
        raise SettingsError(
            f"Cannot write {path}: {error.strerror}. Name another file with --config."
        ) from None
    note(f"Wrote {path}. Next: tailwatch run" + (f" --config {path}" if config else ""))
