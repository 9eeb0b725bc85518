"""Carries out a hub's requests on the node's pipeline."""

import logging
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path

from sensor_node.pipeline import Pipeline
from sensor_node.strips import StripKeeper
from shared.deployment.rule_sets import rules_named
from shared.errors import InputError
from shared.vocabulary import Baseline, Report
from shared.wire import control
from shared.wire.control import Offer, Outcome, Reply, Request

logger = logging.getLogger(__name__)


class Cue(StrEnum):
    """What a node shows its wearer, by light or buzzer."""

    ARE_YOU_OK = "are you OK? Press the button."
    SIGNAL = "signalling to the medic"


class PipelineDuties:
    def __init__(self, pipeline: Pipeline, bundle_folder: Path, cue: Callable[[Cue], None]) -> None:
        self.wearers = 0  # Counts changes of wearer.
        self._pipeline, self._folder, self._cue = pipeline, bundle_folder, cue
        self._own_rules = pipeline.rules
        self._strips = StripKeeper(pipeline)
        self._open_strip = b""
        self._open_alarm_t = self._fetched_alarm_t = 0
        self._baseline = Baseline()

    @property
    def rules_name(self) -> str:
        return self._pipeline.rules.name

    @property
    def alarm_strip_t(self) -> int:
        """Of a strip that the hub has yet to fetch, or 0."""
        strip = self._strips.alarm_strip
        return strip.end_t if strip and strip.end_t != self._fetched_alarm_t else 0

    def note(self, report: Report) -> None:
        self._strips.update(report)

    def attach(self, offer: Offer, *, new_wearer: bool) -> None:
        if new_wearer:
            self.wearers += 1
            self._pipeline.new_wearer()
            self._strips, self._open_strip = StripKeeper(self._pipeline), b""
            self._baseline = Baseline()
        if not offer.rules or self._use_rules(offer.rules) is not Outcome.DONE:
            self._pipeline.set_rules(self._own_rules)
        self._use_baseline(offer)

    def carry_out(self, request: Request) -> Reply:
        outcome = Outcome.DONE
        match request:
            case control.OpenStrip() | control.ReadStrip():
                data = self._strip_data(request)
                return Reply(request.number, Outcome.DONE if data else Outcome.NO_ECG, data)
            case control.UseRules():
                outcome = self._use_rules(request.rules)
            case control.UseBaseline():
                self._use_baseline(request)
            case control.Cuff():
                self._pipeline.enter_cuff(request.systolic_bp)
            case control.AskWearer() if self._pipeline.ask_if_ok():
                self._cue(Cue.ARE_YOU_OK)
            case control.AskWearer():
                outcome = Outcome.NO_BUTTON
            case control.Beacon():
                self._cue(Cue.SIGNAL)
        return Reply(request.number, outcome)

    def _strip_data(self, request: control.OpenStrip | control.ReadStrip) -> bytes:
        if isinstance(request, control.OpenStrip):
            self._open_strip = self._strips.coded(around_alarm=request.around_alarm)
            self._open_alarm_t = self.alarm_strip_t if request.around_alarm else 0
            return len(self._open_strip).to_bytes(2) if self._open_strip else b""
        end = request.offset + control.STRIP_PART_BYTES
        if end >= len(self._open_strip) and self._open_alarm_t:
            self._fetched_alarm_t = self._open_alarm_t
        return self._open_strip[request.offset : end]

    def _use_rules(self, name: str) -> Outcome:
        try:
            self._pipeline.set_rules(
                self._own_rules if name == self._own_rules.name else rules_named(name, self._folder)
            )
        except InputError as error:
            logger.warning("%s", error)
            return Outcome.UNKNOWN_RULES
        return Outcome.DONE

    def _use_baseline(self, message: Offer | control.UseBaseline) -> None:
        """Only a change counts: a hub that restarts must not wipe what the node has learnt."""
        baseline = control.unpack_baseline(message)
        if baseline != self._baseline:
            self._baseline = baseline
            self._pipeline.set_baseline(baseline)
