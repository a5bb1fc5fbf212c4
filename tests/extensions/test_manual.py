"""The manual's generated parts are today's, and each procedure's page has the same plan."""

import re

import pytest

from docs.tools.tables import refreshed
from instrlab.plugins import registry
from tests.support.pages import DOCS

PLAN = ["The bench", "The measurement", "A worked job", "Results and checks", "Limits", "Parameters"]
SHIPPED = sorted(registry._installed("procedures"))


def test_the_generated_tables_are_those_of_todays_code():
    texts = {page.name: page.read_text("utf-8") for page in DOCS.rglob("*.md")}
    stale = [name for name, text in texts.items() if refreshed(text) != text]
    assert stale == [], "Run `python -m docs.tools.tables`."


@pytest.mark.parametrize("procedure", SHIPPED)
def test_a_procedures_page_has_the_plan_with_a_diagram_an_equation_and_its_parameters(procedure):
    text = (DOCS / "procedures" / f"{procedure}.md").read_text("utf-8")
    assert re.findall(r"^## (.+)", text, re.MULTILINE) == PLAN
    assert re.search(r"\]\(\.\./diagrams/[\w-]+\.svg\)", text) and "\n$$\n" in text
    assert f"<!-- generated: parameters {procedure} -->" in text
