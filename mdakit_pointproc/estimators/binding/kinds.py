"""Whether waits are of one kind or of two, which may come in spells.

A host that changes slowly between two conformations gives waits from a hidden Markov chain of two
exponentials. Its likelihood is averaged over a grid of such chains, and set against that of one
exponential. Using both the sizes of the waits and their order finds what neither shows alone.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy import special

from ...core.compiled import compiled
from ...core.types import Floats, Integers, Mask

#: Mean waits over that of the sample, in steps of under two standard errors of 200 events.
_MEANS = np.exp(np.arange(-24, 25) / 8)
#: Steps of that grid between the two kinds: factors of 2 to 20.
_APART = (6, 9, 13, 18, 24)
#: The slower kind's share of the waits, and the chance that the kind is drawn anew after one.
_SHARES, _RENEWALS = (0.1, 0.3, 0.5, 0.7, 0.9), (1.0, 0.2, 0.07, 0.02)
_CHAINS = np.array(list(itertools.product(_APART, _SHARES, _RENEWALS)))


def odds_of_two_kinds(times: Floats, ended: Mask, run: Integers) -> float:
    """Return the Bayes factor of two kinds of wait over one. The waits are in order."""
    scaled = times * np.count_nonzero(ended) / (times.sum() or 1)
    logs = -scaled / _MEANS[:, None] - np.log(_MEANS)[:, None] * ended
    # Each wait is scaled by its likeliest mean, which cancels in the ratio.
    logs -= logs.max(axis=0)
    two = _log_likelihoods(np.exp(logs.clip(min=-50)), np.diff(run, prepend=-1) != 0, _CHAINS)
    of_two = special.logsumexp(two) - math.log(len(_CHAINS))
    return math.exp(min(of_two - special.logsumexp(logs.sum(axis=1)), 700))


@compiled
def _log_likelihoods(density: Floats, begins_run: Mask, chains: Floats) -> Floats:
    """Run the forward algorithm for each chain, with each mean of the faster kind."""
    logs = np.full((len(chains), len(density)), -np.inf)
    for row in range(len(chains)):
        apart, share, renewal = int(chains[row, 0]), chains[row, 1], chains[row, 2]
        for fast in range(len(density) - apart):
            slow, product, total = share, 1.0, 0.0
            for wait in range(len(begins_run)):
                slow += (share - slow) * (1.0 if begins_run[wait] else renewal)
                of_slow = slow * density[fast + apart, wait]
                either = of_slow + (1 - slow) * density[fast, wait]
                slow, product = of_slow / either, product * either
                if product < 1e-200:
                    product, total = 1.0, total + math.log(product)
            logs[row, fast] = total + math.log(product)
    return logs
