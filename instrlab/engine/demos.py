"""The shipped stations and jobs: one folder for each demo, holding `station.toml` and `job.toml`."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from instrlab.core.errors import InputError, suggestion

if TYPE_CHECKING:
    from instrlab.core.outcome import Outcome
    from instrlab.core.run import Operator
    from instrlab.engine.running.control import Control, Observer

DEFAULT_DEMO = "acoustic-resonance"


def config_folder() -> Path:
    """The example files: inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / "config" if (package / "config").is_dir() else package.parent / "config"


def demos() -> dict[str, str]:
    """Each demo's name with its description, which is the first line of its job."""
    jobs = sorted(config_folder().glob("*/job.toml"))
    return {job.parent.name: job.read_text("utf-8").partition("\n")[0].lstrip("# ") for job in jobs}


def demo_folder(name: str) -> Path:
    """Where a demo's files are."""
    if name.lower() not in demos():
        raise InputError(f"There is no demo `{name}`. {suggestion(name, demos())}")
    return config_folder() / name.lower()


def run_demo(
    name: str = DEFAULT_DEMO,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path = "out",
    seed: int | None = None,
    speed: float | None = None,
    rough: bool = False,
    operator: "Operator | None" = None,
    observer: "Observer | None" = None,
    control: "Control | None" = None,
) -> "Outcome":
    """Run a shipped job on its simulated station.

    Args:
        name: The demo, as `instrlab demo --list` names it.
        overrides: Parameters that replace the job's, as `--set` gives them: `{"drive": "0.5 V"}`.
        out: The folder for the run file.
        seed: The seed of the bench's noise and errors.
        speed: The bench's pace in times real time. By default it does not wait at all.
        rough: Give the simulated bench a real one's blemishes, as `--rough` does.
        operator: Who answers the prompts, in place of the simulated operator.
        observer: Receives the run's events, rows and progress.
        control: Stops or pauses the run from another thread.

    Returns:
        The report, in which each result has its true value where the simulation knows it.

    Raises:
        InputError: There is no such demo, or an override cannot be used.
        InstrlabError: The run failed or was `Stopped`. The error's `run` is the file to resume.

    Examples:
        >>> outcome = run_demo("double-substitution", overrides={"repeats": 1}, seed=1)
        >>> outcome.status, outcome.simulated
        ('complete', True)
    """
    from instrlab.engine.running.runner import run_job

    folder = demo_folder(name)
    return run_job(
        folder / "job.toml",
        folder / "station.toml",
        overrides=overrides,
        out=out,
        seed=seed,
        speed=speed,
        rough=rough,
        operator=operator,
        observer=observer,
        control=control,
    )


def copy_demo(name: str, folder: Path) -> list[Path]:
    """Copy a demo's files into a folder. Nothing is overwritten."""
    sources = sorted(path for path in demo_folder(name).iterdir() if path.is_file())
    if taken := [source.name for source in sources if (folder / source.name).exists()]:
        raise InputError(f"{folder} already holds {', '.join(taken)}. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return [Path(shutil.copyfile(source, folder / source.name)) for source in sources]
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Choose another folder.") from None
