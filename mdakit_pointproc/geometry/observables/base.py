"""The base class of the observables, and what ties one to the atoms of a system."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...core.inputs import check_positive
from ...core.types import Floats
from ...sources.blocks import Block, Boxes, Indices
from ...sources.selections import check_selection, describe
from ..topology.selector import Selector


class BlockFunction(Protocol):
    """Computes an array from some atoms of each block: their positions, or an observable."""

    @property
    def atoms(self) -> Indices:
        """The atoms that must be read."""

    def __call__(self, block: Block) -> Floats:
        """Return an array with one row for each frame."""


class Observable:
    """One number for each frame. To add your own, subclass this and write `measure`.

    Parameters
    ----------
    select : str, AtomGroup or list of these
        The atoms to measure. A string gives them in the topology's order; an AtomGroup, or a
        list of selections, gives them in its own. None means the solute's heavy atoms.
    name : str, optional
        What results and figures call it. Default: the class and the selection.
    unit : str
        The unit of the values, for labels.
    period : float, optional
        The value after which it repeats, if it is an angle.

    Examples
    --------
    >>> class Height(Observable):
    ...     def measure(self, positions, boxes):
    ...         return np.ptp(positions[:, :, 2], axis=1)
    >>> Height("protein", name="height", unit="Å")
    <height>
    """

    name: str
    unit = ""
    period: float | None = None
    #: Attributes that may hold a Universe, and that `measure` does not need in a worker.
    _unsent: tuple[str, ...] = ("select",)

    def __init__(
        self,
        select: Any = None,
        *,
        name: str | None = None,
        unit: str = "",
        period: float | None = None,
    ) -> None:
        kind = type(self).__name__
        if isinstance(select, list | tuple):
            self.select: Any = [check_selection(part, kind) for part in select]
            if not select:
                raise ValueError(f"The list of selections for {kind} is empty.")
        else:
            self.select = None if select is None else check_selection(select, kind)
        atoms = "solute" if select is None else ", ".join(map(describe, self._selections))
        # A subclass may state these as class attributes instead.
        self.name = str(name or getattr(self, "name", f"{kind}({atoms})"))
        self.unit = str(unit or self.unit)
        self.period = self.period if period is None else check_positive(period, "period")

    def measure(self, positions: Floats, boxes: Boxes) -> Floats:
        """Return the value in each of a block of frames. NaN splits the run there.

        Blocks may come in any order and in other processes, so remember nothing between calls.

        Parameters
        ----------
        positions : ndarray, shape (frames, atoms, 3)
            The selected atoms in Å. Molecules are whole, and lie next to each other.
        boxes : ndarray, shape (frames, 3, 3)
            The box vectors in Å, as rows; all zero where there is no box.

        Returns
        -------
        ndarray, shape (frames,)
        """
        raise NotImplementedError

    def bind(self, binding: Selector) -> BlockFunction:
        """Find the atoms in a system, and return what measures its blocks. Analyses call this."""
        kind = type(self).__name__
        if type(self).measure is Observable.measure:
            raise TypeError(f"{kind} needs a method measure(self, positions, boxes).")
        if "select" not in vars(self):
            raise TypeError(f"{kind}.__init__ must call super().__init__(select).")
        bound = copy.copy(self)
        positions = bound._locate(binding)
        for attribute in self._unsent:
            setattr(bound, attribute, None)
        return _Bound(bound, positions)

    @property
    def _selections(self) -> list[Any]:
        return self.select if isinstance(self.select, list) else [self.select]

    def _groups(self, selector: Selector) -> list[Indices]:
        """Return the atoms of each selection."""
        if self.select is None:
            return [selector.select_shape(None, type(self).__name__).ix]
        return [selector.select(part, type(self).__name__).ix for part in self._selections]

    def _locate(self, selector: Selector) -> BlockFunction:
        """Return what gives `measure` its positions. This is a copy, free to keep what it finds."""
        return selector.whole(np.concatenate(self._groups(selector)))

    def __repr__(self) -> str:
        return f"<{self.name}>"


@dataclass(frozen=True)
class _Bound:
    observable: Observable
    positions: BlockFunction

    @property
    def atoms(self) -> Indices:
        return self.positions.atoms

    def __call__(self, block: Block) -> Floats:
        values = np.asarray(self.observable.measure(self.positions(block), block.boxes.copy()))
        if values.shape != block.frames.shape or values.dtype.kind not in "biuf":
            raise ValueError(
                f"{type(self.observable).__name__}.measure must return one number for each frame, "
                f"shape {block.frames.shape}, not {values.dtype} of shape {values.shape}."
            )
        return values.astype(np.float64)
