"""Observables: one number for each frame."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...core.types import Floats
from ...sources.blocks import Block, Indices
from ...sources.selections import Selection, check_selection, describe
from ..kernel import Kernel, Output
from ..periodic.lattice import Lattice
from ..topology.selector import Selector
from ..topology.whole import Whole
from .reference import as_reference, reference_coordinates
from .rmsd import fitted_rmsd


class Measure(Protocol):
    """An observable tied to the atoms of one system."""

    @property
    def atoms(self) -> Indices:
        """The atoms that must be read."""

    def __call__(self, block: Block) -> Floats:
        """Return the value in each frame."""


class Observable:
    """The base of the observables. A new one sets `name` and implements `bind`."""

    name: str
    unit = "Å"
    #: The value after which the observable repeats, if it is an angle.
    period: float | None = None

    def bind(self, binding: Selector) -> Measure:
        """Find the atoms in a system, and return what measures its blocks."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{self.name}>"


class RMSD(Observable):
    """Root-mean-square deviation from a reference after the best fit, in Å.

    Molecules that the box has broken are made whole first. All atoms weigh the same.

    Parameters
    ----------
    select : str or AtomGroup, optional
        The atoms to fit and compare. Default: the solute's heavy atoms.
    reference : int, str, Universe, AtomGroup, mdtraj.Trajectory or ndarray, optional
        A frame number (default: 0); a structure, whose atoms are matched by residue and atom
        name; or the selected atoms' coordinates in Å. A Universe gives its current frame.
    """

    def __init__(self, select: Selection = None, reference: Any = None) -> None:
        self.select = None if select is None else check_selection(select, "RMSD")
        self._reference = as_reference(0 if reference is None else reference)
        self.name = f"RMSD({'solute' if select is None else describe(self.select)})"

    def bind(self, binding: Selector) -> Measure:
        """Find the atoms in a system, and return what measures its blocks."""
        atoms = binding.select_shape(self.select, "RMSD")
        whole = Whole(binding.composition, atoms.ix)
        reference = reference_coordinates(self._reference, binding, atoms, self.select, whole)
        return _RMSD(whole, reference)


@dataclass(frozen=True)
class _OfWhole:
    whole: Whole

    @property
    def atoms(self) -> Indices:
        return self.whole.atoms


@dataclass(frozen=True)
class _RMSD(_OfWhole):
    reference: Floats

    def __call__(self, block: Block) -> Floats:
        frames, reference = (x.astype(np.float32) for x in (self.whole(block), self.reference))
        return fitted_rmsd(frames, reference[None])[:, 0].astype(np.float64)


class Distance(Observable):
    """Distance between the geometric centres of two groups of atoms, in Å.

    Within one molecule it is measured along the whole molecule, so it may exceed half the box.
    Between molecules it is the minimum image.

    Parameters
    ----------
    a, b : str or AtomGroup
        The two groups.
    """

    def __init__(self, a: Selection, b: Selection) -> None:
        self.a, self.b = check_selection(a, "Distance"), check_selection(b, "Distance")
        self.name = f"Distance({describe(self.a)}, {describe(self.b)})"

    def bind(self, binding: Selector) -> Measure:
        """Find the atoms in a system, and return what measures its blocks."""
        a, b = (binding.select(group, "Distance").ix for group in (self.a, self.b))
        both = Whole(binding.composition, np.concatenate([a, b]))
        if not both.molecules.any():
            return _DistanceWithin(both, len(a))
        return _DistanceBetween(Whole(binding.composition, a), Whole(binding.composition, b))


@dataclass(frozen=True)
class _DistanceWithin(_OfWhole):
    split: int

    def __call__(self, block: Block) -> Floats:
        a, b = np.split(self.whole(block), [self.split], axis=1)
        return np.linalg.norm(a.mean(axis=1) - b.mean(axis=1), axis=1)


@dataclass(frozen=True)
class _DistanceBetween:
    a: Whole
    b: Whole

    @property
    def atoms(self) -> Indices:
        return np.union1d(self.a.atoms, self.b.atoms)

    def __call__(self, block: Block) -> Floats:
        vectors = self.a(block).mean(axis=1) - self.b(block).mean(axis=1)
        vectors = Lattice(block.boxes).shortest(vectors, np.arange(len(vectors)))
        return np.linalg.norm(vectors, axis=1)


class Dihedral(Observable):
    """Dihedral angle in degrees, from -180 to 180, with the IUPAC sign.

    Parameters
    ----------
    atoms : str, AtomGroup or sequence of these
        Four atoms. One string gives them in the topology's order; an AtomGroup, or a sequence
        of four selections, gives them in its own.
    """

    unit = "°"
    period = 360.0

    def __init__(self, atoms: Selection | Sequence[Selection]) -> None:
        parts = atoms if isinstance(atoms, list | tuple) else [atoms]
        self.parts = [check_selection(part, "Dihedral") for part in parts]
        self.name = f"Dihedral({', '.join(map(describe, self.parts))})"

    def bind(self, binding: Selector) -> Measure:
        """Find the atoms in a system, and return what measures its blocks."""
        atoms = [atom for part in self.parts for atom in binding.select(part, "Dihedral").ix]
        if len(atoms) != 4 or len(set(atoms)) != 4:
            raise ValueError(f"{self.name} needs four different atoms, but has {len(set(atoms))}.")
        return _Dihedral(np.array(atoms))


@dataclass(frozen=True)
class _Dihedral:
    atoms: Indices

    def __call__(self, block: Block) -> Floats:
        chain = np.arange(3)
        points = Lattice(block.boxes).unwrap(block.positions_of(self.atoms), chain + 1, chain)
        first, axis, last = np.diff(points, axis=1).transpose(1, 0, 2)
        normal = np.cross(axis, last)
        sine = np.linalg.norm(axis, axis=1) * (first * normal).sum(axis=1)
        return np.degrees(np.arctan2(sine, (np.cross(first, axis) * normal).sum(axis=1)))


class Gyration(Observable):
    """Radius of gyration of the whole molecules, in Å.

    Parameters
    ----------
    select : str or AtomGroup, optional
        The atoms. Default: the solute's heavy atoms.
    mass_weighted : bool
        Weigh atoms by their masses, as MDAnalysis and GROMACS do; MDTraj does not.
    """

    def __init__(self, select: Selection = None, *, mass_weighted: bool = True) -> None:
        self.select = None if select is None else check_selection(select, "Gyration")
        self.mass_weighted = mass_weighted
        self.name = f"Gyration({'solute' if select is None else describe(self.select)})"

    def bind(self, binding: Selector) -> Measure:
        """Find the atoms in a system, and return what measures its blocks."""
        atoms = binding.select_shape(self.select, "Gyration")
        weights = np.ones(len(atoms))
        if self.mass_weighted:
            masses = np.nan_to_num(getattr(atoms, "masses", 0 * weights))
            if masses.any() and (masses[binding.composition.heavy[atoms.ix]] > 0).all():
                weights = masses
            else:
                binding.notes.append(f"Masses are unknown, so {self.name} weighs atoms equally.")
        return _Gyration(Whole(binding.composition, atoms.ix), weights / weights.sum())


@dataclass(frozen=True)
class _Gyration(_OfWhole):
    weights: Floats

    def __call__(self, block: Block) -> Floats:
        positions = self.whole(block)
        positions -= (positions * self.weights[:, None]).sum(axis=1, keepdims=True)
        return np.sqrt(((positions**2).sum(axis=2) * self.weights).sum(axis=1))


class UserFunction(Observable):
    """A user's function of the Universe, which the pass itself calls in each frame."""

    unit = ""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function
        self.name = getattr(function, "__name__", type(function).__name__)

    def __call__(self, universe: Any) -> float:
        """Return the function's value in the Universe's current frame."""
        value = self.function(universe)
        if isinstance(value, np.ndarray | np.bool_) and value.size == 1:
            value = value.item()
        if not isinstance(value, numbers.Real):
            raise TypeError(f"The observable {self.name} must return one number, not {value!r}.")
        return float(value)


def as_observable(observable: Any) -> Observable:
    """Accept one of ours, or a function of the Universe."""
    if isinstance(observable, Observable):
        return observable
    if callable(observable) and not isinstance(observable, type):
        return UserFunction(observable)
    raise TypeError(
        "An observable must be RMSD(...), Distance(...), Dihedral(...), Gyration(...) or a "
        f"function of the Universe, not {observable!r}."
    )


class ObservableKernel(Kernel):
    """Measures several named observables in one pass."""

    def __init__(self, binding: Selector, observables: Mapping[str, Observable]) -> None:
        self.functions = {k: o for k, o in observables.items() if isinstance(o, UserFunction)}
        self._measures = {
            name: observable.bind(binding)
            for name, observable in observables.items()
            if name not in self.functions
        }
        needed = [measure.atoms for measure in self._measures.values()]
        # A function may look at any atom.
        everything = np.arange(len(binding.system.universe.atoms))
        self.atoms = everything if self.functions else np.unique(np.concatenate(needed))

    def __call__(self, block: Block) -> Output:
        """Return each observable's value in each frame."""
        return {name: measure(block) for name, measure in self._measures.items()}
