"""Every public name has a full docstring, from which the API reference is generated, and its examples hold."""

import ast
import contextlib
import doctest
import functools
import importlib
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import instrlab
from instrlab.engine.loading import load_setup
from tests.support.public_api import OURS, ROOT, pages

DEMO = "double-substitution"
NAMES = [(package, name) for package in pages() for name in importlib.import_module(package).__all__]


@functools.cache
def statements(module):
    source = Path(module.__file__)
    stub = source.with_suffix(".pyi")
    return ast.parse((stub if stub.exists() else source).read_text("utf-8")).body


def definitions(body):
    """Each name that some statements define, with its statement and its docstring. Of overloads, the last counts."""
    found = {}
    for node, following in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            found[node.name] = node, ast.get_docstring(node) or ""
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            has_text = isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant)
            found[ast.unparse(target)] = node, following.value.value if has_text else ""
    return found


def definition(module_name, name):
    """The statement and the docstring of a name, in the module that it is imported from."""
    body = statements(importlib.import_module(module_name))
    for node in body:
        if isinstance(node, ast.ImportFrom) and name in [alias.name for alias in node.names]:
            return definition(f"{module_name}.{node.module}" if node.level else node.module, name)
    return definitions(body)[name]


def arguments(function):
    return [
        node.arg for node in ast.walk(function.args) if isinstance(node, ast.arg) and node.arg not in ("self", "cls")
    ]


def function_gaps(function, text):
    yield from (f"`{name}` under Args" for name in arguments(function) if not re.search(rf"^ +\**{name}:", text, re.M))
    if ast.unparse(function.returns) != "None" and "Returns:" not in text:
        yield "Returns"
    if any(isinstance(node, ast.Raise) for node in ast.walk(function)) and "Raises:" not in text:
        yield "Raises"
    if "Examples:" not in text:
        yield "Examples"


def class_gaps(kind, node, text):
    inherited = {name for base in kind.__mro__[1:] if base.__module__.startswith(OURS) for name in dir(base)}
    for name, (member, own) in definitions(node.body).items():
        if name.startswith("_") or name == "model_config":
            continue
        in_class_docstring = re.search(rf"`{name}`|^ +{name}:", text, re.M)
        if isinstance(member, ast.FunctionDef):
            if not own:
                yield f"a docstring for `{name}`"
            yield from (f"`{each}` of `{name}`" for each in arguments(member) if not re.search(rf"\b{each}\b", own))
        elif not (own or in_class_docstring or name in inherited or "description=" in ast.unparse(member)):
            yield f"a word on `{name}`"


class Clock:
    """Stands in for the `run` of an example that only waits."""

    seconds = 0.0

    def now(self):
        return self.seconds

    def wait(self, seconds):
        self.seconds += seconds


@pytest.fixture(scope="module")
def run_examples(tmp_path_factory, demo_run):
    """Runs a docstring's examples once, and gives the folder and the names that they leave for others to continue."""

    def fresh_start(package, folder):
        """What the opening of the reference says that the examples assume."""
        shutil.copytree(ROOT / "config" / DEMO, folder / "bench")
        shutil.copy(demo_run(DEMO), folder / "run.h5")
        names = {"math": math, "np": np, "Path": Path, "run": Clock(), "setup": setup}
        for module in (instrlab, importlib.import_module(package)):
            names |= {public: getattr(module, public) for public in module.__all__}
        return names

    @functools.cache
    def run(package, name):
        text, folder, failures = definition(package, name)[1], tmp_path_factory.mktemp("example"), []
        if continued := re.search(r"Continuing the example of `(\w+)`", text):
            earlier_folder, names = run(package, continued[1])
            shutil.copytree(earlier_folder, folder, dirs_exist_ok=True)
        else:
            names = fresh_start(package, folder)
        test = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
        with contextlib.chdir(folder):
            doctest.DocTestRunner(verbose=False).run(test, out=failures.append, clear_globs=False)
        if failures:
            pytest.fail("".join(failures), pytrace=False)
        return folder, test.globs

    setup = load_setup(ROOT / "config" / DEMO / "job.toml", ROOT / "config" / DEMO / "station.toml")
    return run


@pytest.mark.parametrize(("package", "name"), NAMES)
def test_a_public_name_is_fully_documented_and_its_examples_hold(package, name, run_examples):
    node, text = definition(package, name)
    gaps = [] if text else ["a docstring"]
    if isinstance(node, ast.FunctionDef):
        gaps += function_gaps(node, text)
    elif isinstance(node, ast.ClassDef):
        gaps += class_gaps(getattr(importlib.import_module(package), name), node, text)
    assert not gaps, f"{name} lacks {', '.join(gaps)}"
    if ">>>" in text:
        assert "Examples:" in text, "Outside that section, the reference shows an example as a quotation."
        run_examples(package, name)
