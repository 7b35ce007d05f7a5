"""Sites that are a layer or a channel about the centre of some atoms."""

from __future__ import annotations

import math
import numbers
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ...core.inputs import check_choice, check_positive
from ...core.types import Floats, Mask
from ...sources.blocks import Boxes
from ..periodic.lattice import Lattice
from .definitions import Site

_AXES = ("x", "y", "z")
# A box vector with less than this along the axis lies across it, in Å.
_FLAT = 1e-2


@dataclass(frozen=True, eq=False, repr=False)
class AxialSite(Site):
    """What slabs and cylinders share: a stretch of one of the box's axes."""

    _: KW_ONLY
    low: float = -math.inf
    high: float = math.inf
    axis: str = "z"
    exit_margin: float = 0.0

    _only_a_centre: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice(self.axis, "axis", _AXES)
        for end in ("low", "high"):
            if not isinstance(value := getattr(self, end), numbers.Real):
                raise TypeError(f"{end} must be a number of Å, not {value!r}.")
            self._set(end, float(value))
        if not self.low < self.high:
            raise ValueError(f"low, {self.low} Å, must be below high, {self.high} Å.")
        if self.exit_margin != 0:
            self._set("exit_margin", check_positive(self.exit_margin, "exit_margin"))

    def _widened(self) -> dict[str, Any]:
        return {"low": self.low - self.exit_margin, "high": self.high + self.exit_margin}

    def _outer(self) -> Self | None:
        return self._with(**self._widened()) if self.exit_margin else None

    @property
    def _middle(self) -> float:
        return (self.low + self.high) / 2 if math.isfinite(self.high - self.low) else 0.0

    def _heights(
        self, site: Floats, guests: Floats, boxes: Boxes, about: float
    ) -> tuple[Floats, Floats]:
        """Return the guests' heights in the image nearest to `about`, and the boxes shifted by."""
        axis = _AXES.index(self.axis)
        if (np.abs(np.delete(boxes[:, :, axis], axis, axis=1)) > _FLAT).any():
            raise ValueError(
                f"The site {self.name!r} needs two box vectors at right angles to {self.axis}, "
                "but the box is skewed that way. Choose another axis."
            )
        heights = guests[:, :, axis] - site[:, :, axis].mean(axis=1, keepdims=True)
        periods = boxes[:, axis, axis, None]
        shifts = np.rint((heights - about) / np.where(periods != 0, periods, np.inf))
        return heights - shifts * periods, shifts


@dataclass(frozen=True, eq=False, repr=False)
class SlabSite(AxialSite):
    """A layer that a guest occupies while any of its atoms is between two heights.

    Parameters
    ----------
    atoms : str or AtomGroup
        Heights are measured from the geometric centre of these, such as a membrane's phosphorus
        atoms, in each frame. They may be guests too.
    low, high : float
        The layer's ends along `axis`, in Å.
    axis : str
        "x", "y" or "z".
    mirror : bool
        Measure the distance from the centre on either side, so that one site is the same layer
        on both faces of a membrane.
    exit_margin : float
        A guest leaves only when it is this far outside, in Å.
    capacity : int or None
        The most guests at a time; None for any number. Those nearest the layer's middle win.
    name : str, optional
        The site's key in the results. Default: the selection.
    """

    _: KW_ONLY
    mirror: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if math.isinf(self.low) and math.isinf(self.high):
            raise ValueError("A slab needs low or high: without either, no guest ever leaves.")
        if self.mirror and self.high <= 0:
            raise ValueError(f"With mirror, heights are distances, so high cannot be {self.high}.")

    def contains(self, site: Floats, guests: Floats, boxes: Boxes) -> Mask:
        """Say which guest atoms are in the layer; see `Site.contains`."""
        heights = self._levels(site, guests, boxes)
        return (self.low <= heights) & (heights <= self.high)

    def _levels(self, site: Floats, guests: Floats, boxes: Boxes) -> Floats:
        heights = self._heights(site, guests, boxes, 0.0 if self.mirror else self._middle)[0]
        return np.abs(heights) if self.mirror else heights

    def _remoteness(self, site: Floats, guests: Floats, boxes: Boxes) -> Floats:
        return np.abs(self._levels(site, guests, boxes) - self._middle)


@dataclass(frozen=True, eq=False, repr=False)
class CylinderSite(AxialSite):
    """A channel that a guest occupies while any of its atoms is in an upright cylinder.

    Parameters
    ----------
    atoms : str or AtomGroup
        The cylinder's axis passes through the geometric centre of these in each frame. It does
        not tilt with them.
    radius : float
        In Å.
    low, high : float
        Its ends, in Å from that centre. Default: it runs through the whole box.
    axis : str
        "x", "y" or "z".
    exit_margin : float
        A guest leaves only when it is this far beyond the wall or an end, in Å.
    capacity : int or None
        The most guests at a time; None for any number. Those nearest the axis win.
    name : str, optional
        The site's key in the results. Default: the selection.
    """

    _: KW_ONLY
    radius: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("radius", check_positive(self.radius, "radius"))

    def contains(self, site: Floats, guests: Floats, boxes: Boxes) -> Mask:
        """Say which guest atoms are in the cylinder; see `Site.contains`."""
        return self._remoteness(site, guests, boxes) <= self.radius

    def _widened(self) -> dict[str, Any]:
        return super()._widened() | {"radius": self.radius + self.exit_margin}

    def _remoteness(self, site: Floats, guests: Floats, boxes: Boxes) -> Floats:
        axis = _AXES.index(self.axis)
        heights, shifts = self._heights(site, guests, boxes, self._middle)
        frame, _ = between = np.nonzero((self.low <= heights) & (heights <= self.high))
        offsets = guests[between] - site.mean(axis=1)[frame]
        offsets -= shifts[between][:, None] * boxes[frame, axis]
        offsets[:, axis] = 0
        across = Lattice(boxes * (np.arange(3) != axis)[:, None])
        distances = np.full(heights.shape, np.inf)
        distances[between] = np.linalg.norm(across.shortest(offsets, frame), axis=1)
        return distances
