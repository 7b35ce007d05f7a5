"""How often "ok" is given to a wrong number, on processes with exact answers."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from mdakit_pointproc.core.estimate import Z95

MOST_OK_BUT_WRONG, LEAST_OK, WIDEST = 0.08, 0.8, 1.5


@dataclass(frozen=True)
class Process:
    """A whole `family` is either `tuned` on, or only checked on.

    `trial` takes a seed and returns a result. `truth` has the exact value of each headline
    number by attribute name; `read(result, name)` gives the estimate and verdict of one that is
    no plain attribute. `suffices` names the numbers that the data plainly determine.
    """

    name: str
    family: str
    tuned: bool
    trial: Callable
    truth: dict
    suffices: tuple = ()
    read: Callable = lambda result, name: (attrgetter(name)(result), result.verdicts[name])


def measure(process, seeds):
    """Return, for each number, the shares of all trials and the width of the intervals."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = map(process.trial, seeds)
        trials = [{name: process.read(each, name) for name in process.truth} for each in results]
    return {
        name: _score([trial[name] for trial in trials], exact, name in process.suffices)
        for name, exact in process.truth.items()
    }


def _score(trials, exact, suffices):
    value, low, high = np.array([(e.value, e.low, e.high) for e, _ in trials]).T
    ok = np.array([verdict == "ok" for _, verdict in trials])
    covers = (low <= exact) & (exact <= high)
    width = math.nan
    if ok.sum() > 1:
        scale = np.log if (low[ok] > 0).all() else np.asarray
        spread = np.std(scale(value[ok]), ddof=1)
        width = np.median(scale(high[ok]) - scale(low[ok])) / (2 * Z95 * spread)
    score = {"ok": ok.mean(), "wrong": (ok & ~covers).mean(), "covers": covers.mean()}
    enough = not suffices or (score["ok"] >= LEAST_OK and width <= WIDEST)
    meets = bool(score["wrong"] <= MOST_OK_BUT_WRONG and enough)
    return score | {"width": width, "suffices": suffices, "meets": meets}


def row(half, family, name, scores):
    """Return one line of Markdown, in percent, with the figures that miss a target in bold."""

    def cell(key, form, misses):
        marked = ((form(s[key]), misses(s)) for s in scores.values())
        return "/".join(f"**{text}**" if missed else text for text, missed in marked)

    def percent(share):
        return f"{round(100 * share, 1):g}"

    scores = {
        name: s | {"width": s["width"] if s["suffices"] else math.nan} for name, s in scores.items()
    }
    widths = cell(
        "width", lambda x: "-" if math.isnan(x) else f"{x:.2f}", lambda s: s["width"] > WIDEST
    )
    cells = [
        "/".join(f"`{number}`" for number in scores),
        cell("ok", percent, lambda s: s["suffices"] and s["ok"] < LEAST_OK),
        cell("wrong", percent, lambda s: s["wrong"] > MOST_OK_BUT_WRONG),
        widths if widths.strip("-/ ") else "",
    ]
    return f"| {' | '.join([half, family, name, *cells])} |"
