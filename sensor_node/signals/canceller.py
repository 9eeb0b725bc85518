"""Takes out of a signal whatever the recent past of some reference signals predicts."""

import numpy as np

from shared.samples import Samples

STALE = 4.0  # Weights that multiply the power by this describe a coupling that has gone, and would invent a signal.
RIDGE = 1e-3  # Of the references' power. Steps are nearly periodic, which leaves most of the weights undetermined.


class Canceller:
    """An adaptive noise canceller, refitted at each call by least squares with a fading memory.

    The textbook update, normalised LMS, needs many seconds after each change of pace and takes the wanted signal for
    error meanwhile. Signals must have no offset and no missing samples.
    """

    def __init__(self, references: int, taps: int, fading: float = 1.0) -> None:
        """`fading` is the weight that the calls so far keep at each new one."""
        self._taps = taps
        self._fading = fading
        self._past = np.zeros((taps - 1, references))
        self._covariance = np.zeros((references * taps, references * taps))
        self._correlation = np.zeros(references * taps)

    def update(self, samples: Samples, references: Samples) -> Samples:
        """`references` has a row for each sample. Returns what they could not predict."""
        history = np.concatenate((self._past, references))
        self._past = history[len(references) :]
        lagged = history[np.arange(len(samples))[:, None] + np.arange(self._taps)].reshape(len(samples), -1)
        self._covariance = self._fading * self._covariance + lagged.T @ lagged
        self._correlation = self._fading * self._correlation + lagged.T @ samples
        ridge = RIDGE * self._covariance.trace() / len(self._correlation)
        if ridge == 0:
            return samples
        weights = np.linalg.solve(self._covariance + ridge * np.eye(len(self._correlation)), self._correlation)
        rest: Samples = samples - lagged @ weights
        if rest @ rest > STALE * (samples @ samples):
            self._covariance[:], self._correlation[:] = 0, 0
            return samples
        return rest
