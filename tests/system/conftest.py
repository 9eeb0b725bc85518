import pytest

from tests.system.harness import Field, broker_program


@pytest.fixture(params=["nats", "mosquitto"])
def field(request, tmp_path):
    """The test runs once against each broker."""
    with Field(tmp_path, broker_program(request.param)) as field:
        yield field


@pytest.fixture
def nats_field(tmp_path):
    with Field(tmp_path) as field:
        yield field
