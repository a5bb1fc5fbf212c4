"""The manual's generated parts are today's, and each procedure's page has the same plan."""

import re

import pytest

from docs.tools.tables import as_written, fields_of, parameters, refreshed
from instrlab.core.quantities import parse_quantity
from instrlab.gui.form.shapes import shape_of
from instrlab.plugins import registry
from tests.support.pages import DOCS

PLAN = ["The bench", "The measurement", "A worked job", "Results and checks", "Limits", "Parameters"]
SHIPPED = sorted(registry._installed("procedures"))


def test_the_generated_tables_are_those_of_todays_code():
    texts = {page.name: page.read_text("utf-8") for page in DOCS.rglob("*.md")}
    stale = [name for name, text in texts.items() if refreshed(text) != text]
    assert stale == [], "Run `python -m docs.tools.tables`."


def test_a_default_is_printed_in_its_usual_unit_and_reads_back_as_itself():
    assert [as_written("1e-06 A", "A"), as_written(0.005, ""), as_written(0.005, None)] == ["1 µA", "0.5 %", "0.005"]
    for procedure in SHIPPED:
        for key, field, _ in fields_of(shape_of(registry.find("procedures", procedure))):
            if field.kind == "number" and field.unit is not None and field.default is not None:
                printed = parse_quantity(as_written(field.default, field.unit), field.unit)
                assert printed == pytest.approx(parse_quantity(str(field.default), field.unit), rel=1e-12, abs=0), key


def test_a_keys_old_name_is_listed():
    (row,) = (row for row in parameters("raman-transition") if "settling_timeout` |" in row)
    assert "`patience` is another name" in row


@pytest.mark.parametrize("procedure", SHIPPED)
def test_a_procedures_page_has_the_plan_with_a_diagram_an_equation_and_its_parameters(procedure):
    text = (DOCS / "procedures" / f"{procedure}.md").read_text("utf-8")
    assert re.findall(r"^## (.+)", text, re.MULTILINE) == PLAN
    assert re.search(r"\]\(\.\./diagrams/[\w-]+\.svg\)", text) and "\n$$\n" in text
    assert f"<!-- generated: parameters {procedure} -->" in text
