import numpy as np

from sensor_node.signals.canceller import Canceller

RNG = np.random.default_rng(0)
REFERENCE = RNG.normal(size=(1000, 2))
WANTED = np.sin(np.arange(1000) / 7)
ARTEFACT = 5 * np.convolve(REFERENCE[:, 0], [0.2, 1, 0.5])[:1000] - 3 * REFERENCE[:, 1]


def cancelled(samples, reference):
    canceller = Canceller(references=2, taps=4, fading=0.95)
    return np.concatenate([canceller.update(samples[i : i + 25], reference[i : i + 25]) for i in range(0, 1000, 25)])


def test_it_removes_what_the_references_predict_and_keeps_the_rest():
    assert (cancelled(WANTED + ARTEFACT, REFERENCE) - WANTED)[200:].std() < 0.03 * ARTEFACT.std()


def test_it_invents_nothing_when_the_coupling_goes():
    samples = np.where(np.arange(1000) < 500, ARTEFACT, 0.01 * WANTED)
    assert np.abs(cancelled(samples, REFERENCE)[500:]).max() < 0.05


def test_silent_references_change_nothing():
    assert (cancelled(WANTED, np.zeros((1000, 2))) == WANTED).all()
