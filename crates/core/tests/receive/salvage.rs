//! Damaged packets that are corrected.

use std::sync::Arc;
use std::time::Duration;

use cliffless_core::receive::{Processor, Reason, ReceiveEvent, ReceiveWarning};
use cliffless_protocol::prsb::Simulated;
use cliffless_protocol::wire::Framing;
use rand::Rng;

use crate::support::{Ground, MS, prefixes, random_bytes, rng, transmit};

fn hear(ground: &mut Ground, packets: &[Vec<u8>]) {
    packets.iter().for_each(|bytes| ground.receiver.handle_input(Duration::ZERO, 0, bytes, true));
}

fn receive(packets: &[Vec<u8>]) -> Vec<u8> {
    let mut ground = Ground::new();
    hear(&mut ground, packets);
    prefixes(ground.flush()).pop().map_or(Vec::new(), |prefix| prefix.bytes)
}

/// Gives seven packets in ten so many wrong bytes, anywhere.
fn damage(packets: &[Vec<u8>], wrong: usize) -> Vec<Vec<u8>> {
    let (mut packets, mut rng) = (packets.to_vec(), rng(2));
    for packet in &mut packets {
        for _ in 0..if rng.random_bool(0.7) { wrong } else { 0 } {
            packet[rng.random_range(0..1200)] ^= rng.random_range(1..=255);
        }
    }
    packets
}

#[test]
fn damaged_packets_lengthen_the_prefix_and_never_spoil_it() {
    let source = random_bytes(1, 500_000);
    for budget in [60, 400] {
        let sent = transmit(7, &source, Framing::FULL, 1200, budget).packets();
        let whole = receive(&sent).len();
        for (wrong, least) in [(1, whole), (4, whole), (40, 0), (400, 0)] {
            let mut heard = damage(&sent, wrong);
            let corrected = receive(&heard);
            heard.retain(|packet| Framing::FULL.open(packet).is_ok());
            let erased = receive(&heard).len();
            assert!(source.starts_with(&corrected) && erased < whole / 2);
            assert!(corrected.len() >= least.max(erased), "{wrong} wrong of {budget}");
        }
    }
}

#[test]
fn what_a_deadline_bypasses_is_done_when_the_link_is_quiet() {
    let (source, deadline) = (random_bytes(1, 100_000), 100 * MS);
    let sent = transmit(7, &source, Framing::FULL, 1200, 100).packets();
    let processor = Arc::new(Simulated::new(500.0));
    let mut ground = Ground::with(|settings| {
        settings.deadline = Some(deadline);
        settings.processor = Some(processor.clone());
    });
    hear(&mut ground, &damage(&sent, 2));
    let mut recoveries = Vec::new();
    while let Some(now) = ground.receiver.poll_timeout() {
        processor.advance_to(now);
        ground.receiver.handle_timeout(now);
        for event in ground.events() {
            if let ReceiveEvent::Recovered(recovered) = event {
                recoveries.push((processor.now(), recovered));
            }
        }
    }
    let [(at, first), (_, last)] = &recoveries[..] else { panic!("{}", recoveries.len()) };
    assert!(*at <= deadline && (first.reason, first.due) == (Reason::Deadline, Some(deadline)));
    assert!(!first.is_complete() && last.is_complete() && last.due.is_none());
    assert!(ground.receiver.governor().counts().bypassed() > 0);
}

#[test]
fn damaged_packets_that_find_no_room_are_warned_of() {
    let sent = transmit(7, &random_bytes(1, 50_000), Framing::FULL, 1200, 60).packets();
    let mut damaged = sent[1].clone();
    damaged[600] ^= 1;
    let mut ground = Ground::new();
    ground.feed(MS, &sent[..1]);
    assert!(ground.feed(MS, vec![&damaged; 6000]).is_empty());
    let events = ground.feed(MS, vec![&damaged; 1000]);
    assert!(matches!(events[0], ReceiveEvent::Warning(ReceiveWarning::Uncorrected(_))));
}
