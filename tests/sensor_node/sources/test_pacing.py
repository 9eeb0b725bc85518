"""Each sample here is the true time at which it was measured, so that any delay shows."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sensor_node.sources.devices.pacing import Latest, Pacer


def run(true_rate_hz, duration_s, arrival=lambda t: t, reserve_s=0.8):
    pacer, measured = Pacer(100, reserve_s), np.arange(0, duration_s, 1 / true_rate_hz)
    arrived, steps = arrival(measured), []
    for now in range(2, duration_s + 1, 2):
        fresh = (arrived >= now - 2) & (arrived < now)
        for packet in np.split(measured[fresh], np.flatnonzero(np.diff(arrived[fresh] // 0.05)) + 1):
            pacer.push(packet)
        steps.append(pacer.take(200))
    return np.array(steps), np.arange(2, duration_s + 1, 2)


@pytest.mark.parametrize("true_rate_hz", [94, 99.9, 100, 100.1, 106])
def test_a_drifting_clock_builds_up_no_delay_and_keeps_true_time(true_rate_hz):
    steps, now = run(true_rate_hz, 600)
    assert np.isfinite(steps[1:]).all()
    assert (now - steps[:, -1]).max() < 1.6
    assert np.diff(steps[-100:, -1]).mean() == pytest.approx(2, abs=0.003)


@pytest.mark.parametrize(("packet_s", "reserve_s"), [(73 / 130, 1.0), (0.72, 1.0), (1.008, 1.25), (0.4, 1.25)])
@pytest.mark.parametrize("link_s", [0.0, 0.3, 0.6])
def test_the_packets_of_real_devices_pass_through_without_a_gap(packet_s, reserve_s, link_s):
    steps, _ = run(100, 300, lambda t: np.ceil(t / packet_s) * packet_s + link_s, reserve_s)
    assert np.allclose(np.diff(steps[2:].ravel()), 0.01, atol=0.0011)


def test_a_stall_is_missing_and_its_backlog_is_never_shown_late():
    steps, now = run(100, 60, lambda t: np.where((t > 20) & (t < 41), 41, t))
    assert np.isnan(steps[11:20]).all()
    assert np.isfinite(steps[22:]).all()
    assert np.nanmax(now[:, None] - steps) < 3


@pytest.mark.parametrize("true_rate_hz", [50, 80, 125, 200])
def test_samples_at_the_wrong_rate_are_withheld(true_rate_hz):
    assert np.isnan(run(true_rate_hz, 40)[0][1:]).all()


def test_a_recording_that_is_piped_in_is_played_whole():
    pacer = Pacer(100, 0.8, may_be_recorded=True)
    assert np.isnan(pacer.take(200)).all()
    pacer.push(np.arange(3000.0))
    assert_array_equal(np.concatenate([pacer.take(200) for _ in range(15)]), np.arange(3000))


def test_a_devices_own_value_is_given_once():
    latest = Latest()
    latest.push(np.array([70.0, 71.0]))
    assert_array_equal([latest.take(1), latest.take(1)], [[71], [np.nan]])
