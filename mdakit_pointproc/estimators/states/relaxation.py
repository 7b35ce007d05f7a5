"""The relaxation times of the bins, which show whether there are distinct states at all.

The merge times cannot: they also grow with how hard a single bin is to find, so they have gaps
where there are rare bins, and none where states have many bins.
"""

import numpy as np

from ...core.types import Floats, Integers, Mask
from .labels import BinnedFrames

#: A mode is timed at the longest lag at which it keeps this correlation.
_STILL_CORRELATED = np.exp(-1)
#: Lower correlations after one frame may be noise. They count as a time of half a frame.
_NOISE = np.exp(-2)
_LAG_FACTOR = 4
#: With fewer lags in the data, noise alone keeps some mode correlated.
_FEWEST_LAGS = 50
#: Further pairs of frames cost time and move no ratio by much.
_ENOUGH_PAIRS = 200_000
#: The ratio of successive times that shows distinct states. Free diffusion in a box reaches 4,
#: and a barrier of 2 kT about 18.
DISTINCT = 6.0
#: A gap among the faster half of the modes shows only how the bins were cut, unless they are few.
_FEW_STATES = 10


def relaxation_times(binned: BinnedFrames, groups: Integers) -> Floats:
    """Return the time of each mode between `groups` of bins, in frames, the slowest first."""
    codes, n_groups = groups.astype(np.int32)[binned.codes], int(groups.max()) + 1
    piece = np.cumsum(binned.opens_piece, dtype=np.int32)
    times, lag = np.zeros(n_groups - 1), 1
    is_alive = np.ones(n_groups - 1, dtype=bool)
    while is_alive.any() and lag <= max(len(codes) / _FEWEST_LAGS, 1):
        stride = max(min(lag, len(codes) // _ENOUGH_PAIRS), 1)
        early, late = slice(0, -lag, stride), slice(lag, None, stride)
        within = piece[early] == piece[late]
        if lag > 1 and within.mean() < 1 / 2:
            break
        pairs = np.bincount((codes[early] * n_groups + codes[late])[within], minlength=n_groups**2)
        flux = pairs.reshape(n_groups, n_groups) + pairs.reshape(n_groups, n_groups).T
        root = np.sqrt(np.maximum(flux.sum(axis=1), 1))
        kept = np.linalg.eigvalsh(flux / np.outer(root, root))[-2::-1].clip(_NOISE, 1 - 1e-12)
        is_alive &= kept > _STILL_CORRELATED
        times = np.where(is_alive | (lag == 1), -lag / np.log(kept), times)
        lag *= _LAG_FACTOR
    return times


def slowest_split(binned: BinnedFrames) -> Mask:
    """Return the bins on one side of the slowest mode of the steps between them."""
    from scipy.linalg import eigh

    flux = (binned.jumps + binned.jumps.T) / 2
    root = np.sqrt(binned.counts)
    laplacian = (np.diag(flux.sum(axis=1)) - flux) / np.outer(root, root)
    return eigh(laplacian, subset_by_index=[1, 1])[1][:, 0] > 0


def count_states(times: Floats) -> int | None:
    """Return the number of states at the largest gap in the relaxation times, if it is clear."""
    gaps = (times[:-1] / times[1:])[: max(len(times) // 2, _FEW_STATES)]
    if gaps.max(initial=0.0) >= DISTINCT:
        return int(gaps.argmax()) + 2
    # Labels that are all long-lived, on times not too far apart, are states already.
    is_long_lived = times[-1] >= DISTINCT / -np.log(_NOISE)
    return len(times) + 1 if is_long_lived and times[0] < DISTINCT**2 * times[-1] else None
