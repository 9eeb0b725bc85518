import re
from pathlib import Path

import pytest

from lifesign.api import LifesignError, Monitor, analyze

PAGE = Path(__file__).parents[2] / "docs/python.md"


def test_the_documented_example_prints_what_its_comments_say(tmp_path, monkeypatch, capsys):
    example = re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)$", example, re.MULTILINE)


@pytest.mark.parametrize("channels", [{}, {"eeg": 250}, {"ecg": 1}, {"resp": float("nan")}, {"acc_x": 50}])
def test_a_monitor_refuses_channels_that_it_would_misread(channels):
    with pytest.raises(LifesignError):
        Monitor(channels)


def test_a_misspelt_channel_or_a_missing_file_is_refused_at_once(tmp_path):
    with pytest.raises(LifesignError, match="no channel ekg"):
        Monitor({"ecg": 250}).push({"ekg": [0.0]})
    with pytest.raises(LifesignError, match=r"absent\.csv"):
        analyze(tmp_path / "absent.csv")
