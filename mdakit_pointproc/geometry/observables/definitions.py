"""Observables: one number for each frame."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.types import Floats
from ...sources.blocks import Block, Boxes, Indices
from ...sources.selections import Selection, check_selection, describe
from ..kernel import Kernel, Output
from ..periodic.lattice import Lattice
from ..topology.composition import distinct
from ..topology.elements import MASSES, VIRTUAL, stated_masses
from ..topology.molecules import are_beads
from ..topology.selector import Selector
from ..topology.whole import Whole
from .base import BlockFunction, Observable
from .reference import as_reference, reference_coordinates
from .rmsd import fitted_rmsd, is_straight, rmsd_after_fit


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
    fit : str or AtomGroup, optional
        Fit on these atoms instead, and compare `select` where that fit leaves it, as for a ligand
        in its protein. An array as `reference` then holds both groups, in the topology's order.
    """

    unit = "Å"
    _unsent = ("select", "fit", "_reference")

    def __init__(
        self, select: Selection = None, reference: Any = None, *, fit: Selection = None
    ) -> None:
        super().__init__(None if select is None else check_selection(select, "RMSD"))
        self._reference = as_reference(0 if reference is None else reference)
        self.fit = None if fit is None else check_selection(fit, "the fit")
        if fit is not None:
            self.name = f"{self.name[:-1]}, fit={describe(self.fit)})"

    def _locate(self, selector: Selector) -> BlockFunction:
        self._columns: list[Indices] = []
        if self.fit is None:
            atoms, selection = selector.select_shape(self.select, "RMSD"), self.select
        else:
            groups = selector.select(self.fit, "the fit").ix, *self._groups(selector)
            atoms = selector.system.universe.atoms[np.union1d(*groups)]
            self._columns = [np.searchsorted(atoms.ix, np.unique(group)) for group in groups]
            both = isinstance(self.fit, str) and isinstance(self.select, str)
            selection = f"({self.fit}) or ({self.select})" if both else None
        whole = selector.whole(atoms.ix)
        self._target = reference_coordinates(self._reference, selector, atoms, selection, whole)
        if self._columns and is_straight(self._target[self._columns[0]]):
            raise ValueError(f"{self.name} needs three atoms to fit on that are not in a line.")
        return whole

    def measure(self, positions: Floats, boxes: Boxes) -> Floats:
        """Return the RMSD in each frame of a block, in Å."""
        if self._columns:
            return rmsd_after_fit(positions, self._target, *self._columns)
        frames, target = (x.astype(np.float32) for x in (positions, self._target))
        return fitted_rmsd(frames, target[None])[:, 0].astype(np.float64)


class Distance(Observable):
    """Distance between the geometric centres of two groups of atoms, in Å.

    Within one molecule it is measured along the whole molecule, so it may exceed half the box.
    Between molecules it is the minimum image.

    Parameters
    ----------
    a, b : str or AtomGroup
        The two groups.
    """

    unit = "Å"
    _unsent = ("select", "a", "b")

    def __init__(self, a: Selection, b: Selection) -> None:
        super().__init__([a, b])
        self.a, self.b = self.select

    def _locate(self, selector: Selector) -> BlockFunction:
        a, b = self._groups(selector)
        both = selector.whole(np.concatenate([a, b]))
        self._split, self._apart = len(a), bool(both.molecules.any())
        if self._apart:
            return _SideBySide(selector.whole(a), selector.whole(b))
        return both

    def measure(self, positions: Floats, boxes: Boxes) -> Floats:
        """Return the distance in each frame of a block, in Å."""
        a, b = np.split(positions, [self._split], axis=1)
        vectors = a.mean(axis=1) - b.mean(axis=1)
        if self._apart:
            vectors = Lattice(boxes).shortest(vectors, np.arange(len(vectors)))
        return np.linalg.norm(vectors, axis=1)


@dataclass(frozen=True)
class _SideBySide:
    a: Whole
    b: Whole

    @property
    def atoms(self) -> Indices:
        return np.union1d(self.a.atoms, self.b.atoms)

    def __call__(self, block: Block) -> Floats:
        return np.concatenate([self.a(block), self.b(block)], axis=1)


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
    _unsent = ("select", "parts")

    def __init__(self, atoms: Selection | Sequence[Selection]) -> None:
        super().__init__(atoms if isinstance(atoms, list | tuple) else [atoms])
        self.parts = self.select

    def _locate(self, selector: Selector) -> BlockFunction:
        atoms = np.concatenate(self._groups(selector))
        if len(atoms) != 4 or len(set(atoms)) != 4:
            raise ValueError(f"{self.name} needs four different atoms, but has {len(set(atoms))}.")
        return _Chain(atoms)

    def measure(self, positions: Floats, boxes: Boxes) -> Floats:
        """Return the angle in each frame of a block, in degrees."""
        first, axis, last = np.diff(positions, axis=1).transpose(1, 0, 2)
        normal = np.cross(axis, last)
        sine = np.linalg.norm(axis, axis=1) * (first * normal).sum(axis=1)
        return np.degrees(np.arctan2(sine, (np.cross(first, axis) * normal).sum(axis=1)))


@dataclass(frozen=True)
class _Chain:
    """Gives each atom in the image nearest to the one before it."""

    atoms: Indices

    def __call__(self, block: Block) -> Floats:
        before = np.arange(len(self.atoms) - 1)
        return Lattice(block.boxes).unwrap(block.positions_of(self.atoms), before + 1, before)


class Gyration(Observable):
    """Radius of gyration of the whole molecules, in Å.

    Parameters
    ----------
    select : str or AtomGroup, optional
        The atoms. Default: the solute's heavy atoms.
    mass_weighted : bool
        Weigh atoms by their masses, as MDAnalysis and GROMACS do; MDTraj does not.
    """

    unit = "Å"

    def __init__(self, select: Selection = None, *, mass_weighted: bool = True) -> None:
        super().__init__(None if select is None else check_selection(select, "Gyration"))
        self.mass_weighted = mass_weighted

    def _locate(self, selector: Selector) -> BlockFunction:
        atoms = selector.select_shape(self.select, "Gyration")
        weights = self._masses(selector, atoms) if self.mass_weighted else np.ones(len(atoms))
        self._weights = weights / weights.sum()
        return selector.whole(atoms.ix)

    def _masses(self, selector: Selector, atoms: Any) -> Floats:
        composition = selector.composition
        heavy, kinds = composition.heavy[atoms.ix], composition.kinds[atoms.ix]
        stated = stated_masses(composition.universe)
        # MDTraj's masses are those of the elements, which it may have guessed from the names.
        guessed = stated is None or not selector.system.native
        masses = np.nan_to_num(np.array(getattr(atoms, "masses", 0.0 * heavy), dtype=float))
        if guessed and are_beads(composition, atoms.ix):
            selector.notes.append(
                f"The beads' masses are unknown, so {self.name} weighs them equally."
            )
            return np.ones(len(atoms))
        if guessed:
            for kind, mass in (MASSES | {VIRTUAL: 0.0}).items():
                masses[(kinds == kind) & ~np.isclose(masses, mass, atol=0.01)] = mass
        # GROMACS moves the mass of some real atoms to dummies.
        if not masses.any() or (guessed and not masses[heavy].all()):
            selector.notes.append(f"Masses are unknown, so {self.name} weighs atoms equally.")
            return np.ones(len(atoms))
        if stated is None:
            selector.notes.append(f"The masses for {self.name} were guessed from the atoms' names.")
        return masses

    def measure(self, positions: Floats, boxes: Boxes) -> Floats:
        """Return the radius in each frame of a block, in Å."""
        centred = positions - (positions * self._weights[:, None]).sum(axis=1, keepdims=True)
        return np.sqrt(((centred**2).sum(axis=2) * self._weights).sum(axis=1))


class UserFunction(Observable):
    """A user's function of the Universe, which the pass itself calls in each frame."""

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
        "An observable must be RMSD(...), Distance(...), another Observable(...) or a "
        f"function of the Universe, not {observable!r}."
    )


class ObservableKernel(Kernel):
    """Measures several named observables in one pass."""

    def __init__(self, selector: Selector, observables: Mapping[str, Observable]) -> None:
        self.functions = {k: o for k, o in observables.items() if isinstance(o, UserFunction)}
        self._measures = {
            name: observable.bind(selector)
            for name, observable in observables.items()
            if name not in self.functions
        }
        needed = [measure.atoms for measure in self._measures.values()]
        # A function may look at any atom.
        everything = np.arange(len(selector.system.universe.atoms))
        self.atoms = everything if self.functions else distinct(*needed)

    def __call__(self, block: Block) -> Output:
        """Return each observable's value in each frame."""
        return {name: measure(block) for name, measure in self._measures.items()}
