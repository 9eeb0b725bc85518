"""The board model's share of a station's core, with no network or log. Run: python -m benchmarks.board"""

import time
import tracemalloc

from remote_station.live import TICK_S
from shared.messages import Origin, Person, ReportHeard
from shared.squad.board import Board
from shared.squad.history import TREND_WINDOW_S
from shared.vocabulary import REPORT_PERIOD_S, Battery, Indicator, Report, State, Status, Vitals

PLAYED_S = 140
HURT_ONE_IN = 20


def _heard(number: int, t: int) -> ReportHeard:
    vitals = Vitals(heart_rate=60.0 + t % 30, heart_status=Status.OK, spo2=97, battery=Battery.OK)
    hurt = number % HURT_ONE_IN == 0
    state, indicators = (State.YELLOW, frozenset({Indicator.FALL})) if hurt else (State.GREEN, frozenset())
    return ReportHeard(
        origin=Origin(squad=f"s{number // 20}", hub=f"hub-{number}", outbox=1, sequence=t, time=t, age_s=0),
        person=Person(f"p-{number}", f"Soldier {number}"),
        serial=number,
        run=1,
        report=Report(t=t, state=state, confidence=90, vitals=vitals, indicators=indicators),
    )


def play(people: int) -> tuple[Board, float]:
    """Returns the board and the CPU seconds that it took."""
    board, spent_s = Board(history_s=TREND_WINDOW_S), 0.0
    for t in range(REPORT_PERIOD_S, PLAYED_S + 1, REPORT_PERIOD_S):
        reports = [_heard(number, t) for number in range(people)]
        started_s = time.process_time()
        for heard in reports:
            board.apply(heard, t)
        for _ in range(round(REPORT_PERIOD_S / TICK_S)):
            board.tick(t, t)
        spent_s += time.process_time() - started_s
    return board, spent_s


def main() -> None:
    for people in (20, 200, 1000, 2000):
        spent_s = play(people)[1]
        each_us = 1e6 * spent_s / (people * PLAYED_S / REPORT_PERIOD_S)
        print(f"{people:,} people: {spent_s / PLAYED_S:.2%} of a core, {each_us:.0f} µs a report (target: no growth)")
    tracemalloc.start()
    board = play(200)[0]
    print(f"memory: {tracemalloc.get_traced_memory()[0] / len(board.members) / 1000:.0f} kB a person")


if __name__ == "__main__":
    main()
