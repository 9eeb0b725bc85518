import csv
import math
import subprocess
import sys

import pytest

SQUARE = "a,b,range_m\nn1,n2,30\nn2,n3,40\nn1,n3,50\nn1,n10,40\nn2,n10,50\nn3,n10,30\n"


def locate(folder, *arguments):
    command = [sys.executable, "-m", "lifesign", "locate", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def points(text):
    rows = csv.DictReader(text.splitlines())
    return {row["node"]: row["x_m"] and (float(row["x_m"]), float(row["y_m"])) for row in rows}


def test_only_the_largest_group_gets_coordinates_and_the_rest_are_explained(tmp_path):
    (tmp_path / "r.csv").write_text(SQUARE + "N3,lone,12\nx,y,7\nn1,dud,0\n")
    done = locate(tmp_path, "r.csv", "--plot", "map.png")
    solved = points(done.stdout)
    assert done.stdout.startswith("node,x_m,y_m,error_m\n")
    assert [name for name, point in solved.items() if point] == ["n1", "n2", "n3", "n10"]
    assert [name for name, point in solved.items() if not point] == ["dud", "lone", "x", "y"]
    assert math.dist(solved["n1"], solved["n3"]) == pytest.approx(50, abs=0.05)
    assert all(note in done.stderr for note in ("12.0 m from n3", "--group 2", "line 10"))
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    other = points(locate(tmp_path, "r.csv", "--group", "2").stdout)
    assert math.dist(other["x"], other["y"]) == 7


def test_a_bad_file_gets_one_line_and_does_not_stop_the_others(tmp_path):
    (tmp_path / "bad.csv").write_text(SQUARE + "n1,n2,far\n")
    (tmp_path / "good.csv").write_text(SQUARE.replace(",", ";").replace("0\n", "0,0\n"), encoding="utf-16")
    done = locate(tmp_path, "bad.csv", "good.csv", "--out", "out")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "bad.csv: line 8, range_m" in done.stderr
    assert all(points((tmp_path / "out/good.csv").read_text()).values())


def test_a_result_never_replaces_its_input(tmp_path):
    (tmp_path / "r.csv").write_text(SQUARE)
    assert locate(tmp_path, "r.csv", "--out", ".").returncode == 2
    assert (tmp_path / "r.csv").read_text() == SQUARE
