"""A platinum thermometer's certificate, as a station states it."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import ValidationInfo, model_validator

from instrlab.analysis.its90 import SUBRANGES, PlatinumThermometer
from instrlab.core.fields import Measured, Unit
from instrlab.core.report import Check
from instrlab.core.rundata import RunData
from instrlab.core.station import Standard

_Coefficient = Annotated[Measured, Unit("")]
_COEFFICIENTS = ("a", "b", "c", "d", "c1", "c2", "c3", "c4", "c5")


class PlatinumStandard(Standard):
    """A platinum resistance thermometer's certificate on ITS-90. Subclass it to add a key, such as its current.

    The station gives `r_tpw`, the resistance at the triple point of water in ohm, the `subrange`, and every
    coefficient of that subrange's deviation function, each with its uncertainty. A missing one is an `InputError`,
    except in the station that a run has stored: that run must still open, and `checks` then fails it.

    The coefficients are called `a`, `b`, `c`, `d`, `c1`, `c2`, `c3`, `c4` and `c5`.
    """

    old_keys: ClassVar = {"water_resistance": "r_tpw"}

    r_tpw: Annotated[Measured, Unit("ohm")]
    subrange: Literal[
        "hydrogen-water", "neon-water", "oxygen-water", "argon-water", "mercury-gallium", "water-silver",
        "water-aluminium", "water-zinc", "water-tin", "water-indium", "water-gallium",
    ]  # fmt: skip
    a: _Coefficient | None = None
    b: _Coefficient | None = None
    c: _Coefficient | None = None
    d: _Coefficient | None = None
    c1: _Coefficient | None = None
    c2: _Coefficient | None = None
    c3: _Coefficient | None = None
    c4: _Coefficient | None = None
    c5: _Coefficient | None = None

    @model_validator(mode="after")
    def _fits_its_subrange(self, info: ValidationInfo) -> Self:
        if self.r_tpw.value <= 0:
            raise ValueError("`r_tpw` must be above zero")
        if self._missing() and not (info.context or {}).get("stored"):
            raise ValueError(
                f"the subrange {self.subrange} also needs {self._missing()}. Copy each from the certificate, with its"
                " uncertainty, or name the subrange that the certificate does"
            )
        self.nominal()
        return self

    def _stated(self) -> dict[str, Measured]:
        return {name: getattr(self, name) for name in _COEFFICIENTS if getattr(self, name) is not None}

    def _missing(self) -> str:
        return ", ".join(f"`{name}`" for name in SUBRANGES[self.subrange].coefficients if name not in self._stated())

    def nominal(self) -> PlatinumThermometer:
        """The calibration without its uncertainties, for `acquire`."""
        values = {name: stated.value for name, stated in self._stated().items()}
        return PlatinumThermometer(self.r_tpw.value, self.subrange, values)

    def calibration(self, data: RunData, name: str = "thermometer", *, group: str = "") -> PlatinumThermometer:
        """The calibration with its uncertainties, for `analyse`.

        Args:
            data: The run's data.
            name: What the labels of its inputs begin with in the budget.
            group: The heading under which the budget lists them.
        """
        r_tpw = data.input(self.r_tpw, f"{name} at the water point", unit="ohm", group=group)
        coefficients = {key: data.input(stated, f"{name} {key}", group=group) for key, stated in self._stated().items()}
        return PlatinumThermometer(r_tpw, self.subrange, coefficients)

    def checks(self) -> list[Check]:
        """A failed check if this is a stored run's certificate that lacks a coefficient, and otherwise none."""
        if not self._missing():
            return []
        detail = (
            f"The thermometer's subrange {self.subrange} needs {self._missing()}, which the run's station lacks, so"
            " these results take it as zero. Unless the certificate does too, complete the station and measure again."
        )
        return [Check("thermometer", False, detail)]
