import shutil
from pathlib import Path

from medic_tui.squad_file import SquadFile

SAMPLE = Path(__file__).parent / "samples" / "v1" / "handheld" / "squad.json"


def test_a_first_version_squad_file_still_names_its_people(tmp_path):
    shutil.copy(SAMPLE, tmp_path)
    statuses = SquadFile(tmp_path).recall(["alpha"], 1_797_840_600)
    assert [(status.hub, status.attachments[0].person.name) for status in statuses] == [
        ("hub-01", "Sim Tag 101"),
        ("hub-02", "Sim Bleeder"),
    ]
