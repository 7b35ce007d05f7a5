import shlex
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.lib.distances import distance_array

import mdakit_pointproc as pp
from mdakit_pointproc.datasets.samples import toy_ligand, toy_membrane


def files(sample):
    return shlex.join(["-s", sample.topology, "-f", sample.trajectory])


@pytest.mark.slow
def test_binding_prints_writes_and_saves(pointproc):
    site = "--site 'resname REC' --name pocket --guests 'resname LIG' --cutoff 2 --exit-cutoff 8"
    line = f"residence {files(toy_ligand())} {site} -e 3000 --binding --temperature 300 -o out"
    status, out, err = pointproc(line)
    assert status == 0, err
    assert all(text in out for text in ("k_on", "kJ/mol", "120 mM"))
    assert len(out.splitlines()) <= 40
    assert Path("out/binding.csv").read_text().startswith("site,verdict,k_on (1/(M s))")
    saved = pp.load("out/results.npz")
    ratio = (
        saved.reestimate(concentration="60mM").rates["pocket"].k_d.value
        / saved.rates["pocket"].k_d.value
    )
    assert ratio == pytest.approx(60 / 120.12, rel=1e-4)


def test_binding_of_a_series(as_json):
    np.savetxt("ids.txt", ([-1] * 30 + [3] * 10) * 40 + [-1], fmt="%d")
    printed = as_json(
        "residence --series ids.txt --dt 2ns --binding --n-guests 1 --concentration 10mM"
    )
    (rates,) = printed["binding"].values()
    assert (rates["k_off"]["value"], rates["k_d"]["value"]) == pytest.approx((5e7, 0.03))


@pytest.mark.slow
def test_binding_sites_write_their_poses(pointproc):
    sites = "--per-residue --guests 'resname CHOL' --cutoff 4.75 --exit-cutoff 7"
    status, out, err = pointproc(
        f"residence {files(toy_membrane())} {sites} -e 1500 --binding-sites -o out"
    )
    assert status == 0, err
    assert len(out.splitlines()) <= 40
    saved, pose = pp.load("out/results.npz"), mda.Universe("out/pose_site_1.pdb")
    lipid = pose.select_atoms("resname CHOL")
    members = pose.atoms[[int(name[3:]) - 1 for name in saved.members["site 1"]]]
    assert set(lipid.resids) == {saved.longest["site 1"].guest + 1}
    assert distance_array(lipid, members).min() <= 7


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--temperature 300", "needs --binding"),
        ("--min-size 3", "needs --binding-sites"),
        ("--binding --binding-sites", "cannot be combined"),
        ("--binding --vacancies skip", "cannot be combined"),
        ("--binding --concentration much", "'5mM'"),
        ("--binding --n-guests 3", "needs --series"),
        ("--binding-sites --min-size 1", "at least 2"),
    ],
)
def test_refuses(pointproc, options, cause):
    status, _, err = pointproc(f"residence ION --site 'name NA' {options}")
    assert status == 2
    assert cause in err
