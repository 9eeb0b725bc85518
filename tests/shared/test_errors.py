import shlex
import sys

import pytest

from shared.errors import LifesignError, import_extra


def test_a_missing_extra_gives_a_command_that_needs_no_source_folder_and_no_index_entry():
    with pytest.raises(LifesignError, match="this needs absent; run ") as refusal:
        import_extra("absent.module", "ble")
    *command, package = shlex.split(str(refusal.value).partition("; run ")[2])
    assert command == [sys.executable, "-m", "pip", "install"] and package.startswith("bleak")
