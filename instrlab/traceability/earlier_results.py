"""One result of an earlier run or of a digital certificate, with all that a later run needs of it."""

import contextlib
import dataclasses
import json
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from instrlab.core.errors import InputError, suggestion
from instrlab.core.fields import Origin
from instrlab.core.quantities import format_quantity, parse_quantity
from instrlab.core.report import Report, Result, Where, is_at, where
from instrlab.core.uncertainty import Influence, by_influence, combined
from instrlab.readers.dcc import CertifiedValue, DigitalCertificate, parse_dcc
from instrlab.readers.dsi import to_dsi
from instrlab.store.reader import read_run
from instrlab.store.report_json import report_from_json
from instrlab.traceability.error_curves import as_table, error_curve
from instrlab.traceability.knowledge import NO_KNOWLEDGE, Knowledge
from instrlab.traceability.lineage import lineage_of, link_of_certificate
from instrlab.traceability.measurement_errors import Chosen, Use, correction_from, is_error_of_first_release, sign_of
from instrlab.traceability.numbers import certificate_number
from instrlab.traceability.stored_results import stored_results
from instrlab.traceability.warnings import reservations

_MANY_DOF = 1e5
"""GTC takes more degrees of freedom than this to be infinite."""
_AS_A_VALUE = Use()
_ONLY_THE_ITEM = "For a check standard or a diagnostic, take it from the run, or write the DCC with `report --annex`."


class Extract(NamedTuple):
    """A value as the table that `Unit.measured` reads, or a table of corrections, with what is known of its source."""

    stated: dict[str, Any]
    reservations: dict[str, str]
    lineage: Sequence[dict[str, Any]] = ()
    """The calibrations behind it, each a `Link` as JSON."""
    due: str = ""
    """The recalibration date that a DCC states, in ISO form."""
    certificate: str = ""


def from_run(path: Path, name: str, at: Where, use: Use = _AS_A_VALUE, known: Knowledge = NO_KNOWLEDGE) -> Extract:
    """A result of the analysis that a run stored last."""
    run = read_run(path, readings=False)
    report = stored_results(run)
    number = known.issued_number(run, report) or certificate_number(run, report)
    lineage = [link.as_json() for link in lineage_of(run, report)]
    at = _in_units_of(report, at)
    curve = error_curve(report, name, at) if use.by_reading else []
    if curve and "error" in known.errors_of(run):
        table = as_table(curve, [_certified_u(error) for _, error in curve], use.sign or -1)
        return Extract(table, reservations(run, report), lineage, certificate=number)
    result = _one(report.results, name, at, str(path))
    stated = with_budget(result, report, number, run.checksum)
    if use.sign == -1 or (_wants_correction(result, use) and result.name in known.errors_of(run)):
        stated = opposite(stated)
    return Extract(stated, reservations(run, report), lineage)


def from_dcc(content: bytes, file: str, name: str, at: Where, use: Use = _AS_A_VALUE) -> Extract:
    """A value of a digital certificate, or the correction that its errors give. instrlab's own brings its budget."""
    certificate = parse_dcc(content, file)
    if certificate.analysis:
        extract = _from_own_dcc(certificate, file, name, at, use)
    else:
        extract = Extract(_from_other_dcc(certificate, file, name, at, use), certificate.reservations)
    return extract._replace(due=str(certificate.due or ""), certificate=certificate.number)


def _from_other_dcc(certificate: DigitalCertificate, file: str, name: str, at: Where, use: Use) -> dict[str, Any]:
    named = [value for value in certificate.values if _called(name, value.names)]
    named = named or [value for value in certificate.values if _called(name, value.headings)]
    if name and not named:
        known = {word for value in certificate.values for word in (*value.names, *value.headings)}
        raise InputError(f"{file} states no `{name}` with an uncertainty. {suggestion(name, known)}")
    point, at = at.get("point"), {key: place for key, place in at.items() if key != "point"}
    values = named or certificate.values
    if "number" not in at:
        values = _after_adjustment(values, file)
    matching = [value for value in values if is_at(value.at, at)]
    errors = [value for value in matching if value.is_error]
    try:
        if point is not None or (errors and use.by_reading and "number" not in at):
            chosen = correction_from(errors, certificate, use, None if point is None else str(point))
        else:
            choices = [Result(_title(value), value.at, value.value, value.u, "") for value in values]
            value = certificate.values[int(_one(choices, "", at, file).at["number"]) - 1]
            chosen = Chosen.of(value, sign_of([value], use))
    except ValueError as error:
        raise InputError(f"{file}: {error}.") from None
    return chosen if isinstance(chosen, dict) else _with_origin(chosen, certificate)


def _after_adjustment(values: list[CertifiedValue], file: str) -> list[CertifiedValue]:
    after = [value for value in values if not value.before_adjustment]
    if values and not after:
        raise InputError(
            f"{file} states this only as it was before an adjustment or a repair. Use the values after it. If nothing"
            f" was changed, pick one with `at = {{ number = {values[0].at['number']} }}`."
        )
    return after


def _with_origin(chosen: Chosen, certificate: DigitalCertificate) -> dict[str, Any]:
    issuer = f"certificate {certificate.number}"
    if certificate.laboratory:
        issuer += f" of {certificate.laboratory}"
    first = chosen.values[0]
    numbers = " and ".join(str(value.at["number"]) for value in chosen.values)
    # The influence is the figure as it is certified, so that it is the same one with either sign.
    certified = chosen.sign * chosen.value
    influence = Influence(
        (f"{_title(first)} [{certificate.number}]",),
        (certified,),
        (chosen.u,),
        chosen.dof,
        distribution=first.distribution,
        unit=chosen.unit,
        source=f"{issuer}, value {numbers}: {certified:.14g}, u {chosen.u:.6g}",
    )
    title = f"minus the {_title(first)}" if chosen.sign < 0 else _title(first)
    if chosen.point:
        title += f" at {chosen.point}"
    origin = Origin(f"{title}, {issuer}", ((influence, (float(chosen.sign),)),) if chosen.u else ())
    return _table(Result("", {}, chosen.value, chosen.u, chosen.unit, chosen.dof), origin, first.distribution)


def _called(name: str, names: Sequence[str]) -> bool:
    return name.strip().casefold() in (word.casefold() for word in names)


def _title(value: CertifiedValue) -> str:
    return (*value.names, *value.headings, "value")[0]


def _wants_correction(result: Result, use: Use) -> bool:
    """Whether a result is to be subtracted if it is an error. A weight's correction counts as one, and is not."""
    return (use.instrument or use.correction) and not use.sign and "correction" not in result.name


def opposite(stated: dict[str, Any]) -> dict[str, Any]:
    """Minus a value, with its budget."""
    origin = Origin.from_json(stated["origin"])
    shares = tuple((influence, tuple(-weight for weight in weights)) for influence, weights in origin.shares)
    number, _, unit = stated["value"].partition(" ")
    negated = Origin(f"minus the {origin.description}", shares)
    return stated | {"value": format_quantity(-float(number), unit), "origin": negated.as_json()}


def _from_own_dcc(certificate: DigitalCertificate, file: str, name: str, at: Where, use: Use) -> Extract:
    edited = InputError(f"{file}: its results and their budgets disagree, so it has been edited. Get the original.")
    try:
        stored = json.loads(certificate.analysis)
        report = report_from_json(stored)
        at = _in_units_of(report, at)
        curve = error_curve(report, name, at) if use.by_reading else []
        if curve:
            # Each point is taken by itself as well, which holds it against what the certificate shows.
            points = [_from_own_dcc(certificate, file, "error", error.at, _AS_A_VALUE) for _, error in curve]
            table = as_table(curve, [_certified_u(error) for _, error in curve], use.sign or -1)
            return points[0]._replace(stated=table)
        uncertain = [each for each in report.results if each.u is not None]
        as_left = [
            each for each, value in zip(uncertain, certificate.values, strict=False) if not value.before_adjustment
        ]
        is_adjusted = any(name in ("", each.name) and is_at(each.at, at) for each in as_left)
        try:
            result = _one(as_left if is_adjusted else uncertain, name, at, file)
        except InputError as error:
            if any(name in ("", each.name) and is_at(each.at, at) for each in uncertain):
                raise
            raise InputError(f"{error} {_ONLY_THE_ITEM}") from None
        shown, (unit, factor) = certificate.values[uncertain.index(result)], to_dsi(result.unit)
        pairs = (shown.value, result.value * factor), (shown.u, _certified_u(result) * factor)
        if shown.dsi_unit != unit or not all(math.isclose(*pair, rel_tol=1e-14) for pair in pairs):
            raise edited
        stated = with_budget(result, report, certificate.number, stored["checksum"])
        is_error = shown.is_error or (_is_of_first_release(stored) and is_error_of_first_release(result.title()))
        if use.sign == -1 or (is_error and _wants_correction(result, use)):
            stated = opposite(stated)
        link = link_of_certificate(certificate.number, stored["checksum"], report)
        return Extract(stated, stored["reservations"] | certificate.reservations, [link.as_json()])
    except (AttributeError, LookupError, TypeError, ValueError):
        raise edited from None


def _in_units_of(report: Report, at: Where) -> Where:
    """`at` with each place that is written like "5 V" as the number that the report has for it."""
    found = dict(at)
    for key, place in at.items():
        is_number = not any(isinstance(result.at.get(key), str) for result in report.results)
        if isinstance(place, str) and is_number and report.at_units.get(key):
            with contextlib.suppress(ValueError):
                found[key] = parse_quantity(place, report.at_units[key])
    return found


def _is_of_first_release(stored: dict[str, Any]) -> bool:
    return "role" not in stored["results"][0]


def _one(results: Sequence[Result], name: str, at: Where, file: str) -> Result:
    """The one result that is asked for. A whole `at` wins over one that only includes it."""
    uncertain = [result for result in results if result.u is not None]
    named = [result for result in uncertain if name in ("", result.name)]
    if not named:
        names = suggestion(name, {result.name for result in uncertain})
        raise InputError(f"{file} has no result {f'`{name}` ' * bool(name)}with an uncertainty. {names}")
    found = [result for result in named if is_at(result.at, at)]
    whole = [result for result in found if name and len(result.at) == len(at)]
    if len(whole or found) != 1:
        choices = [f"{result.name} {where(result.at)}".strip() for result in found or named]
        listed = "; ".join([*choices[:12], "..."] if len(choices) > 12 else choices)
        raise InputError(f"{file} has {len(found)} results that match. Give `result` and `at` for one of: {listed}.")
    return (whole or found)[0]


def _certified_u(result: Result) -> float:
    """U/k as a certificate states them, which a CMC floor makes larger than u."""
    u = result.u or 0.0
    if result.U and result.k and not math.isclose(result.U / result.k, u, rel_tol=1e-9):
        return result.U / result.k
    return u


def with_budget(result: Result, report: Report, number: str, checksum: str) -> dict[str, Any]:
    """A result with its influences, each named so that any later run will know it again."""
    linear, dof = combined(result.budget)
    pairs = (linear, result.u or 0.0), (min(dof or _MANY_DOF, _MANY_DOF), min(result.dof or _MANY_DOF, _MANY_DOF))
    if not result.interval and not all(math.isclose(*pair, rel_tol=1e-6) for pair in pairs):
        raise InputError(f"The budget of `{result.name}` in {number} does not add up to its u. Analyse that run again.")
    certified = _certified_u(result)
    # A budget that Monte Carlo found too large is scaled down. What a budget lacks is an influence of its own.
    u = max(linear, certified)
    sources: dict[int, str] = {}
    seen: Counter[str] = Counter()
    for influence in (line.influence for each in report.results for line in each.budget):
        if influence and id(influence) not in sources:
            # Two inputs of one run may have the same label and numbers, and still be independent.
            name = f"run {checksum[:16]}, {influence.labels[0]}: {influence.values[0]:.9g}, u {influence.u[0]:.6g}"
            seen[name] += 1
            sources[id(influence)] = f"{name}, {len(influence.u)} input(s), {seen[name]}"
    shares = []
    for influence, contributions in by_influence(result.budget) if u else ():
        if not influence.source:
            labels = tuple(f"{label} [{number}]" for label in influence.labels)
            source = sources.get(id(influence), f"run {checksum[:16]}, {influence.labels[0]}")
            influence = dataclasses.replace(influence, labels=labels, source=source, type="B")
        shares.append((influence, tuple((contributions / u).tolist())))
    if certified > linear * (1 + 1e-6):
        excess = math.sqrt(certified**2 - linear**2)
        cause = "non-linearity" if certified == result.u else "CMC floor"
        source = f"run {checksum[:16]}, {cause} of {result.title()}: u {excess:.6g}"
        influence = Influence((f"{cause} [{number}]",), (0.0,), (excess,), None, unit=result.unit, source=source)
        shares.append((influence, (excess / u,)))
    origin = Origin(f"{result.title()}, certificate {number}", tuple(shares))
    return _table(dataclasses.replace(result, u=certified), origin)


def _table(result: Result, origin: Origin, distribution: str = "normal") -> dict[str, Any]:
    return {
        "value": format_quantity(result.value, result.unit),
        "u": format_quantity(result.u or 0.0, result.unit),
        **({"dof": max(result.dof, 1.0)} if result.dof else {}),
        "distribution": distribution,
        "origin": origin.as_json(),
    }
