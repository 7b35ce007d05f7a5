"""The report as Chromium lays it out and runs it."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import mdakit_pointproc as pp

pytestmark = pytest.mark.slow

WIDTHS = (400, 700, 1000, 1400)
PROBE = """
onload = () => {
  const found = {};
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, view = frame.contentWindow;
    for (const folded of page.querySelectorAll("details")) folded.open = true;
    view.dispatchEvent(new Event("resize"));
    const width = page.documentElement.clientWidth;
    const clipped = [...page.querySelectorAll("body, body *")].filter((each) =>
      each.getBoundingClientRect().right > width + 1 ||
      (each.clientWidth && each.scrollWidth > each.clientWidth + 1));
    const listing = page.querySelector(".listing:has(input)");
    const shown = () => [...listing.querySelector("tbody").rows].filter((row) => row.offsetHeight);
    const headings = [...listing.querySelectorAll("th")];
    const column = headings.findIndex((th) => /lifetime/.test(th.textContent));
    const sizes = () => shown().map((row) => Number(row.cells[column].dataset.size));
    const sort = () => (listing.querySelectorAll("th button")[column].click(), sizes());
    const [rising, falling] = [sort(), sort()];
    const filter = listing.querySelector("input");
    filter.value = "SITE 1";
    filter.dispatchEvent(new Event("input"));
    found[frame.width] = {
      clipped: clipped.map((each) => each.outerHTML.slice(0, 80)), rising, falling,
      filtered: shown().map((row) => row.cells[0].textContent),
      loaded: view.performance.getEntriesByType("resource").length,
    };
  }
  document.body.textContent = JSON.stringify(found);
};
"""


def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    quiet = (
        "--disable-background-networking --disable-component-update --disable-sync --no-first-run"
    )
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    return [
        program,
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        *quiet.split(),
        *["--no-sandbox"] * as_root,
    ]


def test_tables_sort_and_filter_and_nothing_is_clipped_or_loaded(ion, tmp_path):
    sites = [
        pp.DistanceSite(
            f"resid {n + 3} and name O", cutoff=3.5, name=f"site {n}{'+ASN44:ND2' * (n % 5)}"
        )
        for n in range(12)
    ]
    results = pp.SiteResidence(ion, sites).run().results
    results["files"] = tuple(f"{'folder/' * 20}{n}.xtc" for n in range(50))
    others = [
        pp.compare(results, results.reestimate(tolerance=2)),
        pp.escape_times(np.arange(1, 30)),
    ]
    pp.report([results, *others], tmp_path / "report.html", diagnostics=False)
    page = html.escape((tmp_path / "report.html").read_text(encoding="utf-8"))
    frames = "".join(f'<iframe width="{w}" height="900" srcdoc="{page}"></iframe>' for w in WIDTHS)
    probe = tmp_path / "probe.html"
    probe.write_text(f'<meta charset="utf-8"><script>{PROBE}</script>{frames}', encoding="utf-8")
    command = [*chromium(), f"--user-data-dir={tmp_path}/profile", "--dump-dom", probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=240).stdout
    found = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))

    lifetimes = sorted(stats.lifetime.value for stats in results.stats.values())
    for width in WIDTHS:
        seen = found[str(width)]
        assert (seen["clipped"], seen["loaded"]) == ([], 0), width
        assert seen["rising"] == seen["falling"][::-1] == pytest.approx(lifetimes)
        assert sorted(seen["filtered"]) == sorted(s.name for s in sites if "site 1" in s.name)
