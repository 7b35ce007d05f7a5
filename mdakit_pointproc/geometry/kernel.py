"""The contract between the pass and what it computes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..sources.blocks import Block, Indices

#: Named arrays, made from one block or merged from many.
Output = dict[str, NDArray[Any]]


class Kernel:
    """Turns a block of coordinates into a few small arrays, and remembers nothing.

    A kernel holds only arrays and numbers, so that it is cheap to send to a worker.

    Attributes
    ----------
    atoms : ndarray of int
        The atoms that blocks must hold, rising.
    functions : mapping
        Users' functions of the Universe. The pass calls them in each frame, and adds their
        values to the output under these names.
    """

    atoms: Indices
    functions: Mapping[str, Callable[[Any], Any]] = {}

    def expect_runs(self, run_lengths: Sequence[int]) -> None:
        """Be told before a pass how its frames fall into runs. A stream cannot tell."""

    def __call__(self, block: Block) -> Output:
        """Return the output of one block."""
        raise NotImplementedError

    def merge(self, outputs: Sequence[Output]) -> Output:
        """Join the outputs of consecutive frames. How they are grouped must not matter."""
        return {name: np.concatenate([output[name] for output in outputs]) for name in outputs[0]}

    def keep(self, output: Output, kept: Indices) -> Output:
        """Drop all but the `kept` frames from the whole output."""
        return {name: values[kept] for name, values in output.items()}
