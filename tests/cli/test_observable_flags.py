import shlex

import pytest

import mdakit_pointproc as pp
from mdakit_pointproc.cli.observables import observables
from mdakit_pointproc.cli.parser import build_parser
from mdakit_pointproc.geometry.observables.contacts import Contacts, MinDistance, NativeContacts
from tests.geometry.test_observables import measure


@pytest.mark.parametrize(
    ("flags", "observable"),
    [
        ("--min-distance 'name NA' 'resid 5:9'", MinDistance("name NA", "resid 5:9")),
        ("--contacts 'name NA' 'name O' 3.2", Contacts("name NA", "name O", cutoff=3.2)),
        (
            "--native-contacts 'name NA' 'resid 3:30' --native-cutoff 7 --reference 4",
            NativeContacts(["name NA", "resid 3:30"], 4, cutoff=7),
        ),
        ("--rmsd 'name NA' --fit 'resid 5'", pp.RMSD("name NA", fit="resid 5")),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_each_flag_gives_its_observable(ion, flags, observable):
    (built,) = observables(build_parser().parse_args(shlex.split(f"mfpt {flags} --a 0 1 --b 2 3")))
    assert built.name == observable.name
    assert measure(ion, built, stop=9).tolist() == measure(ion, observable, stop=9).tolist()


@pytest.mark.parametrize("flags", ["--fit all", "--native-cutoff 8", "--reference 3"])
def test_a_flag_without_its_observable_is_refused(pointproc, flags):
    status, _, err = pointproc(f"mfpt ION --gyration all {flags} --a 0 1 --b 2 3")
    assert status != 0
    assert f"{flags.split()[0]} needs --" in err
