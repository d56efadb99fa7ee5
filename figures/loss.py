"""Pictures through loss, beside JPEG 2000 and AVIF under an ideal erasure code.

The peers' side is worked out here, with channel models of its own. Ours is `cliffless sim`, which
puts real packets through the real receiver.
"""

import json
import subprocess
from collections.abc import Callable
from math import comb
from pathlib import Path

import numpy as np
from PIL import Image

import peers
from peers import Curve, Floats

PICTURES = [f"kodak/kodim{number}.png" for number in ("01", "05", "15", "23")]
#: Counts of packets, and their sizes.
BUDGETS = [(96, 256), (64, 1200)]
EFFORTS = ["normal", "best", "max"]
PEER_HEADER_BYTES = 8


def binomial(packets: int, loss: float) -> Floats:
    """The chance that each count of packets arrives, from none to all."""
    counts = range(packets + 1)
    return np.array([comb(packets, n) * (1 - loss) ** n * loss ** (packets - n) for n in counts])


def uniform(packets: int, most_loss: float) -> Floats:
    steps = 400
    losses = (np.arange(steps) + 0.5) * most_loss / steps
    return np.array(np.mean([binomial(packets, loss) for loss in losses], axis=0))


def gilbert(packets: int, loss: float, burst: float) -> Floats:
    recovers = 1 / burst
    fails = recovers * loss / (1 - loss)
    # By the count so far, the chances that the next packet finds the link good, and bad.
    good, bad = np.zeros(packets + 1), np.zeros(packets + 1)
    good[0], bad[0] = 1 - loss, loss
    for _ in range(packets):
        arrived = np.roll(good, 1)
        good, bad = arrived * (1 - fails) + bad * recovers, arrived * fails + bad * (1 - recovers)
    return good + bad


CHANNELS: dict[str, Callable[[int], Floats]] = {
    "binomial:loss=10%": lambda packets: binomial(packets, 0.1),
    "uniform:max=40%": lambda packets: uniform(packets, 0.4),
    "gilbert:loss=10%,burst=8": lambda packets: gilbert(packets, 0.1, 8),
}


def under_ideal_code(curve: Curve, nothing: float, arrivals: Floats, size: int) -> float:
    """The PSNR at the best k, where any k packets give the whole file and fewer give nothing."""

    def mean_error(k: int) -> float:
        chance = float(arrivals[k:].sum())
        return chance * curve(k * (size - PEER_HEADER_BYTES)) + (1 - chance) * nothing

    return peers.decibels(min(map(mean_error, range(1, len(arrivals)))))


def ours(program: str, path: Path, effort: str, packets: int, size: int) -> list[float]:
    flags = f"--packets {packets} --packet-size {size} --effort {effort} --scheme ulp --doubt 0"
    channels = [f"--channel={channel}" for channel in CHANNELS]
    command = [program, "sim", str(path), *flags.split(), *channels, "--json"]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return [row["measured_db"] for row in json.loads(output)["sim"]]


def report(program: str, data: Path) -> None:
    most_bytes = max(packets * size for packets, size in BUDGETS)
    rows: dict[tuple[int, int], dict[str, list[list[float]]]] = {budget: {} for budget in BUDGETS}
    for path in (data / name for name in PICTURES):
        source = Image.open(path).convert("RGB")
        nothing = peers.error_of_nothing(source)
        curves = {
            "JPEG 2000": peers.jpeg_2000(source, most_bytes),
            f"AVIF, speed {peers.SLOW_AVIF}": peers.avif(source, most_bytes),
        }
        for (packets, size), systems in rows.items():
            arrivals = [channel(packets) for channel in CHANNELS.values()]
            for name, curve in curves.items():
                figures = [under_ideal_code(curve, nothing, each, size) for each in arrivals]
                systems.setdefault(name, []).append(figures)
            for effort in EFFORTS:
                figures = ours(program, path, effort, packets, size)
                systems.setdefault(f"`{effort}`", []).append(figures)

    print("| Budget | System |", " | ".join(f"`{channel}`" for channel in CHANNELS), "|")
    for (packets, size), systems in rows.items():
        base = np.mean(systems["JPEG 2000"], axis=0)
        for name, by_picture in systems.items():
            means = np.mean(by_picture, axis=0)
            cells = (f"{db:.2f} ({db - peer:+.2f})" for db, peer in zip(means, base, strict=True))
            print(f"| {packets} of {size} bytes | {name} |", " | ".join(cells), "|")
