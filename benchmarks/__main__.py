"""`python -m benchmarks [NAME ...]`: a Markdown table of ratios. Status 1 if a target is missed."""

import os
import sys
from importlib import import_module

from benchmarks.ratios import Ratio

NAMES = (
    "models",
    "kernels",
    "horizons",
    "books",
    "instruments",
    "coupons",
    "backtest_speed",
    "files",
    "holdings",
    "pipeline",
    "firm",
    "firm_with_instruments",
    "history",
    "released",
    "many_series",
    "scale",
    "storage",
)
HEADING = "| Work | Beside | Ours | Theirs | Ratio | Target | Met |\n|---|---|--:|--:|--:|--:|---|"


def rounded(figure: float, digits: int = 3) -> str:
    """To so many significant digits, without an exponent."""
    return f"{float(f'{figure:.{digits}g}'):,.10f}".rstrip("0").rstrip(".")


def row(ratio: Ratio) -> str:
    figures = [f"{rounded(figure)} {ratio.unit}" for figure in (ratio.ours, ratio.theirs)]
    if ratio.at_most <= 0.1 and ratio.unit == "s":
        result = [f"{rounded(1 / ratio.value)} times as fast", f"{1 / ratio.at_most:.0f} or more"]
    else:
        result = [rounded(ratio.value, 2 + (ratio.value >= 1)), f"{ratio.at_most:.2g} or less"]
    cells = [ratio.work, ratio.beside, *figures, *result, "yes" if ratio.met else "**no**"]
    return f"| {' | '.join(cells)} |"


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    print(HEADING)
    ratios = []
    for name in names or NAMES:
        for ratio in import_module(f"benchmarks.{name}").measure():
            print(row(ratio), flush=True)
            ratios.append(ratio)
    return int(not all(ratio.met for ratio in ratios))


if __name__ == "__main__":
    # Before NumPy loads: idle BLAS threads would slow the peers, and flatter us.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    sys.exit(main(sys.argv[1:]))
