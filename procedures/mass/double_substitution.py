"""The procedure `double-substitution`."""

from collections.abc import Sequence
from typing import ClassVar

from pydantic import Field, ValidationError

from instrlab import Report, RunData, StatedMethod
from procedures.mass.certificate import weights_method
from procedures.mass.reduction import Reduction
from procedures.mass.series import Process, Series
from procedures.mass.substitution import SubstitutionProcedure


class DoubleSubstitution(SubstitutionProcedure, Process):
    """Compares each weight with a standard of the same nominal mass, and gives its true and conventional mass."""

    standard: str = Field(
        min_length=1,
        description="The station's standard, or several as `A + B`.",
        json_schema_extra={"standards_with": "nominal"},
    )
    check_standard: str = Field(
        "",
        description="A standard of the station that is weighed like an unknown, and tested.",
        json_schema_extra={"standards_with": "nominal"},
    )

    whole_masses: ClassVar[bool] = True

    def chain(self) -> Sequence[Series]:
        checks = (self.check_standard,) if self.check_standard else ()
        others = (*(weight.name for weight in self.weights), *checks)
        matrix = tuple((1, *(-(other == name) for other in others)) for name in others)
        process = {name: getattr(self, name) for name in Process.model_fields}
        try:
            return [
                Series(
                    weights=(self.standard, *others),
                    matrix=matrix,
                    restraint=(self.standard,),
                    check_standard=checks,
                    **process,
                )
            ]
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None

    def stated_method(self) -> StatedMethod:
        return weights_method(
            "Each weight was compared by substitution with a standard of the same nominal value."
            f" {self.buoyancy_in_words()}",
            ["R. S. Davis, J. Res. Natl. Bur. Stand. 90 (1985) 263"],
            self.weights,
        )

    def analyse(self, data: RunData) -> Report:
        return Reduction(self, data).report()
