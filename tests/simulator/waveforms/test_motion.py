import numpy as np
import pytest

from simulator.waveforms.motion import Gait, MotionMaker, Pose


@pytest.mark.parametrize("pose", Pose)
def test_a_still_body_reads_one_g_and_has_no_jolts(pose):
    reading, jolts = MotionMaker(50, np.random.default_rng(0), pose).make(100, Gait.STILL, pose)
    assert np.linalg.norm(reading, axis=1) == pytest.approx(1, abs=0.02)
    assert np.abs(jolts).max() < 1e-9


def test_a_run_does_not_depend_on_how_it_is_asked_for():
    whole, pieces = (MotionMaker(50, np.random.default_rng(0)) for _ in range(2))
    made = np.concatenate([pieces.make(count, Gait.RUN, Pose.STANDING)[0] for count in (13, 100, 87)])
    assert made == pytest.approx(whole.make(200, Gait.RUN, Pose.STANDING)[0])


def test_a_fall_is_a_dip_and_then_a_blow():
    maker = MotionMaker(50, np.random.default_rng(0))
    maker.fall()
    magnitude = np.linalg.norm(maker.make(100, Gait.STILL, Pose.BACK)[0], axis=1)
    assert magnitude[: magnitude.argmax()].min() < 0.4 and magnitude.max() > 3
