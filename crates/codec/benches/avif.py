"""The libavif of Pillow as a program, on one thread, with its best settings for PSNR.

avif.py IN OUT.avif SPEED QUALITY encodes, avif.py IN.avif OUT decodes, and avif.py only starts.
"""

import sys

from PIL import AvifImagePlugin, Image

if not AvifImagePlugin.SUPPORTED:
    sys.exit("this Pillow has no libavif")
AvifImagePlugin.DEFAULT_MAX_THREADS = 1
Image.preinit()

match sys.argv[1:]:
    case [source, coded, speed, quality]:
        picture = Image.open(source)
        picture.save(
            coded,
            speed=int(speed),
            quality=int(quality),
            subsampling="4:0:0" if picture.mode == "L" else "4:4:4",
            advanced={"tune": "psnr"},
        )
    case [coded, copy]:
        Image.open(coded).convert("L" if copy.endswith(".pgm") else "RGB").save(copy)
