"""`fit its90`, and the station that takes its result."""

import numpy as np
import pytest
from pytest import approx

from instrlab import PlatinumStandard
from instrlab.analysis.its90 import SUBRANGES, PlatinumThermometer
from instrlab.analysis.its90_calibration import DEFINING_POINTS, POINTS
from instrlab.core.rundata import RunData
from tests.support.benches import demo_setup

# The resistances of IPQ certificate 501.20/1241312, which has a = -1.2134e-4 and b = -9.9190e-6.
IPQ = "point,resistance (ohm),u (mK)\nwater,25.319871,0.1\nSn,47.922451,0.3\nZn,65.039218,0.5\n"


@pytest.fixture
def fit(cli, tmp_path):
    def go(text, *options):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        return cli("fit", "its90", "in.csv", *options, "--json")

    return go


def found(done, name, field="value", **at):
    (result,) = [each for each in done.json["results"] if each["name"] == name and at.items() <= each["at"].items()]
    return result[field]


def failed(done):
    return [check["name"] for check in done.json["checks"] if not check["passed"]]


def in_a_station(path):
    setup = demo_setup("gas-thermometry", station={"include": [str(path)], "standards": {"thermometer": None}})
    return setup.standard("thermometer", PlatinumStandard).calibration(RunData(setup, {}))


def test_the_zinc_point_keeps_its_own_uncertainty_only_with_the_covariance(fit, tmp_path):
    done = fit(IPQ, "--out", "sprt.toml")
    assert (found(done, "a"), found(done, "b")) == approx((-1.2134e-4, -9.9190e-6), abs=1e-7)
    assert failed(done) == [] and found(done, "u_T90", point="zinc") == approx(0.5, abs=1e-3)
    assert in_a_station(tmp_path / "sprt.toml").temperature(65.039218).u == approx(0.5e-3, rel=1e-3)
    done = fit(IPQ.replace("0.1\n", "0\n"))
    terms, slope = np.array([found(done, "a", "u") * 1.5687, found(done, "b", "u") * 1.5687**2]), 3.495e-6
    cross = 2 * found(done, "covariance", of="a") * 1.5687**3
    assert (np.hypot(*terms) / slope, (terms @ terms + cross) ** 0.5 / slope) == approx((2.3, 0.5), rel=0.02)


@pytest.mark.parametrize("subrange", SUBRANGES)
def test_each_subrange_gives_back_a_thermometers_coefficients_and_each_points_uncertainty(fit, tmp_path, subrange):
    true = {"a": -1.3e-4, "b": 1e-5, "c": 2e-6, "d": 3e-5, "c1": 1e-7, "c2": 2e-8, "c3": 1e-9, "c4": 1e-10, "c5": 1e-11}
    true = {name: true[name] for name in SUBRANGES[subrange].coefficients}
    # The neon subrange is calibrated at the hydrogen point, below its own range.
    thermometer, lines = PlatinumThermometer(25.5, subrange, true), ["T90 (K),R (ohm),u (mK)", "273.16,25.5,0.1"]
    object.__setattr__(thermometer, "_within_subrange", lambda t90: t90)
    lines += [f"{POINTS[name]},{thermometer.resistance(POINTS[name])!r},0.4" for name in DEFINING_POINTS[subrange]]
    done = fit("\n".join(lines), "--out", "sprt.toml")
    assert {name: found(done, name) for name in true} == approx(true, rel=1e-4)
    stated = in_a_station(tmp_path / "sprt.toml")
    assert stated.subrange == subrange
    for name in DEFINING_POINTS[subrange][subrange == "neon-water" :]:
        t90 = stated.temperature(thermometer.resistance(POINTS[name]))
        assert (t90.x, t90.u) == approx((POINTS[name], 0.4e-3), abs=3e-6)


@pytest.mark.parametrize(
    "text",
    [
        "Fixed point;R / Ω;U (mK, k=2)\nTPW;25,319871;0,2\nTin FP;47,922451;0,6\nzinc;65,039218;1,0\n",
        "point,resistance,U (k=2) / mK\nH2O,25.319871,0.2\nSn,47.922451,0.6\nZn,65.039218,1.0\n",
        "cell,t (degC),R (ohm),U (mK),k\nH2O,0.01,25.319871,0.2,2\nSn,231.93,47.922451,0.6,2\nZn,419.5,65.039218,1,2",
        "point,R (ohm),u (uohm)\nwater,25.319871,10.1\nSn,47.922451,28.2\nZn,65.039218,44.25\n",
    ],
)
def test_other_forms_of_the_same_readings_give_the_same(fit, text):
    done, plain = fit(text), fit(IPQ)
    assert found(done, "b") == approx(found(plain, "b"), rel=1e-9)
    assert found(done, "b", "u") == approx(found(plain, "b", "u"), rel=2e-3)


def test_ratios_need_no_water_point(fit):
    done = fit("point,W,u_W\nSn,1.89268148,1.114e-6\nZn,2.56870258,1.748e-6\n")
    assert found(done, "a") == approx(-1.2134e-4, abs=1e-7)
    assert found(done, "u_T90", point="zinc") == approx(0.5, abs=1e-3)


def test_each_point_is_divided_by_the_water_reading_that_follows_it(fit):
    drifted = f"Zn,65.039218,0.5\nwater,25.319871,0.1\nSn,{47.922451 * 1.000002},0.3\nwater,{25.319871 * 1.000002},0.1"
    done, plain = fit(f"point,resistance (ohm),u (mK)\nwater,25.31985,0.1\n{drifted}"), fit(IPQ)
    assert found(done, "b") == approx(found(plain, "b"), rel=1e-6)
    assert found(done, "r_tpw") == approx(25.319871 * 1.000002, rel=1e-12)
    assert found(done, "r_tpw", "u") > 2 * found(plain, "r_tpw", "u")


def test_a_further_point_checks_the_calibration_and_moves_nothing(fit, tmp_path):
    indium = PlatinumThermometer(25.319871, "water-zinc", {"a": -1.2134e-4, "b": -9.9190e-6}).resistance(
        429.7485 + 4e-3
    )
    done = fit(f"{IPQ}In,{indium},0.3\n", "--out", "sprt.toml")
    assert found(done, "departure", point="indium") == approx(4.0, abs=0.05)
    assert failed(done) == ["other points"] and not (tmp_path / "sprt.toml").exists()
    assert found(done, "a") == found(fit(IPQ), "a")


def test_a_mistyped_reading_fails_a_check(fit):
    assert failed(fit(IPQ.replace("47.922451", "47.822451"))) == ["deviation", "purity"]


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        (IPQ.replace("Sn", "Pb"), (), "line 3: `Pb` is not a fixed point"),
        (IPQ.replace("Sn", "In"), (), "line 3: W is 1.89268"),
        (IPQ.replace("water,25.319871,0.1\n", ""), (), "no resistance at the triple point of water"),
        (IPQ.replace("u (mK)", "U (mK)"), (), "has no coverage factor"),
        (IPQ.replace("u (mK)", "u"), (), "like `u (mK)`"),
        (IPQ.replace(",0.3", ","), (), "line 3: state an uncertainty"),
        (IPQ + "Hg,21.374,0.2\nAr,5.468,0.3\n", (), "from argon-water, water-zinc"),
        (IPQ, ("--subrange", "Water-Tin"), "also needs indium"),
        (IPQ, ("--out", "in.csv"), "Name a new file"),
    ],
)
def test_a_faulty_file_is_refused(fit, text, options, complaint):
    assert complaint in fit(text, *options).json["error"]
