"""Plots a picture's quality against loss, with unequal protection, equal protection and none.

Every plan is made for a link that loses an unknown share, 15% on average, and then meets losses
from 0 to 60%. It needs matplotlib.
"""

import argparse

import matplotlib.pyplot as plt

import cliffless

LABELS = {"ulp": "Unequal protection", "equal": "Equal protection", "none": "No protection"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", help="a picture or cube to send")
    parser.add_argument("plot", help="the PNG, SVG or PDF file to write")
    parser.add_argument("--packets", type=int, default=96)
    args = parser.parse_args()

    rows = cliffless.sim(
        args.picture,
        "binomial:loss=0..60%",
        steps=13,
        schemes=list(LABELS),
        expect="exponential:mean=15%",
        packet_size=256,
        packets=args.packets,
        trials=300,
    )

    figure, axes = plt.subplots(layout="constrained")
    for scheme, label in LABELS.items():
        own = [row for row in rows if row["scheme"] == scheme]
        loss = [row["loss_percent"] for row in own]
        axes.plot(loss, [row["measured_db"] for row in own], marker="o", label=label)
        low, high = ([row[end] for row in own] for end in ("measured_db_low", "measured_db_high"))
        axes.fill_between(loss, low, high, alpha=0.2)
    axes.set(xlabel="Packets lost (%)", ylabel="PSNR of the mean squared error (dB)")
    axes.set_title(f"{args.packets} packets of 256 bytes, planned for an unknown loss")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(args.plot)


if __name__ == "__main__":
    main()
