import numpy as np
import pytest

from sensor_node.pipeline import Pipeline
from sensor_node.signals.breathing.derived import RATES, Sways
from shared.vocabulary import Indicator, Status
from simulator.waveforms.motion import Gait
from tests.sensor_node.wearer import ACC, BAND, ECG, PPG, Wearer, reports_of


@pytest.mark.parametrize("channels", [ECG, PPG], ids=["ecg", "ppg"])
@pytest.mark.parametrize(("heart", "rate"), [(60, 7), (72, 15), (130, 34)])
def test_with_no_band_the_rate_comes_from_the_beats(channels, heart, rate):
    vitals = reports_of(Pipeline(channels), Wearer(channels).live(60, heart, rate))[-1].vitals
    assert vitals.breathing_derived
    assert vitals.breathing_rate == pytest.approx(rate, abs=2)


def test_a_derived_rate_is_never_zero_and_does_not_outlive_the_breathing():
    wearer = Wearer(ECG)
    reports = reports_of(Pipeline(ECG), wearer.live(80) + wearer.live(80, breathing=0))
    assert reports[39].vitals.breathing_rate
    assert {report.vitals.breathing_rate for report in reports[-20:]} == {None}
    assert not any(Indicator.APNOEA in report.indicators for report in reports)


def test_a_beat_that_could_not_be_measured_does_not_spoil_the_rest():
    sways = Sways()
    sways.add((t, np.nan if t == 20 else np.sin(t * np.pi / 2)) for t in range(30))
    assert RATES[sways.spectra(30)[1].argmax()] == pytest.approx(15, abs=1)


def test_it_never_overrides_a_working_band():
    wearer, rng = Wearer(ECG + BAND), np.random.default_rng(0)
    ticks = wearer.live(40) + [{**tick, "band": rng.normal(0, 0.004, 50)} for tick in wearer.live(30)]
    vitals = reports_of(Pipeline(ECG + BAND), ticks)[-1].vitals
    assert (vitals.breathing_rate, vitals.breathing_derived) == (0, False)


def test_it_takes_over_from_a_dead_band():
    ticks = [{**tick, "band": np.zeros(50)} for tick in Wearer(ECG).live(60)]
    reports = reports_of(Pipeline(ECG + BAND), ticks)
    assert reports[2].vitals.breathing_status is Status.LEADS_OFF
    assert reports[-1].vitals.breathing_derived and reports[-1].vitals.breathing_rate == pytest.approx(15, abs=2)


def test_it_ends_with_the_heartbeat():
    wearer = Wearer(ECG)
    reports = reports_of(Pipeline(ECG), wearer.live(60) + wearer.live(10, heart=0))
    assert reports[29].vitals.breathing_rate and reports[-1].vitals.breathing_rate is None


def test_a_sprinters_steps_are_not_taken_for_breaths():
    ticks = Wearer(ECG + ACC).live(60, heart=175, breathing=42, gait=Gait.SPRINT)
    vitals = reports_of(Pipeline(ECG + ACC), ticks)[-1].vitals
    assert (vitals.breathing_rate, vitals.breathing_status) == (None, Status.MOVING)
