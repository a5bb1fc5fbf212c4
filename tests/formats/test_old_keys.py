"""Keys that have a better name are still read under the old one."""

import pytest

from instrlab.core.section import validate
from instrlab.traceability.stated_values import Reference
from procedures.mass.series import Difference
from simulators.faults import FaultRates

DIFFERENCE = {"load": "A", "difference": {"value": "1 mg", "u": "1 ug"}}


@pytest.mark.parametrize(
    ("section", "others", "old", "new", "value"),
    [
        (Difference, DIFFERENCE, "less", "subtract", "B"),
        (Reference, {}, "less", "subtract", "1 kg"),
        (FaultRates, {}, "most", "max_faults", 3),
    ],
)
def test_a_key_is_read_under_either_name(section, others, old, new, value):
    for key in old, new:
        assert getattr(validate(section, others | {key: value}, "job"), new) == value
