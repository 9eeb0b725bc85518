from math import nan

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from shared.errors import InputError
from tests.sensor_node.sources.reading import load


def read(tmp_path, text, **options):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    return load(tmp_path / "a.csv", **options)[1]


@pytest.mark.parametrize(
    "text",
    [
        "t,heart_rate,activity,temperature_c\n2,70,none,37\n4,,low,\n6,0,,36.5\n",
        "Ward 3\n\nT;Heart Rate (bpm);ACTIVITY;Temperature (°C)\n2;70;None;37,0\n4;n/a;Low\n;;;\n6;0;-;36,5",
        "t,heart_rate,activity,temp\ns,bpm,,°F\n2,70,none,98.6\n4,,low,\n6,0,,97.7\n",
        "t,heart_rate,activity,temperature_c\n2000,70,none,37\n4000,,low,\n6000,0,,36.5\n",
        "time,heart_rate,activity,temperature_c\n1 Mar 2024 10:00:00,70,none,37\n"
        "1 Mar 2024 10:00:02,,low,\n1 Mar 2024 10:00:04,0,,36.5\n",
        't,note,heart_rate,activity,temperature_c\n2,"fell,\nthen sat",70,none,37\n4,5" cut,,low,\n6,,0,,36.5\n',
        "t,heart_rate,activity,temperature_c\n2,70,none,37\n4,,low,\n6,0,,36.5\n8,70,none,3",
    ],
)
def test_the_row_at_t_is_the_sample_for_the_report_at_t(tmp_path, text):
    samples = read(tmp_path, text)
    assert_array_equal(samples["heart_rate"], [70, nan, 0])
    assert_array_equal(samples["activity"], [0, 1, nan])
    assert_allclose(samples["temp_core"], [37, nan, 36.5])


@pytest.mark.parametrize(
    ("rows", "rates"),
    [
        ("0,60\n1,61\n2,62\n3,63\n4,64\n5,65", [62, 64, 65]),
        ("6,60\n8,61", [nan, nan, 60, 61]),
        ("2,60\n4,61\n6,62\n12,63", [60, 61, 62, nan, nan, 63]),
        ("0,60\n6,61\n12,62", [60, 60, 61, 61, 61, 62]),
        ("2,100\n4,101\n6,99", [100, 101, 99]),
        ("2,60", [60]),
    ],
)
def test_a_row_never_counts_early_and_stands_only_until_the_next_is_due(tmp_path, rows, rates):
    assert_array_equal(read(tmp_path, f"t,heart_rate\n{rows}")["heart_rate"], rates)


def test_no_row_stands_for_more_than_a_minute(tmp_path):
    rates = read(tmp_path, "t,heart_rate\n2,60\n302,61\n")["heart_rate"]
    assert_array_equal(rates, [60] * 30 + [nan] * 120 + [61])


def test_a_cuff_reading_counts_once(tmp_path):
    assert_array_equal(read(tmp_path, "t,systolic_bp\n2,120\n6,\n10,90\n")["systolic_bp"], [120, nan, nan, nan, 90])


def test_in_a_monitors_table_resp_is_a_rate(tmp_path):
    samples = read(tmp_path, "Time [s], HR, PULSE, RESP, SpO2\n0,94,93,25,97\n1,94,93,25,97\n2,92,93,26,NaN\n")
    assert_array_equal([samples[kind] for kind in ("heart_rate", "breathing_rate", "spo2")], [[92], [26], [nan]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,heart_rate\n2,70\n4,fast\n", "line 3, heart_rate: 'fast' is not a number"),
        ("time,heart_rate\n46082.50000,70\n46082.50002,71\n", "a spreadsheet's dates"),
        ("t,heart_rate\n2,70\n4,-1\n", "line 3, heart_rate: -1 is not between"),
        ("t,activity\n2,low\n4,lwo\n", "line 3, activity: 'lwo' is not one of none, low"),
        ("t,heart_rate\n2,70\n,71\n6,72\n", "line 3, t: this row has no time"),
        ("t,heart_rate\n2,70\n4,71,5\n6,72\n", "line 3: 3 cells"),
        ("time,heart_rate\n300,70\n600,71\n", "--time-unit"),
        ("time,heart_rate\n10:30,70\n10:31,71\n", "--time-unit s or --time-unit min"),
        ("t,person,heart_rate\n2,Ann,70\n2,Bo,120\n4,Ann,71\n", "both Ann and Bo"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
