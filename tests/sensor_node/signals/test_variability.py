import numpy as np
import pytest

from sensor_node.signals.ecg.result import Beat
from sensor_node.signals.variability import Variability, VariabilityStage


def measured(intervals_s, duration_s, volume=None, odd=()):
    """`intervals_s` gives the interval that ends near a time."""
    times = [0.5]
    while times[-1] < duration_s:
        times.append(times[-1] + intervals_s(times[-1] + 0.8, len(times)))
    beats = [Beat(t, 1, 1, 0, 0.3 if index in odd else 0.99, 1) for index, t in enumerate(times)]
    stage = VariabilityStage()
    for t in range(0, duration_s, 2):
        flow = volume and np.diff(volume(t + np.arange(26) / 12.5))
        result = stage.update(tuple(beat for beat in beats if t <= beat.time_s < t + 2), flow)
    return stage, result


def alternating(_, index):
    return 0.8 + 0.02 * (-1) ** index


def test_rmssd_is_the_size_of_the_change_from_beat_to_beat():
    assert measured(alternating, 60)[1] == Variability(pytest.approx(40))


def test_early_beats_and_beats_of_another_shape_are_left_out():
    def with_early_beats(t, index):
        return {30: 0.5, 31: 1.1, 50: 0.7, 51: 0.9}.get(index) or alternating(t, index)

    assert measured(with_early_beats, 80, odd={50})[1].rmssd_ms == pytest.approx(40)


def test_there_is_none_before_a_minute_or_once_the_rhythm_is_lost():
    assert measured(alternating, 40)[1] == Variability()
    assert measured(alternating, 60)[0].update(None, None) == Variability()


def test_five_minutes_split_into_what_breathing_predicts_and_the_rest():
    def volume(t):
        return np.sin(2 * np.pi * 0.2 * t + np.sin(t / 9))

    def intervals_s(t, _):
        return 0.8 - 0.04 * volume(t) + 0.02 * np.sin(2 * np.pi * 0.07 * t)

    result = measured(intervals_s, 320, volume)[1]
    assert result.breathing_ms2 == pytest.approx(40**2 / 2, rel=0.2)
    assert result.other_ms2 == pytest.approx(20**2 / 2, rel=0.2)
    assert measured(intervals_s, 280, volume)[1].breathing_ms2 is None
