"""instrlab beside a user's files of the same names, and beside a library that cannot be imported."""

import json
import subprocess
import sys

import pytest

from instrlab.core.errors import InstrlabError
from instrlab.core.libraries import LibraryError
from instrlab.gui.launch import require_qt
from instrlab.reports.typst_process import typeset

RUN = """
import instrlab
outcome = instrlab.run_demo("microwave-resonance")
assert outcome.report.passed and instrlab.analyse_run(outcome.run).report.passed
"""
COMMAND = "import sys; from instrlab.cli.main import main; sys.exit(main())"


def test_a_users_script_and_folders_may_have_the_shipped_packages_names(tmp_path):
    (tmp_path / "simulators.py").write_text("raise SystemExit('the user’s script was run')", "utf-8")
    (tmp_path / "drivers").mkdir()
    (tmp_path / "drivers/__init__.py").write_text("")
    (tmp_path / "drivers/link.py").write_text("WHOSE = 'mine'")
    (tmp_path / "drivers/later.py").write_text("WHOSE = 'mine too'")
    after = "import drivers.later, drivers.link\nprint(drivers.link.WHOSE, drivers.later.WHOSE)"
    (tmp_path / "procedures.py").write_text(f"import drivers.link\n{RUN}{after}")
    done = subprocess.run([sys.executable, "procedures.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, "mine mine too"), done.stderr


def test_a_plugin_imports_the_shipped_drivers_though_the_working_folder_has_a_script_of_that_name(tmp_path):
    (tmp_path / "drivers.py").write_text("raise SystemExit('the script was run')")
    (tmp_path / "bench").mkdir()
    (tmp_path / "bench/supply.py").write_text("from drivers import ScpiDriver\nclass Supply(ScpiDriver): model = 'S'")
    (tmp_path / "bench/station.toml").write_text('name = "Bench"\nplugins = ["supply.py"]')
    command = [sys.executable, "-m", "instrlab", "check", "bench/station.toml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("library", "fault", "arguments"),
    [
        ("pint", "TypeError('cannot inherit frozen dataclass')", "demo double-substitution"),
        ("pyvisa_py", "ImportError('no name StatusCode')", "demo double-substitution"),
        ("openpyxl", "ImportError('DLL load failed')", "compare table.xlsx"),
        ("h5py", "ValueError('numpy.dtype size changed')", "analyse table.xlsx"),
    ],
)
def test_a_library_that_cannot_be_imported_is_named_and_the_input_is_not_blamed(tmp_path, library, fault, arguments):
    (tmp_path / f"{library}.py").write_text(f"raise {fault}")
    (tmp_path / "table.xlsx").write_bytes(b"PK\x03\x04" + bytes(40))
    command = [sys.executable, "-c", COMMAND, *arguments.split(), "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    error = json.loads(done.stdout)["error"]
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert error.lower().replace("-", "_").startswith(f"the library {library} ")
    assert fault.split("'")[1] in error and "pip install" in error


def test_a_typst_that_cannot_be_imported_is_not_taken_for_a_faulty_document(tmp_path, monkeypatch):
    (tmp_path / "typst.py").write_text("raise ImportError('DLL load failed')")
    (tmp_path / "main.typ").write_text("A sound document")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "typst", raising=False)
    with pytest.raises(LibraryError, match=r"The library typst .* \(ImportError: DLL load failed\)"):
        typeset(tmp_path / "main.typ")


@pytest.mark.parametrize(("machine", "remedy"), [("aarch64", "python3-pyqt5"), ("x86_64", "pip install")])
def test_without_pyqt5_the_window_names_a_remedy_that_works_on_this_processor(monkeypatch, machine, remedy):
    monkeypatch.setitem(sys.modules, "PyQt5", None)
    monkeypatch.setattr("platform.machine", lambda: machine)
    with monkeypatch.context() as patch, pytest.raises(InstrlabError, match=remedy):
        patch.setattr(sys, "platform", "linux")
        require_qt()


def test_the_resonance_drivers_import_no_pandas_and_are_still_pymeasures_own_classes():
    code = """
import sys
from drivers.network_analyser.keysight_pna import KeysightPNA
from drivers.source.keysight_33500b import Keysight33500B
assert "pandas" not in sys.modules
import pymeasure.instruments.agilent.agilent33500 as as_a_plugin_may
assert issubclass(Keysight33500B, as_a_plugin_may.Agilent33500)
from pymeasure.instruments import agilent, keysight
assert issubclass(Keysight33500B, agilent.Agilent33500) and issubclass(KeysightPNA, keysight.KeysightPNA)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
