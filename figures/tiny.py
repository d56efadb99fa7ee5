"""The lead of the microcontroller's coding over OpenJPEG, both measured against their input."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import peers
from loss import PICTURES as KODAK

BITS_A_PIXEL = [0.25, 0.5, 1]
GREY = [f"classic/{name}.pgm" for name in ("lena", "goldhill", "barbara")]
#: Each row's name, its pictures, and the ending of the file that both codecs are given.
ROWS = [
    ("The four Kodak pictures, as JPEG of quality 88 in 4:2:2", KODAK, "jpg"),
    ("The same as pixels", KODAK, "ppm"),
    ("Lena, Goldhill and Barbara", GREY, "pgm"),
    ("A large, soft photo, `flower`", ["photos/flower.png"], "ppm"),
    ("A fingerprint", ["classic/fingerprint.pgm"], "pgm"),
]


def lead(program: str, path: Path, ending: str, folder: Path) -> float:
    given, coded, copy = folder / f"in.{ending}", folder / "coded.clf", folder / "copy.png"
    picture = Image.open(path).convert("L" if ending == "pgm" else "RGB")
    picture.save(given, quality=88, subsampling="4:2:2")
    source, leads = Image.open(given), []
    for rate in BITS_A_PIXEL:
        peer = peers.jpeg_2000_file(source, int(rate * source.width * source.height / 8))
        flags = ["--effort", "tiny", "--bytes", str(len(peer))]
        subprocess.run([program, "encode", given, coded, *flags], check=True, capture_output=True)
        subprocess.run([program, "decode", coded, copy], check=True, capture_output=True)
        error = peers.mse(source, Image.open(copy))
        leads.append(peers.decibels(error) - peers.decibels(peers.error_of(source, peer)))
    return float(np.mean(leads))


def report(program: str, data: Path) -> None:
    print("| Pictures | Lead |")
    with tempfile.TemporaryDirectory() as folder:
        for row, names, ending in ROWS:
            leads = [lead(program, data / name, ending, Path(folder)) for name in names]
            print(f"| {row} | {np.mean(leads):+.2f} |")
