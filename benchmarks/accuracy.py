"""`python -m benchmarks.accuracy FILE ...`: the tables of docs/accuracy.md, from price files."""

import sys
from pathlib import Path

import pandas as pd

import risk
from flows.cli.file_options import series_settings
from tasks.ingest import ingest

MODELS = (*risk.DEFAULT_MODELS, "gjr-evt", "semi-garch-t")


def scores(path: Path) -> list[dict]:
    prices = ingest(path.stem, series_settings(file=path), None).prices
    returns, cache = risk.log_returns(prices.set_index("date")["close"]), risk.FitCache()
    rows = []
    for model in MODELS:
        tests = risk.backtest_forecasts(risk.rolling_forecast(returns, model, cache=cache))
        for level, found in tests.set_index("test").groupby("level"):
            rows.append(
                {
                    "series": path.stem,
                    "model": model,
                    "level": level,
                    "rate": 100 * found["statistic"]["breaches"] / found["days"]["breaches"],
                    "p": found["exact_p_value"]["conditional_coverage"],
                    "fz0": found["statistic"]["fz0_score"],
                }
            )
    return rows


def print_table(corner: str, table: pd.DataFrame) -> None:
    print(f"\n| {corner} | {' | '.join(table.columns)} |\n|---|{'--:|' * table.shape[1]}")
    for model in MODELS:
        print(f"| `{model}` | {' | '.join(table.loc[model])} |")


def main(paths: list[str]) -> None:
    results = pd.DataFrame([row for path in paths for row in scores(Path(path))])
    summary = {}
    for level, rows in results.groupby("level"):
        models, at = rows.groupby("model"), f"{100 * level:g}%"
        summary |= {
            f"{at}: breach rate": models["rate"].mean().map("{:.2f}%".format),
            f"{at}: passes": models["p"].agg(lambda p: f"{(p > 0.05).sum()} of {p.size}"),
            f"{at}: FZ0": models["fz0"].mean().map("{:.3f}".format),
        }
    print_table("Model", pd.DataFrame(summary))
    results["cell"] = [
        f"{row.rate:.2f}, {row.p:.2f}{'*' * (row.p <= 0.05)}, {row.fz0:.2f}".replace("*", r"\*")
        for row in results.itertuples()
    ]
    for level, rows in results.groupby("level"):
        print_table(f"At {100 * level:g}%", rows.pivot(index="model", columns="series")["cell"])


if __name__ == "__main__":
    main(sys.argv[1:] or sys.exit(__doc__))
