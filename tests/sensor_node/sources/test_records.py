"""WFDB and EDF, against files that the libraries write."""

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from shared.errors import InputError
from tests.sensor_node.sources.reading import load

SIGNALS = np.random.default_rng(0).uniform(-1, 1, (1001, 3))


def record(folder, name="r", storage="16", signals=SIGNALS):
    names, units = ["mlii,", "CVP", "Resp"], ["mV", "mmHg", "NU"]
    wfdb.wrsamp(name, 125, units, names, p_signal=signals, fmt=[storage] * 3, write_dir=str(folder))
    return folder / name


@pytest.mark.parametrize("storage", ["16", "212", "80", "24"])
@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_a_record_reads_as_the_wfdb_library_reads_it(tmp_path, storage, suffix):
    signals = SIGNALS.copy()
    signals[5:9, 0] = np.nan
    path = record(tmp_path, storage=storage, signals=signals)
    recording, samples = load(path.with_suffix(suffix))
    assert_array_equal(np.c_[samples["ecg"], samples["resp"]], wfdb.rdrecord(str(path)).p_signal[:, [0, 2]])
    assert recording.notes == ["left out CVP"]


def test_a_record_in_segments_reads_as_one(tmp_path):
    record(tmp_path, "a")
    record(tmp_path, "b")
    (tmp_path / "m.hea").write_text("m/2 3 125 2002\na 1001\nb 1001\n")
    assert_allclose(load(tmp_path / "m")[1]["ecg"], np.tile(SIGNALS[:, 0], 2), atol=1e-4)


@pytest.mark.parametrize(
    ("use", "kinds"), [(("resp",), ["resp"]), (("MLII", "ppg"), ["ecg"]), (("2", "0"), ["ecg", "resp"])]
)
def test_channels_are_chosen_by_kind_name_or_number(tmp_path, use, kinds):
    assert list(load(record(tmp_path), use=use)[1]) == kinds


@pytest.mark.parametrize("use", ["V5", "3", "acc"])
def test_choosing_what_is_not_there_lists_what_is(tmp_path, use):
    with pytest.raises(InputError, match="0 mlii, 1 CVP, 2 Resp"):
        load(record(tmp_path), use=(use,))


def test_a_cut_off_or_absent_signal_file_is_reported(tmp_path):
    data = record(tmp_path).with_suffix(".dat")
    data.write_bytes(data.read_bytes()[:3001])
    recording, samples = load(tmp_path / "r")
    assert len(samples["ecg"]) == 500
    assert "cut off at 4 s of 8 s" in recording.notes[-1]
    data.unlink()
    with pytest.raises(InputError, match=r"r\.dat is missing"):
        load(tmp_path / "r")


def edf_file(path):
    ecg = np.random.default_rng(0).uniform(-900, 900, 200 * 130)
    signals = [
        edfio.EdfSignal(ecg, 200, label="ECG V2-V1", physical_dimension="uV"),
        edfio.EdfSignal(np.zeros(100 * 130), 100, label="EEG Fpz-Cz"),
        edfio.EdfSignal(np.linspace(90, 99, 130), 1, label="SaO2"),
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "note")]).write(path)
    return ecg / 1000


def test_edf_signals_keep_their_own_rates_and_units(tmp_path):
    ecg = edf_file(tmp_path / "a.edf")
    _, samples = load(tmp_path / "a.edf")
    assert_allclose(samples["ecg"], ecg, atol=1e-4)
    assert_allclose(samples["spo2"], np.linspace(90, 99, 130)[1::2], atol=1e-3)


def test_a_pause_in_an_interrupted_edf_is_missing(tmp_path):
    ecg = edf_file(tmp_path / "a.edf")
    data = (tmp_path / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+129\x14\x14", b"+139\x14\x14")
    (tmp_path / "a.edf").write_bytes(data)
    assert_allclose(load(tmp_path / "a.edf")[1]["ecg"], np.r_[ecg[:-200], [np.nan] * 2000, ecg[-200:]], atol=1e-4)


def test_a_cut_off_edf_is_read_as_far_as_it_goes_and_a_damaged_one_is_refused(tmp_path):
    edf_file(tmp_path / "a.edf")
    data = (tmp_path / "a.edf").read_bytes()
    (tmp_path / "a.edf").write_bytes(data[:-100])
    recording, samples = load(tmp_path / "a.edf")
    assert len(samples["ecg"]) == 129 * 200
    assert "cut off" in recording.notes[-1]
    (tmp_path / "a.edf").write_bytes(data[:300])
    with pytest.raises(InputError, match="damaged"):
        load(tmp_path / "a.edf")
