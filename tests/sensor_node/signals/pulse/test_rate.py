import numpy as np
import pytest

from shared.vocabulary import Indicator, Status
from simulator.waveforms.ecg import Rhythm
from simulator.waveforms.interference import band_noise
from simulator.waveforms.motion import Gait
from tests.sensor_node.signals.patient import Patient, rates


@pytest.mark.parametrize(("rate", "pulse_hz"), [(28, 50), (45, 25), (72, 125), (140, 500), (220, 64)])
def test_the_pulse_alone_gives_the_rate(rate, pulse_hz):
    hearts = Patient("ir", pulse_hz=pulse_hz).live(30, rate=rate)[7:]
    assert rates(hearts) == pytest.approx([rate] * 8, rel=0.04, abs=3)
    assert all(heart.from_pulse and heart.status is Status.OK and heart.beats == () for heart in hearts)


@pytest.mark.parametrize("scale", [1e-4, -1, 1e4])
def test_a_plain_pulse_wave_may_have_any_scale_and_be_either_way_up(scale):
    hearts = Patient("pleth").live(30, spoil={"pleth": lambda wave, _: scale * wave})[9:]
    assert rates(hearts) == pytest.approx([72] * 6, abs=3)


def test_an_irregular_pulse_has_a_rate_too():
    given = [rate for rate in rates(Patient("ir").live(60, rate=90, rhythm=Rhythm.IRREGULAR)[5:]) if rate]
    assert len(given) >= 20
    assert np.mean(given) == pytest.approx(90, abs=9)


def test_the_ecg_is_preferred_and_the_pulse_takes_over_without_a_break():
    patient = Patient("ecg ir")
    assert not patient.live(20)[-1].from_pulse
    hearts = patient.live(10, spoil={"ecg": lambda *_: np.nan})
    assert rates(hearts) == pytest.approx([72] * 5, abs=3)
    assert hearts[-1].from_pulse


def test_a_second_pulse_channel_serves_when_the_first_is_dead():
    assert Patient("ir pleth").live(20, spoil={"ir": lambda *_: 0.0})[-1].rate == pytest.approx(72, abs=3)


@pytest.mark.parametrize("gait", [Gait.WALK, Gait.RUN])
def test_the_rate_is_followed_through_steps_that_swamp_the_pulse(gait):
    patient = Patient("ir acc")
    patient.live(16, rate=80)
    climbing = [patient.live(2, rate=rate, gait=gait)[0] for rate in np.linspace(80, 140, 40)]
    errors = [
        abs(heart.rate - rate) for heart, rate in zip(climbing, np.linspace(80, 140, 40) - 3, strict=True) if heart.rate
    ]
    assert len(errors) >= 34
    assert np.mean(errors) < 3


@pytest.mark.parametrize("gait", [Gait.WALK, Gait.RUN, Gait.SPRINT, Gait.CRAWL])
def test_footsteps_alone_give_no_rate(gait):
    hearts = Patient("ir acc").live(90, gait=gait, strength=0)
    assert set(rates(hearts)) == {None}
    assert hearts[-1].status is Status.MOVING


@pytest.mark.parametrize("gait", [Gait.STILL, Gait.WALK])
@pytest.mark.parametrize("band_hz", [(0.05, 0.5), (0.5, 4), (1, 20)])
def test_noise_alone_gives_no_rate(band_hz, gait):
    patient = Patient("pleth acc")
    noise = band_noise(np.arange(120 * 50) / 50, patient.rng, *band_hz)
    hearts = patient.live(120, gait=gait, spoil={"pleth": lambda _, t: noise[np.rint(t * 50).astype(int)]})
    assert set(rates(hearts)) == {None}


@pytest.mark.parametrize(
    "interference",
    [
        pytest.param(lambda t: np.sin(2 * np.pi * 0.6 * t), id="fast breathing"),
        pytest.param(lambda t: np.sin(2 * np.pi * 48.8 * t), id="hum that folds down to 72 a minute"),
    ],
)
def test_a_regular_wave_that_is_no_pulse_gives_no_rate(interference):
    hearts = Patient("pleth", pulse_hz=200).live(30, spoil={"pleth": lambda _, t: interference(t)})
    assert set(rates(hearts)) == {None}


@pytest.mark.parametrize("rate", [70, 110])
@pytest.mark.parametrize("carried", [False, True])
def test_the_rate_does_not_outlast_the_pulse(carried, rate):
    patient = Patient("ir acc")
    patient.live(20, rate=rate)
    patient.live(20, rate=rate, carried=carried)
    assert set(rates(patient.live(40, rhythm=Rhythm.ASYSTOLE, carried=carried)[2:])) == {None}


def test_a_sensor_that_leaves_a_walkers_skin_gives_no_rate_from_then_on():
    patient = Patient("ecg ir acc")
    patient.live(30, rate=96, gait=Gait.WALK)
    hearts = patient.live(30, gait=Gait.WALK, spoil={"ecg": lambda *_: np.nan, "ir": patient.hiss(6, about=300)})
    assert set(rates(hearts[1:])) == {None}


@pytest.mark.parametrize("dead", [np.nan, 0.0, 262_143.0])
def test_a_dead_sensor_says_that_it_is_off(dead):
    patient = Patient("ir")
    patient.live(16)
    assert {(h.rate, h.status) for h in patient.live(10, spoil={"ir": lambda *_: dead})} == {(None, Status.LEADS_OFF)}


def test_each_pulse_is_measured_once():
    pulses = [pulse for heart in Patient("ir").live(40, rate=60) for pulse in heart.pulses]
    assert len(pulses) >= 33
    assert np.diff([pulse.time_s for pulse in pulses]) == pytest.approx(1, abs=0.25)
    assert all(pulse.foot < pulse.mean < pulse.peak and 0.2 < pulse.width_s < 0.6 for pulse in pulses)


def test_a_pulse_that_vanishes_while_the_ecg_beats_on_is_lost_after_16_s_and_found_again():
    patient = Patient("ecg ir red acc")
    patient.live(30)
    lost = [Indicator.PULSE_LOST in heart.signs for heart in patient.live(60, strength=0)]
    assert not any(lost[:7])
    assert all(lost[9:])
    assert Indicator.PULSE_LOST not in patient.live(14)[-1].signs


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda patient: {"spoil": {"ir": lambda *_: np.nan}}, id="disconnected"),
        pytest.param(lambda patient: {"spoil": {"ir": patient.hiss(6, about=300)}}, id="off the skin"),
        pytest.param(lambda patient: {"spoil": {"ir": patient.hiss(2000, about=90_000)}}, id="noisy"),
        pytest.param(lambda patient: {"strength": 0.15}, id="small"),
        pytest.param(lambda patient: {"strength": 0, "gait": Gait.WALK}, id="walking"),
    ],
)
def test_a_pulse_that_cannot_be_judged_or_is_only_small_is_not_lost(change):
    patient = Patient("ecg ir acc")
    patient.live(30)
    assert not any(Indicator.PULSE_LOST in heart.signs for heart in patient.live(40, **change(patient)))


def test_a_pulse_that_was_never_there_is_not_lost():
    assert not any(Indicator.PULSE_LOST in heart.signs for heart in Patient("ecg ir").live(50, strength=0))
