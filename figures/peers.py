"""OpenJPEG and libavif through Pillow, with their best settings for PSNR."""

import io
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Floats = NDArray[np.float64]
#: A peer's mean squared error, given the most bytes that its file may have.
Curve = Callable[[int], float]

SLOW_AVIF = 2


def mse(source: Image.Image, copy: Image.Image) -> float:
    difference = np.asarray(source, dtype=float) - np.asarray(copy.convert(source.mode))
    return float(np.mean(difference**2))


def decibels(error: float) -> float:
    return float(10 * np.log10(255**2 / error))


def error_of_nothing(source: Image.Image) -> float:
    """A picture that never came counts as mid-grey."""
    return mse(source, Image.new("L", source.size, 128))


def jpeg_2000_file(source: Image.Image, size: int) -> bytes:
    """A bare codestream of about this size, with the 9/7 wavelet and the colour transform."""
    file = io.BytesIO()
    source.save(
        file,
        "JPEG2000",
        no_jp2=True,
        irreversible=True,
        mct=int(source.mode == "RGB"),
        comment="x",
        quality_layers=[source.width * source.height * len(source.mode) / size],
    )
    return file.getvalue()


def avif_file(source: Image.Image, quality: int) -> bytes:
    file = io.BytesIO()
    settings = {"speed": SLOW_AVIF, "subsampling": "4:4:4", "advanced": {"tune": "psnr"}}
    source.save(file, "AVIF", quality=quality, **settings)
    return file.getvalue()


def error_of(source: Image.Image, file: bytes) -> float:
    return mse(source, Image.open(io.BytesIO(file)))


def curve_through(source: Image.Image, files: list[bytes]) -> Curve:
    """Joins some files' errors on logarithmic scales, which grants the peer every size between."""
    files = sorted(files, key=len)
    sizes = np.log([len(file) for file in files])
    errors = np.log([error_of(source, file) for file in files])
    nothing = np.log(error_of_nothing(source))
    return lambda size: float(np.exp(np.interp(np.log(size), sizes, errors, left=nothing)))


def jpeg_2000(source: Image.Image, most_bytes: int) -> Curve:
    sizes = np.geomspace(most_bytes / 40, most_bytes * 1.05, 40)
    return curve_through(source, [jpeg_2000_file(source, int(size)) for size in sizes])


def avif(source: Image.Image, most_bytes: int) -> Curve:
    files: list[bytes] = []
    for quality in range(4, 101, 8):
        files.append(avif_file(source, quality))
        if len(files[-1]) > most_bytes:
            break
    return curve_through(source, files)
