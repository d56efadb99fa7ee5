"""The codec, channels, plans and trials."""

import numpy as np
import pytest

import cliffless


def test_any_prefix_decodes(scene):
    coded = cliffless.encode(scene)
    np.testing.assert_array_equal(cliffless.decode(coded), scene)
    qualities = [cliffless.psnr(scene, cliffless.decode(coded[:n])) for n in (300, 3000, 30000)]
    assert qualities[0] + 3 < qualities[1] < qualities[2] - 3


@pytest.mark.parametrize("effort", ["fast", "normal", "best", "max", "tiny"])
def test_every_effort_stops_where_it_is_told(scene, effort):
    assert 1990 <= len(cliffless.encode(scene, bytes=2000, effort=effort)) <= 2000
    copy = cliffless.decode(cliffless.encode(scene, psnr=30, effort=effort))
    error = np.mean((copy.astype(float) - scene) ** 2)
    assert cliffless.psnr(scene, copy) == pytest.approx(10 * np.log10(255**2 / error))
    assert 30 <= cliffless.psnr(scene, copy) < 30.5


def test_a_channel_is_seeded_and_goes_on_between_calls():
    packets = [n.to_bytes(2, "big") for n in range(10_000)]
    channel, again = (cliffless.Channel("gilbert:loss=20%,burst=4", seed=7) for _ in range(2))
    heard = channel.apply(packets)
    assert heard == again.apply(packets[:999]) + again.apply(iter(packets[999:]))
    assert len(heard) == pytest.approx(8000, abs=400)
    assert channel.mean_loss() == pytest.approx(0.2)
    assert np.dot(channel.arrivals(50), range(51)) == pytest.approx(40)


def test_a_cutoff_ends_each_transmission_somewhere():
    channel = cliffless.Channel("cutoff", seed=1)
    lengths = [len(channel.apply([b"a"] * 100)) for _ in range(200)]
    assert np.mean(lengths) == pytest.approx(50, abs=8)
    assert len(set(lengths)) > 50


def test_a_plan_foretells_what_the_packets_give(scene):
    link = {"packet_size": 256, "expect": cliffless.Channel("binomial:loss=20%")}
    plan = cliffless.plan(scene, packets=40, **link)
    assert (plan.packets, plan.groups) == (40, 1)
    assert plan.levels == sorted(plan.levels)
    assert plan.psnr_reached_by(0.99) <= plan.psnr_reached_by(0.5) <= plan.psnr_with(40)
    packets = cliffless.Sender(seed=1, **link).picture(scene, packets=40)
    for arrived in (plan.levels[1][0], 40):
        receiver = cliffless.Receiver()
        for packet in packets[-arrived:]:
            receiver.push(packet)
        measured = cliffless.psnr(scene, receiver.flush()[0].array)
        assert measured == pytest.approx(plan.psnr_with(arrived), abs=0.3)


def test_a_users_curve_is_planned_and_tried():
    lengths = np.arange(0, 20_001, 100)
    curve = cliffless.Curve(lengths, psnr=15 + 4 * np.log1p(lengths / 100))
    settings = {"packet_size": 200, "packets": 60, "doubt": 0, "expect": "exponential:mean=20%"}
    plan = cliffless.plan(curve, **settings)
    ulp, equal, none = cliffless.sim(curve, "exponential:mean=20%", trials=2000, **settings)
    assert ulp["predicted_db"] == pytest.approx(plan.psnr, abs=0.001)
    assert ulp["measured_db_low"] - 0.2 < plan.psnr < ulp["measured_db_high"] + 0.2
    assert ulp["predicted_db"] > equal["predicted_db"] > none["predicted_db"]
