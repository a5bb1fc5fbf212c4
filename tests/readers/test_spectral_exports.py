"""Spectra and certificates as spectrometers and laboratories export them."""

import numpy as np
import pytest
from pytest import approx

from instrlab import InputError, parse_lamp_certificate
from instrlab.core.section import validate
from instrlab.readers.spectra import read_scan
from procedures.radiometry.standards import StandardLamp

ROWS = [(400.5, 12.25), (401.0, 15.5), (401.5, 90.75), (402.0, 14.5)]
LAMP = [(250, 2.251e-2), (300, 2.177e-1), (350, 9.268e-1), (400, 2.490), (450, 4.972), (500, 8.155)]
"""In µW/cm²/nm, from the sample certificate in NIST Special Publication 250-89."""
TITLES = "wavelength (nm),irradiance (uW/cm^2/nm)"
JCAMP = "##TITLE=lamp\n##JCAMP-DX=4.24\n##XUNITS=NANOMETERS\n##YFACTOR=0.5\n##FIRSTX=401\n##LASTX=410\n##NPOINTS=10\n"


def lines(form, rows=ROWS):
    return "".join(form.format(*row, index=index) + "\n" for index, row in enumerate(rows))


@pytest.fixture
def scan(tmp_path):
    def read(text, **options):
        (tmp_path / "export.txt").write_text(text, "utf-8")
        return read_scan(tmp_path / "export.txt", of_mercury=True, **options)

    return read


@pytest.mark.parametrize(
    ("file", "count", "first", "last"),
    [
        ("optronics-OL731-2.txt", 551, (250, -2.723328e-11), (800, 7.724991e-8)),
        ("Philips.TLD36W.865.PRN", 601, (300, 1.518e-4), (900, 1.793e-3)),
        ("UVB1.CSV", 561, (240, 0), (800, 0)),
        ("OceanOptics_comma.jdx", 3648, (176.36, 32822.795), (893.69, 2497.293)),
        ("avantes_export2.trt", 1442, (275.27, 805), (1100.13, 774.3)),
        ("spectrum.JazIrrad", 2048, (188.825226, 0), (1033.148315, -32.247265)),
        ("CP_SAT0488_RADCAL.TXT", 1401, (300, 1.5637), (1000.00, 205.1578)),
    ],
)
def test_a_real_export_is_read_from_its_first_row_to_its_last(cli, reference, file, count, first, last):
    path = reference(f"spectroradiometry/exports/{file}")
    _, wavelength, signal = read_scan(path, of_mercury=True).scan
    assert (len(wavelength), (wavelength[0], signal[0]), (wavelength[-1], signal[-1])) == (count, first, last)
    assert cli("fit", "lines", path).status in (0, 3)


def test_a_lamps_table_is_found_among_other_blocks_with_its_uncertainty(cli, reference):
    path = reference("spectroradiometry/exports/CP_SAT0488_RADCAL.TXT")
    found = cli("fit", "lamp", path, "--at", "300nm", "--json").result("irradiance")
    assert (found["value"], found["u"]) == approx((1.5637e-3, 1.5637e-3 * 0.0231 / 2))


def test_a_block_is_chosen_by_its_title_or_number(reference):
    path = reference("spectroradiometry/exports/OceanOptics_comma.jdx")
    assert [read_scan(path, block=block).scan.signal[-1] for block in ("reference", "3")] == [2397.762] * 2


@pytest.mark.parametrize(
    "text",
    [
        "#Spectrum\n[SpectrumHeader]\n#Date;20260301\n#Length;4\n[Data]\n" + lines("{:e};{:e}") + "[EndOfFile]\n",
        '" File: a.ssm"\n" SCOPE Time:10ms Avg:3"\n' + lines("  {}  {}"),
        '"LIMS: 400- 402NM"\n"MAX:  401NM  9.075E+01"\n' + lines(" {}  {}"),
        "Name: 13\0\0\0\0\nWave ;Sample ;Dark ;Reference\n[nm] ;[counts];[counts];[counts]\n" + lines("{};{};0;7"),
        "Pixel;Wavelength;Dark;Reference;Raw data #1;Dark Subtracted #1;\n0; ;0;1;5;5;\n"
        + lines("1{index};{};0;1;{};3;").replace(".", ","),
        "Wavelength(nm),W/m2\n" + lines("{},{}") + "\nTotal integrals in:\nW/m2,Lux\n9.7,27.9\n06/6/1996\n",
        "Wavelength,Intensity\n" + lines("{},{}") + "3 scans averaged\nIntegration time,100\n",
        "[Dark]\n" + lines("{}\t1") + "[Sample]\n" + lines("{}\t{}") + "[Reference]\n" + lines("{}\t2"),
        "nm,counts\n" + lines("{},{}", ROWS[2:]) + "# lamp changed\n" + lines("{},{}", ROWS[:2]),
        "wavelength (A),counts\n" + lines("{},{}", [(10 * x, y) for x, y in ROWS]),
        lines("{} {}", [(10 * x, y) for x, y in ROWS]),
        "wavelength,counts\n" + lines("{} nm,{}"),
        "##TITLE=x\n##XUNITS=MICROMETERS\n##XFACTOR=0.001\n##XYPOINTS=(XY..XY)\n" + lines("{},{};") + "##END=\n",
    ],
)
def test_other_layouts_give_the_same_spectrum(scan, text):
    assert np.column_stack(scan(text).scan[1:]) == approx(np.array(ROWS))


@pytest.mark.parametrize(
    "data",
    [
        "401 1 2 3 3 2\n406 1 0 -1 -2 -13",
        "401+1+2+3+3+2+1+0-1-2-13",
        "401ABCCBA@aba3",
        "401AJT%j\n405BjVj1\n410a3",
    ],
)
def test_jcamp_reads_the_same_in_each_compression(scan, data):
    _, wavelength, signal = scan(f"{JCAMP}##XYDATA=(X++(Y..Y))\n{data}\n##END=\n").scan
    assert (list(wavelength), list(2 * signal)) == (list(range(401, 411)), [1, 2, 3, 3, 2, 1, 0, -1, -2, -13])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (JCAMP + "##XYDATA=(X++(Y..Y))\n401 1 2 3\n", "NPOINTS"),
        (JCAMP + "##XYDATA=(X++(Y..Y))\n401AJT%j\n405CjVj1\n", "check value"),
        (JCAMP + "##XYDATA=(X++(Y..Y))\n401As99999999\n", "limit"),
        (JCAMP.replace("NANOMETERS", "1/CM") + "##XYDATA=(X++(Y..Y))\n401 1\n", "not a wavelength unit"),
        ("[Monday]\n" + lines("{},{}") + "[Tuesday]\n" + lines("{},{}"), "1 Monday; 2 Tuesday"),
        ("nm,counts\n" + lines("{},{}") + "error,7\n403,1\n", "line 6"),
        ("nm,counts\nabout 400,7\n" + lines("{},{}"), "line 2"),
        ("nm,counts\n" + lines("{},{}") + "4O3,1\n", "line 6"),
        ("nm,counts\n" + lines("{},{}") + "403,overload\n", "line 6"),
        ("nm,counts\n" + lines("{},{}") + "403,1,5\n", "decimal comma"),
        ("nm,counts\n" + lines("{},{}") + "403,\0\0\0\n404,1\n", "NUL"),
    ],
)
def test_what_is_damaged_or_in_doubt_is_refused(scan, text, complaint):
    with pytest.raises(InputError, match=complaint):
        scan(text)


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Rel. Exp. Unc. k=2 (%)", "{0}"),
        ("Uncertainty (% k=2)", "{0}"),
        ("2 sigma error %", "{0}"),
        ("U95 (%)", "1.47"),
        ("Uncertainty at 95 % (ppm)", "14700"),
        ("standard uncertainty (fraction)", "0.0075"),
        ("U (k=2)", "{0} %"),
        ("U (%),k", "2.25,3"),
        ("u (%),U k=2 (%)", "0.75,{0}"),
        ("U (k=2) (mW/m2/nm)", "{1}"),
        ("std dev (%),U k=2 (%)", "0.1,{0}"),
        ("MU (%) coverage factor 2", "{0}"),
    ],
)
def test_an_uncertainty_column_is_read_as_its_title_says(title, cell):
    rows = "".join(f"{x},{y},{cell.format(1.5, y * 0.15)}\n" for x, y in LAMP)
    assert parse_lamp_certificate(f"{TITLES},{title}\n{rows}".encode(), "lamp").relative_u == approx(0.0075, rel=1e-4)


@pytest.mark.parametrize(
    ("titles", "complaint"),
    [
        (f"{TITLES},Unc. (%)", "coverage factor"),
        (f"{TITLES},Uncertainty (95 %)", "its unit"),
        (f"{TITLES},± %", "coverage factor"),
        ("nm,E 2019 (uW/cm2/nm),E 2024 (uW/cm2/nm)", "--column"),
        ("# uW/cm2/nm", "column 2 or 3"),
        (f"Standard uncertainties\n{TITLES},U (%)", "coverage factor"),
    ],
)
def test_a_third_column_is_never_passed_over_or_guessed_at(titles, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_lamp_certificate((f"{titles}\n" + lines("{},{},1.5", LAMP)).encode(), "lamp")


@pytest.mark.parametrize("title", ["irradiance 2024 (uW/cm2/nm)", "std dev (%)"])
def test_a_file_in_doubt_is_refused_in_a_station_and_still_opens_in_a_run(title):
    content = (f"{TITLES},{title}\n" + lines("{},{},1.5", LAMP)).encode()
    table = {"irradiance": "lamp.csv", "alignment": {"value": "1", "u": "0"}, "scale": {"value": "1", "u": "1 %"}}
    with pytest.raises(InputError, match=r"lamp\.csv"):
        validate(StandardLamp, table, "station", files=lambda _: content)
    lamp = validate(StandardLamp, table, "station", files=lambda _: content, stored=True)
    assert lamp.curve().at(400) == approx(0.0249)


@pytest.mark.parametrize(
    ("heading", "footer"),
    [
        ("Wavelength,Irradiance,U (k=3)\nnm,uW/cm2/nm,%", ""),
        (f"Coverage factor: 3\n{TITLES},U (%)", ""),
        (f"{TITLES},U (%)", "\nThe uncertainties are stated for k = 3.\n"),
    ],
)
def test_a_coverage_factor_is_found_above_or_below_the_table(heading, footer):
    text = f"{heading}\n" + lines("{},{},3", LAMP) + footer
    assert parse_lamp_certificate(text.encode(), "lamp").relative_u == approx(0.01)


@pytest.mark.parametrize(
    "heading",
    [
        "nm,Irradiance x 1e-6 (W/cm2/nm)",
        "nm,E × 10⁶ (W/cm2/nm)",
        "nm,E x 1000 (mW/cm2/nm)",
        "Units: 10^-6 W/cm2/nm\nnm,Irradiance",
        "Units: W/cm2/nm x 10-6\nnm,Irradiance",
    ],
)
def test_a_power_of_ten_beside_the_unit_is_not_passed_over(heading):
    with pytest.raises(InputError, match="power of ten"):
        parse_lamp_certificate((f"{heading}\n" + lines("{},{}", LAMP)).encode(), "lamp")


def test_a_column_of_remarks_is_no_rival_of_the_values():
    text = "nm,E,remark\n" + lines("{},{},fine", LAMP)
    assert parse_lamp_certificate(text.encode(), "", "uW/cm2/nm").at(400) == approx(0.0249)


def test_the_uncertainty_may_stand_before_its_value():
    text = "u (%),E (uW/cm2/nm),nm\n" + lines("1,{1},{0}", LAMP)
    assert parse_lamp_certificate(text.encode(), "").relative_u == approx(0.01)


def test_each_of_two_lamps_has_the_uncertainty_beside_it():
    text = "nm,A (uW/cm2/nm),u (%),B (uW/cm2/nm),u (%)\n" + lines("{0},{1},1,{1},2", LAMP)
    assert [parse_lamp_certificate(text.encode(), "", column=name).relative_u[0] for name in "AB"] == [0.01, 0.02]


@pytest.mark.parametrize(
    "heading",
    ["WL\tIrradiance uW/cm^2/nm", "WL Irradiance µW/cm2/nm", "Units\t(uW/cm^2nm)\n[Data]", "nm\tE [µW cm⁻² nm⁻¹]"],
)
def test_an_irradiances_unit_is_found_however_it_is_written(heading):
    curve = parse_lamp_certificate((f"{heading}\n" + lines("{}\t{}", LAMP)).encode(), "lamp")
    assert curve.at(400) == approx(0.0249)


@pytest.mark.parametrize(
    ("title", "cell", "options", "expected"),
    [
        ("u (%)", "1", [], 0.01),
        ("U k=2 (fraction)", "0.02", [], 0.01),
        ("uncertainty", "3", ["--k", "3"], 0.01),
        ("uncertainty", "2", [], 0.01),
        ("u (uW/cm2/nm)", "{}", [], 0.01),
        ("relative uncertainty", "0.02", [], "fraction or in percent"),
        ("u (%)", "1", ["--k", "2"], "says k = 1"),
    ],
)
def test_a_separate_table_of_uncertainties_is_read_as_its_title_says(cli, tmp_path, title, cell, options, expected):
    (tmp_path / "lamp.csv").write_text(f"{TITLES}\n" + lines("{},{}", LAMP))
    (tmp_path / "u.csv").write_text(f"nm,{title}\n" + "".join(f"{x},{cell.format(y / 100)}\n" for x, y in LAMP))
    done = cli("fit", "lamp", "lamp.csv", "--uncertainty", "u.csv", "--at", "400nm", *options, "--json")
    if isinstance(expected, str):
        assert done.status == 2 and expected in done.err
    else:
        assert done.result("irradiance")["u"] == approx(0.0249 * expected)


@pytest.mark.parametrize(("factor", "status"), [(1, 0), (1.06, 3), (0.95, 3)])
def test_a_value_a_few_percent_off_its_neighbours_fails_a_check(cli, tmp_path, factor, status):
    (tmp_path / "lamp.csv").write_text(f"{TITLES}\n" + lines("{},{}", [(x, y * factor ** (x == 400)) for x, y in LAMP]))
    done = cli("fit", "lamp", "lamp.csv")
    assert done.status == status and (not status or "At 400 nm" in done.out)
