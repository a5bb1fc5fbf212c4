"""A customer's set as a job names it: its class, its material and its weights."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from instrlab import File, InputError, Measured, Ratio, Section, Unit, parse_weight_class, suggestion
from instrlab.analysis.mass import MATERIALS, R111_CLASSES, ClassLimits, WeightClass
from procedures.mass.weights import Kilograms, MeasuredDensity, Weight, load_key, nominal_text, refuse_repeats

MAX_WEIGHTS = 200
_LISTED = re.compile(r"\s*([\d.,]+\s*[^\W\d_]+)\s*(.*?)\s*")

TemperatureChange = Annotated[float, Unit("K", difference=True)]


class Listed(Section):
    """One weight of a list. It may also be written as text, like "200 g *"."""

    nominal: Kilograms = Field(gt=0, description="The nominal mass.")
    marking: str = Field("", coerce_numbers_to_str=True, description="What tells it from others of its nominal mass.")
    name: str = Field("", description="By default its nominal mass and its marking.")
    material: str = Field(default="", description="Its material, if that is not the set's.", examples=list(MATERIALS))
    density: MeasuredDensity | None = Field(
        default=None, description="Its density, if that is not the usual one of its material."
    )
    tolerance: Kilograms | None = Field(default=None, gt=0, description="Its tolerance, if that is not its class's.")

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        parts = _LISTED.fullmatch(given) if isinstance(given, str) else None
        if isinstance(given, str) and not parts:
            raise ValueError('write a nominal mass and any marking, like "200 g" or "200 g *"')
        if not parts:
            return given
        listed = {"nominal": parts[1], "marking": parts[2]}
        # A weight in pounds or ounces keeps that name, and is not called by its grams.
        return listed if parts[1].endswith("g") else listed | {"name": _name(parts[1], parts[2])}


def _name(nominal: str, marking: str) -> str:
    space = " " if marking[:1].isalnum() else ""
    return f"{nominal.replace(' ', '')}{space}{marking}"


class RoomChanges(Section):
    """How much the room may change while a set is weighed."""

    temperature_in_1_hour: TemperatureChange | None = Field(
        None, gt=0, description="The largest change, highest minus lowest."
    )
    temperature_in_12_hours: TemperatureChange | None = Field(
        None, gt=0, description="The largest change, highest minus lowest."
    )
    humidity_in_4_hours: Ratio | None = Field(None, gt=0, le=1, description="The largest change, highest minus lowest.")


class Contents(Section):
    """What is in the box."""

    accuracy_class: str = Field(
        coerce_numbers_to_str=True,
        description="A class of OIML R 111 (E1 to M3), or of `class_table`.",
        examples=list(R111_CLASSES),
    )
    material: str = Field(
        min_length=1,
        description="The weights' material, which gives their density unless that is stated.",
        examples=list(MATERIALS),
    )
    range: tuple[Kilograms, ...] = Field((), max_length=2, description="The smallest and the largest weight.")
    pattern: str = Field("1-2-2-5", pattern=r"^[1-9]([-, ]+[1-9]){0,9}$", description="The weights of each decade.")
    weights: tuple[Listed, ...] = Field(
        (),
        max_length=MAX_WEIGHTS,
        description="A list of weights. One that is also in `range` replaces that one.",
        json_schema_extra={"upfront": True},
    )
    missing: tuple[str, ...] = Field(
        (),
        description="The names of weights that belong to the set and did not come.",
        json_schema_extra={"upfront": True, "of_item": True},
    )
    density: MeasuredDensity | None = Field(
        None, description="The set's density, in place of the usual one of its material."
    )
    class_table: File | None = Field(None, description="The laboratory's own tolerances, in place of R 111's.")
    room_changes: RoomChanges | None = Field(
        None, description="Your own limits for the room, in place of all those of the class."
    )

    @model_validator(mode="after")
    def _is_a_set(self) -> Self:
        if self.range and (len(self.range) != 2 or min(self.range) < 1e-9 or max(self.range) > 1e5):
            raise ValueError('give the `range` as its smallest and its largest weight, like ["1 mg", "1 kg"]')
        names = [weight.name for weight in self.contents()]
        if not 0 < len(names) <= MAX_WEIGHTS:
            raise ValueError(f"give a `range` or a list of `weights`, with 1 to {MAX_WEIGHTS} weights in all")
        for name in self.missing:
            if load_key(name) not in map(load_key, names):
                raise ValueError(f"`missing`: the set has no `{name}`. {suggestion(name, names)}")
        return self

    def weight_class(self) -> WeightClass:
        """The class with the laboratory's own tables in place of R 111's."""
        name = self.accuracy_class.strip()
        found = R111_CLASSES.get(name.upper())
        if self.class_table:
            try:
                limits = parse_weight_class(self.class_table.content, self.class_table.name, name)
            except InputError as error:
                raise ValueError(f"`class_table`: {error}") from None
            found = found._replace(limits=limits) if found else WeightClass(limits)
        if found is None:
            raise ValueError(
                f"OIML R 111 has no class `{name}`. Choose from {', '.join(R111_CLASSES)}, or give a `class_table`"
            )
        if own := self.room_changes:
            changes = own.temperature_in_1_hour, own.temperature_in_12_hours, own.humidity_in_4_hours
            return found._replace(room=changes, temperature=None, humidity=None)
        return found

    def contents(self) -> list[Weight]:
        """Every weight of the set, the largest first."""
        listed = [each.model_copy(update={"name": _name_of(each)}) for each in self.weights]
        try:
            refuse_repeats(each.name for each in listed)
        except ValueError as error:
            raise ValueError(f'`weights`: {error}. Give one a marking, like "200 g *"') from None
        by_name = {load_key(each.name): each for each in [*self._in_range(), *listed]}
        limits = self.weight_class().limits
        return [self._weight(each, limits) for each in sorted(by_name.values(), key=lambda each: -each.nominal)]

    def _in_range(self) -> list[Listed]:
        if not self.range:
            return []
        low, high = (float(f"{end:.9g}") for end in sorted(self.range))
        digits = sorted(re.findall(r"\d", self.pattern))
        found = []
        for decade in range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1):
            for index, digit in enumerate(digits):
                nominal, marking = float(f"{digit}e{decade}"), "*" * digits[:index].count(digit)
                if low <= nominal <= high:
                    found.append(Listed(nominal=nominal, marking=marking, name=_name(nominal_text(nominal), marking)))
        for end in {low, high} - {each.nominal for each in found}:
            raise ValueError(f"the `pattern` {self.pattern} has no weight of {nominal_text(end)}, where `range` ends")
        return found

    def _weight(self, listed: Listed, limits: Mapping[float, ClassLimits]) -> Weight:
        allowed = limits_at(limits, listed.nominal)
        if allowed is None and listed.tolerance is None:
            raise ValueError(
                f"class {self.accuracy_class} has no weight of {nominal_text(listed.nominal)}. List it under `weights`"
                " with its `tolerance`, or give a `class_table`"
            )
        material = listed.material or self.material
        return Weight(
            name=listed.name,
            nominal=listed.nominal,
            marking=listed.marking,
            material=material,
            density=listed.density or self._density_of(material),
            tolerance=listed.tolerance or (allowed.tolerance if allowed else None),
        )

    def _density_of(self, material: str) -> Measured:
        key = material.strip().lower()
        if self.density and key == self.material.strip().lower():
            return self.density
        key = key.replace("aluminum", "aluminium")
        if key not in MATERIALS:
            raise ValueError(f"no density is known for `{material}`. Give `density`, or one of: {', '.join(MATERIALS)}")
        return MATERIALS[key]


def _name_of(listed: Listed) -> str:
    return listed.name or _name(nominal_text(listed.nominal), listed.marking)


def limits_at(limits: Mapping[float, ClassLimits], nominal: float) -> ClassLimits | None:
    """What a class allows at a nominal mass, if it has such a weight."""
    return next((each for mass, each in limits.items() if math.isclose(mass, nominal, rel_tol=1e-7)), None)
