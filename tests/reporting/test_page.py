import base64
from html.parser import HTMLParser
from pathlib import Path

import pytest
from matplotlib import pyplot

import mdakit_pointproc as pp

SAVED = Path(__file__).parents[1] / "storage" / "version_1"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def page_of(subject, folder, **options):
    pp.report(subject, folder / "report.html", **options)
    return Page((folder / "report.html").read_text(encoding="utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["residence", "passage", "states", "rates"])
def test_a_report_from_a_saved_file_is_self_contained_and_in_order(kind, tmp_path):
    results, open_figures = pp.load(SAVED / f"{kind}.npz"), pyplot.get_fignums()
    page = page_of(results, tmp_path)
    first = next(iter(results.parts().values()))
    marks = [f"Verdict: {results.verdict}", results.listings()[0].cells()[-1][1], "Settings"]
    places = [page.text.index(marks[0]), *map(page.text.rindex, [*marks[1:], first.paper])]
    assert places == sorted(places)
    assert len(page.links) >= 3
    for link in page.links:
        assert base64.b64decode(link.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")
    assert all(note in page.text for note in first.notes[:1])
    assert pyplot.get_fignums() == open_figures


def test_results_of_array_functions_make_a_report(tmp_path):
    results = [pp.load(SAVED / f"{kind}.npz") for kind in ("total_survival", "decomposition")]
    page = page_of(results, tmp_path)
    assert all(result.title in page.text for result in results)


def test_insufficient_data_make_a_report(make, ion, tmp_path):
    assert "Verdict: insufficient" in page_of(make(ion).run(stop=2), tmp_path).text


def test_names_stay_text(ion, tmp_path):
    names = ['<script>alert("x")</script>', "{{ 7 * 7 }} $a_$"]
    run = pp.SiteResidence(
        ion, [pp.DistanceSite("name NA", cutoff=3.2, name=n) for n in names]
    ).run()
    for page in (page_of(run, tmp_path, diagnostics=False), Page(run.results._repr_html_())):
        assert page.tags.count("script") <= 1, "only the page's own"
        assert all(name in page.text for name in names)
