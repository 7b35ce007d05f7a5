"""The options of ``pointproc residence`` that go on from visits to binding rates and sites."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from .options import add_seed, given, refuse

_CONDITIONS = ("concentration", "temperature")


def add_binding(parser: Any) -> None:
    """Add the options."""
    add = (group := parser.add_argument_group("ligands and lipids")).add_argument
    add("--binding", action="store_true", help="show k_on, k_off, k_d and the free energy")
    add("--concentration", metavar="C", help="of all guests, such as 5mM (default: from the box)")
    add("--temperature", type=float, metavar="K", help="for the free energy in kJ/mol")
    add("--n-guests", type=int, metavar="COUNT", help="guests in the box of a --series")
    add("--binding-sites", action="store_true", help="join the residues into binding sites")
    add("--min-size", type=int, metavar="COUNT", help="fewest residues of one (default: 4)")
    add_seed(group)


def check_binding(args: Namespace) -> None:
    """Refuse what would fail only after the pass."""
    from ..core.inputs import check_count
    from ..estimators.binding.options import Conditions

    if args.binding or args.binding_sites:
        others = ("pool", "binding_sites") if args.binding else ("pool", "series")
        flag = "--binding" if args.binding else "--binding-sites"
        refuse(args, ("vacancies", "durations", *others), f"cannot be combined with {flag}")
    if not args.binding_sites:
        refuse(args, ("min_size", "seed"), "needs --binding-sites")
    for name, value in given(args, "min_size", "seed", "n_guests").items():
        check_count(value, name, least={"min_size": 2, "seed": 0, "n_guests": 1}[name])
    if not args.binding:
        refuse(args, (*_CONDITIONS, "n_guests"), "needs --binding")
        return
    Conditions(**given(args, *_CONDITIONS))
    if not args.series:
        refuse(args, ("n_guests",), "needs --series")
    elif args.n_guests is None or args.concentration is None:
        raise ValueError("--binding on a --series needs --n-guests and --concentration.")


def checked_box(args: Namespace, analysis: Any) -> Any:
    """Return the analysis, unless --binding would find no concentration after its pass."""
    if args.binding and args.concentration is None and not analysis._system.first_block.volumes > 0:
        raise ValueError("The trajectory has no box, so --binding needs --concentration.")
    return analysis


def with_binding(args: Namespace, subject: Any) -> Any:
    """Return the analysis, or the results of a series, showing what the options ask for."""
    from ..analysis.results.binding import BindingResults

    results = subject if args.series else subject.results
    if args.binding:
        results = BindingResults(results.data | given(args, "n_guests"))
        results = results.reestimate(vacancies="end", **given(args, *_CONDITIONS))
    elif args.binding_sites:
        results = results.binding_sites(**given(args, "min_size", "seed"))
    if args.series:
        return results
    subject.results = results
    return subject
