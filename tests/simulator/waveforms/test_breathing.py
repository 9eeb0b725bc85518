import numpy as np
import pytest
from scipy import signal

from simulator.waveforms.breathing import BandMaker, Lungs


def lungs():
    return Lungs(25, np.random.default_rng(0))


def test_lungs_breathe_at_the_rate_and_depth_asked_for():
    peaks, found = signal.find_peaks(lungs().make(25 * 300, 20, depth=2), height=0.5)
    assert len(peaks) == pytest.approx(100, abs=2)
    assert found["peak_heights"].mean() == pytest.approx(2, rel=0.05)


def test_the_volume_does_not_depend_on_how_it_is_asked_for():
    in_pieces = lungs()
    assert np.concatenate([in_pieces.make(count, 15) for count in (7, 50, 143)]) == pytest.approx(lungs().make(200, 15))


def test_breathing_stops_without_a_jump():
    pair = lungs()
    volume = np.concatenate((pair.make(30, 15), pair.make(200, 0)))
    assert np.abs(np.diff(volume)).max() < 0.1 and not volume[-100:].any()


def test_a_still_chest_shows_the_heartbeat():
    band = BandMaker(25, np.random.default_rng(0)).make(250, np.zeros(250), beats_s=np.arange(10.0))
    assert len(signal.find_peaks(band, prominence=0.03)[0]) == 10
