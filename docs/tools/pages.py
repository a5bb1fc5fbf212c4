"""MkDocs' hooks: they add the changelog and the API reference, and typeset equations without any script."""

import ast
import html
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

FIELDS = ("acoustics", "calorimetry", "mass", "radiometry", "raman", "resonance", "thermometry")
PUBLIC_PACKAGES = {
    "instrlab": "python-api.md",
    "drivers": "writing-a-driver.md",
    "simulators": "writing-a-simulator.md",
    **{f"instrlab.analysis.{field}": f"api/{field}.md" for field in FIELDS},
}
"""Each package, with the page that introduces it."""
_RANKED_LOW = "---\nsearch: { boost: 0.2 }\n---"
_EXAMPLES_ASSUME = """

The examples run as tests. They assume that you have imported the package's names and those of `instrlab`, as well as
`math`, `pathlib.Path` and NumPy as `np`. `run` and `setup` stand for what a procedure's methods are given.
"""
_BENCH_EXAMPLES_ASSUME = """
`bench` is the folder that `instrlab init double-substitution bench` makes, and `run.h5` is a finished run of its job.
"""
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.config_file_path).parent
    changelog = (root / "CHANGELOG.md").read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "changelog.md", content=changelog))
    for package, guide in PUBLIC_PACKAGES.items():
        names = _public_names(root, package)
        entries = [_entry(name, module) for name, module in sorted(names.items(), key=lambda item: item[0].lower())]
        opening = f"# {package}\n\nEvery public name of `{package}`. [This page](../{guide}) introduces them."
        opening += _EXAMPLES_ASSUME + (_BENCH_EXAMPLES_ASSUME if package == "instrlab" else "")
        page = f"reference/{package.rpartition('.')[2]}.md"
        files.append(File.generated(config, page, content="\n\n".join([_RANKED_LOW, opening, *entries])))
    return files


def _public_names(root: Path, package: str) -> dict[str, str]:
    """The names that a package imports, each with its module. Nothing is run, so no dependency is needed."""
    folder = root.joinpath(*package.split("."))
    listing = folder / "__init__.pyi" if (folder / "__init__.pyi").exists() else folder / "__init__.py"
    names = {}
    for node in ast.parse(listing.read_text("utf-8")).body:
        if isinstance(node, ast.ImportFrom):
            module = f"{package}.{node.module}" if node.level else str(node.module)
            names.update({alias.name: module for alias in node.names})
    return names


def _entry(name: str, module: str) -> str:
    return f"::: {module}.{name}\n    options: {{ show_root_heading: true, show_root_full_path: false }}"


def on_page_content(content: str, page: Page, **_: Any) -> str:
    def typeset(found: re.Match[str]) -> str:
        tag, latex = found[1], html.unescape(found[2]).strip()
        # latex2mathml leaves a lone letter of \mathrm in italics, unless it is a group.
        upright = re.sub(r"\\mathrm\{(\w)\}", r"\\mathrm{{\1}}", latex)
        mathml = convert(upright, display="block" if tag == "div" else "inline")
        if unknown := re.search(r">(\\[A-Za-z]+)<", mathml):
            raise PluginError(f"{page.file.src_uri}: {unknown[1]} cannot be typeset, in {latex}")
        return f'<{tag} class="equation">{mathml}</{tag}>'

    return _EQUATION.sub(typeset, content)
