"""Senders and receivers, with each other."""

import threading

import numpy as np
import pytest

import cliffless


def receive(packets, **settings):
    receiver = cliffless.Receiver(**settings)
    for packet in packets:
        receiver.push(packet)
    return receiver.flush()


def test_a_picture_sharpens_with_its_packets(scene):
    sender = cliffless.Sender(packet_size=256, expect="uniform:max=70%", seed=1)
    packets = sender.picture(scene, name="scene", packets=16)
    assert [len(packet) for packet in packets] == [256] * 16
    (weak,), (whole,) = receive(packets[::4]), receive(packets)
    assert (weak.status, whole.status, whole.name) == ("partial", "complete", "scene")
    assert (whole.array.shape, whole.array.dtype, whole.data) == (scene.shape, scene.dtype, None)
    assert 20 < cliffless.psnr(scene, weak.array) < cliffless.psnr(scene, whole.array) - 1
    assert whole.psnr == pytest.approx(cliffless.psnr(scene, whole.array), abs=1)


@pytest.mark.parametrize("dtype", ["u1", "u2", ">u2", "i2", "u4", "i4", "i8", "f4", "f8"])
@pytest.mark.parametrize("view", [np.s_[:, :, 0], np.s_[::-2, ::3], np.s_[..., :3]])
def test_any_array_arrives_exactly(cube, dtype, view):
    array = np.asfortranarray(cube.astype(dtype))[view]
    (delivery,) = receive(cliffless.Sender(seed=1).picture(array, lossless=True))
    assert delivery.status == "exact"
    np.testing.assert_array_equal(delivery.array, array)


def test_a_cube_keeps_its_axes_and_facts(cube):
    array, facts = cube.transpose(2, 0, 1), {"wavelength": "{400, 500}"}
    picture = cliffless.Picture(array, bands_first=True, max_value=4095, no_data=0, metadata=facts)
    (delivery,) = receive(cliffless.Sender(seed=1).picture(picture, max_error=3))
    assert np.abs(delivery.array.astype(int) - array).max() in (1, 2, 3)
    assert delivery.picture.metadata["wavelength"] == "{400, 500}"
    assert (delivery.picture.max_value, delivery.picture.no_data) == (4095, 0)


def test_a_file_is_given_as_soon_as_it_is_whole(tmp_path, caplog):
    data = np.random.default_rng(1).bytes(50_000)
    (tmp_path / "log.png").write_bytes(data)
    packets = cliffless.Sender(seed=1).file(tmp_path / "log.png", repair=0.5)
    receiver = cliffless.Receiver()
    for packet in packets[10:20]:
        receiver.push(bytearray(packet))
    assert receiver.flush() == []
    assert "more packets" in caplog.text
    for packet in packets[20:]:
        receiver.push(memoryview(packet), station=1)
    (delivery,) = receiver.poll()
    assert (delivery.name, delivery.status, delivery.data) == ("log.png", "exact", data)
    assert (delivery.array, receiver.flush()) == (None, [])
    assert receiver.counts["packets"] == len(packets) - 10


def test_a_payload_gives_a_prefix():
    data = np.random.default_rng(1).bytes(8000)
    lengths = np.arange(0, 8001, 500)
    curve = cliffless.Curve(lengths, mse=1000 / (1 + lengths / 50))
    packets = cliffless.Sender(packet_size=200, seed=1).payload(data, curve, "own", packets=50)
    (delivery,) = receive(packets[20:])
    assert 0 < len(delivery.data) < len(data)
    assert data.startswith(delivery.data)


def test_a_later_pass_adds_to_a_spool(scene, tmp_path):
    def hear(packets):
        with cliffless.Receiver(spool=tmp_path) as receiver:
            with pytest.raises(OSError, match="another program is using it"):
                cliffless.Receiver(spool=tmp_path)
            for packet in packets:
                receiver.push(packet)
            return receiver.flush()

    sender = cliffless.Sender(packet_size=256, seed=1)
    (first,) = hear(sender.picture(scene, "scene", packets=12))
    (second,) = hear(sender.picture(scene, "scene", packets=12, continuing=first.bookmark))
    assert second.id == first.id
    assert cliffless.psnr(scene, second.array) > cliffless.psnr(scene, first.array) + 1


def test_time_delivers_what_has_gone_quiet(scene):
    receiver = cliffless.Receiver()
    for packet in cliffless.Sender(packet_size=256, seed=1).picture(scene, packets=48)[:24]:
        receiver.push(packet, time=1.8e9)
    assert receiver.poll(time=1.8e9 + 0.5) == []
    assert [delivery.status for delivery in receiver.poll(time=1.8e9 + 2)] == ["partial"]


def test_compact_pictures_are_told_apart_when_their_ids_come_round(scene):
    link = {"header": "compact", "packet_size": 100}
    sender = cliffless.Sender(seed=1, effort="fast", **link)
    names = [f"view {n}" for n in range(40)]
    views = [np.roll(scene[:64, :64], n, axis=0) for n in range(40)]
    sent = [sender.picture(view, name, packets=20) for view, name in zip(views, names, strict=True)]
    assert [delivery.name for delivery in receive(sum(sent, []), **link)] == names


def test_an_inner_code_mends_a_channels_bit_errors(scene):
    link = {"packet_size": 300, "inner": "8/16"}
    sender = cliffless.Sender(expect="bsc:ber=0.01", decisions="hard", seed=1, **link)
    packets = sender.picture(scene, packets=30)
    heard = cliffless.Channel("bsc:ber=0.01", seed=1).apply(packets)
    assert len(heard) == 30
    assert not set(heard) & set(packets)
    assert [delivery.status for delivery in receive(heard, **link)] == ["complete"]


def test_only_the_key_opens_encrypted_packets(caplog):
    packets = cliffless.Sender(key="ab" * 32, encrypt=True).file(b"a secret" * 9)
    assert not any(b"secret" in packet for packet in packets)
    assert receive(packets, key=bytes(32)) == []
    assert "key" in caplog.text
    assert receive(packets, key=b"\xab" * 32)[0].data == b"a secret" * 9


def test_other_threads_run_while_it_works(scene):
    large, turns = np.tile(scene, (5, 5, 1)), 0
    worker = threading.Thread(target=cliffless.encode, args=(large,))
    worker.start()
    while worker.is_alive():
        worker.join(1e-4)
        turns += 1
    # With the lock held, this thread would have only the few turns between the call's steps.
    assert turns > 20
