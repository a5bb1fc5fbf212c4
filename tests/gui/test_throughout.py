"""Help, the dark theme, and the units of a budget."""

from pathlib import Path

import pytest
from PyQt5.QtGui import QDesktopServices, QPalette

from instrlab import analyse_run, manual
from instrlab.core.report import Report
from instrlab.core.uncertainty import correlated, type_b
from instrlab.gui.analyses.catalogue import ANALYSES
from instrlab.gui.budget_table import BudgetTable
from instrlab.gui.help import OWN_PROCEDURES, VIEW_PAGES
from instrlab.gui.theme import use_dark_theme
from instrlab.plugins import registry

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def opened(tmp_path, monkeypatch):
    """The pages that the browser is given, of a manual that has an empty one for each of the docs."""
    site, pages = tmp_path / "site", []
    for page in [DOCS / "index.md", *DOCS.rglob("*.md"), *(DOCS / f"{name}.md" for name in VIEW_PAGES.values())]:
        built = site / page.relative_to(DOCS).with_suffix(".html")
        built.parent.mkdir(parents=True, exist_ok=True)
        built.touch()

    def browse(url):
        pages.append(Path(url.toLocalFile()).relative_to(site).with_suffix("").as_posix())
        return True

    monkeypatch.setattr(manual, "FOLDER", site)
    monkeypatch.setattr(QDesktopServices, "openUrl", browse)
    return pages


def test_every_page_that_help_names_is_in_the_docs():
    pages = [*VIEW_PAGES.values(), OWN_PROCEDURES, "operator-guide", "index", *(each.page for each in ANALYSES)]
    shipped = [name for name in registry.names("procedures") if (DOCS.parent / "config" / name).is_dir()]
    pages += [f"procedures/{name}" for name in shipped]
    assert len(shipped) > 10 and [page for page in pages if not (DOCS / f"{page}.md").is_file()] == []


def test_help_opens_the_page_of_the_view_and_of_the_procedure(desk, opened, tmp_path):
    desk.choose("Help", "This view")
    desk.choose("Help", "This procedure")
    assert "Choose a procedure" in desk.window.message.text()
    desk.open_demo("ls2-reciprocity")
    desk.choose("Help", "This view")
    desk.choose("Help", "This procedure")
    desk.open_lab(tmp_path)
    desk.choose("Help", "This procedure")
    desk.turn_to(desk.history)
    desk.choose("Help", "This view")
    assert opened == [
        "window/setting-up",
        "window/entering-a-job",
        "procedures/pressure-reciprocity",
        "writing-a-procedure",
        "window/finishing",
    ]


def test_a_missing_manual_is_a_message(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(manual, "FOLDER", tmp_path / "none")
    desk.choose("Help", "The whole manual")
    assert "was not built" in desk.window.message.text()


def contrast(one, other):
    """The contrast ratio of WCAG 2, which asks for 4.5."""

    def luminance(colour):
        linear = [part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in colour.getRgbF()]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05

    return max(luminance(one), luminance(other)) / min(luminance(one), luminance(other))


def test_the_dark_theme_is_legible_and_remembered(new_desk, request):
    request.addfinalizer(lambda: use_dark_theme(False))
    first = new_desk()
    first.choose("View", "Dark theme")
    first.window.close()
    use_dark_theme(False)
    desk = new_desk()
    colour = desk.history.search.palette().color
    assert colour(QPalette.Base).lightness() < 60
    for ink, paper in (
        ("Text", "Base"),
        ("PlaceholderText", "Base"),
        ("ButtonText", "Button"),
        ("WindowText", "Window"),
    ):
        assert contrast(colour(getattr(QPalette, ink)), colour(getattr(QPalette, paper))) > 4.5
    desk.choose("View", "Dark theme")
    assert not desk.window.settings.value("dark", True, bool)
    assert desk.history.search.palette().color(QPalette.Base).lightness() > 200


def test_each_line_of_a_budget_has_its_units(qtbot):
    report, table = Report(), BudgetTable()
    qtbot.addWidget(table)
    density = type_b(8000, 100, "density", unit="kg/m^3")
    mass = 0.03 * density * type_b(1, 0.005, "gain") + 2 * type_b(20, 0.1, "air", unit="degC")
    report.add("mass", mass + type_b(0, 0.01, "drift", unit="ug"), "ug")
    table.show_budget(report.results[0])
    assert table.texts("Unit") == ["kg/m³", "1", "°C", "µg"]
    assert table.texts("Sensitivity") == ["0.03 µg/(kg/m³)", "240 µg", "2 µg/K", "1"]
    assert table.texts("Contribution") == ["3.0 µg", "1.2 µg", "0.20 µg", "0.010 µg"]
    level, slope = correlated([1, 2], [[0.04, 0.001], [0.001, 0.0001]], ["level (V)", "slope (V/K)"])
    report.add("voltage", level + 3 * slope, "V")
    table.show_budget(report.results[1])
    assert table.texts("Input") == ["level", "slope"]
    assert (table.texts("Unit"), table.texts("Sensitivity")) == (["V", "V/K"], ["1", "3 V/(V/K)"])


@pytest.mark.parametrize(
    ("demo", "units"),
    [
        ("double-substitution", {"between days": "mg", "repeatability": "mg", "rounding": "mg", "air humidity": "1"}),
        ("large-mass", {"reading of": "g"}),
        ("microwave-resonance", {"fit of": "Hz", "analyser timebase": "1"}),
    ],
)
def test_the_inputs_from_a_fit_have_their_units(qtbot, demo_run, demo, units):
    table, shown = BudgetTable(), set()
    qtbot.addWidget(table)
    for result in analyse_run(demo_run(demo), store=False).report.results:
        if result.name in ("mass", "conventional_mass"):
            continue
        table.show_budget(result)
        for name, unit in zip(table.texts("Input"), table.texts("Unit"), strict=True):
            shown |= {(start, unit) for start in units if name.startswith(start)}
    assert shown == set(units.items())
