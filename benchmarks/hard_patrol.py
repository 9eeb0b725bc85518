"""Twenty unhurt soldiers for an hour: how often does the board cry wolf? Run: python -m benchmarks.hard_patrol"""

from collections import Counter

from sensor_node.pipeline import Pipeline
from shared.reasons import reason
from shared.vocabulary import State
from simulator.body import STEP_S, Body
from simulator.scenario import load_scenario
from simulator.story import squad_stories

DURATION_S = 3600
WARM_UP_S = 16
MEDICAL = (State.YELLOW, State.RED)


def main() -> None:
    """Every turn to yellow or red counts, which is at least as many as the alarms that a display would sound."""
    states: Counter[State] = Counter()
    alarms = 0
    for story in squad_stories(load_scenario("hard-patrol")):
        body, last = Body(story), State.BLUE
        pipeline = Pipeline(body.channels)
        for _ in range(DURATION_S // STEP_S):
            for report in pipeline.push(body.step()):
                states[report.state] += report.t > WARM_UP_S
                if report.state in MEDICAL and report.state is not last:
                    alarms += 1
                    print(f"{story.soldier.name} at {report.t} s, {story.at(report.t).gait}: {reason(report)}")
                last = report.state
    print(f"Red reports: {states[State.RED]} (target 0). Medical alarms: {alarms} (target at most 1).")
    print(", ".join(f"{state} {count / states.total():.2%}" for state, count in states.most_common()))


if __name__ == "__main__":
    main()
