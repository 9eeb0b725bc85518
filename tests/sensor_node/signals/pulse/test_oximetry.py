import numpy as np
import pytest

from sensor_node.signals.pulse.oximetry import Spo2Curve
from shared.errors import LifesignError
from shared.vocabulary import Status
from simulator.waveforms.ecg import Rhythm
from simulator.waveforms.motion import Gait
from tests.sensor_node.signals.patient import Patient


@pytest.mark.parametrize(("spo2", "rate"), [(99, 45), (88, 72), (70, 160)])
@pytest.mark.parametrize("sensors", ["ir red", "ecg ir red"])
def test_saturation_is_read_with_or_without_an_ecg(sensors, spo2, rate):
    hearts = Patient(sensors).live(24, rate=rate, spo2=spo2)[7:]
    assert [heart.spo2 for heart in hearts] == pytest.approx([spo2] * 5, abs=1.5)
    assert {(heart.spo2_status, heart.spo2_calibrated) for heart in hearts} == {(Status.OK, False)}


def test_a_fall_in_saturation_shows_within_twelve_seconds():
    patient = Patient("ecg ir red")
    patient.live(20)
    assert patient.live(12, spo2=80)[-1].spo2 == pytest.approx(80, abs=2)


def test_a_sensors_own_curve_is_used_and_marked_calibrated():
    heart = Patient("ir red", curve=Spo2Curve((100, -5, -10))).live(20, spo2=85)[-1]  # R is 1.
    assert heart.spo2 == pytest.approx(85, abs=1)
    assert heart.spo2_calibrated
    assert Patient("ir red", curve=Spo2Curve((100, -30))).live(20, spo2=85)[-1].spo2 == pytest.approx(70, abs=1)


@pytest.mark.parametrize("coefficients", [(), (98,), (-25, 110), (110, float("nan"))])
def test_a_curve_that_cannot_be_right_is_refused(coefficients):
    with pytest.raises(LifesignError, match="SpO2 curve"):
        Spo2Curve(coefficients)


def test_measured_ambient_light_is_taken_out():
    sunlit = dict.fromkeys(("ir", "red", "ambient"), lambda light, _: light + 100_000)
    assert Patient("ir red ambient").live(20, spo2=80, spoil=sunlit)[-1].spo2 == pytest.approx(80, abs=1)
    assert Patient("ir red").live(20, spo2=80, spoil=sunlit)[-1].spo2 > 84


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (lambda patient: {"gait": Gait.RUN}, Status.MOVING),
        (lambda patient: {"strength": 0.01}, Status.WEAK),
        (lambda patient: {"rhythm": Rhythm.ASYSTOLE}, Status.WEAK),
        (lambda patient: {"spoil": {"red": lambda *_: np.nan}}, Status.LEADS_OFF),
        (lambda patient: {"spoil": {"red": patient.hiss(50, about=60_000)}}, Status.NOISY),
        (lambda patient: {"spoil": {"red": lambda red, _: red - red.mean()}}, Status.FAULT),
    ],
)
def test_a_signal_that_cannot_be_read_gives_no_number_and_says_why(change, status):
    patient = Patient("ecg ir red acc")
    patient.live(16)
    assert {(heart.spo2, heart.spo2_status) for heart in patient.live(20, **change(patient))[6:]} == {(None, status)}


@pytest.mark.parametrize("sensors", ["ir", "red", "pleth", "ecg"])
def test_without_both_colours_there_is_no_oximeter(sensors):
    heart = Patient(sensors).live(14)[-1]
    assert (heart.spo2, heart.spo2_status) == (None, Status.NO_SENSOR)
    assert heart.rate == pytest.approx(72, abs=4)
