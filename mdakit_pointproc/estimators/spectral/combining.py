"""Several signals as one: the function of them all that keeps its memory longest.

Bins in many dimensions would be empty, so the function is a sum of a few smooth terms for each
signal, and of products of pairs. It is then binned and analysed like any other signal.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from ...core.types import Floats, Integers
from .bins import usual_range
from .markov import BLOCKS, held_out_ratio, last_clear_lag
from .trace import Trace

#: Every term adds noise, so many signals get fewer terms each, and only a few get products.
_MOST_DETAILED, _MOST_PAIRED = 8, 4
_FINE_KNOTS, _COARSE_KNOTS = (0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999), (0.001, 0.5, 0.999)
_HARMONICS = 3
#: The frames are thinned to keep the table of terms at about this size.
_MOST_CELLS = 8_000_000
#: Directions with less than this share of the largest variance only repeat others.
_REDUNDANT = 1e-9

Terms = Callable[[Integers], Floats]


def combine(signals: Sequence[Trace], first: int, lag: int | None) -> Trace | None:
    """Return the slowest combination at `lag`, with variance 1; None if no memory is clear.

    The signals share their pieces. By default the lag is found by doubling from `first`.
    """
    layout, terms = signals[0], _terms(signals)
    size = len(layout) * len(terms(np.arange(1)))
    frames = np.arange(0, len(layout), -(-size // _MOST_CELLS))
    earlier = terms(frames)
    centre = earlier.mean(axis=1, keepdims=True)
    earlier -= centre

    @cache
    def moments(lag: int) -> tuple[Floats, Floats, int]:
        """Return, by block, the sums of products at `lag` and at no lag; and the pairs' number."""
        paired = layout.remaining[frames] >= lag
        ends = (earlier[:, paired], terms(frames[paired] + lag) - centre)
        blocks = list(zip(*(np.array_split(end, BLOCKS, axis=1) for end in ends), strict=True))
        products = np.array([x @ y.T for x, y in blocks])
        squares = np.array([x @ x.T + y @ y.T for x, y in blocks])
        return products + products.transpose(0, 2, 1), squares, int(paired.sum())

    memory = last_clear_lag(lambda lag: _held_out(*moments(lag)), first, layout.longest_lag)
    if not memory:
        return None
    products, squares, _ = moments(min(lag or max(first, memory // 4), memory))
    weights = _slowest(products.sum(axis=0), squares.sum(axis=0))
    parts = np.array_split(np.arange(len(layout)), -(-size // _MOST_CELLS))
    values = np.concatenate([weights @ terms(part) for part in parts])
    values = (values - values.mean()) / values.std()
    return replace(layout, values=_rising_with_first(values, signals), period=None)


def _terms(signals: Sequence[Trace]) -> Terms:
    """Return the function that gives all terms at some frames, with shape (terms, frames)."""
    own = [_own_terms(signal, len(signals) <= _MOST_DETAILED) for signal in signals]

    def terms(frames: Integers) -> Floats:
        leading, others = zip(*(each(frames) for each in own), strict=True)
        pairs = combinations(leading, 2) if len(own) <= _MOST_PAIRED else ()
        products = [x * y for xs, ys in pairs for x in xs for y in ys]
        return np.vstack([*leading, *others, *products])

    return terms


def _own_terms(signal: Trace, detailed: bool) -> Callable[[Integers], tuple[Floats, Floats]]:
    """Return one signal's leading terms and its others: waves if it is periodic, else ramps.

    Ramps can add up to a straight line, which lets a noise that the signals share cancel.
    """

    def waves(frames: Integers) -> tuple[Floats, Floats]:
        turns = np.arange(1, 1 + (_HARMONICS if detailed else 1)) / (signal.period or 1.0)
        phases = 2 * np.pi * np.outer(turns, signal.values[frames])
        both = np.stack([np.sin(phases), np.cos(phases)], axis=1).reshape(-1, len(frames))
        return both[:2], both[2:]

    if signal.period is not None:
        return waves
    ordered = np.sort(signal.values)
    places = np.multiply(_FINE_KNOTS if detailed else _COARSE_KNOTS, len(ordered)).astype(int)
    knots = np.unique(np.clip(ordered[places], *usual_range(ordered)))
    middle, span = ordered[len(ordered) // 2], np.ptp(knots) or 1.0

    def ramps(frames: Integers) -> tuple[Floats, Floats]:
        values = np.clip(signal.values[frames], knots[0], knots[-1])[None]
        return (values - middle) / span, np.maximum(values - knots[1:-1, None], 0.0) / span

    return ramps


def _slowest(products: Floats, squares: Floats) -> Floats:
    """Return the weights of the terms with the highest ratio of `products` to `squares`."""
    variances, directions = np.linalg.eigh(squares)
    kept = variances > _REDUNDANT * max(variances[-1], 0.0)
    if not kept.any():
        return np.zeros(len(squares))
    basis = directions[:, kept] / np.sqrt(variances[kept])
    return basis @ np.linalg.eigh(basis.T @ products @ basis)[1][:, -1]


def _held_out(products: Floats, squares: Floats, n_pairs: int) -> tuple[float, float]:
    sums = np.empty((2, BLOCKS))
    for half in (0, 1):
        weights = _slowest(products[1 - half :: 2].sum(axis=0), squares[1 - half :: 2].sum(axis=0))
        sums[:, half::2] = [each[half::2] @ weights @ weights for each in (products, squares)]
    return held_out_ratio(sums[0], sums[1], n_pairs)


def _rising_with_first(values: Floats, signals: Sequence[Trace]) -> Floats:
    """Choose the sign by the first signal that follows `values` half as well as the best one."""
    overlaps = []
    for signal in signals:
        usual = np.clip(signal.values, *usual_range(np.sort(signal.values)))
        overlaps.append(values @ (usual - usual.mean()) / (usual.std() or 1.0))
    first = np.argmax(np.abs(overlaps) >= np.abs(overlaps).max() / 2)
    return -values if overlaps[first] < 0 else values
