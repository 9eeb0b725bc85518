import numpy as np
import pytest

from sensor_node.signals.motion import Motion, MotionStage
from shared.samples import Channel
from shared.vocabulary import Activity, Posture, Side
from simulator.waveforms.motion import Gait, MotionMaker, Pose
from tests.sensor_node.wearer import ACC, Wearer


def felt(ticks):
    stage = MotionStage(ACC)
    return [stage.update(tick) for tick in ticks]


@pytest.mark.parametrize(
    ("gait", "activity", "cadence_hz"),
    [
        (Gait.STILL, Activity.NONE, None),
        (Gait.FIDGET, Activity.LOW, None),
        (Gait.WALK, Activity.MEDIUM, 1.85),
        (Gait.RUN, Activity.HIGH, 2.7),
        (Gait.SPRINT, Activity.HIGH, 3.3),
    ],
)
def test_each_pace_has_its_activity_and_cadence_and_a_steady_posture(gait, activity, cadence_hz):
    for motion in felt(Wearer(ACC).live(30, gait=gait))[3:]:
        assert (motion.activity, motion.posture, motion.gait) == (activity, Posture.UPRIGHT, cadence_hz is not None)
        assert motion.cadence_hz == (cadence_hz and pytest.approx(cadence_hz, rel=0.08))


@pytest.mark.parametrize(
    ("pose", "posture", "side"),
    [
        (Pose.SLUMPED, Posture.SLANTED, None),
        (Pose.BACK, Posture.HORIZONTAL, Side.BACK),
        (Pose.FRONT, Posture.HORIZONTAL, Side.FRONT),
        (Pose.LEFT, Posture.HORIZONTAL, Side.LEFT),
        (Pose.RIGHT, Posture.HORIZONTAL, Side.RIGHT),
        (Pose.HEAD_DOWN, Posture.INVERTED, None),
    ],
)
def test_lying_down_gently_gives_the_posture_and_no_fall(pose, posture, side):
    wearer = Wearer(ACC)
    last = felt(wearer.live(6) + wearer.live(10, pose=pose))[-1]
    assert (last.posture, last.side, last.fallen) == (posture, side, False)


def test_a_posture_at_a_boundary_does_not_flicker():
    shares = [0.81, 0.79] * 5
    ticks = [{"x": np.full(100, x), "y": np.zeros(100), "z": np.full(100, (1 - x * x) ** 0.5)} for x in shares]
    assert {motion.posture for motion in felt(ticks)} == {Posture.UPRIGHT}


def test_being_carried_on_a_stretcher_is_not_a_gait():
    last = felt(Wearer(ACC, pose=Pose.BACK).live(10, gait=Gait.WALK, pose=Pose.BACK))[-1]
    assert last.cadence_hz and not last.gait


@pytest.mark.parametrize("gait", [Gait.STILL, Gait.WALK, Gait.SPRINT])
def test_a_fall_is_raised_within_eight_seconds_and_holds_until_upright(gait):
    wearer = Wearer(ACC)
    before = wearer.live(10, gait=gait)
    wearer.motion.fall()
    fallen = [m.fallen for m in felt(before + wearer.live(60, pose=Pose.FRONT) + wearer.live(4))]
    assert not any(fallen[:5]) and all(fallen[8:35]) and not fallen[-1]


def test_someone_who_gets_straight_up_has_not_fallen():
    wearer = Wearer(ACC)
    before = wearer.live(6)
    wearer.motion.fall()
    assert not any(m.fallen for m in felt(before + wearer.live(2, pose=Pose.BACK) + wearer.live(10)))


@pytest.mark.parametrize("seed", range(8))
def test_a_sprinter_who_goes_prone_and_jumps_up_again_has_not_fallen(seed):
    wearer = Wearer(ACC, seed)
    rushes = [wearer.live(8, gait=Gait.SPRINT) + wearer.live(10, pose=Pose.FRONT) for _ in range(3)]
    assert not any(m.fallen or m.impact for m in felt(tick for rush in rushes for tick in rush))


def test_a_fall_stands_when_the_sensor_then_fails():
    wearer = Wearer(ACC)
    before = wearer.live(6)
    wearer.motion.fall()
    dead = [dict.fromkeys("xyz", np.full(100, np.nan))] * 5
    assert felt(before + wearer.live(10, pose=Pose.BACK) + dead)[-1] == Motion(fallen=True)


@pytest.mark.parametrize(("blow_g", "reports"), [(4, 0), (20, 8)])
def test_a_blow_off_the_scale_is_an_impact_for_sixteen_seconds(blow_g, reports):
    wearer = Wearer(ACC)
    before = wearer.live(6)
    wearer.motion.fall(blow_g)
    assert sum(m.impact for m in felt(before + wearer.live(30, pose=Pose.BACK))) == reports


@pytest.mark.parametrize("scale", [0, 0.1, 9.81, 1000])
def test_acceleration_in_the_wrong_unit_is_unknown(scale):
    ticks = [{axis: scale * samples for axis, samples in tick.items()} for tick in Wearer(ACC).live(6)]
    assert felt(ticks) == [Motion()] * 3


def test_two_axes_are_not_enough():
    assert MotionStage(ACC[:2]).update(Wearer(ACC).live(2)[0]) == Motion()


def test_a_few_lost_samples_change_nothing():
    ticks = Wearer(ACC).live(10, gait=Gait.WALK)
    ticks[-1]["y"][40:45] = np.nan
    last = felt(ticks)[-1]
    assert last.gait and np.isfinite(last.acceleration).all()


@pytest.mark.parametrize("rate_hz", [20, 64, 400])
def test_any_sample_rate_sees_the_same_fall(rate_hz):
    maker, stage = MotionMaker(rate_hz, np.random.default_rng(0)), MotionStage(_at(rate_hz))

    def after(ticks, gait, pose):
        rows = [maker.make(2 * rate_hz, gait, pose)[0] for _ in range(ticks)]
        return [stage.update(dict(zip("xyz", tick.T, strict=True))) for tick in rows][-1]

    assert after(4, Gait.WALK, Pose.STANDING).activity is Activity.MEDIUM
    maker.fall()
    assert after(4, Gait.STILL, Pose.LEFT).fallen


def _at(rate_hz):
    return [Channel(axis.name, axis.kind, rate_hz) for axis in ACC]
