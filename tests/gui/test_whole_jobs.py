"""From an empty folder to an amended certificate, by mouse and keys alone. docs/performance.md has the counts."""

import contextlib
import threading
import tomllib
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from PyQt5.QtCore import Qt

from instrlab.core.display import stated
from instrlab.core.quantities import convert
from instrlab.engine.running import bench as benches
from instrlab.gui.certificates import issue_dialog
from instrlab.gui.certificates.issued import IssuedDialog
from instrlab.gui.conditions import ConditionsDialog
from instrlab.store.reader import read_run
from tests.gui import finishing, steps
from tests.gui.finishing import text_of
from tests.gui.run_steps import Operator
from tests.support.stores import latest_analysis


@pytest.fixture
def serve(desk, monkeypatch):
    """Serves a demo's instruments. A run's waits pass on the simulation's clock, and not in minutes of real time."""
    monkeypatch.setattr(issue_dialog, "PAUSE_MS", 0)
    monkeypatch.setattr("instrlab.register.folder.SHARE_LAG", 0.0)

    class Clock(benches.WallClock):
        simulation = None

        def now(self):
            return self.simulation.now()

        def sleep(self, seconds, stop):
            self.simulation.sleep(seconds, stop)

    with contextlib.ExitStack() as serving:

        def start(demo):
            Clock.simulation = serving.enter_context(steps.served(demo))
            monkeypatch.setattr(benches, "WallClock", Clock)
            return Clock.simulation

        yield start
        desk.window.shut_down()


class Hands:
    """Puts the weights on the served comparator as the prompts ask, and reads the air off the wall."""

    def __init__(self, simulation, setup):
        self.simulation, world = simulation, simulation.world
        # `instrlab sim` knows no job, so the customer's weights have to be brought into its room.
        plan = setup.procedure.model_dump(mode="json")["plan"]
        world.parameters = {"plan": plan | {"balances": [{"name": "comparator", "instrument": "comparator"}]}}
        with simulation.server.lock:
            world.apparatus = type(world.apparatus)(world, world.apparatus.settings)

    def __call__(self, prompt):
        action = "read air" if "pressure" in prompt.numbers else prompt.action
        asked = replace(prompt, action=action, details={**prompt.details, "balance": "comparator"})
        return self.simulation.ask(asked, threading.Event())


def tally(desk, counts, part):
    counts[part] = desk.actions - sum(counts.values())


def assert_documented(counts, column):
    """The table of actions in the docs has these counts in this column."""
    page = (Path(__file__).parents[2] / "docs" / "performance.md").read_text("utf-8")
    lines = page.partition("| Actions |")[2].partition("\n\n")[0].splitlines()[2:]
    stated = [int(line.split("|")[column + 1]) for line in lines]
    assert stated == [*counts.values(), sum(counts.values())]


def issue_amend_and_find(desk, counts, serial):
    """Gives the text of the amendment, as History shows it."""
    dialog = finishing.review(desk)
    assert all(words in text_of(dialog.pages) for words in ("DRAFT", "SIMULATED", finishing.APPROVER))
    picture = dialog.pages.viewport().grab().toImage()
    shades = {picture.pixelColor(x, y).lightness() for x in range(40, 400) for y in range(40, 300, 3)}
    assert min(shades) < 100 and max(shades) == 255
    first = finishing.confirm(desk, dialog).number
    tally(desk, counts, "issue")
    finishing.correct_details(desk, {"item.serial": serial}, "Mistyped")
    assert serial in desk.results.title.text() and "IN DOUBT" in desk.results.standing.text()
    second = finishing.amend(desk, "The serial number was mistyped")
    tally(desk, counts, "amend")
    old, new = (finishing.find_by_number(desk, number) for number in (first, second))
    assert (old.status, old.replaced_by, new.status, new.replaces) == ("replaced", second, "valid", first)
    assert desk.history.table.texts("Certificate") == [f"{second}, {first} (replaced)"]
    desk.press(desk.history.search, Qt.Key_Return)
    tally(desk, counts, "find")
    text = text_of(desk.dialog(IssuedDialog).pages)
    assert all(words in text for words in ("PRACTICE", "SIMULATED", "Test Laboratory", serial, first, second))
    assert "DRAFT" not in text
    return text


def assert_true_and_printed(results, simulation, text):
    for result in results:
        truth, unit = simulation.truth(result.name, result.at)
        assert abs(result.value - convert(truth, unit, result.unit)) < 4 * result.u
        assert stated(result).U in text


def test_five_weights_go_from_an_empty_folder_to_an_amended_certificate(desk, serve, tmp_path):
    simulation, counts = serve("weight-set"), {}
    path = steps.make_balance_station(desk, tmp_path / "room", simulation.addresses)
    steps.import_reference_set(desk)
    tally(desk, counts, "station")
    assert (path.parent / "E2-weights.csv").read_bytes() == steps.E2_SET.read_bytes()
    instruments = tomllib.loads(path.read_text())["instruments"]
    assert instruments["air"]["calibration"]["humidity"] == {"value": "0 %", "u": "2 %"}, "it was typed without a unit"
    assert instruments["balance"]["calibration"] == {
        "certificate": "B-1",
        "due": date(2099, 12, 31),
        "gain": {"value": "0 %", "u": "0.05 %"},
    }
    steps.enter_five_weights(desk)
    assert "instrlab sim serves" in desk.job.verdict.text() and "Nobody there" in desk.job.outlook.text()
    desk.start()
    tally(desk, counts, "job")

    operator = Operator(desk, Hands(simulation, desk.queue.entries[0].setup))
    prompt = operator.work_until(lambda prompt: "pressure" in prompt.numbers)
    air = operator.reading(prompt)
    operator.answer(*(f"{value:g}" for value in (air | {"pressure": air["pressure"] - 27}).values()))
    operator.next_prompt()
    steps.choose(desk, desk.run.rows.menu, "Air")
    operator.change(Qt.Key_F2, None, f"{air['pressure']:g}", None, "Two digits were swapped")
    desk.until(lambda: desk.run.rows.message.text().startswith("On the record"))
    operator.work_until(lambda prompt: prompt.details.get("weighing") == 3)
    steps.choose(desk, desk.run.rows.menu, "Readings")
    operator.redo_a_weighing(row=5)
    desk.until(lambda: operator.panel.prompt and operator.panel.prompt.details["weighing"] == 2)
    assert operator.work_through() == ["passed"], desk.run.trouble.text() or desk.results.verdict.text()
    tally(desk, counts, "run")

    text = issue_amend_and_find(desk, counts, "WS-6")
    run = read_run(desk.queue.entries[0].path)
    assert run.intact and [event.kind for event in run.history.corrections][:2] == ["replace", "redo"]
    assert run.original_tables["air"]["pressure"][0] == pytest.approx(100 * (air["pressure"] - 27))
    assert run.tables["air"]["pressure"][0] == pytest.approx(100 * air["pressure"])
    assert run.tables["readings"].select(run.tables["readings"]["superseded"])["weighing"].tolist() == [2] * 4
    assert "Two digits were swapped" in text and "The door was opened" in text
    results = [result for result in latest_analysis(run.path).results if result.role == "item"]
    assert [result.at["weight"] for result in results] == ["1kg", "500g", "200g", "200g*", "100g"]
    assert_true_and_printed(results, simulation, text)
    assert_documented(counts, 1)


def test_a_resonance_goes_from_an_empty_folder_to_an_amended_certificate(desk, serve, tmp_path):
    simulation, counts = serve("acoustic-resonance"), {}
    steps.make_resonance_station(desk, tmp_path / "bench", simulation.addresses)
    tally(desk, counts, "station")
    steps.enter_resonance_job(desk)
    assert "SIMULATED" in desk.job.outlook.text() and "Nobody there" not in desk.job.outlook.text()
    desk.start()
    tally(desk, counts, "job")

    desk.until(lambda: desk.window.findChildren(ConditionsDialog) or desk.queue.current is None)
    dialog = desk.dialog(ConditionsDialog)
    for key, typed in (("resonator_temperature", "0,01"), ("gas", "argon"), ("gas_pressure", "100 kPa")):
        desk.type(dialog.fields[key], typed)
    desk.press(dialog, Qt.Key_Return)
    assert desk.finish() == ["passed"], desk.run.trouble.text() or desk.results.verdict.text()
    # A lock-in's reading cannot be mistyped, but its sweep can be taken again.
    desk.turn_to(desk.run)
    operator = Operator(desk)
    operator.redo_a_weighing(row=-1)
    assert desk.finish() == ["passed"], desk.run.trouble.text() or desk.results.verdict.text()
    assert not simulation.world.instruments["source"].state["output"]
    tally(desk, counts, "run")

    text = issue_amend_and_find(desk, counts, "SPH-2")
    assert "argon" in text and "The door was opened" in text
    results = [each for each in latest_analysis(desk.queue.entries[0].path).results if each.name in ("f", "g")]
    assert len(results) == 2
    assert_true_and_printed(results, simulation, text)
    assert_documented(counts, 2)
