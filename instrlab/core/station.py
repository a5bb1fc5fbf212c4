"""A station: the instruments, standards and room of one bench."""

import re
from datetime import date
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from instrlab.core.decision_keys import BudgetTerm, Cmc
from instrlab.core.errors import suggestion
from instrlab.core.fields import File, Kelvin, Pascals, Ratio, Seconds
from instrlab.core.report import COVERAGE
from instrlab.core.section import Section

BY_HAND, COMBINED_AIR = "by-hand", "combined-air"
"""The drivers that have no address."""
AIR_PARTS = ("temperature", "pressure", "humidity", "dew_point")


class Certified(Section):
    """Whatever has a certificate that falls due."""

    certificate: str = ""
    due: date | None = None


class Calibration(Certified):
    """An instrument's certificate. Its further keys are the corrections that the driver declares."""

    model_config = ConfigDict(extra="allow")

    @property
    def corrections(self) -> dict[str, Any]:
        return {name.lower(): table for name, table in (self.model_extra or {}).items()}


class Standard(Certified):
    """A reference standard. A procedure subclasses this to declare the values that it needs."""

    description: str = ""
    """What the standard is, in words."""


class InstrumentEntry(Section):
    """One instrument of the bench."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    driver: str
    address: str
    serial: str = ""
    identity: str = ""
    """An answer to the identity query that is accepted besides those that the driver knows."""
    interface: Literal["serial", "gpib", "usb", "lan"] | None = None
    """The instrument's own connector, where the address does not tell it, as behind a serial server or an alias."""
    timeout: Seconds = Field(5.0, gt=0)
    port: dict[str, Any] = {}
    """Serial-port settings that differ from the driver's."""
    options: dict[str, Any] = {}
    limits: dict[str, Any] = {}
    calibration: Calibration | None = None

    @model_validator(mode="before")
    @classmethod
    def _some_need_no_address(cls, given: Any) -> Any:
        keys = {str(key).strip().lower(): value for key, value in given.items()} if isinstance(given, dict) else {}
        if str(keys.get("driver")).strip().lower() in (BY_HAND, COMBINED_AIR) and "address" not in keys:
            return {**given, "address": ""}
        return given

    @property
    def wired(self) -> bool:
        """Whether it has a link of its own. One that is read by hand keeps its `address` for when it has again."""
        return self.driver.strip().lower() not in (BY_HAND, COMBINED_AIR)

    @property
    def parts(self) -> dict[str, str]:
        """For air from separate instruments, the name of the one that measures each quantity."""
        if self.driver.strip().lower() != COMBINED_AIR:
            return {}
        options = {re.sub("[- ]", "_", key.strip().lower()): str(name) for key, name in self.options.items()}
        return {quantity: options[quantity] for quantity in AIR_PARTS if quantity in options}


class Room(Section):
    """The limits within which measuring may go on."""

    instrument: str
    temperature: tuple[Kelvin, Kelvin] | None = None
    pressure: tuple[Pascals, Pascals] | None = None
    humidity: tuple[Ratio, Ratio] | None = None
    hold: Seconds = Field(1800.0, ge=0)
    """How long a run waits for the room to return before it gives up."""

    @model_validator(mode="after")
    def _limits_rise(self) -> Self:
        for name in ("temperature", "pressure", "humidity"):
            if (limits := getattr(self, name)) and limits[0] >= limits[1]:
                raise ValueError(f"give the lower limit of `{name}` first")
        if self.humidity and self.humidity[1] > 1:
            raise ValueError('write `humidity` with its unit, like ["40 %", "60 %"]')
        return self


class SimulationEntry(Section):
    """Its presence replaces every instrument by a simulator on loopback."""

    apparatus: str
    seed: int = Field(1, ge=0)
    transport: Literal["socket", "pty", "vxi11", "hislip"] = "socket"
    settings: dict[str, Any] = {}
    faults: dict[str, Any] = {}
    rough: bool = False
    """Whether the bench has a real one's blemishes."""
    disturbance: dict[str, Any] = {}


class Laboratory(Section):
    """Who issues the certificates."""

    name: str = ""
    address: str = ""
    country: str = Field(default="", pattern=r"^([A-Za-z]{2})?$")
    """The two letters of ISO 3166-1."""
    email: str = ""
    accreditation: str = ""
    signatory: str = ""
    logo: File | None = None
    template: File | None = None
    language: str = "en"
    """Of its certificates, as two letters of ISO 639-1."""
    second_language: str = ""
    translations: tuple[File, ...] = ()
    """The laboratory's own files of fixed text, each for one language."""
    dcc_schema: Literal["3.3.0", "3.2.1"] = "3.3.0"
    coverage: Ratio = COVERAGE
    """The coverage probability of every U."""
    cmc: tuple[Cmc, ...] = ()
    register_folder: str = Field(default="", alias="register")
    """The folder of its issued certificates. Pydantic's classes have a `register` of their own."""
    number_pattern: str = ""
    first_number: int = Field(default=1, ge=1)
    independent_approval: bool | None = None
    """Whether the approver must not be the operator."""
    signing_key: str = ""
    """A path and not a `File`, since a run stores the content of those."""

    @field_validator("number_pattern")
    @classmethod
    def _has_one_counter(cls, pattern: str) -> str:
        rest, counters = re.subn(r"\{number(:0[1-9])?\}", "", re.sub(r"\{(year|yy|month)\}", "-", pattern))
        if pattern and (counters != 1 or re.search("[{}]", rest) or len(pattern) > 60 or not pattern.isprintable()):
            raise ValueError(
                'write it like "M-{year}-{number:04}": up to 60 characters, with {number} once, and with {year}, {yy}'
                " or {month} as you like"
            )
        return pattern.strip()

    @field_validator("coverage")
    @classmethod
    def _is_a_probability(cls, coverage: float) -> float:
        if not 0.5 <= coverage <= 0.9999:
            raise ValueError('write a probability from 50 % to 99.99 % with its unit, like "95.45 %" for k = 2')
        return coverage


class Covariance(Section):
    """The covariance matrix of some values of the same station or job."""

    of: tuple[str, ...] = Field(min_length=2, max_length=500)
    """Their dotted paths, such as `standards.K1.mass`."""
    unit: str | tuple[str, ...]
    """The unit of all of them, or of each. An entry of the matrix is in the product of two."""
    matrix: tuple[tuple[float, ...], ...]
    dof: float | None = Field(None, ge=1)


class Station(Section):
    """A bench, as its station file describes it."""

    format: Literal[1] = 1
    name: str
    visa: str = "@py"
    plugins: tuple[File, ...] = ()
    instruments: dict[str, InstrumentEntry] = {}
    standards: dict[str, dict[str, Any]] = {}
    covariances: tuple[Covariance, ...] = ()
    budget: tuple[BudgetTerm, ...] = ()
    room: Room | None = None
    laboratory: Laboratory = Laboratory()
    archive: str = ""
    """The folder that finished runs are copied to."""
    simulation: SimulationEntry | None = None

    @model_validator(mode="after")
    def _references_hold(self) -> Self:
        if self.room and self.room.instrument not in self.instruments:
            name = self.room.instrument
            raise ValueError(f"`room.instrument`: no instrument `{name}`. {suggestion(name, self.instruments)}")
        owners: dict[str, str] = {}
        for name, entry in self.instruments.items():
            for quantity, part in entry.parts.items():
                if part not in self.instruments or self.instruments[part].parts:
                    others = [other for other, each in self.instruments.items() if not each.parts]
                    raise ValueError(
                        f"`instruments.{name}.options.{quantity}`: no instrument `{part}`. {suggestion(part, others)}"
                    )
            if not entry.wired:
                continue
            if (other := owners.setdefault(entry.address.strip().upper(), name)) != name:
                raise ValueError(f"`{other}` and `{name}` have the same address, {entry.address}. Correct one.")
        return self
