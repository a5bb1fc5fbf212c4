"""Runs a demo with injected faults, while a spy compares each reply that a driver took with the one that was sent."""

import functools
import tempfile
from collections import Counter, defaultdict
from unittest import mock

from drivers.link import Link
from instrlab import InstrlabError, resume_run
from instrlab.engine.running import runner
from instrlab.engine.running.control import Observer
from instrlab.store.reader import read_run
from simulators.faults import FaultInjector, FaultRates
from simulators.transports.device import Device
from tests.support.benches import demo_setup
from tests.support.kills import wrong_results
from tests.support.short_jobs import short_job

KINDS = [name for name in FaultRates.model_fields if name != "max_faults"]


@functools.cache
def replies_in(name, short):
    setup = demo_setup(name, short_job(name) if short else None)
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(FaultInjector, "pick", return_value=None) as pick:
        runner.run_setup(setup, out=folder)
    return pick.call_count


class Spy(Observer):
    def __init__(self):
        self.sent = defaultdict(bytes)
        self.reading = set()
        self.attempt, self.tainted, self.simulations = 0, set(), []

    def event(self, event):
        if event.kind in ("step", "done", "fault"):
            self.attempt = event.data["attempt"] if event.kind == "step" else 0

    def patches(self):
        write, answer, simulate = Link._send, Device.answer, runner.simulate

        def spied_write(link, command):
            if link.name in self.reading:
                self.reading.discard(link.name)
                self.sent[link.name] = b""
            write(link, command)

        def spied_answer(device, message):
            respond = device.instrument.respond

            def noting(text):
                reply = respond(text)
                self.sent[device.instrument.name] += reply
                return reply

            device.instrument.respond = noting
            try:
                return answer(device, message)
            finally:
                del device.instrument.respond

        def spied(method):
            def taking(link, *arguments, **options):
                reply = method(link, *arguments, **options)
                self.reading.add(link.name)
                sent = self.sent[link.name]
                if not (
                    reply in sent
                    if isinstance(reply, bytes)
                    else reply.encode("latin-1", "replace") in sent.splitlines()
                ):
                    self.tainted.add(self.attempt)
                return reply

            return taking

        def spied_simulate(*arguments, **how):
            self.simulations.append(simulate(*arguments, **how))
            return self.simulations[-1]

        return [
            mock.patch.multiple(Link, _send=spied_write, read=spied(Link.read), query_block=spied(Link.query_block)),
            mock.patch.object(Device, "answer", spied_answer),
            mock.patch.object(runner, "simulate", spied_simulate),
        ]


def run_with_faults(name, seed, timeout="0.2 s", transport="socket", short=False):
    """Gives how the run ended and the faults injected. Raises AssertionError at anything silently wrong."""
    station = {
        "instruments": {instrument: {"timeout": timeout} for instrument in demo_setup(name).station.instruments},
        "simulation": {
            "faults": dict.fromkeys(KINDS, min(0.5 / replies_in(name, short), 0.1)) | {"max_faults": 3},
            "transport": transport,
        },
    }
    spy, path, stops = Spy(), None, 0
    first, second, third = spy.patches()
    with tempfile.TemporaryDirectory() as folder, first, second, third:
        while True:
            try:
                setup = demo_setup(name, short_job(name) if short else None, station)
                outcome = (
                    resume_run(path, observer=spy)
                    if path
                    else runner.run_setup(setup, out=folder, seed=seed, observer=spy)
                )
                break
            except InstrlabError as error:
                path, stops = error.run or path, stops + 1
                assert stops < 8, f"cannot be resumed: {error}"
                if path is None:  # every attempt to connect failed, so there is no run yet
                    seed += 100_000
        run = read_run(outcome.run)
    injected = Counter(fault for simulation in spy.simulations for _, _, fault in simulation.faults.injected)
    assert not spy.tainted & set(run.history.finished_attempts), "a finished step took a reply that was not its own"
    assert not (outcome.report.passed and wrong_results(outcome.report)), wrong_results(outcome.report)
    ending = "stopped and resumed" if stops else "finished"
    return ending + ("" if outcome.report.passed else ", with a failed check"), injected, run
