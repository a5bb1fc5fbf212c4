"""The disturbance study, for any demo: is each result right or flagged when one thing goes wrong unannounced?

tests/benchmarks/disturbed/FIELD.toml has a table for each demo, whose keys are all optional:

    [far-uv]
    standards = ["label"]      # stated values to make wrong; by default those of the station's standards
    mistyped = ["label"]       # stated values to mistype, besides the numbers that the operator types
    not_applicable = [{ kind = "*", target = "choice", why = "..." }]
    unnoticeable = [{ kind = "wrong standard", target = "lamp *", sizes = ["small"], why = "..." }]

`kind` and `target` are shell patterns, or lists of them.
"""

import math
import random
import tempfile
import tomllib
from collections import Counter, defaultdict
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from unittest import mock

from instrlab.core.errors import InstrlabError
from instrlab.engine.running.control import Control
from instrlab.engine.running.runner import run_setup
from simulators.disturbances import OF_READINGS, SIZES
from simulators.loopback import LoopbackSimulation
from tests.support.benches import demo_setup

LISTS = Path(__file__).parent.parent / "benchmarks" / "disturbed"
LIMIT = 4
VERDICTS = ("right", "flagged", "listed", "silently wrong", "endless", "no effect")


@dataclass
class Trial:
    """One run. `flags` are the checks that failed, or the error that stopped it."""

    world: object
    flags: list
    results: list
    endless: bool

    @property
    def worst(self):
        """The largest error/u, and the result that has it."""
        known = [r for r in self.results if r.truth is not None and r.u]
        return max(((abs(r.value - r.truth) / r.u, r.name) for r in known), default=(0.0, ""))

    @property
    def findings(self):
        return [(r.name, r.value, r.u, r.truth) for r in self.results], self.flags, self.world.now


@dataclass
class Case:
    kind: str
    target: str
    size: str
    seed: int
    start: float
    verdict: str
    detail: str


def listed_for(demo):
    tables = (tomllib.loads(path.read_text("utf-8")) for path in sorted(LISTS.glob("*.toml")))
    return next((table[demo] for table in tables if demo in table), {})


def matches(text, patterns):
    return any(fnmatchcase(text, pattern) for pattern in ([patterns] if isinstance(patterns, str) else patterns))


def is_among(entries, kind, target, size):
    return any(
        entry["why"]
        and matches(kind, entry["kind"])
        and matches(target, entry.get("target", "*"))
        and size in entry.get("sizes", SIZES)
        for entry in entries
    )


def _doubts(check):
    """A failed verdict on the item casts no doubt on the numbers."""
    return not check.passed and check.kind != "conformity"


def trial(demo, seed, disturbance, *, rough=True, overrides=None, longest=math.inf):
    """Run a demo with one `[simulation.disturbance]`. It is stopped after `longest` seconds on the bench."""
    setup = demo_setup(demo, overrides, {"simulation": {"rough": rough, "disturbance": disturbance}})
    control, worlds, start = Control(), [], LoopbackSimulation.start

    def watched_start(simulation):
        world, advance = simulation.world, simulation.world.advance

        def limited_advance(seconds):
            advance(seconds)
            if world.now > longest:
                control.stop()

        world.advance = limited_advance
        worlds.append(world)
        return start(simulation)

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(LoopbackSimulation, "start", watched_start):
        try:
            report = run_setup(setup, out=folder, seed=seed, control=control).report
            flags, results = [check.name for check in report.checks if _doubts(check)], report.results
        except InstrlabError as error:
            if not worlds:
                raise
            flags, results = [f"stopped: {str(error)[:120]}"], []
    return Trial(worlds[0], flags, results, control.stopping.is_set())


def possible(world, listed):
    """Each kind and target that an undisturbed run offers, with the times at which it could begin."""
    seen = world.disturber
    found = {(kind, target): times for kind in OF_READINGS for target, times in seen.readings.items()}
    standards = listed.get("standards", [f"{name} *" for name in world.station.standards])
    for kind, patterns in (("wrong standard", standards), ("mistyped entry", listed.get("mistyped", ()))):
        found |= {(kind, label): [0.0] for label in sorted(seen.stated) if matches(label, patterns)}
    found |= {("mistyped entry", name): times for name, times in seen.entries.items()}
    moments = sorted(time for times in seen.readings.values() for time in times) or [world.now / 2]
    return found | {(kind, ""): moments for kind in world.apparatus.disturbances}


def judged(disturbed, undisturbed, unnoticeable):
    """A verdict and its reason. A disturbance that changed no value on the bench has had no effect."""
    ratio, name = disturbed.worst
    if not disturbed.world.disturber.hits:
        return "no effect", "it never struck"
    if disturbed.endless:
        return "endless", f"it was still going after {disturbed.world.now:.0f} s"
    if disturbed.flags:
        return "flagged", ", ".join(dict.fromkeys(disturbed.flags))
    if ratio > LIMIT:
        return "listed" if unnoticeable else "silently wrong", f"{name} is off by {ratio:.1f} u"
    if disturbed.findings == undisturbed.findings:
        return "no effect", "it struck nothing that is used"
    return "right", f"{ratio:.1f} u at most"


def study(demo, seeds, *, kinds="*", targets="*", sizes=SIZES, rough=True, overrides=None, tries=3):
    """Yield a `Case` for each seed, kind, target and size. A seed that is flagged or wrong undisturbed is replaced."""
    listed, seed = listed_for(demo), seeds[0] - 1
    for _ in seeds:
        for _attempt in range(10):
            seed += 1
            calm = trial(demo, seed, {"kind": "none"}, rough=rough, overrides=overrides)
            if not calm.flags and calm.worst[0] <= LIMIT:
                break
            print(f"{demo}: seed {seed} is passed over. Undisturbed, it has {calm.flags or calm.worst}.")
        else:
            raise AssertionError(f"{demo} is flagged or wrong without any disturbance")
        longest = 3 * calm.world.now + 3600
        for (kind, target), times in possible(calm.world, listed).items():
            for size in sizes:
                if not (matches(kind, kinds) and matches(target, targets)):
                    continue
                if is_among(listed.get("not_applicable", ()), kind, target, size):
                    continue
                unnoticeable = is_among(listed.get("unnoticeable", ()), kind, target, size)
                # A moment at which nothing is struck, such as a reading that is thrown away, is drawn again.
                starts = random.Random(f"{seed} {kind} {target} {size}").sample(times, min(tries, len(times)))
                for start in starts:
                    plan = {"kind": kind, "target": target, "size": size, "start": f"{max(start - 1e-6, 0):.7f} s"}
                    plan["duration"] = f"{max(calm.world.now - start, 1.0):.3f} s"
                    disturbed = trial(demo, seed, plan, rough=rough, overrides=overrides, longest=longest)
                    verdict, detail = judged(disturbed, calm, unnoticeable)
                    if verdict != "no effect":
                        break
                yield Case(kind, target, size, seed, start, verdict, detail)


def table(cases_by_demo, *, by_kind=True):
    """The counts in Markdown."""
    counts = defaultdict(Counter)
    for demo, cases in cases_by_demo.items():
        for case in cases:
            counts[demo, case.kind if by_kind else "all"][case.verdict] += 1
    lines = [["Demo", "Disturbance", "Runs", *map(str.capitalize, VERDICTS)], ["---"] * (3 + len(VERDICTS))]
    for (demo, kind), count in counts.items():
        lines.append([demo, kind, count.total(), *(count[verdict] for verdict in VERDICTS)])
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
