"""Packets cross to and from the program, and the examples run."""

import gzip
import json
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cliffless

EXAMPLES = Path(__file__).parent.parent / "examples"


def test_the_receiving_daemon_takes_our_packets_over_udp(program, scene, cube, tmp_path):
    sender = cliffless.Sender(seed=1)
    packets = sender.picture(scene[:64, :64], "scene", lossless=True)
    packets += sender.picture(cube, "cube", lossless=True) + sender.file(b"All is well", "a/log")
    line = "recv --from udp://127.0.0.1:0 --out . --format npy --json"
    with subprocess.Popen([program, *line.split()], cwd=tmp_path, stdout=subprocess.PIPE) as daemon:
        events = map(json.loads, daemon.stdout)
        port = int(next(events)["address"].split(":")[1])
        with socket.socket(type=socket.SOCK_DGRAM) as link:
            for packet in packets[1:]:
                link.sendto(packet, ("127.0.0.1", port))
        statuses = [next(events)["status"] for _ in range(3)]
        daemon.terminate()
    assert statuses == ["exact"] * 3
    np.testing.assert_array_equal(np.load(tmp_path / "scene.npy"), scene[:64, :64])
    np.testing.assert_array_equal(np.load(tmp_path / "cube.npy"), cube)
    assert (tmp_path / "a/log").read_bytes() == b"All is well"


def test_we_take_the_sending_daemons_packets_over_udp(run, scene, tmp_path):
    cliffless.Picture(scene[:64, :64]).write(tmp_path / "scene.png")
    (tmp_path / "log").write_bytes(b"All is well")
    receiver, deliveries = cliffless.Receiver(), []
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        link.bind(("127.0.0.1", 0))
        link.settimeout(120)
        run(f"send scene.png log --lossless --to udp://127.0.0.1:{link.getsockname()[1]}")
        while len(deliveries) < 2:
            receiver.push(link.recv(2000))
            deliveries += receiver.poll()
    np.testing.assert_array_equal(deliveries[0].array, scene[:64, :64])
    assert (deliveries[1].name, deliveries[1].data) == ("log", b"All is well")


def test_a_seed_gives_the_daemons_packets_losses_and_figures(run, scene, tmp_path):
    cliffless.Picture(scene).write(tmp_path / "scene.png")
    run("send scene.png --packets 40 --packet-size 256 --seed 5 --to hex:sent")
    run("proxy --from hex:sent --to hex:heard --channel binomial:loss=30% --seed 6")
    sent, heard = (
        [bytes.fromhex(line) for line in (tmp_path / name).read_text().splitlines()]
        for name in ("sent", "heard")
    )
    sender = cliffless.Sender(packet_size=256, seed=5)
    assert sender.picture(tmp_path / "scene.png", packets=40) == sent
    assert cliffless.Channel("binomial:loss=30%", seed=6).apply(sent) == heard

    channels = "binomial:loss=0..30%"
    (report,) = run(f"sim scene.png --channel {channels} --packets 9 --trials 50 --json")
    assert cliffless.sim(tmp_path / "scene.png", channels, packets=9, trials=50) == report["sim"]
    run("encode scene.png scene.clf --bpp 1")
    assert cliffless.encode(scene, bpp=1) == (tmp_path / "scene.clf").read_bytes()


@pytest.mark.parametrize("form", ["kiss", "hex", "pcap", "file"])
def test_two_stations_captures_add_up(run, scene, tmp_path, form):
    np.save(tmp_path / "scene.npy", scene)
    run("send scene.npy --lossless --expect binomial:loss=10% --seed 1 --to hex:sent")
    lines = (tmp_path / "sent").read_text().splitlines(keepends=True)
    for station in (0, 1):
        (tmp_path / "half").write_text("".join(lines[station::2]))
        run(f"proxy --from hex:half --to {form}:{station} --channel clean")
    (tmp_path / "1").write_bytes(gzip.compress((tmp_path / "1").read_bytes()))
    receiver = cliffless.Receiver()
    receiver.read(tmp_path / "0")
    assert "exact" not in [delivery.status for delivery in receiver.flush()]
    receiver.read(tmp_path / "1")
    np.testing.assert_array_equal(receiver.flush()[0].array, scene)


def test_the_ground_station_example_saves_what_it_hears(scene, tmp_path):
    sender = cliffless.Sender(seed=1)
    packets = sender.picture(scene, lossless=True) + sender.file(b"fine", "../log")
    frames = "\n".join(["no frame", *(packet.hex() for packet in packets)])
    script = [sys.executable, EXAMPLES / "ground_station.py", tmp_path]
    subprocess.run(script, input=frames, text=True, check=True)
    (picture,), (log,) = tmp_path.glob("*.tif"), tmp_path.glob("*log")
    np.testing.assert_array_equal(cliffless.Picture.read(picture).array, scene)
    assert log.read_bytes() == b"fine"


def test_the_plotting_example_draws_every_scheme(scene, tmp_path):
    np.save(tmp_path / "scene.npy", scene)
    script = [sys.executable, EXAMPLES / "quality_against_loss.py", "scene.npy", "plot.svg"]
    subprocess.run([*script, "--packets", "16"], cwd=tmp_path, check=True)
    assert (tmp_path / "plot.svg").read_text().count(" protection") == 3
