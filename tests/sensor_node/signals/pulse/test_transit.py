import pytest

from sensor_node.signals.pulse.transit import CALIBRATION_LIFE_S, PressureEstimate
from simulator.waveforms.motion import Gait
from tests.sensor_node.signals.patient import Patient


def settled(sensors="ecg ir red acc"):
    patient = Patient(sensors)
    heart = patient.live(50)[-1]
    assert heart.transit_change_ms == pytest.approx(0, abs=3)
    assert heart.pulse_height == pytest.approx(1, abs=0.1)
    assert heart.systolic_estimate is None
    return patient


@pytest.mark.parametrize("sensors", ["ecg ir red", "ecg pleth"])
def test_falling_pressure_shows_as_a_longer_transit_and_a_smaller_pulse(sensors):
    heart = settled(sensors).live(30, systolic=85, strength=0.5)[-1]
    assert heart.transit_change_ms == pytest.approx(35, abs=4)
    assert heart.pulse_height == pytest.approx(0.5, abs=0.07)


def test_transit_is_resolved_to_less_than_a_sample():
    assert settled().live(20, systolic=113)[-1].transit_change_ms == pytest.approx(7, abs=2.5)


def test_a_faster_heart_alone_barely_moves_the_transit_time():
    patient = settled()
    for rate in range(80, 160, 10):
        heart = patient.live(6, rate=rate)[-1]
    assert heart.transit_change_ms == pytest.approx(0, abs=12)


def test_pressure_is_estimated_only_after_a_cuff_reading_and_not_on_the_move():
    patient = settled()
    patient.stage.enter_cuff(130)
    assert patient.live(2)[-1].systolic_estimate == pytest.approx(130, abs=1)
    assert patient.live(20, systolic=90)[-1].systolic_estimate == pytest.approx(100, abs=4)
    moving = patient.live(6, gait=Gait.RUN)[-1]
    assert (moving.systolic_estimate, moving.transit_change_ms, moving.pulse_height) == (None, None, None)


def test_without_an_ecg_there_is_a_height_but_no_transit_time():
    patient = Patient("ir")
    patient.stage.enter_cuff(120)
    heart = patient.live(50)[-1]
    assert heart.pulse_height == pytest.approx(1, abs=0.1)
    assert (heart.transit_change_ms, heart.systolic_estimate) == (None, None)


def test_the_calibration_expires_and_a_new_reading_renews_it():
    estimate = PressureEstimate()
    estimate.enter_cuff(0, 120)
    assert estimate.update(2, 0.2) == 120
    assert estimate.update(CALIBRATION_LIFE_S, 0.21) == pytest.approx(110)
    assert estimate.update(CALIBRATION_LIFE_S + 2, 0.21) is None
    estimate.enter_cuff(1000, 95)
    assert estimate.update(1002, 0.21) == 95


def test_a_cuff_reading_is_not_paired_with_a_much_later_pulse():
    estimate = PressureEstimate()
    estimate.enter_cuff(0, 120)
    assert estimate.update(2, None) is None
    assert estimate.update(60, 0.2) is None
