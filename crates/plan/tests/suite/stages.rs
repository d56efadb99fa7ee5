//! Plans for a link that ends early, through the real transmitter and assembly.

use cliffless_channel::{Channel, Emulator};
use cliffless_plan::{Budget, Method, Optimiser, PlanError, Planned, Protection};
use cliffless_protocol::wire::{Framing, Id};

use crate::support::{curve, object, random_bytes, receive};

const SIZE: usize = 64;

fn protection() -> Protection {
    Protection { doubt: 0.01, ..Protection::new(Framing::FULL, SIZE) }
}

fn plan(
    with: &Protection,
    channel: &str,
    bytes: &[u8],
    budget: Budget,
) -> Result<Planned, PlanError> {
    let channel: Channel = channel.parse().unwrap();
    let mut expect = |packets, groups| channel.arrivals(packets, groups, SIZE);
    with.plan(&object(bytes), &curve(bytes.len()), budget, &mut expect)
}

/// The length of the prefix that each trial gives. Without `first`, the channel chooses the end.
fn trials(
    planned: &Planned,
    bytes: &[u8],
    channel: &str,
    first: Option<usize>,
    count: u64,
) -> Vec<usize> {
    let channel: Channel = channel.parse().unwrap();
    let packets = planned.transmit(Id(1), Framing::FULL, &object(bytes)).unwrap().packets();
    let trial = |trial| {
        let mut link = match first {
            Some(_) => Emulator::for_trial(&channel, 1, trial),
            None => Emulator::for_transmission(&channel, 1, trial, packets.len()),
        };
        let sent = &packets[..first.unwrap_or(packets.len())];
        let got = receive(sent.iter().filter(|_| link.passes(SIZE)));
        assert!(bytes.starts_with(&got));
        got.len()
    };
    (0..count).map(trial).collect()
}

fn mean_psnr(bytes: &[u8], lengths: &[usize]) -> f64 {
    let curve = curve(bytes.len());
    lengths.iter().map(|&length| curve.psnr_at(length)).sum::<f64>() / lengths.len() as f64
}

#[test]
fn stages_stay_near_the_bytes_in_order_at_every_moment() {
    for packets in [200, 5000] {
        let bytes = random_bytes(1, packets * SIZE);
        let planned =
            plan(&protection(), "cutoff:loss=3%", &bytes, Budget::Packets(packets)).unwrap();
        assert_eq!(planned.stages.as_ref().unwrap().packets(), packets);
        for sent in [packets / 10, packets / 4, packets / 2, packets] {
            let in_order = planned.curve.psnr_at(sent * planned.geometry.payload_bytes());
            let short = in_order - planned.forecast_after(sent).unwrap().mean_psnr();
            assert!((0.0..1.0).contains(&short), "{short} dB short after {sent} of {packets}");
        }
    }
}

#[test]
fn the_forecast_is_what_trials_give() {
    let bursts = "cutoff + gilbert:loss=10%,burst=4";
    let equal = Protection { method: Method::Optimise(Optimiser::Equal), ..protection() };
    for (protection, channel, packets, count) in [
        (protection(), "cutoff:loss=5%", 60, 3000),
        (protection(), bursts, 60, 6000),
        (protection(), "cutoff + uniform:max=20%", 60, 4000),
        (protection(), "cutoff:loss=3%", 1300, 400),
        (equal, "cutoff:loss=5%", 60, 3000),
    ] {
        let bytes = random_bytes(1, packets * SIZE);
        let planned = plan(&protection, channel, &bytes, Budget::Packets(packets)).unwrap();
        let halfway = planned.forecast_after(packets / 2).map(|it| (it, Some(packets / 2)));
        for (forecast, first) in [(planned.forecast(), None)].into_iter().chain(halfway) {
            let measured = mean_psnr(&bytes, &trials(&planned, &bytes, channel, first, count));
            let error = forecast.mean_psnr() - measured;
            assert!(error.abs() < 0.3, "{channel}, {packets} packets, {first:?}: {error} dB");
        }
    }
}

#[test]
fn a_whole_source_arrives_if_the_link_lasts() {
    for (length, count) in [(1, 300), (3000, 300), (11_800, 100), (60_000, 50)] {
        let bytes = random_bytes(1, length);
        let planned = plan(&protection(), "cutoff:loss=5%", &bytes, Budget::WholeSource).unwrap();
        let packets = planned.geometry.packets();
        assert!(packets <= 4 + length * 5 / 4 / planned.geometry.payload_bytes(), "{packets}");
        let lengths = trials(&planned, &bytes, "binomial:loss=5%", Some(packets), count);
        let short = lengths.iter().filter(|&&got| got < length).count();
        assert!(short as u64 <= 1 + count / 50, "{short} of {count} for {length} bytes");
    }
    let dead = plan(&protection(), "cutoff:loss=100%", &[0; 100], Budget::WholeSource);
    assert_eq!(dead.err(), Some(PlanError::ChannelTooLossy));
}

#[test]
fn every_budget_and_loss_has_a_plan_that_fills_it() {
    let bytes = random_bytes(1, 2000);
    for channel in ["cutoff", "cutoff:loss=60%", "cutoff:loss=100%"] {
        for packets in [1, 2, 7, 300] {
            let planned = plan(&protection(), channel, &bytes, Budget::Packets(packets)).unwrap();
            let sent = planned.transmit(Id(1), Framing::FULL, &object(&bytes)).unwrap().packets();
            assert_eq!(sent.len(), packets);
            assert!(!receive(&sent).is_empty() && planned.forecast().psnr().is_finite());
        }
    }
}

#[test]
fn a_floor_is_kept_or_refused() {
    let bytes = random_bytes(1, 100 * SIZE);
    let with_floor = |floor: &str| {
        let protection = Protection { floor: floor.parse().ok(), ..protection() };
        plan(&protection, "cutoff:loss=10%", &bytes, Budget::Packets(100))
    };
    assert!(with_floor("80%:22").unwrap().forecast().chance_of(22.0) >= 0.8);
    assert!(matches!(with_floor("99%:28"), Err(PlanError::FloorOutOfReach { .. })));
}
