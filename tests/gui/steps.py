"""What a technician does to set up a bench and enter a job, by mouse and keys alone.

Each click, each text that is typed into one box or cell, and each answer to a file chooser adds one to `desk.actions`.
Keys go wherever the focus is, as a keyboard's do.
"""

import contextlib
from unittest import mock

from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtWidgets import QApplication, QDialog, QFileDialog

from instrlab.engine.demos import demo_folder
from instrlab.engine.loading import load_station
from instrlab.engine.running.bench import simulate
from instrlab.gui.form.measured import MeasuredEditor
from instrlab.gui.form.sections import EitherEditor, SectionEditor
from instrlab.gui.form.single import ChoiceEditor, LinesEditor
from instrlab.gui.parts import Banner
from instrlab.readers.toml import read_source
from instrlab.traceability.served_simulators import announced

E2_SET = demo_folder("weight-set") / "e2-set.csv"
FIVE_WEIGHTS = ("1 kg", "500 g", "200 g", "200 g\t*", "100 g")
"""As they are typed: a twin has its marking in the next cell."""
_KEYS = {"\t": Qt.Key_Tab, "\n": Qt.Key_Return}


@contextlib.contextmanager
def served(demo):
    """What `instrlab sim` does with a demo's station. Gives the simulation, with each instrument's `addresses`."""
    source = read_source(demo_folder(demo) / "station.toml")
    simulation = simulate(load_station(source), source.name, free_running=True)
    try:
        simulation.addresses = simulation.start()
        with announced(simulation.addresses.values()):
            yield simulation
    finally:
        simulation.close()


def count(desk, actions=1):
    desk.actions += actions


def click(desk, widget, where=None):
    """Scroll to a widget and click it."""
    QApplication.processEvents()
    assert widget.isVisible() and widget.isEnabled(), f"{widget} cannot be clicked"
    widget.window().activateWindow()
    desk.until(widget.window().isActiveWindow)
    if widget.focusPolicy() & Qt.ClickFocus:
        widget.setFocus()
    desk.qtbot.mouseClick(widget, Qt.LeftButton, **({"pos": where} if where else {}))
    count(desk)


def tick(desk, box):
    """Click a check box or a radio button on its mark."""
    click(desk, box, QPoint(8, box.height() // 2))


def keys(desk, text):
    """Type, with no pause between the keys. A tab or a line break is that key."""
    for character in text:
        desk.qtbot.keyClick(QApplication.focusWidget(), _KEYS.get(character, character))
    count(desk, max(1, text.count("\t") + text.count("\n")))


def enter(desk, editor, value):
    """Give a field its value. That of a measured one is its value with its standard uncertainty, or with U and k."""
    if isinstance(editor, EitherEditor):
        editor = editor.parts[editor.menu.currentIndex()]
    if isinstance(editor, MeasuredEditor):
        enter(desk, editor.value, value[0])
        enter(desk, editor.spread, value[1])
        if len(value) == 3:
            choose(desk, editor.kind, "expanded U")
            enter(desk, editor.k, value[2])
    elif isinstance(editor, ChoiceEditor):
        choose(desk, editor.menu, value)
    else:
        box = editor.lines if isinstance(editor, LinesEditor) else editor.line
        click(desk, box)
        desk.qtbot.keyClick(box, Qt.Key_A, Qt.ControlModifier)
        desk.qtbot.keyClick(box, Qt.Key_Delete)
        for character in value:
            desk.qtbot.keyClick(box, _KEYS.get(character, character))
        if popup := QApplication.activePopupWidget():
            desk.qtbot.keyClick(popup, Qt.Key_Escape)


def choose(desk, menu, text):
    """Open a list and click one of its lines."""
    desk.settle()
    QApplication.processEvents()
    number = menu.findText(text, Qt.MatchStartsWith)
    assert number >= 0, f"{text} is not among {[menu.itemText(n) for n in range(menu.count())]}"
    assert menu.isVisible() and menu.isEnabled()
    menu.setFocus()
    desk.qtbot.keyClick(menu, Qt.Key_F4)
    view = menu.view()
    view.setCurrentIndex(menu.model().index(number, 0))
    desk.qtbot.keyClick(view, Qt.Key_Return)
    count(desk, 2)


def fill_in(desk, form, **values):
    for name, value in values.items():
        enter(desk, form.field(name), value)


def dialog_of(desk):
    """The dialog that is in front."""
    desk.settle()
    desk.until(lambda: isinstance(QApplication.activeModalWidget(), QDialog))
    return QApplication.activeModalWidget()


def save(desk, dialog):
    """Press a dialog's main button, which must close it."""
    click(desk, dialog.ok_button)
    desk.settle()
    assert not dialog.is_open, complaints_in(dialog)


def complaints_in(widget):
    return "\n".join(banner.text() for banner in widget.findChildren(Banner) if banner.isVisible())


def form_of(dialog):
    return dialog.findChild(SectionEditor)


def turn_to_page(desk, page):
    view = desk.window.station_view
    for tabs, wanted in ((desk.window.tabs, view), (view.pages, page)):
        if tabs.currentWidget() is not wanted:
            click(desk, tabs.tabBar(), tabs.tabBar().tabRect(tabs.indexOf(wanted)).center())
    return page


def new_station(desk, folder, name="Test bench", demo=None):
    click(desk, desk.window.station_view.welcome.new_button)
    dialog = dialog_of(desk)
    fill_in(desk, form_of(dialog), name=name, folder=str(folder), **({"start_from": demo} if demo else {}))
    save(desk, dialog)
    assert desk.window.station.path == folder / "station.toml"
    return desk.window.station.path


def begin_instrument(desk, model, address=None, **calibration):
    """The dialog of a new instrument, filled in. It takes the name of its usual role."""
    click(desk, turn_to_page(desk, desk.window.station_view.instrument_page).add_button)
    dialog = dialog_of(desk)
    choose(desk, dialog.field("driver").menu, f"{model} ")
    if address:
        enter(desk, dialog.field("address"), address)
    if calibration:
        fill_in(desk, dialog.field("calibration"), **calibration)
    return dialog


def press_test(desk, owner):
    """Press Test in an instrument's dialog or in the Station view, and give what it says."""
    click(desk, owner.test_button)
    desk.until(lambda: not owner.trial.verdict.text().startswith("Testing"))
    return owner.trial.verdict.text()


def add_instrument(desk, model, address, **calibration):
    """Add an instrument, and give what its test said."""
    dialog = begin_instrument(desk, model, address, **calibration)
    said = press_test(desk, dialog)
    assert "Reading" in said, said or complaints_in(dialog)
    save(desk, dialog)
    return said


def add_standard(desk, kind, name, **values):
    click(desk, turn_to_page(desk, desk.window.station_view.standard_page).add_button)
    dialog = dialog_of(desk)
    fill_in(desk, dialog, kind=kind, name=name, **values)
    save(desk, dialog)


def begin_reference_set(desk, name="E2"):
    click(desk, turn_to_page(desk, desk.window.station_view.set_page).add_button)
    dialog = dialog_of(desk)
    fill_in(desk, dialog, name=name, certificate="W-14", due="2099-12-31", density=("8000", "15"))
    return dialog


def import_reference_set(desk, file=E2_SET, name="E2"):
    import_into(desk, begin_reference_set(desk, name), file)


def import_into(desk, dialog, file):
    with mock.patch.object(QFileDialog, "getOpenFileName", return_value=(str(file), "")):
        click(desk, dialog.import_button)
    count(desk)
    save(desk, dialog)


def fill_in_laboratory(desk, register="certificates"):
    view = desk.window.station_view
    turn_to_page(desk, view.laboratory_page)
    click(desk, view.laboratory_button)
    dialog = dialog_of(desk)
    fill_in(desk, dialog, name="Test Laboratory", address="1 Test Road\nTestville", country="DE", register=register)
    fill_in(desk, dialog, signatory="Head of laboratory")
    save(desk, dialog)


def make_balance_station(desk, folder, addresses):
    """From nothing, a station for the `comparator` of `served("weight-set")`. Its air is read off the wall."""
    path = new_station(desk, folder, "Mass room")
    certified = {"due": "2099-12-31"}
    add_instrument(desk, "mt-sics", addresses["comparator"], certificate="B-1", **certified, gain=("0 %", "0.05"))
    dialog = begin_instrument(desk, "by-hand")
    fill_in(desk, dialog, name="air")
    choose(desk, dialog.field("options").field("role").menu, "Climate")
    air = {"temperature": ("0", "0.1"), "pressure": ("0", "20"), "humidity": ("0", "2")}
    fill_in(desk, dialog.field("calibration"), certificate="A-1", **certified, **air)
    save(desk, dialog)
    figures = {"capacity": "1.1 kg", "readability": "0.1 mg", "repeatability": "0.15 mg"}
    add_standard(desk, "Mass: Comparator", "balance", **figures)
    fill_in_laboratory(desk)
    return path


def make_resonance_station(desk, folder, addresses):
    """From nothing, a station for `served("acoustic-resonance")`."""
    path = new_station(desk, folder, "Resonator bench")
    add_instrument(
        desk, "33500b", addresses["source"], certificate="F-1", due="2099-12-31", timebase=("0 ppm", "0.005")
    )
    add_instrument(desk, "sr830", addresses["lockin"])
    fill_in_laboratory(desk)
    return path


def begin_job(desk, procedure, item, serial, customer="Customer 1"):
    tabs = desk.window.tabs
    click(desk, tabs.tabBar(), tabs.tabBar().tabRect(tabs.indexOf(desk.job)).center())
    choose(desk, desk.job.procedures, procedure)
    desk.settle()
    details = desk.job.details
    fill_in(desk, details.field("item"), name=item, serial=serial)
    fill_in(desk, details.field("customer"), name=customer, address="2 Sample Street")
    fill_in(desk, details, operator="Technician 1")


def checked(desk):
    """What the Job view says once it has checked what was typed."""
    desk.until(lambda: not desk.job._pause.isActive())
    desk.settle()
    return desk.job.verdict.text()


def enter_five_weights(desk, serial="WS-5", weights=FIVE_WEIGHTS, accuracy_class="F1"):
    """A weight-set job that is ready to start."""
    begin_job(desk, "weight-set", "Five weights", serial)
    choose(desk, desk.field("accuracy_class").menu, accuracy_class)
    choose(desk, desk.field("material").menu, "stainless steel")
    click(desk, desk.field("weights").add_button)
    keys(desk, "".join(f"{weight}\n" for weight in weights))
    assert checked(desk).startswith("The job is ready"), complaints_in(desk.job)


def enter_resonance_job(desk, serial="SPH-1"):
    """A job for one mode of the served sphere, ready to start."""
    begin_job(desk, "acoustic-resonance", "Sphere", serial)
    click(desk, desk.field("modes").add_button)
    keys(desk, "(0,2)\t3550 Hz\t1 Hz\n")
    assert checked(desk).startswith("The job is ready"), complaints_in(desk.job)


def switch_bench(desk, *, rehearse, like=None):
    """Click the switch. The real bench asks a question, and a first rehearsal asks which demo the bench is `like`."""
    view = desk.window.station_view
    turn_to_page(desk, view.pages.currentWidget())
    tick(desk, view.switch.rehearse if rehearse else view.switch.real)
    if like:
        dialog = dialog_of(desk)
        fill_in(desk, form_of(dialog), like_the_demo=like)
        save(desk, dialog)
    desk.settle()
