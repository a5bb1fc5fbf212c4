"""`shortcut` and `manual`."""

import subprocess
import sys
from pathlib import Path

import pytest

from instrlab import manual

AWKWARD = 'bench $HOME "2" 100%'
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such name")


@pytest.fixture
def station(tmp_path):
    (tmp_path / AWKWARD).mkdir()
    (tmp_path / AWKWARD / "station.toml").touch()
    return tmp_path / AWKWARD / "station.toml"


@on_posix
def test_a_desktop_entry_quotes_its_paths_and_is_never_overwritten(cli, tmp_path, station, monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    made = cli("shortcut", "--station", station, "--into", tmp_path, "--json")
    text = Path(made.json["files"][0]).read_text()
    assert f'"gui" "--station" "{tmp_path}' + r'/bench \\$HOME \\"2\\" 100%%/station.toml"' in text
    again = cli("shortcut", "--into", tmp_path)
    assert again.status == 2 and "there already" in again.err and (tmp_path / "instrlab.desktop").read_text() == text


@on_posix
def test_a_macs_shortcut_hands_on_the_station_as_it_is_named(cli, tmp_path, station, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(sys, "executable", "/bin/echo")
    assert cli("shortcut", "--station", station, "--into", tmp_path).status == 0
    assert subprocess.check_output([tmp_path / "instrlab.command"], text=True).endswith(f"gui --station {station}\n")


@pytest.mark.parametrize("options", [["--station", "none.toml"], ["--into", "nowhere"], ["--name", "../up"]])
def test_a_shortcut_that_could_not_work_is_refused(cli, tmp_path, options):
    refused = cli("shortcut", "--into", tmp_path, *options)
    assert refused.status == 2 and options[1] in refused.err
    assert not list(tmp_path.glob("instrlab.*"))


def test_the_manual_opens_at_a_procedure_or_names_the_nearest_page(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(manual, "FOLDER", tmp_path / "site")
    assert "was not built" in cli("manual", "--json").json["error"]
    for page in ("index", "api/calorimetry", "procedures/calorimetry"):
        (tmp_path / "site" / page).parent.mkdir(exist_ok=True)
        (tmp_path / "site" / f"{page}.html").touch()
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    assert cli("manual", "Calorimetry").status == 0
    assert opened == [(tmp_path / "site/procedures/calorimetry.html").as_uri()]
    assert "`index`" in cli("manual", "indx").err
