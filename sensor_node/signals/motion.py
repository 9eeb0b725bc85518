"""What the chest accelerometer says in one tick: activity, gait, posture, falls and impacts."""

from dataclasses import dataclass

from shared.samples import Samples
from shared.vocabulary import Activity, Posture, Side

MOTION_RATE_HZ = 25


@dataclass(frozen=True, slots=True, kw_only=True)
class Motion:
    """One tick of movement. `Motion()` is what a node with no working accelerometer knows."""

    # One row of X, Y and Z in g for each sample at MOTION_RATE_HZ, gravity included and none missing.
    acceleration: Samples | None = None
    spread_g: float = 0.0  # Standard deviation of the acceleration's magnitude.
    activity: Activity | None = None
    cadence_hz: float | None = None  # Steps a second, while there is a gait.
    posture: Posture | None = None
    side: Side | None = None
    fallen: bool = False
    impact: bool = False

    @property
    def moving(self) -> bool:
        """Enough to disturb the other sensors."""
        return self.activity in (Activity.MEDIUM, Activity.HIGH)
