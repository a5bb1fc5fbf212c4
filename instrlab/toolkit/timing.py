"""Lets a job choose whether its readings and waits are counted out or follow the bench."""

from typing import Literal

from pydantic import Field

from instrlab.core.section import Section


class TimingSettings(Section):
    """The parameter `timing`, for a procedure that can shorten its work. Inherit from it beside `Procedure`."""

    timing: Literal["fixed", "adaptive"] = Field(
        "fixed",
        description="Fixed takes every stated reading and wait; adaptive only those that matter.",
    )
