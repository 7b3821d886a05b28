"""`python -m benchmarks [NAME ...]`: a Markdown table of ratios. Status 1 if a target is missed."""

import os
import sys
from importlib import import_module

from benchmarks.ratios import Ratio

NAMES = ("models", "horizons", "books", "backtest_speed", "files", "pipeline")


def row(ratio: Ratio) -> str:
    figures = [f"{figure:,.4g} {ratio.unit}" for figure in (ratio.ours, ratio.theirs)]
    if ratio.at_most < 0.1:
        result = [f"{1 / ratio.value:,.0f} times as fast", f"{1 / ratio.at_most:.0f} or more"]
    else:
        result = [f"{ratio.value:.2f}", f"{ratio.at_most:.2g} or less"]
    cells = [ratio.work, ratio.beside, *figures, *result, "yes" if ratio.met else "**no**"]
    return f"| {' | '.join(cells)} |"


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    print("| Work | Beside | Ours | Theirs | Ratio | Target | Met |\n|---|---|--:|--:|--:|--:|---|")
    missed = False
    for name in names or NAMES:
        for ratio in import_module(f"benchmarks.{name}").measure():
            print(row(ratio), flush=True)
            missed |= not ratio.met
    return int(missed)


if __name__ == "__main__":
    # Before NumPy loads: idle BLAS threads would slow the peers, and flatter us.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    sys.exit(main(sys.argv[1:]))
