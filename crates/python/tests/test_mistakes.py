"""Bad input raises an exception that names its cause."""

import numpy as np
import pytest
from PIL import Image

from cliffless import (
    Channel,
    Curve,
    Error,
    Picture,
    Receiver,
    Sender,
    decode,
    encode,
    plan,
    psnr,
    sim,
)

GREY = np.arange(4096, dtype=np.uint8).reshape(64, 64)


def closed():
    with Receiver() as receiver:
        return receiver


@pytest.mark.parametrize(
    ("call", "kind", "cause"),
    [
        (lambda: Sender(packet_size=0), Error, "packet_size is from 1"),
        (lambda: Sender(packet_size=-5), Error, "packet_size"),
        (lambda: Sender(packet_size="big"), TypeError, "packet_size"),
        (lambda: Sender(packetsize=256), TypeError, "unknown keyword 'packetsize'.*packet_size"),
        (lambda: Sender(expect="gilbert:los=1%"), Error, "expect: .*los"),
        (lambda: Sender(scheme="best"), Error, "scheme is ulp"),
        (lambda: Sender(doubt=5), Error, "doubt is from 0 to 1"),
        (lambda: Sender(key=b"short"), Error, "key is 32 bytes"),
        (lambda: Sender(encrypt=True), Error, "key"),
        (lambda: Sender().picture(GREY, packets=0), Error, "budget is too small"),
        (lambda: Sender().picture(GREY, packets=9, bpp=1), Error, "only one of"),
        (lambda: Sender().picture(GREY, psnr=float("nan")), Error, "psnr is a number above 0"),
        (lambda: Sender().picture(GREY, regions=[(99, 99, 5, 5)]), Error, "region"),
        (lambda: Sender().picture(GREY, continuing="later"), Error, "continuing"),
        (lambda: Sender().picture(GREY, repair=-1), Error, "repair is a number"),
        (lambda: Sender().file(b"abc", repair=10**11), Error, "past the limit"),
        (lambda: Sender().file("nowhere.bin"), FileNotFoundError, "nowhere.bin"),
        (lambda: Sender().file(7), TypeError, "bytes-like"),
        (lambda: encode(np.zeros(5)), Error, r"shape \(5,\)"),
        (lambda: encode(np.zeros((0, 5))), Error, r"shape \(0, 5\)"),
        (lambda: encode(np.zeros((2, 2, 2, 2))), Error, "4-dimensional"),
        (lambda: encode(GREY.astype(complex)), TypeError, "complex"),
        (lambda: encode(None), TypeError, "NoneType"),
        (lambda: encode(np.ma.masked_equal(GREY, 0)), Error, "no_data"),
        (lambda: encode(GREY, bytes=3), Error, "needs at least"),
        (lambda: encode("nowhere.png"), FileNotFoundError, "nowhere.png"),
        (lambda: encode(__file__), Error, "test_mistakes.py"),
        (lambda: decode(b"a text"), Error, "clf"),
        (lambda: decode(encode(GREY), max_samples=99), Error, "samples"),
        (lambda: encode(Image.new("P", (8, 8))), Error, "mode P"),
        (lambda: Picture("a.png"), TypeError, "Picture.read"),
        (lambda: Picture(GREY, max_value=15), Error, "max_value"),
        (lambda: Picture(GREY).write("nowhere/a.png"), FileNotFoundError, "nowhere"),
        (lambda: psnr(GREY, GREY[:9]), Error, "64 x 9 x 1"),
        (lambda: Receiver().push("text"), TypeError, "bytes-like"),
        (lambda: Receiver().push(b"", time=-1), Error, "time in seconds is from 0"),
        (lambda: Receiver().push(b"", station=-1), Error, "station is from 0"),
        (lambda: Receiver().push(np.arange(9)), TypeError, "numbers of"),
        (lambda: Receiver(soft="f32").push(np.zeros(9)), TypeError, "float32"),
        (lambda: Receiver(quiet=0), Error, "quiet is from"),
        (lambda: Receiver(header="compact", key=bytes(32)), Error, "compact"),
        (lambda: closed().push(b""), Error, "closed"),
        (lambda: Channel("fog"), Error, "fog"),
        (lambda: Channel("clean").arrivals(10**9), Error, "packets is from 1 to 255"),
        (lambda: Curve([0, 9], mse=[1]), Error, "bytes has 2 values"),
        (lambda: Curve([0, 9], mse=[1, float("nan")]), Error, "not a mean squared error"),
        (lambda: plan(Curve([0, 2e9], mse=[9, 1])), Error, "at most"),
        (lambda: plan(GREY, packets=10**12), Error, "packets"),
        (lambda: sim(GREY, []), Error, "at least one channel"),
        (lambda: sim(GREY, "clean", schemes=["luck"]), Error, "the schemes are"),
        (lambda: sim(GREY, "clean", trials=0), Error, "trials is from 1"),
    ],
)
def test_the_cause_is_named(call, kind, cause):
    with pytest.raises(kind, match=cause):
        call()


def test_junk_is_counted_and_does_no_harm():
    receiver, random = Receiver(), np.random.default_rng(1)
    for length in range(1, 501):
        receiver.push(random.bytes(length))
    assert receiver.flush() == []
    assert receiver.counts["foreign"] + receiver.counts["damaged"] == 500


@pytest.mark.parametrize(
    ("sending", "receiving", "warnings"),
    [({"header": "compact"}, {}, 1), ({}, {"key": bytes(32)}, 2)],
)
def test_wrong_settings_are_logged_once(sending, receiving, warnings, caplog):
    with Receiver(**receiving) as receiver:
        for packet in Sender(packet_size=100, **sending).picture(GREY, packets=20):
            receiver.push(packet)
        assert receiver.flush() == []
    assert len(caplog.messages) == warnings
    assert "no packets were found" in caplog.messages[-1]
