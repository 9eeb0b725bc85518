"""The position solver's speed, and its accuracy on a walking squad. Run: python -m benchmarks.positions"""

import time
from collections.abc import Iterator

import numpy as np
from scipy.linalg import orthogonal_procrustes

from shared.positions.layout import Layout
from shared.positions.ranges import Floats, Range
from shared.positions.solver import solve
from shared.positions.tracker import Tracker
from shared.vocabulary import REPORT_PERIOD_S
from simulator.ground import BLOCKED_BY_M, RANGE_BIAS_M, RANGE_LOSS, RANGE_NOISE_M, REACH_M, Ground
from simulator.scenario import Leg, Scenario, load_scenario
from simulator.story import squad_stories
from simulator.waveforms.motion import Gait

BLOCKED_SHARE = 0.1


def scattered(rng: np.random.Generator, count: int, side_m: float) -> tuple[Floats, list[Range]]:
    points = rng.uniform(0, side_m, (count, 2))
    ranges = []
    for a, b in zip(*np.triu_indices(count, 1), strict=True):
        distance_m = float(np.linalg.norm(points[a] - points[b]))
        if distance_m < REACH_M and rng.random() > RANGE_LOSS:
            blocked_m = (rng.random() < BLOCKED_SHARE) * rng.uniform(*BLOCKED_BY_M)
            ranges.append(Range(str(a), str(b), distance_m + blocked_m + rng.normal(RANGE_BIAS_M, RANGE_NOISE_M)))
    return points, ranges


def errors_m(solved: Floats, true: Floats) -> Floats:
    solved, true = solved - solved.mean(axis=0), true - true.mean(axis=0)
    return np.asarray(np.linalg.norm(solved @ orthogonal_procrustes(solved, true)[0] - true, axis=1))


def cold(count: int, side_m: float, layouts: int, target: str) -> None:
    rng, times_ms, within = np.random.default_rng(count), [], 0
    for _ in range(layouts):
        points, ranges = scattered(rng, count, side_m)
        started = time.perf_counter()
        group = solve(ranges).groups[0]
        times_ms.append(1000 * (time.perf_counter() - started))
        within += int((errors_m(group.points, points[[int(name) for name in group.names]]) <= 1).sum())
    print(
        f"{count} people from cold: median {np.median(times_ms):.0f} ms, worst of {layouts} {max(times_ms):.0f} ms "
        f"(target {target}); {within / count / layouts:.1%} within 1 m"
    )


def tracked(scenario: Scenario, duration_s: int) -> Iterator[tuple[Layout, Floats, float]]:
    """Each hub surveys at its own moment in every period, as real ones do."""
    ground, tracker = Ground(scenario, squad_stories(scenario)), Tracker()
    count = ground.medic + 1
    for period in range(duration_s // REPORT_PERIOD_S):
        for person in range(count):
            at = REPORT_PERIOD_S * (period + (person + 1) / count)
            ground.advance_to(at)
            ranges_m = {str(peer): range_m for peer, range_m in ground.ranges_m(person).items()}
            tracker.add_survey(str(person), ranges_m, ground.fix(person), at)
        started = time.perf_counter()
        layout = tracker.layout(at)
        yield layout, ground.points_m, 1000 * (time.perf_counter() - started)


def moving(label: str, scenario: Scenario, target: str) -> None:
    errors, radii, times_ms, north = [], [], [], []
    for layout, true, took_ms in tracked(scenario, 600):
        times_ms.append(took_ms)
        groups = [position.group for position in layout.positions.values()]
        main = {int(hub): p for hub, p in layout.positions.items() if p.group == max(groups, key=groups.count)}
        errors += list(errors_m(np.array([(p.x_m, p.y_m) for p in main.values()]), true[list(main)]))
        radii += [position.error_m for position in main.values()]
        north.append(all(position.north_known for position in main.values()))
    print(
        f"{label}, ten minutes: mean error {np.mean(errors):.2f} m{target}, "
        f"{np.mean(np.less_equal(errors, radii)):.1%} inside a median radius of {np.median(radii):.2f} m, "
        f"{len(errors) / len(true) / len(north):.1%} placed, north known {np.mean(north):.0%} of the time; "
        f"update median {np.median(times_ms):.1f} ms, 95th percentile {np.percentile(times_ms, 95):.1f} ms (target 20)"
    )


if __name__ == "__main__":
    cold(20, 80, 50, "200 ms")
    cold(200, 250, 3, "5,000 ms")
    moving("Walking squad", Scenario(routine=(Leg(gait=Gait.WALK, for_s=60),)), " (target 1)")
    moving("Hard patrol, with sprints", load_scenario("hard-patrol"), "")
