import pytest

from tests.medic_tui.rig import Rig
from tests.shared.squad.heard import status


@pytest.fixture
def rig(tmp_path):
    """SimA, SimC and SimD, all well, with SimD chosen."""
    rig = Rig(save_to=tmp_path / "handover")
    rig.hear(*(status(f"hub-{name.lower()}", name) for name in ("SimA", "SimC", "SimD")))
    rig.squad("SimA", "SimC", "SimD")
    rig.choose("SimD")
    rig.squad("SimA", "SimC", "SimD")
    return rig
