"""Each tutorial, followed from an empty folder with nothing but its text."""

import contextlib
import json
import re
import shlex
from pathlib import Path

import pytest

from tests.support.commands import start
from tests.support.pages import DOCS

BLOCK = re.compile(r"(?:Save this as `(.+?)`:\n\n)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


class Reader:
    def __init__(self, cli, servers):
        self.cli, self.servers = cli, servers
        self.names, self.done = {}, []

    def follow(self, page):
        for file, language, text in BLOCK.findall((DOCS / "tutorials" / page).read_text("utf-8")):
            if file:
                Path(file).write_text(text, "utf-8")
            elif language == "console":
                for line in text.splitlines():
                    self.type([self.names.get(word, word) for word in shlex.split(line)[1:]])
            else:
                assert language == "text" and text in self.done[-1].out + self.done[-1].err

    def type(self, words):
        if words[0] == "sim":
            return self.serve(words)
        self.done.append(finished := self.cli(*words))
        for name, pattern in {"RUN": r"^Run: (\S+)", "NUMBER": r"^Issued (\S+)"}.items():
            if found := re.search(pattern, finished.out + finished.err, re.MULTILINE):
                self.names[name] = found[1]

    def serve(self, words):
        """On a free port, since the page's may be in use."""
        *command, port = words
        server = self.servers.enter_context(start(*command, 0, "--json"))
        self.servers.callback(server.kill)
        first, *_ = json.loads(server.stdout.readline())["instruments"].values()
        self.names[f"TCPIP0::127.0.0.1::{port}::SOCKET"] = first


@pytest.fixture
def reader(cli):
    with contextlib.ExitStack() as servers:
        yield Reader(cli, servers)


def test_a_weight_set_goes_from_arrival_to_an_amended_certificate(reader, cli):
    reader.follow("weight-set.md")
    assert {each.status for each in reader.done} == {0}
    assert not any("lacks" in each.err for each in reader.done)
    replaced, valid = (line for line in cli("certificates", "practice").out.splitlines() if "approved" in line)
    assert "replaced" in replaced and "WS-3140" in replaced and "valid" in valid and "WS-3410" in valid


def test_a_bench_of_ones_own_is_checked_rehearsed_and_probed(reader):
    reader.follow("own-bench.md")
    assert [each.status for each in reader.done] == [0] * 6
    *_, checked, _, budget, probed = reader.done
    assert "underload" in checked.out and "S1kg" in budget.out and "< b'I2 A" in probed.out


def test_a_procedure_of_ones_own_finds_the_meter_out_of_tolerance(reader):
    reader.follow("own-procedure.md")
    assert [each.status for each in reader.done] == [3, 3, 3]
    assert "calibrator" in reader.done[-1].out
