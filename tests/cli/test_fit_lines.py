"""`fit lines`: uncertainties, blends, outliers, saturation, and the correction curve in a station."""

import tomllib

import numpy as np
import pytest
from pytest import approx

from instrlab.analysis.radiometry.lines_report import report_lines
from instrlab.core.correction_tables import read_correction
from tests.benchmarks.line_offsets import study
from tests.support.array_spectra import mercury


def bent(at):
    return 0.3 - 1e-5 * (at - 400) ** 2


def marked(report):
    return [result.at["line"] for result in report.results if result.name == "offset" and result.role != "item"]


def save(path, x, *columns, titles="wavelength (nm),counts"):
    np.savetxt(path, np.column_stack([x, *columns]), "%.4f", ",", header=titles, comments="")
    return path


def test_offsets_and_corrections_are_within_their_uncertainties():
    figures, flagged = study("bent error", range(1, 21))
    assert flagged <= 1
    for inside, rms, _ in figures.values():
        assert inside >= 0.9 and 0.8 < rms < 1.2


def test_few_points_across_a_clean_line_are_not_taken_for_a_lopsided_shape():
    found = [report_lines(*mercury(seed, step=0.65))[0].result("offset", line=546.075) for seed in range(1, 13)]
    assert np.median([each.u for each in found]) < 1.6 * np.sqrt(np.mean([each.value**2 for each in found]))


@pytest.mark.parametrize("smoothing", [1, 3, 5])
@pytest.mark.parametrize(("peak", "saturated"), [(60_000, []), (110_000, ["253.65"]), (400_000, ["253.65", "546.08"])])
def test_saturation_is_seen_after_dark_subtraction_and_smoothing(peak, saturated, smoothing):
    x, raw, dark = mercury(1, peak=peak, smoothing=smoothing, step=0.25)
    (check,) = (check for check in report_lines(x, raw - dark)[0].checks if check.name == "saturation")
    assert check.passed == (not saturated) and all(line in check.detail for line in saturated)


def test_lines_that_widen_along_the_scale_are_not_saturated():
    x = np.arange(380, 600, 0.3)
    lines = [(404.6565, 1.5e4, 1.0), (546.075, 5e4, 1.13)]
    y = sum(height * 2 ** -((2 * (x - line) / width) ** 2) for line, height, width in lines)
    assert report_lines(x, y + np.random.default_rng(0).normal(0, 5, len(x)))[0].passed


def test_a_flat_top_that_every_line_has_is_the_slits():
    x = np.arange(240, 600, 0.1)
    lines = {253.6521: 5e4, 296.7283: 3e3, 334.1484: 2e3, 404.6565: 8e3, 546.075: 4e4}
    y = sum(height * np.clip(2 - 2 * np.abs(x - line), 0, 1) for line, height in lines.items())
    assert report_lines(x, y + np.random.default_rng(0).normal(0, 5, len(x)))[0].passed


@pytest.mark.parametrize(
    ("settings", "line", "word"),
    [
        ({"extra": {297.7: 0.04}}, 296.7283, "blend"),
        ({"error": lambda at: 0.3 * (abs(at - 296.7) < 1)}, 296.7283, "outlier"),
    ],
)
def test_a_disturbed_line_is_marked_and_kept_out_of_the_curve(settings, line, word):
    report, curve = report_lines(*mercury(1, **settings))
    offset = report.result("offset", line=line)
    assert marked(report) == [line] and any(f"{line:.2f}" in note and word in note for note in report.notes)
    assert 0.2 < abs(offset.value) < offset.U and abs(curve.at(line).value) < 0.01


def test_the_line_on_a_real_phosphors_band_is_marked(cli, reference):
    done = cli("fit", "lines", reference("spectroradiometry/exports/optronics-OL731-2.txt"), "--json")
    assert [each["at"]["line"] for each in done.json["results"] if each["role"] != "item"] == [546.075] * 2
    assert done.result("offset", line=546.075)["u"] > 0.5


def test_lines_are_followed_along_a_scale_whose_error_grows():
    report, _ = report_lines(*mercury(1, lambda at: (at - 400) / 100))
    assert [report.result("offset", line=line).value for line in (253.6521, 546.075)] == approx([-1.46, 1.46], abs=0.02)


def test_a_column_of_dark_readings_is_subtracted(cli, tmp_path):
    x, raw, dark = mercury(1)
    hot = 3000 * (np.abs(x - 546.8) < 0.2)
    done = cli("fit", "lines", save(tmp_path / "a.csv", x, dark + hot, 0 * x, raw + hot, titles="W,D,R,S"), "--json")
    assert done.result("offset", line=546.075)["value"] == approx(0, abs=0.005)


def test_a_station_takes_the_correction_as_it_is_written(cli, tmp_path):
    x, raw, dark = mercury(1, bent)
    done = cli("fit", "lines", save(tmp_path / "hg.csv", x, raw - dark), "--correction", "curve.toml")
    entry = (tmp_path / "curve.toml").read_text()
    assert entry.strip() in done.out
    table = read_correction(tomllib.loads(entry)["offset"], "nm")
    true = np.linspace(254, 578, 30)
    assert true + bent(true) + table.values(true + bent(true), "nm") == approx(true, abs=0.01)
    assert "new file" in cli("fit", "lines", "hg.csv", "--correction", "curve.toml").err

    assert cli("init", "responsivity", "lab").status == 0
    station = tmp_path / "lab" / "station.toml"
    text = station.read_text("utf-8")
    (old,) = (line for line in text.splitlines() if line.startswith("offset = "))
    station.write_text(text.replace(old, entry), "utf-8")
    scan = ["--set", "start=400 nm", "--set", "stop=410 nm", "--set", "step=10 nm", "--set", "extra=[]"]
    run = cli("run", "lab/job.toml", "--station", station, *scan, "--seed", "1", "--json")
    assert run.status == 0, run.err
    found = run.result("responsivity", wavelength=400)
    assert abs(found["value"] - found["truth"]) < 3 * found["u"]
