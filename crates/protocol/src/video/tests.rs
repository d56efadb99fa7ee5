use std::sync::Arc;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::Level;
use crate::prsb::{CpuLimits, Governor, Processor, Simulated};
use crate::takeover::MOST_UNPOLLED;

const MS: Duration = Duration::from_millis(1);

fn source(number: u64) -> Vec<u8> {
    (0..900).map(|at| (number * 7 + at) as u8).collect()
}

/// Twenty packets over 20 ms, with levels that need 2, 10 and 18 of them.
fn packets(id: u32, number: u64, sent: Duration) -> Vec<(Duration, Vec<u8>)> {
    let geometry = Geometry::new(&Framing::FULL, 106 - FRAME_HEADER, 20, false).unwrap();
    let plan = Plan { levels: [2, 10, 18].map(|k| Level { k, rows: 30 }).into() };
    let packets = frame_packets(&Framing::FULL, Id(id), number, geometry, plan, &source(number));
    (0..).map(|n| sent + n * MS).zip(packets.unwrap()).collect()
}

fn receive(link: impl IntoIterator<Item = (Duration, Vec<u8>)>) -> Vec<Frame> {
    let processor = Arc::new(Simulated::new(1.0));
    let mut receiver =
        FrameAssembler::new(100 * MS, Governor::new(CpuLimits::default(), processor.clone()));
    let (mut link, mut frames, lead) = (link.into_iter().peekable(), Vec::new(), 30 * MS);
    while let Some(now) =
        link.peek().map(|next| next.0).into_iter().chain(receiver.poll_timeout(lead)).min()
    {
        processor.advance_to(now);
        if let Some((_, packet)) = link.next_if(|next| next.0 <= now) {
            receiver.handle_packet(now, &Framing::FULL.open(&packet).unwrap());
        }
        while let Some(frame) = receiver.poll_output(now, lead) {
            assert!(processor.now() + lead <= frame.due);
            frames.push(frame);
        }
    }
    frames
}

#[test]
fn loss_shortens_a_frame_and_only_silence_skips_one() {
    let first = 32_766;
    let heard = [20, 18, 10, 2, 0, 0, 20].into_iter().zip(0..).flat_map(|(heard, n)| {
        let packets = packets(1, first + u64::from(n), n * 40 * MS);
        assert!(packets.iter().all(|(_, packet)| packet.len() == 106));
        packets.into_iter().skip(20 - heard)
    });
    let frames = receive(heard);
    let shapes: Vec<_> = frames.iter().map(|frame| (frame.skipped, frame.bytes.len())).collect();
    assert_eq!(shapes, [(0, 892), (0, 892), (0, 352), (0, 57), (2, 892)]);
    for (frame, n) in frames.iter().zip([0, 1, 2, 3, 6]) {
        assert!(source(first + n).starts_with(&frame.bytes));
    }
}

#[test]
fn a_restarted_sender_takes_over_and_a_rival_does_not() {
    let sent = [(1, 7, 0), (2, 0, 30), (1, 8, 40), (2, 1, 70), (3, 0, 500), (3, 1, 540)];
    let mut link: Vec<_> = sent.iter().flat_map(|&(id, n, at)| packets(id, n, at * MS)).collect();
    link.sort();
    // The rival's second frame comes after the first sender's last, so it is played.
    let starts: Vec<_> = receive(link).iter().map(|frame| frame.bytes[0] / 7).collect();
    assert_eq!(starts, [7, 8, 1, 0, 1]);
}

#[test]
fn a_replay_keeps_all_of_every_run_of_a_sender() {
    let governor = Governor::new(CpuLimits::default(), Arc::new(Simulated::new(0.0)));
    let (mut receiver, now) = (FrameAssembler::new(100 * MS, governor), Duration::ZERO);
    let (mut sent, mut frames) = (Vec::new(), Vec::new());
    for (id, count) in (1..).zip([10, 30, 1, 300, 20]) {
        for number in 0..count {
            for (_, packet) in packets(id, number, now) {
                receiver.handle_packet(now, &Framing::FULL.open(&packet).unwrap());
            }
            sent.push(source(number)[..892].to_vec());
            frames.extend(std::iter::from_fn(|| receiver.poll_output(now, MS)));
        }
    }
    receiver.finish();
    frames.extend(std::iter::from_fn(|| receiver.poll_output(now, MS)));
    assert!(frames.into_iter().map(|frame| frame.bytes).eq(sent));
}

#[test]
fn forged_packets_never_panic() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let forge = |n: u32| {
        let body: Vec<u8> =
            (0..rng.random_range(0..3) * 9).map(|_| rng.random::<u8>() & 0x83).collect();
        let mut packet = Vec::new();
        Framing::FULL.seal(Kind::Frame, Id(1), &[&body], &mut packet);
        (n * MS, packet)
    };
    assert!(!receive((0..20_000).map(forge)).is_empty());
}

#[test]
fn frames_do_not_pile_up_between_polls() {
    let governor = Governor::new(CpuLimits::default(), Arc::new(Simulated::new(1.0)));
    let mut receiver = FrameAssembler::new(100 * MS, governor);
    for number in 0..9000_u16 {
        let body = [&number.to_be_bytes()[..], &[0, 9, 0, 0]].concat();
        receiver.handle_packet(MS, &Packet { kind: Kind::Frame, id: Id(1), body: &body, size: 0 });
    }
    receiver.finish();
    let frames: Vec<_> = std::iter::from_fn(|| receiver.poll_output(MS, MS)).collect();
    assert_eq!(frames.len(), MOST_UNPOLLED);
    assert_eq!(frames[0].skipped, (9000 - MOST_UNPOLLED) as u64);
}
