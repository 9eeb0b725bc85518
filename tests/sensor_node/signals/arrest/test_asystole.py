import numpy as np
import pytest

from shared.vocabulary import Indicator, Status
from simulator.waveforms.ecg import BeatShape, Rhythm
from simulator.waveforms.interference import band_noise, hum, muscle, pacing_spikes, square_wave
from simulator.waveforms.motion import Gait
from tests.sensor_node.signals.patient import Patient, arrested, rates


def beating(sensors="ecg", **options):
    patient = Patient(sensors, **options)
    assert not any(arrested(patient.live(20)))
    return patient


def assert_asystole_from(hearts, by_s):
    late = hearts[by_s // 2 - 1 :]
    assert {(heart.rate, heart.status, heart.beats) for heart in late} == {(0, Status.OK, ())}
    assert all(heart.signs == {Indicator.ASYSTOLE} for heart in late)


@pytest.mark.parametrize(
    ("sensors", "ecg_hz"), [("ecg", 125), ("ecg", 1000), ("ecg lead2", 250), ("ecg ir red acc", 250)]
)
def test_a_heart_that_stops_is_called_within_six_seconds_and_stays_called(sensors, ecg_hz):
    assert_asystole_from(beating(sensors, ecg_hz=ecg_hz).live(30, rhythm=Rhythm.ASYSTOLE), 6)


@pytest.mark.parametrize("scale", [1e-3, -1, 1000])
def test_units_and_polarity_make_no_difference(scale):
    patient, spoil = Patient("ecg"), {"ecg": lambda ecg, _: scale * (ecg + 2)}
    patient.live(20, spoil=spoil)
    assert_asystole_from(patient.live(12, rhythm=Rhythm.ASYSTOLE, spoil=spoil), 6)


def p_waves(height_mv):
    return {"ecg": lambda ecg, t: ecg + height_mv * np.exp(-0.5 * ((t % 0.8 - 0.4) / 0.024) ** 2)}


@pytest.mark.parametrize(
    ("left", "by_s"),
    [
        pytest.param(p_waves(0.12), 6, id="P waves"),
        pytest.param(p_waves(0.4), 10, id="tall P waves"),
        pytest.param({"ecg": lambda ecg, t: ecg + 2 * pacing_spikes(t, 70)}, 6, id="pacing spikes"),
    ],
)
def test_what_is_left_when_the_ventricles_stop_does_not_hide_it(left, by_s):
    assert_asystole_from(beating().live(20, rhythm=Rhythm.ASYSTOLE, spoil=left), by_s)


def test_p_waves_do_not_pass_for_small_beats_of_a_wide_and_plain_qrs():
    patient = beating(shape=BeatShape(q=0, s=0, t=-0.15, qrs_s=0.2))
    assert_asystole_from(patient.live(20, rhythm=Rhythm.ASYSTOLE, spoil=p_waves(0.12)), 6)


def test_the_flat_line_of_a_coarse_converter_is_not_taken_for_clipping_or_lost_gain():
    def coarse(ecg, _):
        return np.round(ecg / 0.02) * 0.02

    patient = Patient("ecg", ecg_hz=125)
    patient.live(20, spoil={"ecg": coarse})
    left = {"ecg": lambda _, t: coarse(0.15 * np.exp(-0.5 * ((t % 0.5 - 0.25) / 0.03) ** 2), t)}
    assert_asystole_from(patient.live(10, rhythm=Rhythm.ASYSTOLE, spoil=left), 6)


def test_it_is_called_after_beats_that_shrank_too_slowly_to_raise_any_doubt():
    def fading(ecg, t):
        return ecg * 0.5 ** (t / 40) + t / 100

    patient = Patient("ecg")
    assert not any(arrested(patient.live(120, spoil={"ecg": fading})))
    assert_asystole_from(patient.live(10, rhythm=Rhythm.ASYSTOLE, spoil={"ecg": fading}), 6)


def test_a_pulseless_heart_that_was_too_slow_for_a_rate_from_the_start_is_called():
    lone_beats = {"ecg": lambda ecg, t: ecg + BeatShape().trace(t % 6 - 0.7, 1.0)}
    assert all(arrested(Patient("ecg ir").live(60, rhythm=Rhythm.ASYSTOLE, spoil=lone_beats)[-10:]))


def test_hum_that_was_there_all_along_does_not_hide_it():
    patient, spoil = Patient("ecg"), {"ecg": lambda ecg, t: ecg + 2 * hum(t, 50)}
    patient.live(20, spoil=spoil)
    assert_asystole_from(patient.live(12, rhythm=Rhythm.ASYSTOLE, spoil=spoil), 6)


def test_one_lead_off_does_not_hide_it_on_the_other():
    hearts = beating("ecg lead2").live(12, rhythm=Rhythm.ASYSTOLE, spoil={"lead2": lambda *_: np.nan})
    assert_asystole_from(hearts, 6)


@pytest.mark.parametrize("sensors", ["ecg acc", "ecg ir acc"])
def test_it_is_called_in_someone_being_carried(sensors):
    patient = Patient(sensors)
    patient.live(30, rate=90, carried=True)
    assert_asystole_from(patient.live(30, rhythm=Rhythm.ASYSTOLE, carried=True), 8)


def test_a_pause_of_four_seconds_is_called_even_between_reports_and_one_of_three_is_not():
    def paused(duration_s):
        beats_s = np.concatenate((np.arange(0.9, 21), np.arange(20.9 + duration_s, 41)))
        trace = {"ecg": lambda ecg, t: ecg + sum(BeatShape().trace(t - beat_s, 1.0) for beat_s in beats_s)}
        return arrested(Patient("ecg").live(40, rhythm=Rhythm.ASYSTOLE, spoil=trace))

    assert 1 <= sum(paused(4.0)) <= 3
    assert not any(paused(3.3))


def test_the_alarm_ends_when_beats_return():
    patient = beating()
    patient.live(60, rhythm=Rhythm.ASYSTOLE)
    hearts = patient.live(20, rate=60)[6:]
    assert not any(arrested(hearts))
    assert rates(hearts) == pytest.approx([60] * len(hearts), abs=5)


@pytest.mark.parametrize("rate", [20, 25])
def test_a_very_slow_heart_has_not_stopped(rate):
    assert not any(arrested(beating().live(40, rate=rate)))


@pytest.mark.parametrize(
    ("rate", "shape", "gain"), [(72, None, 0.1), (30, None, 0.1), (170, None, 0.01), (72, BeatShape(qrs_s=0.18), 0.1)]
)
def test_a_drop_in_gain_is_not_asystole_and_a_later_asystole_still_is(rate, shape, gain):
    patient, spoil = Patient("ecg", shape=shape), {"ecg": lambda ecg, _: gain * ecg}
    patient.live(20, rate=rate)
    assert not any(arrested(patient.live(30, rate=rate, spoil=spoil)))
    assert_asystole_from(patient.live(10, rhythm=Rhythm.ASYSTOLE, spoil=spoil), 6)


@pytest.mark.parametrize("shape", [BeatShape(qrs_s=0.16, s=-1, t=-0.3), BeatShape(r=-1, t=-0.2)])
def test_a_drop_in_gain_is_not_asystole_though_the_beats_change_shape_with_it(shape):
    other_beats = {"ecg": lambda ecg, t: 0.1 * (ecg + shape.trace(t % 1.2 - 0.3, 1.0))}
    assert not any(arrested(beating().live(30, rhythm=Rhythm.ASYSTOLE, spoil=other_beats)))


@pytest.mark.parametrize("limits", [(-0.3, 0.1), (-0.05, 0.05)])
def test_beats_that_are_clipped_to_stumps_are_not_asystole(limits):
    patient = beating(shape=BeatShape(qrs_s=0.16, t=-0.1))
    assert not any(arrested(patient.live(20, spoil={"ecg": lambda ecg, _: ecg.clip(*limits)})))


def test_beats_that_shrink_and_change_shape_as_an_electrode_shifts_are_not_left_in_alarm():
    hearts = beating().live(30, spoil={"ecg": lambda ecg, _: -0.15 * ecg})
    assert not any(arrested(hearts[3:]))


@pytest.mark.parametrize(
    "broken",
    [
        pytest.param(lambda t, rng: np.nan, id="missing"),
        pytest.param(lambda t, rng: 0.0, id="constant"),
        pytest.param(lambda t, rng: 5 + rng.normal(0, 0.005, len(t)), id="at a noisy rail"),
        pytest.param(lambda t, rng: hum(t, 50) + rng.normal(0, 0.005, len(t)), id="hum"),
        pytest.param(lambda t, rng: rng.normal(0, 0.1, len(t)), id="hiss"),
        pytest.param(lambda t, rng: muscle(t, rng), id="muscle"),
        pytest.param(lambda t, rng: square_wave(t, 60), id="square wave"),
        pytest.param(lambda t, rng: np.where(t % 2 < 0.5, np.nan, rng.normal(0, 0.005, len(t))), id="dropouts"),
    ],
)
def test_a_broken_lead_gives_neither_an_arrest_nor_a_rate(broken):
    patient = beating()
    hearts = patient.live(40, spoil={"ecg": lambda _, t: broken(t, patient.rng)})
    assert not any(arrested(hearts))
    assert set(rates(hearts[2:])) == {None}


def test_an_overload_that_mutes_the_amplifier_for_seconds_is_not_asystole():
    def overloaded(ecg, t):
        return 2 * np.exp((20 - t) / 2) + ecg * np.clip((t - 27) / 4, 0, 1)

    assert not any(arrested(beating().live(20, spoil={"ecg": overloaded})))


def test_silence_after_the_leads_were_off_is_not_believed():
    patient = beating()
    patient.live(4, spoil={"ecg": lambda *_: np.nan})
    assert not any(arrested(patient.live(40, spoil={"ecg": patient.hiss(0.008)})))


def test_leads_that_come_off_in_an_arrest_say_so_and_the_alarm_returns_with_them():
    patient = beating()
    patient.live(30, rhythm=Rhythm.ASYSTOLE)
    off = patient.live(6, rhythm=Rhythm.ASYSTOLE, spoil={"ecg": lambda *_: np.nan})
    assert {(heart.rate, heart.status, heart.signs) for heart in off} == {(None, Status.LEADS_OFF, frozenset())}
    assert_asystole_from(patient.live(20, rhythm=Rhythm.ASYSTOLE), 2)


@pytest.mark.parametrize(("sensors", "from_pulse"), [("ecg ir", True), ("ecg pleth", True), ("ecg lead2", False)])
def test_a_pulse_or_another_lead_vetoes_a_silent_lead(sensors, from_pulse):
    patient = beating(sensors)
    hearts = patient.live(30, spoil={"ecg": patient.hiss(0.008)})
    assert not any(arrested(hearts))
    assert rates(hearts) == pytest.approx([72] * 15, abs=5)
    assert hearts[-1].from_pulse is from_pulse


def test_someone_walking_is_not_in_asystole():
    patient = Patient("ecg acc")
    patient.live(20, gait=Gait.WALK)
    assert not any(arrested(patient.live(20, gait=Gait.WALK, spoil={"ecg": patient.hiss(0.008)})))


def test_a_pulse_made_by_chest_compressions_is_a_conflict_and_never_a_rate():
    patient = beating("ecg ir")
    patient.live(30, rhythm=Rhythm.ASYSTOLE)
    hearts = patient.live(40, rate=110, spoil={"ecg": patient.hiss(0.008)})
    assert not any(rates(hearts))
    assert hearts[-1].status is Status.CONFLICT


def test_a_node_put_on_someone_in_asystole_raises_it_when_the_pulse_sensor_agrees():
    patient = Patient("ecg ir")
    on_skin = {"ecg": lambda ecg, t: ecg + 0.015 * band_noise(t, patient.rng, 0.5, 3)}
    hearts = patient.live(40, rhythm=Rhythm.ASYSTOLE, spoil=on_skin)
    assert not any(rates(hearts))
    assert_asystole_from(hearts, 30)


@pytest.mark.parametrize("sensors", ["ecg", "ecg ir"])
def test_a_node_that_only_ever_hissed_says_nothing(sensors):
    hearts = Patient(sensors).live(60, rhythm=Rhythm.ASYSTOLE)
    assert set(rates(hearts)) == {None}
