"""The build hook that puts the manual into the package, where the window's Help finds it."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BuildManual(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        from mkdocs.commands.build import build
        from mkdocs.config import load_config

        root = Path(self.root)
        if version == "editable" and _up_to_date(root):
            return
        build(load_config(str(root / "mkdocs.yml")))


def _up_to_date(root: Path) -> bool:
    first_page = root / "instrlab/site/index.html"
    sources = [root / "mkdocs.yml", root / "CHANGELOG.md", *root.glob("docs/**/*.md")]
    return first_page.exists() and all(source.stat().st_mtime < first_page.stat().st_mtime for source in sources)
