import pytest

from simulator.air import Air
from simulator.scenario import RadioConditions


def test_the_channel_loses_and_flips_at_the_rates_asked_for():
    air = Air(RadioConditions(bit_error_rate=0.01, loss=0.2), seed=1)
    heard = [air.carry(bytes(100)) for _ in range(1000)]
    arrived = [chips for chips in heard if chips]
    assert len(arrived) == pytest.approx(800, abs=40)
    assert sum(int.from_bytes(chips[-101:]).bit_count() for chips in arrived) / len(arrived) == pytest.approx(
        8, abs=0.5
    )
