"""The blank form for a job's readings, to fill in on paper or in a spreadsheet."""

from pathlib import Path

from instrlab.core.errors import InputError
from instrlab.core.procedure import Procedure
from instrlab.engine.loading import join, load_job, load_station, procedure_class
from instrlab.readers.toml import read_source
from instrlab.reports.spreadsheet import write_sheet


def write_worksheet(job_file: Path, station_file: Path, folder: Path) -> Path | None:
    """Write worksheet.csv into a folder, unless the procedure has no worksheet. Nothing is overwritten."""
    job_source, station_source = read_source(job_file), read_source(station_file)
    job, station = load_job(job_source), load_station(station_source)
    if not station.plugins and procedure_class(job, job_source).worksheet_lines is Procedure.worksheet_lines:
        return None
    lines = join(station, station_source, job, job_source, connected=False).procedure.worksheet_lines()
    if not lines:
        return None
    titles = list(dict.fromkeys(["date", "time", *(title for line in lines for title in line)]))
    path = folder / "worksheet.csv"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            write_sheet([titles, *([line.get(title, "") for title in titles] for line in lines)], file)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another folder.") from None
    return path
