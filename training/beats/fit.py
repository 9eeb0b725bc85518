"""Rebuilds the beat network's weights. It needs the `training` extra.

    python -m training.beats.fit RECORDINGS
    python -m training.beats.fit RECORDINGS --leave-out 0 --steps 4000 --out without-0.npz

The first replaces the shipped weights. The second fits on one fold only, for `training.beats.judge --folds`.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from sensor_node.signals.ecg import network
from sensor_node.signals.ecg.network import OVERVIEW_LAYERS, REACHES, WIDTH
from training.beats.examples import Examples
from training.beats.material import load_material

Weights = dict[str, list[torch.Tensor]]

STEPS, BATCH = 8000, 32
STACKED = ("layers", "mixes", "biases", "overviews")
MATRICES = ("merge", "layers", "mixes", "overviews")
MATRIX_LEARNING_RATE, OTHER_LEARNING_RATE = 0.012, 0.006
WARM_UP_STEPS = 100


def initial_weights() -> Weights:
    def random(inputs: int, *outputs: int, gain: float = 1.0) -> torch.Tensor:
        return torch.randn(inputs, *outputs) * gain / inputs**0.5

    taps = torch.arange(network.FILTER_TAPS)[:, None] - (network.FILTER_TAPS - 1) / 2
    cycles = torch.logspace(-1.7, -0.7, WIDTH // 4).repeat_interleave(4)  # 5 to 50 Hz, each in four phases.
    wavelets = torch.exp(-2 * (taps * cycles) ** 2) * torch.cos(
        torch.pi * (2 * taps * cycles + torch.arange(WIDTH) / 2)
    )
    weights = {
        "filters": [2 * (wavelets - wavelets.mean(dim=0)) / wavelets.norm(dim=0)],
        "merge": [random(network.MERGE_TAPS * (WIDTH + network.CUES), WIDTH)],
        "layers": [random(3 * WIDTH, WIDTH) for _ in REACHES],
        "mixes": [random(WIDTH, WIDTH, gain=0.3) for _ in REACHES],
        "biases": [torch.zeros(WIDTH) for _ in REACHES],
        "overviews": [random(WIDTH, WIDTH, gain=0.3) for _ in OVERVIEW_LAYERS],
        "output": [random(WIDTH)],
        "offset": [torch.tensor(-2.0)],
    }
    return {name: [tensor.requires_grad_() for tensor in tensors] for name, tensors in weights.items()}


def log_odds(weights: Weights, windows: torch.Tensor, cues: torch.Tensor) -> torch.Tensor:
    """`BeatNetwork.log_odds` for a batch, in a form that can be differentiated."""

    def convolve(
        signal: torch.Tensor, matrix: torch.Tensor, stride: int = 1, reach: int = 1, bias: torch.Tensor | None = None
    ) -> torch.Tensor:
        kernel = matrix.reshape(-1, signal.shape[1], WIDTH).permute(2, 1, 0)[:, :, None]
        margin = reach * (kernel.shape[-1] - stride) // 2
        return functional.conv2d(signal, kernel, bias, (1, stride), (0, margin), (1, reach))

    bands = convolve(windows[:, None, None], weights["filters"][0], network.FILTER_STRIDE)
    bands = torch.cat((bands.relu().log1p(), cues[:, :, None]), dim=1).contiguous(memory_format=torch.channels_last)
    hidden = convolve(bands, weights["merge"][0], network.MERGE_STRIDE)
    for index, reach in enumerate(REACHES):
        change = convolve(hidden, weights["layers"][index], reach=reach, bias=weights["biases"][index])
        if index in OVERVIEW_LAYERS:
            overview = hidden.mean(dim=(2, 3)) @ weights["overviews"][OVERVIEW_LAYERS.index(index)]
            change = change + overview[:, :, None, None]
        hidden = hidden + convolve(change.relu(), weights["mixes"][index])
    return hidden[:, :, 0].transpose(1, 2) @ weights["output"][0] + weights["offset"][0]


def fit(examples: Examples, steps: int) -> Weights:
    weights = initial_weights()
    matrices = [tensor for name in MATRICES for tensor in weights[name]]
    others = [tensor for name, tensors in weights.items() if name not in MATRICES for tensor in tensors]
    optimisers = [
        torch.optim.Muon(matrices, MATRIX_LEARNING_RATE, weight_decay=0.02),
        torch.optim.Adam(others, OTHER_LEARNING_RATE),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(optimiser, lambda step: min((step + 1) / WARM_UP_STEPS, 1 - step / steps))
        for optimiser in optimisers
    ]
    losses = []
    for step in range(1, steps + 1):
        windows, cues, targets, known = map(torch.from_numpy, examples.batch(BATCH))
        loss = functional.binary_cross_entropy_with_logits(log_odds(weights, windows, cues), targets, known)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(matrices + others, 0.5)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            optimiser.zero_grad()
            schedule.step()
        losses.append(loss.item())
        if step % 250 == 0:
            print(f"step {step}: loss {np.mean(losses[-250:]):.4f} after {time.process_time():.0f} s", flush=True)
    return weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--leave-out", type=int, choices=(0, 1), help="the fold not to fit on")
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--out", type=Path, default=network.WEIGHTS_PATH)
    args = parser.parse_args()
    if args.leave_out is not None and args.out == network.WEIGHTS_PATH:
        parser.error("--leave-out needs --out, so that it does not replace the shipped weights")
    torch.manual_seed(0)
    torch.set_num_threads(1)
    weights = fit(Examples(load_material(args.recordings, args.leave_out), seed=0), args.steps)
    arrays = {name: torch.stack(tensors) if name in STACKED else tensors[0] for name, tensors in weights.items()}
    np.savez(args.out, **{name: array.detach().half().numpy() for name, array in arrays.items()})


if __name__ == "__main__":
    main()
