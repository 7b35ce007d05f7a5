"""Sites: the rules that say when a guest is in a place."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ...core.inputs import check_count, check_positive
from ...core.types import Floats, Mask
from ...sources.blocks import Boxes
from ...sources.selections import Selection, atom_label, check_selection, describe, residue_label
from ..periodic.lattice import Lattice
from ..topology.chains import by_chain

#: The most guests that a site may be told to hold.
MOST_PLACES = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Site:
    """A place that guests visit. To add your own kind, subclass this and write `contains`.

    Parameters
    ----------
    atoms : str or AtomGroup
        The atoms that the site moves with. Their residues are never its guests.
    capacity : int or None
        The most guests at a time; None for any number. If more qualify, those nearest to the
        centre of `atoms` win.
    name : str, optional
        The site's key in the results. Default: the selection.

    Examples
    --------
    >>> class Cube(Site):
    ...     def contains(self, site, guests, boxes):
    ...         return (abs(guests - site.mean(axis=1, keepdims=True)) < 3).all(axis=2)
    >>> Cube("name NA", name="cube")
    <cube: Cube('name NA', capacity=None)>
    """

    atoms: Selection
    _: KW_ONLY
    capacity: int | None = None
    name: str | None = None

    #: Whether `atoms` only mark a centre. They may then be guests, and need not be whole.
    _only_a_centre: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self._set("atoms", check_selection(self.atoms, "a site"))
        if self.capacity is not None:
            self._set("capacity", check_count(self.capacity, "capacity", least=1, most=MOST_PLACES))
        self._set("name", self.selection if self.name is None else str(self.name))

    def contains(self, site: Floats, guests: Floats, boxes: Boxes) -> Mask:
        """Say which guest atoms are inside, in each of a block of frames.

        A guest is inside while any of its atoms is. Blocks may come in any order and in other
        processes, so remember nothing between calls.

        Parameters
        ----------
        site : ndarray, shape (frames, atoms, 3)
            The site's atoms in Å. Molecules are whole, and lie next to each other.
        guests : ndarray, shape (frames, guest atoms, 3)
            The guests' atoms in Å, each in the image nearest to the centre of `site`. A water
            has only its oxygen here.
        boxes : ndarray, shape (frames, 3, 3)
            The box vectors in Å, as rows; all zero where there is no box.

        Returns
        -------
        ndarray of bool, shape (frames, guest atoms)
        """
        raise NotImplementedError(
            f"{type(self).__name__} has no rule of positions alone to build on: write "
            "contains(self, site, guests, boxes) in full."
        )

    def _outer(self) -> Self | None:
        """Return the larger site that a guest must leave to end its stay, if there is one."""
        return None

    def _remoteness(self, site: Floats, guests: Floats, boxes: Boxes) -> Floats:
        """Return what ranks the guest atoms when places are short; the least wins."""
        return np.linalg.norm(guests - site.mean(axis=1, keepdims=True), axis=2)

    def _set(self, field: str, value: Any) -> None:
        object.__setattr__(self, field, value)

    def _with(self, **changes: Any) -> Self:
        """Return a changed copy, whatever the signature of a subclass's constructor."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    @cached_property
    def selection(self) -> str:
        """The site's atoms, as text."""
        return describe(self.atoms)

    def rule(self) -> str:
        """Return the site's kind, atoms and settings as text."""
        names = dict.fromkeys([*(field.name for field in fields(self)), *vars(self)])
        settings = [
            f"{name}={getattr(self, name)}"
            for name in names
            if name not in ("atoms", "name", "weights", "selection") and not name.startswith("_")
        ]
        return f"{type(self).__name__}({self.selection!r}, {', '.join(settings)})"

    def __repr__(self) -> str:
        return f"<{self.name}: {self.rule()}>"


@dataclass(frozen=True, eq=False, repr=False)
class HBondSite(Site):
    """A site that a guest occupies while it is hydrogen-bonded to enough of the site's atoms.

    A guest is bonded to a site atom if either donates to the other. Nitrogen, oxygen and sulfur
    donate their hydrogens. Oxygen accepts, and so does a nitrogen that has no hydrogen and fewer
    than three neighbours. The topology needs hydrogens, but no bonds or charges.

    Parameters
    ----------
    atoms : str or AtomGroup
        The site's donors and acceptors. Their hydrogens are found, and other atoms are ignored.
    min_bonds : int
        How many of the site's atoms a guest must be bonded to.
    distance : float
        H···A must be below this, in Å.
    angle : float
        D-H···A must be above this, in degrees.
    capacity : int or None
        The most guests at a time; None for any number. If more qualify, most bonds wins, and
        then the least summed distance to the site's atoms.
    name : str, optional
        The site's key in the results. Default: the selection.
    """

    _: KW_ONLY
    min_bonds: int = 2
    distance: float = 3.0
    angle: float = 130.0
    capacity: int | None = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("min_bonds", check_count(self.min_bonds, "min_bonds", least=1))
        self._set("distance", check_positive(self.distance, "distance"))
        if self.angle != 0 and check_positive(self.angle, "angle") >= 180:
            raise ValueError(f"angle must be below 180 degrees, not {self.angle}.")


@dataclass(frozen=True, eq=False, repr=False)
class DistanceSite(Site):
    """A site that a guest occupies while any of its atoms is near any of the site's atoms.

    Parameters
    ----------
    atoms : str or AtomGroup
        The site's atoms.
    cutoff : float
        A guest enters within this distance, in Å.
    exit_cutoff : float, optional
        A guest leaves beyond this distance, in Å. Default: `cutoff`. A larger value keeps
        rattling at the boundary from counting as exchange.
    center : bool
        Measure from the geometric centre of `atoms` instead.
    weights : sequence of float, optional
        With `center`, the weight of each atom in the centre. Negative weights reach a point
        outside the atoms, which is how `find_sites` anchors a site to the surface.
    capacity : int or None
        The most guests at a time; None for any number. If more qualify the nearest win, except
        that with `exit_cutoff` a guest keeps its place until it leaves.
    name : str, optional
        The site's key in the results. Default: the selection.
    """

    _: KW_ONLY
    cutoff: float
    exit_cutoff: float | None = None
    center: bool = False
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("cutoff", check_positive(self.cutoff, "cutoff"))
        if self.exit_cutoff is not None:
            self._set("exit_cutoff", check_positive(self.exit_cutoff, "exit_cutoff"))
            if self.exit_cutoff < self.cutoff:
                raise ValueError(
                    f"exit_cutoff, {self.exit_cutoff} Å, must not be below cutoff, {self.cutoff} Å."
                )
        if self.weights is not None:
            weights = np.asarray(self.weights, dtype=float)
            if not self.center:
                raise ValueError("weights define a centre, so they need center=True.")
            if weights.ndim != 1 or not np.isfinite(weights).all() or abs(weights.sum()) < 1e-9:
                raise ValueError("weights must be finite numbers, one an atom, with a sum not 0.")
            self._set("weights", tuple((weights / weights.sum()).tolist()))

    def contains(self, site: Floats, guests: Floats, boxes: Boxes) -> Mask:
        """Say which guest atoms are within `cutoff`; see `Site.contains`.

        A subclass may build on this. With `exit_cutoff` its rule is also asked who may stay,
        with ``self.cutoff`` set to that.
        """
        return self._remoteness(site, guests, boxes) <= self.cutoff

    def _outer(self) -> Self | None:
        wider = self.exit_cutoff is not None and self.exit_cutoff > self.cutoff
        return self._with(cutoff=self.exit_cutoff) if wider else None

    def _remoteness(self, site: Floats, guests: Floats, boxes: Boxes) -> Floats:
        points = np.average(site, 1, self.weights, keepdims=True) if self.center else site
        radii = np.full(points.shape[1], self.cutoff)
        one_group = np.zeros(len(radii), dtype=np.int64)
        pairs = Lattice(boxes).closest_pairs(
            points, radii, guests.astype(np.float32), np.arange(guests.shape[1]), one_group
        )
        distances = np.full(guests.shape[:2], np.inf)
        distances[pairs.frame, pairs.atom] = pairs.distance
        return distances


@dataclass(frozen=True, eq=False, repr=False)
class SiteFamily(DistanceSite):
    """Stands for a site on each atom or residue of a selection string, until it can be selected."""

    _: KW_ONLY
    per_residue: bool

    def members(self, atoms: Any) -> list[DistanceSite]:
        """Return the sites, named as "ARG17" or "ARG17:N", and by chain or index if need be."""
        atoms = atoms.unique
        if self.per_residue:
            groups = atoms.split("residue")
            names = [residue_label(group[0].residue) for group in groups]
        else:
            groups = [atoms[place : place + 1] for place in range(len(atoms))]
            names = [atom_label(atom) for atom in atoms]
        if len(set(names)) < len(names):
            names = by_chain(names, atoms.universe.atoms[[group.ix[0] for group in groups]])
        indices = np.unique(atoms.resindices) if self.per_residue else atoms.ix
        shared = ("cutoff", "exit_cutoff", "center", "capacity")
        options = {option: getattr(self, option) for option in shared}
        return [
            DistanceSite(group, name=name, **options)
            for group, name in zip(groups, numbered(names, indices), strict=True)
        ]


def numbered(names: Sequence[str], numbers: Iterable[int]) -> list[str]:
    """Append its number to each name that occurs more than once."""
    copies = Counter(names)
    return [f"{n} #{k}" if copies[n] > 1 else n for n, k in zip(names, numbers, strict=True)]


def _family(atoms: Selection, **options: Any) -> list[DistanceSite]:
    family = SiteFamily(atoms, **options)
    return [family] if isinstance(family.atoms, str) else family.members(family.atoms)


def sites_per_atom(
    atoms: Selection,
    *,
    cutoff: float,
    exit_cutoff: float | None = None,
    capacity: int | None = None,
) -> list[DistanceSite]:
    """Make a `DistanceSite` of each atom, named as "ARG17:N".

    Parameters
    ----------
    atoms : str or AtomGroup
        The atoms. A string gives a list of one item, which `SiteResidence` expands.
    cutoff, exit_cutoff, capacity
        As for `DistanceSite`; lengths in Å.

    Returns
    -------
    list of DistanceSite
    """
    return _family(
        atoms, per_residue=False, cutoff=cutoff, exit_cutoff=exit_cutoff, capacity=capacity
    )


def sites_per_residue(
    atoms: Selection,
    *,
    cutoff: float,
    exit_cutoff: float | None = None,
    center: bool = False,
    capacity: int | None = None,
) -> list[DistanceSite]:
    """Make a `DistanceSite` of each residue's selected atoms, named as "ARG17".

    Parameters
    ----------
    atoms : str or AtomGroup
        The atoms. A string gives a list of one item, which `SiteResidence` expands.
    cutoff, exit_cutoff, center, capacity
        As for `DistanceSite`; lengths in Å.

    Returns
    -------
    list of DistanceSite
    """
    options = {"cutoff": cutoff, "exit_cutoff": exit_cutoff, "center": center, "capacity": capacity}
    return _family(atoms, per_residue=True, **options)


def named_apart(sites: Sequence[Site]) -> list[Site]:
    """Add numbers to default names that repeat, and refuse a name that was given twice."""
    copies = Counter(site.name for site in sites)
    for site in sites:
        if copies[site.name] > 1 and site.name != site.selection:
            raise ValueError(
                f"{copies[site.name]} sites are named {site.name!r}; names must differ."
            )
    names = numbered([str(site.name) for site in sites], range(1, len(sites) + 1))
    return [
        s if s.name == name else s._with(name=name) for s, name in zip(sites, names, strict=True)
    ]
