from dataclasses import replace

import numpy as np

from sensor_node.signals.ecg.network import FRAMES, WINDOW, load_network
from tests.sensor_node.signals.ecg.traces import HZ, heart
from training.beats import hearts, noises
from training.beats.examples import Examples
from training.beats.judge import Case, against_beats, follow
from training.beats.material import STRETCH_S, Material, Stretch
from training.records import PEOPLE


def test_examples_are_finite_and_hold_both_hearts_and_none(monkeypatch):
    monkeypatch.setattr(hearts, "SIMULATED_HEARTS", 20)
    monkeypatch.setattr(noises, "GENERATED_NOISES", 20)
    trace, beats_s = heart((STRETCH_S, 70))
    noise = [np.random.default_rng(0).normal(size=60 * HZ)]
    material = Material(
        hearts={name: [[Stretch(trace, beats_s[beats_s < STRETCH_S])]] for name in PEOPLE},
        noises=dict.fromkeys(("electrode", "muscle", "wander"), noise),
    )
    windows, cues, targets, known = Examples(material, seed=0).batch(200)
    assert (windows.shape, targets.shape) == ((200, WINDOW), (200, FRAMES))
    assert np.isfinite(windows).all()
    assert np.isfinite(cues).all()
    assert 0.6 < targets.any(axis=1).mean() < 0.9
    assert known[targets > 0].all()


def test_the_judge_faults_a_rate_that_counts_every_beat_twice():
    trace, beats_s = heart((60, 120))
    case = Case("simulated", 0, trace, HZ, {"beats": beats_s.tolist(), "flutter": [], "doubtful": []})
    ticks = follow(case, load_network())
    fair = against_beats(case, ticks)
    assert (fair["paired"], fair["right"]) == (fair["beats"], fair["ticks"])
    doubled = against_beats(replace(case, labels=case.labels | {"beats": beats_s[::2].tolist()}), ticks)
    assert doubled["wrong"] == doubled["ticks"]
    assert 0.6 < doubled["paired"] / doubled["beats"] < 0.7
