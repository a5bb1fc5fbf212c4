"""`selftest` passes as installed, and fails when a formula is broken."""

import json

import pypdf
import pytest

from instrlab.analysis import air, its90
from instrlab.analysis.mass.weights import Body
from instrlab.analysis.radiometry import blackbody
from instrlab.analysis.resonance.model import Sweep
from instrlab.selftest import report, uncertainty
from instrlab.selftest.example import Example, Expected, work


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(pdf).pages).split())


def test_it_passes_and_writes_a_dated_report_with_versions_and_figures(cli, tmp_path):
    done = cli("selftest", "--out", "validation", "--json")
    assert done.status == 0, done.err
    (file,) = (tmp_path / "validation").iterdir()
    assert done.json["date"][:10] in file.name and len(done.json["checks"]) == len(report.EXAMPLES)
    text = text_of(file)
    assert "PASSED" in text and f"instrlab {done.json['versions']['instrlab']}" in text and "-478.60" in text


def scaled(function, factor):
    return lambda *arguments, **options: function(*arguments, **options) * factor


@pytest.mark.parametrize(
    ("title", "module", "name", "broken"),
    [
        ("The air", air, "compressibility", lambda old: scaled(old, 1.0001)),
        ("The density of air", air, "saturation_pressure", lambda old: scaled(old, 1.001)),
        ("Buoyancy", Body, "volume_at", lambda old: scaled(old, 1.0001)),
        ("Buoyancy", Body, "conventional", lambda old: scaled(old, 0.99985)),
        ("The fit", Sweep, "lines", lambda old: lambda sweep, poles, x=None: old(sweep, poles + 1e-4, x)),
        ("Platinum", its90, "_C", lambda old: (old[0] + 1e-7, *old[1:])),
        ("A blackbody", blackbody, "_C2", lambda old: old * 1.01),
        ("An end gauge", uncertainty, "coverage_factor", lambda old: lambda dof, p: old(None, p)),
    ],
)
def test_a_broken_formula_fails_its_example(monkeypatch, title, module, name, broken):
    (example,) = (each for each in report.EXAMPLES if each.title.startswith(title))
    assert work(example).passed
    monkeypatch.setattr(module, name, broken(getattr(module, name)))
    failed = work(example)
    assert not failed.passed and not failed.error


def test_a_wrong_figure_a_nan_and_a_crash_are_all_reported(cli, tmp_path, monkeypatch):
    expected = {"x": Expected("1.20", "g")}
    works = [lambda: {"x": 1.2051}, lambda: {"x": float("nan")}, lambda: 1 / 0, lambda: {"x": 1.2049}]
    monkeypatch.setattr(report, "EXAMPLES", [Example("#title", "source", each, expected) for each in works])
    assert cli("selftest", "--out", "report.json").status == cli("selftest", "--out", "report.pdf").status == 3
    examples = json.loads((tmp_path / "report.json").read_text())["examples"]
    assert [each["passed"] for each in examples] == [False, False, False, True]
    text = text_of(tmp_path / "report.pdf")
    assert "FAILED: 3 of 4" in text and "ZeroDivisionError" in text and "#title" in text
    assert "never overwritten" in cli("selftest", "--out", "report.pdf").err
