import pytest

from tests.hub.rig import Rig


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr("sensor_node.node.HUB_LATELY_S", 0.2)  # How long a sped-up node waits for a hub that has gone.
    return Rig(tmp_path)


@pytest.fixture
def impatient(monkeypatch):
    """For tests in which the node never answers."""
    monkeypatch.setattr("hub.conversation.PATIENCE_S", 0.3)
