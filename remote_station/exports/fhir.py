"""The log as one FHIR R4 Bundle, written an entry at a time."""

import json
import re
import uuid
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from remote_station.exports.identity import deployment_id
from remote_station.selection import Known, Selection
from remote_station.times import iso_time
from shared.messages import ReportHeard
from shared.reasons import reason
from shared.squad import entries
from shared.squad.entries import Recorded
from shared.squad.terms import Care, Heading
from shared.squad.wording import describe, printable
from shared.vocabulary import Indicator, State

Json = dict[str, Any]
# Whose it is, what tells it from their others (nothing for the Patient), and its fields.
_Resource = tuple[Known, str, Json]
# The same log always gives the same ids, so a hospital that is sent it twice can tell.
_NAMESPACE = uuid.UUID("6f1f0c52-7a5e-4c0e-9d57-0b6b1f3e8a41")
_CATEGORY = "http://terminology.hl7.org/CodeSystem/observation-category"
_TEST_DATA = {"security": [{"system": "http://terminology.hl7.org/CodeSystem/v3-ActReason", "code": "HTEST"}]}
# Not 1,000 or 1.000, which two readers could take two ways.
_PLAIN_AMOUNT = re.compile(r"(?P<value>[0-9]+(\.[0-9]{1,2})?) ?(?P<unit>[A-Za-zµ]+)")


class _Sign(NamedTuple):
    name: str
    loinc: tuple[str, ...]
    unit: str

    @property
    def code(self) -> Json:
        return {"coding": [{"system": "http://loinc.org", "code": code} for code in self.loinc], "text": self.name}

    def measured(self, value: float) -> Json:
        quantity = {"value": value, "unit": self.unit, "system": "http://unitsofmeasure.org", "code": self.unit}
        return {"code": self.code, "valueQuantity": quantity}


_HEART_RATE = _Sign("Heart rate", ("8867-4",), "/min")
_BREATHING_RATE = _Sign("Respiratory rate", ("9279-1",), "/min")
_SPO2 = _Sign("Oxygen saturation", ("2708-6", "59408-5"), "%")
_TEMPERATURE = _Sign("Body temperature", ("8310-5",), "Cel")
_PRESSURE = _Sign("Blood pressure", ("85354-9",), "mm[Hg]")
_SYSTOLIC = _Sign("Systolic blood pressure", ("8480-6",), "mm[Hg]")
_DIASTOLIC = _Sign("Diastolic blood pressure", ("8462-4",), "mm[Hg]")


def fhir_lines(selection: Selection) -> Iterator[str]:
    marked = {"meta": _TEST_DATA} if selection.bundle.simulated else {}
    namespace = uuid.uuid5(_NAMESPACE, deployment_id(selection.bundle))
    patients = {person_id: uuid.uuid5(namespace, person_id) for person_id in selection.people}
    yield json.dumps({"resourceType": "Bundle", **marked, "type": "collection"}).removesuffix("}")
    opening = ', "entry": [\n'  # FHIR forbids an empty list.
    separator = opening
    for person, key, fields in chain(*map(_patient_and_card, selection.people.values()), _sensed(selection)):
        patient = patients[person.id]
        identity, subject = (
            (uuid.uuid5(patient, key), {"subject": {"reference": patient.urn}}) if key else (patient, {})
        )
        resource = {"resourceType": fields["resourceType"], "id": str(identity), **marked, **fields, **subject}
        yield separator + json.dumps({"fullUrl": identity.urn, "resource": resource}, separators=(",", ":"))
        separator = ",\n"
    yield "}\n" if separator == opening else "\n]}\n"


def _text(text: str) -> Json:
    return {"text": printable(text)}


def _observation(time: float, category: str, finding: Json) -> Json:
    return {
        "resourceType": "Observation",
        "status": "final",
        "category": [{"coding": [{"system": _CATEGORY, "code": category}]}],
        "effectiveDateTime": iso_time(time),
        **finding,
    }


def _sensed(selection: Selection) -> Iterator[_Resource]:
    assessed: dict[str, tuple[State, frozenset[Indicator]]] = {}
    for person, heard in selection.reports():
        origin, report = heard.origin, heard.report
        key = f"{origin.hub}/{origin.outbox}/{origin.sequence}"
        marked = {"meta": _TEST_DATA} if report.simulated else {}
        for sign, value, method in _vital_signs(heard):
            if value is not None:
                finding = sign.measured(value) | {"method": _text(method)} | marked
                yield person, f"{key}/{sign.name}", _observation(origin.time, "vital-signs", finding)
        if assessed.get(person.id) != (report.state, report.indicators):
            assessed[person.id] = (report.state, report.indicators)
            finding = {
                "code": _text("Automatic assessment by a worn sensor"),
                "valueString": f"{report.state.word}: {reason(report)} (confidence {report.confidence:.0f}%)",
            }
            yield person, key, _observation(origin.time, "survey", finding | marked)


def _vital_signs(heard: ReportHeard) -> Iterator[tuple[_Sign, float | None, str]]:
    """Each with its value, and how that was had."""
    vitals, error_c = heard.report.vitals, heard.report.vitals.temperature_error_c
    sensor = "Simulated sensor" if heard.report.simulated else "Worn sensor"
    for sign, value, caveat in (
        (_HEART_RATE, vitals.heart_rate, "from the pulse wave" if vitals.heart_from_pulse else ""),
        (_BREATHING_RATE, vitals.breathing_rate, "derived from the beats" if vitals.breathing_derived else ""),
        (_SPO2, vitals.spo2, "" if vitals.spo2_calibrated else "uncalibrated"),
        (_TEMPERATURE, vitals.temperature_c, "" if error_c is None else f"estimated from the skin, ±{error_c:.1f} °C"),
    ):
        yield sign, value, f"{sensor}, {caveat}" if caveat else sensor


def _patient_and_card(person: Known) -> Iterator[_Resource]:
    """All of the card, whatever the period: a tourniquet from before it still matters."""
    card = person.card
    identifiers = {"lifesign person id": person.id, "Battle roster number": card.detail(Heading.ROSTER_NUMBER)}
    patient = {
        "resourceType": "Patient",
        "identifier": [
            {"type": _text(kind), "value": printable(value)} for kind, value in identifiers.items() if value
        ],
        "name": [_text(person.name)],
    }
    yield person, "", patient
    for item, _ in card.in_force(entries.Entry):
        for number, resource in enumerate(_recorded(person, item)):
            yield person, f"{item.event.id}/{number}", resource


def _recorded(person: Known, item: Recorded) -> Iterator[Json]:
    entry, time = item.entry, iso_time(item.time)
    words = printable(describe(entry))
    match entry:
        case entries.Signs():
            yield from _taken_by_hand(item.time, entry)
        case entries.Tourniquet() | entries.TourniquetCheck() | entries.Treatment() if not _is_finding(entry):
            done = {"status": "completed", "code": _text(_procedure(person, entry)), "performedDateTime": time}
            yield {"resourceType": "Procedure", **done}
        case entries.Dose():
            given = {"medicationCodeableConcept": _text(entry.name), "effectiveDateTime": time, **_dosage(entry)}
            yield {"resourceType": "MedicationAdministration", "status": "completed", **given}
        case entries.Injury():
            yield {"resourceType": "Condition", "code": _text(f"Injury: {words}"), "recordedDate": time}
        case entries.Detail(heading=Heading.ALLERGIES):
            # Free text, which may well say "none": so it is quoted, and not asserted as an allergy.
            yield _observation(item.time, "survey", {"code": _text("Allergies"), "valueString": printable(entry.text)})
        case entries.Triage() | entries.Mechanism() | entries.Note() | entries.Evacuation() | entries.Treatment():
            finding = {"code": _text(f"Casualty card: {entry.kind}"), "valueString": words}
            yield _observation(item.time, "survey", finding)


def _dosage(dose: entries.Dose) -> Json:
    """R4 allows no dosage without a quantity (its rule mad-1), so an amount in other words goes in a note."""
    amount = _PLAIN_AMOUNT.fullmatch(dose.amount)
    if amount is None:
        return {"note": [_text(f"{dose.amount}, {dose.route.label}")]}
    quantity = {"value": float(amount["value"]) if "." in amount[0] else int(amount["value"]), "unit": amount["unit"]}
    return {"dosage": {**_text(dose.amount), "route": _text(dose.route.label), "dose": quantity}}


def _is_finding(entry: entries.Entry) -> bool:
    return isinstance(entry, entries.Treatment) and entry.care is Care.AIRWAY_INTACT


def _procedure(person: Known, entry: entries.Entry) -> str:
    """A check names its tourniquet only by id, and a surgeon needs the limb."""
    if isinstance(entry, entries.TourniquetCheck):
        for item in person.card.history:
            if item.event.id == entry.tourniquet:
                return f"{describe(item.entry)}: {entry.outcome.label}"
    return describe(entry)


def _taken_by_hand(time: float, signs: entries.Signs) -> Iterator[Json]:
    values = ((_HEART_RATE, signs.pulse), (_BREATHING_RATE, signs.breathing), (_SPO2, signs.spo2))
    findings = [sign.measured(value) for sign, value in values if value is not None]
    if signs.systolic is not None:
        not_taken = {"code": _DIASTOLIC.code, "dataAbsentReason": _text("Not taken")}
        diastolic = not_taken if signs.diastolic is None else _DIASTOLIC.measured(signs.diastolic)
        findings.append({"code": _PRESSURE.code, "component": [_SYSTOLIC.measured(signs.systolic), diastolic]})
    for finding in findings:
        yield _observation(time, "vital-signs", finding | {"method": _text("Taken by the medic")})
    if signs.avpu is not None:
        yield _observation(time, "exam", {"code": _text("AVPU"), "valueString": signs.avpu.label})
    if signs.pain is not None:
        yield _observation(time, "survey", {"code": _text("Pain, 0 to 10"), "valueInteger": signs.pain})
