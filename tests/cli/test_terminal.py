"""Prompts at a terminal, a terminal that goes away, and Windows closing the program."""

import ctypes
import errno
import io
import os
import signal
import sys
import threading
from types import SimpleNamespace
from unittest import mock

import pytest

import instrlab as il
from instrlab.cli import console
from instrlab.core.run import GoBack
from instrlab.engine.running import awake, runner, windows
from instrlab.store.reader import read_run
from tests.support.commands import start
from tests.support.own_lab import Person, write_lab

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal or SIGHUP")


@pytest.fixture(autouse=True)
def no_request_to_stay_awake(monkeypatch):
    monkeypatch.setattr(awake, "DELAY", 1e6)


@pytest.fixture
def gauge(cli, tmp_path, monkeypatch):
    """Runs the laboratory's job with these lines piped in."""

    def run(lines, **how):
        monkeypatch.setattr(sys, "stdin", io.StringIO("".join(f"{line}\n" for line in lines)))
        job, station = write_lab(tmp_path, **how)
        return cli("run", job, "--station", station, "--json")

    return run


@pytest.mark.parametrize(
    ("lines", "rows"),
    [
        (["", 1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, 6]),
        (["", 1, 2, 30, "back", 3, 4, 5, 6], [1, 2, -30, 3, 4, 5, 6]),
        (["", 1, 20, "BACK", 1, 2, 3, 4, 5, 6], [-1, -20, 1, 2, 3, 4, 5, 6]),
        (["back", "", "b", "", 1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, 6]),
    ],
)
def test_back_takes_the_step_of_the_last_answer_again_and_keeps_its_rows(gauge, lines, rows):
    done = gauge(lines)
    table = read_run(il.analyse_run(done.json["run"]).run).tables["lengths"]
    assert (done.status, done.result("total")["value"]) == (0, pytest.approx(21))
    assert table["length"] * 1000 == pytest.approx([abs(row) for row in rows])
    assert table["superseded"].tolist() == [row < 0 for row in rows]


def test_there_is_no_going_back_within_or_into_a_once_step(gauge):
    done = gauge(["", 1, 2, "back", 3, "back", 4, "back", 5, 6], fire=True)
    assert done.result("total")["value"] == pytest.approx(21) and done.err.count("no step to go back to") == 3


def test_an_operator_that_goes_back_where_it_was_not_offered_ends_the_run_plainly(tmp_path):
    def go_back():
        raise GoBack

    with pytest.raises(il.InstrlabError, match="no step to go back to"):
        il.run_job(*write_lab(tmp_path), out=tmp_path, operator=Person({"Clamp the gauge.": go_back}))


def test_without_a_terminal_a_run_goes_on_until_it_needs_an_operator(gauge):
    done = gauge(["", 1, 2])
    assert done.status == 1 and "needs an operator" in done.json["error"]
    assert list(read_run(il.analyse_run(done.json["run"]).run).history.finished) == ["clamp", "pair 1"]


@posix
def test_keys_pressed_before_a_prompt_appears_are_dropped(monkeypatch):
    keyboard, terminal = os.openpty()
    typed_after = iter([b"\n\n7\n8", b"1.5\n"])
    monkeypatch.setattr(console, "tell", lambda text: os.write(keyboard, next(typed_after)))
    with open(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        operator = console.TerminalOperator()
        operator.ask(il.Prompt("Load."), threading.Event())
        assert operator.ask(il.Prompt("Read.", {"mass": "g"}), threading.Event()) == {"mass": 1.5}
    os.close(keyboard)


def test_keys_are_dropped_on_windows_too(monkeypatch):
    keys = list("\r\r7")
    stdin = SimpleNamespace(isatty=lambda: True, readline=lambda: "".join(keys) + "1.5\n")
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(kbhit=lambda: bool(keys), getwch=keys.pop))
    monkeypatch.setattr(console, "sys", SimpleNamespace(platform="win32", stdin=stdin, stderr=sys.stderr))
    assert console.TerminalOperator().ask(il.Prompt("Read.", {"mass": "g"}), threading.Event()) == {"mass": 1.5}


def test_the_progress_line_has_no_escape_codes(gauge, monkeypatch):
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda self: True, raising=False)
    shown = gauge(["", 1, 2, 3, 4, 5, 6]).err
    assert "\r[2] pair 1" in shown and "\x1b" not in shown


@pytest.mark.parametrize("number", [errno.EPIPE, errno.EIO, errno.EINVAL])
def test_a_run_outlasts_its_output(cli, tmp_path, monkeypatch, number):
    class Gone(io.StringIO):
        def write(self, text):
            raise OSError(number, os.strerror(number))

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", Gone())
        patch.setattr(sys, "stderr", Gone())
        assert cli("demo", "large-mass", "--json").status == 0
    assert read_run(next(tmp_path.glob("out/*.h5"))).status == "complete"


@posix
def test_a_closed_pipe_and_a_hang_up_do_not_end_a_run(tmp_path):
    with start("demo", "double-substitution", "--speed", 2000, "--out", tmp_path) as process:
        assert "recording to" in process.stderr.readline()
        process.stdout.close()
        process.stderr.close()
        process.send_signal(signal.SIGHUP)
        assert process.wait(120) == 0
    assert read_run(next(tmp_path.glob("*.h5"))).status == "complete"


@pytest.mark.parametrize("how", ["close", "log off", "end of session"])
def test_windows_is_held_back_until_the_bench_is_safe(tmp_path, monkeypatch, how):
    kernel, user, listening = mock.Mock(), mock.Mock(), threading.Event()
    user.CreateWindowExW.return_value, user.PeekMessageW.return_value, user.DefWindowProcW.return_value = 1, 0, 0
    user.SetWindowLongPtrW.side_effect = lambda *_: listening.set()
    libraries = {"kernel32": kernel, "user32": user}
    system = {**vars(ctypes), "WinDLL": libraries.get, "WINFUNCTYPE": ctypes.CFUNCTYPE}
    monkeypatch.setattr(windows, "ctypes", SimpleNamespace(**system))
    benches, simulate, control, seen = [], runner.simulate, il.Control(), []
    monkeypatch.setattr(runner, "simulate", lambda *a, **k: benches.append(simulate(*a, **k)) or benches[0])

    def close():
        if how == "end of session":
            listening.wait(30)
            user.SetWindowLongPtrW.call_args.args[2](1, 0x16, 1, 0)
        else:
            kernel.SetConsoleCtrlHandler.call_args.args[0]({"close": 2, "log off": 5}[how])
        # Here Windows would end the process.
        seen.extend([benches[0].world.instruments["source"].state["output"], list(tmp_path.glob("*.journal"))])

    closing = threading.Thread(target=close)

    class AtFirstRow(il.Observer):
        def row(self, *_):
            assert benches[0].world.instruments["source"].state["output"]
            closing.start()
            assert control.stopping.wait(30)

    with pytest.raises(il.Stopped):
        il.run_demo("acoustic-resonance", out=tmp_path, observer=AtFirstRow(), control=control)
    closing.join()
    assert seen == [False, []]
