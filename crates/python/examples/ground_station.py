"""Feeds a ground station's frames to a receiver, and saves each picture as it sharpens.

It reads one frame a line in hexadecimal from standard input. In a script of your own, call
`push` wherever the demodulator gives a frame. The spool makes later passes add to this one.
"""

import argparse
import queue
import re
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import cliffless


def save(delivery: cliffless.Delivery, folder: Path) -> None:
    # The id stays the same as an object improves. A name comes from the link, and may be anything.
    if delivery.picture is not None:
        path = folder / f"{delivery.id}.tif"
        delivery.picture.write(path)
    else:
        plain_name = re.sub(r"[^A-Za-z0-9.]+", "_", delivery.name or "")[-100:]
        path = folder / f"{delivery.id}-{plain_name}"
        path.write_bytes(delivery.data or b"")
    quality = "" if delivery.psnr is None else f", about {delivery.psnr:.1f} dB"
    print(f"{path}: {delivery.name!r} is {delivery.status}{quality}", flush=True)


def frames() -> Iterator[bytes | None]:
    """Gives None now and then while nothing comes, so that the last picture is saved on time."""
    lines: queue.Queue[str] = queue.Queue(maxsize=1000)

    def read() -> None:
        with open(sys.stdin.fileno(), errors="replace") as text:
            for line in text:
                lines.put(line)
        lines.put("")

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            line = lines.get(timeout=0.2)
            if not line:
                return
            yield bytes.fromhex(line)
        except queue.Empty:
            yield None
        except ValueError:
            print(f"skipping a line that is no frame: {line[:40]!r}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the pictures and the spool go")
    parser.add_argument("--compact", type=int, metavar="SIZE", help="compact packets of this size")
    args = parser.parse_args()

    with cliffless.Receiver(
        spool=args.folder / "spool",
        header="compact" if args.compact else "full",
        packet_size=args.compact or 1200,
    ) as receiver:
        try:
            for frame in frames():
                if frame:
                    receiver.push(frame, time=time.monotonic())
                for delivery in receiver.poll(time=time.monotonic()):
                    save(delivery, args.folder)
        finally:
            for delivery in receiver.flush():
                save(delivery, args.folder)
            print(receiver.counts)


if __name__ == "__main__":
    main()
