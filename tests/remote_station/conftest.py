import pytest

from tests.remote_station.incident import incident, station_with


@pytest.fixture(scope="session")
def logged(tmp_path_factory):
    """The bundle of a station that logged the incident. Tests only read it."""
    return station_with(tmp_path_factory.mktemp("incident") / "field", incident())
