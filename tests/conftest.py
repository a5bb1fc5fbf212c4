import gc
import os
from pathlib import Path

# Tests run side by side, where BLAS's own threads only fight each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

try:
    import PyQt5.QtWidgets  # noqa: F401

    NO_QT = ""
except ImportError as error:
    NO_QT = f"The window's tests are left out, because Qt cannot be loaded: {error}"
collect_ignore = ["gui"] if NO_QT else []


def pytest_addoption(pluginmanager):
    if NO_QT:
        pluginmanager.set_blocked("pytest-qt")


def pytest_collection_finish():
    """Spare the garbage collector its walks through all that has been imported, which lasts to the end anyway."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(10_000)


def pytest_terminal_summary(terminalreporter):
    if NO_QT:
        terminalreporter.write_line(NO_QT)


@pytest.fixture(scope="session")
def reference():
    """Gives the path of a file among other people's measured data, which the project may not carry."""
    root = os.environ.get("INSTRLAB_REFERENCE_DATA")
    if not root:
        pytest.skip("INSTRLAB_REFERENCE_DATA does not name a folder of reference data")

    def find(name):
        path = Path(root) / name
        assert path.exists(), f"{path} is missing"
        return path

    return find


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    from instrlab.cli.main import main
    from tests.support.commands import Finished

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    """Gives a finished run of a demo at seed 1, made once for all tests and workers. Copy it before changing it."""
    from filelock import FileLock

    from instrlab.engine.demos import run_demo

    root = tmp_path_factory.getbasetemp()
    root = (root.parent if "PYTEST_XDIST_WORKER" in os.environ else root) / "demo runs"
    root.mkdir(exist_ok=True)

    def finished(name):
        with FileLock(root / f"{name}.lock"):
            if not (root / f"{name}.h5").exists():
                run_demo(name, out=root / name, seed=1).run.rename(root / f"{name}.h5")
        return root / f"{name}.h5"

    return finished


@pytest.fixture(scope="session", autouse=True)
def own_list_of_accepted_code(tmp_path_factory):
    """Keeps tests out of the user's real list, and out of the user's cache."""
    os.environ["LOCALAPPDATA"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["INSTRLAB_TRUST"] = str(tmp_path_factory.mktemp("accepted code"))
