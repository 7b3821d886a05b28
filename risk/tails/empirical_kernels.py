"""Compiled loops for historical simulation's VaR, ES and loss probability (`pit`).

Each fills `out[0]` with VaR and `out[1]` with ES (days x levels), and `pit` with the least
probability whose interpolated quantile reaches the day's loss. Indices are unsigned where that
lets the compiler move memory in blocks.
"""

import math

import numpy as np

from risk.arrays import Floats, Indices
from risk.compiled import kernel, vector_kernel


@kernel
def _rank(n: int, level: float) -> tuple[int, float]:
    """Locate a quantile among n sorted values: the index below, and the fraction to the next."""
    position = (n - 1) * level
    below = math.floor(position + 1e-9)
    return below, position - below if position - below > 1e-9 else 0.0


@kernel
def _plain(top: Floats, size: int, n: int, levels: Floats, out: Floats, day: int) -> None:
    """Write one day's VaR and ES, given the `size` largest of its n losses, ascending."""
    for k in range(levels.size):
        below, share = _rank(n, levels[k])
        j = below - (n - size)
        var = top[j] + share * (top[j + 1] - top[j]) if share > 0 else top[j]
        total, count = 0.0, 0
        for i in range(size - 1, j, -1):
            if top[i] > var:
                total, count = total + (top[i] - var), count + 1
        out[0, day, k], out[1, day, k] = var, var + total / max(count, 1)


@kernel
def _count_below(ordered: Floats, value: float) -> int:
    low, size = 0, ordered.size
    while size > 1:
        half = size // 2
        low += half * (ordered[low + half - 1] < value)
        size -= half
    return int(low + (ordered[low] < value))


@kernel
def _count_below_each(ordered: Floats, one: float, other: float) -> tuple[int, int]:
    """Count the sorted values below `one` and below `other`, by two binary searches at once."""
    first, second, size = 0, 0, ordered.size
    while size > 1:
        half = size // 2
        first += half * (ordered[np.uint64(first + half - 1)] < one)
        second += half * (ordered[np.uint64(second + half - 1)] < other)
        size -= half
    return int(first + (ordered[first] < one)), int(second + (ordered[second] < other))


@kernel
def _plain_pit(loss: float, count: int, n: int, lower: float, upper: float) -> float:
    if count == 0 or count == n:
        return count / n
    return (count - 1 + (loss - lower) / (upper - lower)) / (n - 1)


@kernel
def _move(items: Floats | Indices, source: int, target: int) -> None:
    """Shift an array's items in place, to remove index `source` and free index `target`."""
    one = np.uint64(1)
    if source < target:
        for i in range(np.uint64(source), np.uint64(target)):
            items[i] = items[i + one]
    else:
        for i in range(np.uint64(source - target)):
            j = np.uint64(source) - np.uint64(i)
            items[j] = items[j - one]


@kernel
def _slide(ordered: Floats, old: float, new: float) -> tuple[int, int]:
    """Replace `old` by `new` in a sorted array, and return the old and the new index.

    Equal values stay oldest first.
    """
    source, target = _count_below(ordered, old), _count_below(ordered, np.nextafter(new, math.inf))
    target -= source < target
    _move(ordered, source, target)
    ordered[target] = new
    return source, target


@kernel
def plain_sliding(
    values: Floats, ordered: Floats, levels: Floats, loss: Floats, out: Floats, pit: Floats
) -> None:
    """Write historical simulation's VaR, ES and PIT for each day of a rolling window.

    `ordered` is the first window's losses, sorted.
    """
    n = ordered.size
    tail_start, moved = _rank(n, levels[0])[0], n
    for day in range(loss.size):
        # On most days the losses that leave and enter are below the tail, so VaR and ES stay.
        if moved < tail_start:
            for k in range(levels.size):
                out[0, day, k], out[1, day, k] = out[0, day - 1, k], out[1, day - 1, k]
        else:
            _plain(ordered, n, n, levels, out, day)
        source, count = _count_below_each(ordered, values[day], loss[day])
        pit[day] = _plain_pit(loss[day], count, n, ordered[count - 1], ordered[min(count, n - 1)])
        if day + 1 < loss.size:
            # The loss that enters is usually the one whose place was just found.
            new = values[day + n]
            target = count if new == loss[day] else _count_below(ordered, new)
            target -= source < target
            _move(ordered, source, target)
            ordered[target], moved = new, max(source, target)


@kernel
def aged_sliding(
    values: Floats,
    order: Indices,
    weights: Floats,
    levels: Floats,
    loss: Floats,
    out: Floats,
    pit: Floats,
) -> None:
    """Compute age-weighted historical simulation on a rolling window.

    `order` is the stable argsort of the first window. `weights` start with the oldest day.
    """
    n = order.size
    ordered = np.empty(n)
    for i in range(n):
        ordered[i] = values[order[i]]
    for day in range(loss.size):
        if day:
            source, target = _slide(ordered, values[day - 1], values[day + n - 1])
            _move(order, source, target)
            order[target] = day + n - 1
        for k in range(levels.size):
            j, above = n - 1, 0.0
            while j > 0 and above + weights[order[j] - day] < 1 - levels[k]:
                above += weights[order[j] - day]
                j -= 1
            share = min((1 - levels[k] - above) / weights[order[j] - day], 1.0)
            lower = ordered[max(j - 1, 0)]
            var = lower + (1 - share) * (ordered[j] - lower)
            total = mass = 0.0
            for i in range(j, n):
                if ordered[i] > var:
                    total += weights[order[i] - day] * (ordered[i] - var)
                    mass += weights[order[i] - day]
            out[0, day, k], out[1, day, k] = var, var + (total / mass if mass > 0 else 0.0)
        count = _count_below(ordered, loss[day])
        pit[day] = count / n
        if 0 < count < n:
            share = (loss[day] - ordered[count - 1]) / (ordered[count] - ordered[count - 1])
            below = _weight_below(values[day : day + n], weights, loss[day])
            pit[day] = min(below + share * weights[order[count] - day], 1.0)


@vector_kernel
def _weight_below(sample: Floats, weights: Floats, loss: float) -> float:
    total = 0.0
    for t in range(sample.size):
        total += weights[t] * (sample[t] < loss)
    return total


@kernel
def _scan_pit(sample: Floats, loss: float) -> float:
    """Return the share of an unsorted sample below a loss, interpolated: the loss's PIT.

    The gaps to the loss are compared as integers, whose minima vectorise. The least signed one is
    the nearest from below, and the least unsigned one the nearest from above.
    """
    count, below, above = np.int64(0), np.int64(0), ~np.uint64(0)
    for t in range(sample.size):
        gap = np.float64(sample[t] - loss + 0.0)
        count += gap < 0
        below, above = min(below, gap.view(np.int64)), min(above, gap.view(np.uint64))
    lower, upper = np.int64(below).view(np.float64), np.uint64(above).view(np.float64)
    return _plain_pit(0.0, int(count), sample.size, lower, upper)


@kernel
def _gather(sample: Floats, threshold: float, top: Floats) -> int:
    size = np.uint64(0)
    for t in range(sample.size):
        top[size] = sample[t]
        size += np.uint64(sample[t] >= threshold)
    return int(np.int64(size))


@kernel
def _shell_sort(items: Floats, size: int) -> None:
    """Sort in place. numba's own sort compiles slowly, and is slower on a few dozen values."""
    gap = 1
    while gap < size // 20:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, size):
            value, j = items[i], i
            while j >= gap and items[j - gap] > value:
                items[j] = items[j - gap]
                j -= gap
            items[j] = value
        gap //= 3


@kernel
def plain_apart(
    values: Floats, ends: Indices, n: int, levels: Floats, loss: Floats, out: Floats, pit: Floats
) -> None:
    """Compute plain historical simulation on separate windows, sorting only the largest losses."""
    needed = n - _rank(n, levels[0])[0]
    top, threshold, margin = np.empty(n + 1), -math.inf, 0.0
    for day in range(ends.size):
        sample = values[ends[day] - n + 1 : ends[day] + 1]
        size = _gather(sample, threshold - margin, top)
        if size < needed:
            size = _gather(sample, threshold - 8 * margin, top)
        if size < needed:
            size = _gather(sample, -math.inf, top)
        _shell_sort(top, size)
        _plain(top, size, n, levels, out, day)
        pit[day] = _scan_pit(sample, loss[day])
        threshold = top[size - needed]
        margin = 0.05 * abs(threshold)
