"""`python -m benchmarks.scale_ends FILE ...`: how the end of the scale moves the breach rate.

Each file has a column whose name ends in `date`, and one whose name ends in `close`.
"""

import sys

import pandas as pd

import risk

MODELS = {
    "`semi-garch-t`": risk.model("semi-garch-t"),
    "With `degree=1`": risk.model("semi-garch-t", degree=1),
    'With `boundary="flat"`': risk.model("semi-garch-t", boundary="flat"),
    "`garch-t`, with no scale": risk.model("garch-t"),
}


def read(file: str) -> pd.Series:
    table = pd.read_csv(file)
    dates, closes = (table.filter(regex=f"{end}$").iloc[:, 0] for end in ("date", "close"))
    return risk.log_returns(closes.set_axis(pd.to_datetime(dates)))


def main(files: list[str]) -> None:
    histories = [read(file) for file in files]
    print("| Model | 99% VaR breached | Days |\n|---|--:|--:|")
    for label, model in MODELS.items():
        rows = pd.concat(risk.rolling_forecast(x, model, 1000, 0.99) for x in histories)
        rows = rows.dropna(subset="loss")
        print(
            f"| {label} | {(rows['loss'] > rows['var']).mean():.2%} | {len(rows):,} |", flush=True
        )


if __name__ == "__main__":
    main(sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
