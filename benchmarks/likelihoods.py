"""`python -m benchmarks.likelihoods FILE ...`: our compiled fits beside arch's, on real windows.

Each file has a column `close`. The status is 1 if a fit falls short of the limit.
"""

import sys

import numpy as np
import pandas as pd

import risk
from benchmarks import peers

MODELS = (
    *("egarch-t", "aparch-t", "figarch-t", "gjr-skewt"),
    *("fhs-egarch", "fhs-aparch", "fhs-figarch"),
)
WINDOWS_PER_SERIES, LIMIT = 3, 0.05


def windows(file: str) -> list[np.ndarray]:
    """Pick evenly spread windows of a price file, leaving out those with stale prices."""
    returns = risk.log_returns(pd.read_csv(file)["close"])
    every = peers.windows(returns)
    chosen = every[np.linspace(0, len(every) - 1, WINDOWS_PER_SERIES).astype(int)]
    return [window for window in chosen if not len(risk.stale_runs(window))]


def main(files: list[str]) -> int:
    sample, worst = [window for file in files for window in windows(file)], 0.0
    print(f"| Model | Windows | Most below arch | Over {LIMIT} below | Over {LIMIT} above |")
    print("|---|--:|--:|--:|--:|")
    for name in MODELS:
        gaps = np.array([peers.shortfall_against_arch(window, name) for window in sample])
        gaps = gaps[~np.isnan(gaps)]
        cells = [gaps.size, f"{gaps.max():.3f}", (gaps > LIMIT).sum(), (gaps < -LIMIT).sum()]
        print(f"| `{name}` | {' | '.join(map(str, cells))} |", flush=True)
        worst = max(worst, gaps.max())
    return int(worst > LIMIT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else __doc__)
