import pytest

from tests.medic_tui.rig import Rig
from tests.shared.squad.heard import status


@pytest.fixture
def rig(tmp_path):
    """Abara, Chen and Diaz, all well, with Diaz chosen."""
    rig = Rig(save_to=tmp_path / "handover")
    rig.hear(*(status(f"hub-{name.lower()}", name) for name in ("Abara", "Chen", "Diaz")))
    rig.squad("Abara", "Chen", "Diaz")
    rig.choose("Diaz")
    rig.squad("Abara", "Chen", "Diaz")
    return rig
