//! Both ends together, in virtual time.

use std::sync::Arc;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Seeded;

use super::format::{HEADER, StreamHeader, WindowLength};
use super::*;
use crate::prsb::{self, CpuLimits, Governor, Processor, Simulated};
use crate::takeover::MOST_UNPOLLED;
use crate::wire::{Framing, Id, Kind};

const MS: Duration = Duration::from_millis(1);
const DEADLINE: Duration = Duration::from_millis(100);

/// Bytes, each with its time from the start.
type Timed = Vec<(Duration, Vec<u8>)>;

fn settings(overhead: f64) -> StreamSettings {
    let (framing, window) = (Framing::FULL, 40 * MS);
    StreamSettings {
        framing,
        packet_size: 1200,
        fixed_size: false,
        overhead,
        window,
        expected_loss: 0.1,
    }
}

/// About 3 Mbit/s, with a key frame each second. Byte 1 is the class, and 2 to 5 the number.
fn cells(count: u32) -> Timed {
    let mut rng = Seeded::seed_from_u64(1);
    let cell = |n: u32| {
        let mut cell = vec![0x47; CELL];
        rng.fill(&mut cell[6..]);
        cell[1] = if n.is_multiple_of(20) { 0 } else { 2 - u8::from(n % 2000 < 400) };
        cell[2..6].copy_from_slice(&n.to_be_bytes());
        (n / 7 * 7 * MS / 2, cell)
    };
    (0..count).map(cell).collect()
}

fn transmit(settings: StreamSettings, id: u32, source: &Timed) -> Timed {
    let mut transmitter = StreamTransmitter::new(settings, Id(id)).unwrap();
    let mut link = Timed::new();
    let mut drain = |transmitter: &mut StreamTransmitter, until: Duration| {
        let now = transmitter.poll_timeout().map_or(until, |closes| closes.min(until));
        link.extend(transmitter.poll_transmit(now).into_iter().map(|packet| (now, packet)));
    };
    for (at, bytes) in source {
        drain(&mut transmitter, *at);
        match <&[u8; CELL]>::try_from(&bytes[..]) {
            Ok(cell @ &[0x47, class, ..]) => transmitter.push_cell(*at, cell, class.into()),
            _ => transmitter.push_datagram(*at, bytes),
        }
        drain(&mut transmitter, *at);
    }
    drain(&mut transmitter, Duration::MAX);
    link
}

struct Heard {
    output: Timed,
    counts: StreamCounts,
    prsb: prsb::GovernorCounts,
}

impl Heard {
    fn cells(&self) -> Timed {
        let cells = |(at, bytes): &(Duration, Vec<u8>)| {
            bytes.chunks(CELL).map(|cell| (*at, cell.to_vec())).collect::<Vec<_>>()
        };
        self.output.iter().flat_map(cells).collect()
    }

    /// Each cell's delay, and the share of each class, having checked that all are right and in order.
    fn compare(&self, source: &Timed) -> (Vec<Duration>, [f64; CLASSES]) {
        let (cells, mut rest) = (self.cells(), source.iter());
        let delay = |(out, got): &(Duration, Vec<u8>)| {
            *out - rest.find(|(_, cell)| cell == got).expect("a cell that was sent").0
        };
        let count = |cells: &Timed, class| cells.iter().filter(|cell| cell.1[1] == class).count();
        let shares =
            [0, 1, 2].map(|class| count(&cells, class) as f64 / count(source, class) as f64);
        (cells.iter().map(delay).collect(), shares)
    }
}

fn receive_on(framing: &Framing, slowness: f64, limits: CpuLimits, link: &Timed) -> Heard {
    let processor = Arc::new(Simulated::new(slowness));
    let governor = Governor::new(limits, processor.clone());
    let mut receiver = StreamAssembler::new(DEADLINE, governor.clone());
    let (mut link, mut output, mut last) = (link.iter().peekable(), Timed::new(), Duration::ZERO);
    loop {
        let now = processor.now();
        while let Some((at, bytes)) = link.next_if(|(at, _)| *at <= now) {
            match (framing.open(bytes), framing.open_unchecked(bytes)) {
                (Ok(packet), _) => receiver.handle_packet(*at, &packet),
                (_, Ok(packet)) => _ = receiver.handle_damaged(*at, &packet),
                _ => {}
            }
        }
        while let Some(Datagram { bytes, release, due, .. }) = receiver.poll_output(now) {
            last = last.max(release).max(processor.now());
            governor.count_delivery(last, due);
            output.push((last, bytes));
        }
        let arrival = link.peek().map(|(at, _)| *at);
        match arrival.into_iter().chain(receiver.poll_timeout(now)).min() {
            Some(next) => processor.advance_to(next),
            None => return Heard { output, counts: receiver.counts(), prsb: governor.counts() },
        }
    }
}

fn receive(link: &Timed) -> Heard {
    receive_on(&Framing::FULL, 1.0, CpuLimits::default(), link)
}

fn lose(mut link: Timed, loss: f64) -> Timed {
    let mut rng = Seeded::seed_from_u64(2);
    link.retain(|_| !rng.random_bool(loss));
    link
}

/// Gives a share of the packets so many wrong bytes, from `first` on.
fn damage(mut link: Timed, share: f64, bytes: usize, first: usize) -> Timed {
    let mut rng = Seeded::seed_from_u64(3);
    for (_, packet) in &mut link {
        for _ in 0..if rng.random_bool(share) { bytes } else { 0 } {
            let at = rng.random_range(first..packet.len());
            packet[at] ^= rng.random_range(1..=255);
        }
    }
    link
}

fn bytes(timed: &Timed) -> usize {
    timed.iter().map(|(_, bytes)| bytes.len()).sum()
}

#[test]
fn the_overhead_is_used_and_never_passed() {
    let source = cells(8000);
    for overhead in [0.1, 0.25, 0.6, 3.0] {
        let link = transmit(settings(overhead), 1, &source);
        let used = bytes(&link) as f64 / bytes(&source) as f64 - 1.0;
        assert!(used <= overhead && used > 0.95 * overhead, "{used} of {overhead}");
        assert!(link.iter().all(|(_, packet)| packet.len() <= 1200));
    }
    assert_eq!(Framing::FULL.overhead() + HEADER, 20);
}

#[test]
fn light_loss_and_jitter_leave_the_stream_and_its_pace_as_they_were() {
    let (source, mut rng) = (cells(8000), Seeded::seed_from_u64(4));
    let mut link = lose(transmit(settings(0.6), 1, &source), 0.03);
    link.extend_from_within(100..900);
    link.iter_mut().for_each(|(at, _)| *at += rng.random_range(0..15) * MS);
    link.sort();
    let heard = receive(&link);
    let (delays, shares) = heard.compare(&source);
    assert_eq!(shares, [1.0; CLASSES]);
    assert!(delays.iter().all(|delay| (77 * MS..85 * MS).contains(delay)), "{delays:?}");
    assert!(heard.counts.rebuilt_units > 0 && heard.prsb.missed == 0);
}

#[test]
fn heavy_loss_spares_the_important_classes() {
    let source = cells(16_000);
    let heard = receive(&lose(transmit(settings(0.6), 1, &source), 0.35));
    let (delays, [essential, key, rest]) = heard.compare(&source);
    assert!(essential > 0.95 && essential > key && key > rest + 0.05 && rest > 0.65);
    assert!(delays.iter().all(|&delay| delay <= DEADLINE));
    assert!((source.len() as u64 - heard.counts.units - heard.counts.lost_units) < 20);
}

#[test]
fn wrong_bytes_are_corrected_and_never_passed_on() {
    let source = cells(4000);
    let link = transmit(settings(0.6), 1, &source);
    let heard = receive(&damage(lose(link.clone(), 0.05), 0.9, 1, 16));
    assert!(heard.compare(&source).1.iter().all(|&share| share > 0.95));
    assert!(heard.counts.corrected_units > 3000);
    for wrong in [3, 10, 30, 100] {
        receive(&damage(lose(link.clone(), 0.2), 0.6, wrong, 0)).compare(&source);
    }
}

#[test]
fn a_slow_processor_bypasses_the_least_important_repairs_and_is_on_time() {
    let source = cells(8000);
    let link = damage(transmit(settings(0.6), 1, &source), 0.7, 3, 16);
    let run = |slowness, cpu_share, bypass| {
        receive_on(&Framing::FULL, slowness, CpuLimits { cpu_share, bypass }, &link)
    };
    for (slowness, cpu_share) in [(1000.0, None), (100.0, Some(0.03))] {
        let heard = run(slowness, cpu_share, true);
        let (_, [essential, _, rest]) = heard.compare(&source);
        assert!(essential > 0.9 && (0.25..0.7).contains(&rest), "{essential}, {rest}");
        assert!(heard.prsb.bypassed() > 0 && heard.prsb.missed * 50 < heard.prsb.on_time);

        let heard = run(slowness, cpu_share, false);
        assert!(heard.compare(&source).1[2] > 0.99);
        assert!(heard.prsb.bypassed() == 0 && heard.prsb.missed > heard.prsb.on_time);
    }
}

#[test]
fn datagrams_keep_their_boundaries_at_any_packet_size() {
    let mut rng = Seeded::seed_from_u64(5);
    let mut datagram = |n: u32| {
        let size = [0, 1, 30, 1328, 1472, 300][n as usize % 6] + if n == 50 { 65_000 } else { 0 };
        (n * 3 * MS, (0..size).map(|_| rng.random_range(0..3)).collect())
    };
    let source: Timed =
        (0..200).map(&mut datagram).chain([(MS * 600, cells(1).remove(0).1)]).collect();
    let contents = |timed: &Timed| timed.iter().map(|(_, bytes)| bytes.clone()).collect::<Vec<_>>();
    for (framing, packet_size) in
        [(Framing::COMPACT, 64), (Framing::FULL, 1200), (Framing::FULL, 60_000)]
    {
        let fixed_size = packet_size == 64;
        let settings =
            StreamSettings { framing: framing.clone(), packet_size, fixed_size, ..settings(1.5) };
        let link = transmit(settings, 0x1234, &source);
        assert!(link.iter().all(|(_, packet)| packet.len() <= packet_size));
        assert_eq!(link.iter().all(|(_, packet)| packet.len() == packet_size), fixed_size);
        let hear =
            |loss| receive_on(&framing, 1.0, CpuLimits::default(), &lose(link.clone(), loss));
        assert_eq!(contents(&hear(0.02).output), contents(&source));
        let (sent, survivors) = (contents(&source), contents(&hear(0.6).output));
        let mut rest = sent.iter();
        assert!(survivors.len() < sent.len());
        assert!(survivors.iter().all(|datagram| rest.any(|sent| sent == datagram)));
    }
}

#[test]
fn a_link_slower_than_a_burst_delays_it_and_loses_nothing() {
    let source: Timed = cells(3000).into_iter().map(|(_, cell)| (Duration::ZERO, cell)).collect();
    let mut link = transmit(settings(0.25), 1, &source);
    link.iter_mut().zip(0..).for_each(|((at, _), n)| *at += n * 2 * MS);
    assert_eq!(receive(&lose(link, 0.03)).compare(&source).1, [1.0; CLASSES]);
}

#[test]
fn a_restarted_sender_takes_over_and_a_rival_does_not() {
    let source = cells(4000);
    let (before, after) = (source[..2000].to_vec(), source[2000..].to_vec());
    let mut link =
        [transmit(settings(0.25), 1, &before), transmit(settings(0.25), 2, &after)].concat();
    link.sort_by_key(|(at, _)| *at);
    assert_eq!(receive(&link).compare(&source).1, [1.0; CLASSES]);

    let rival: Timed = (1..50).map(|n| (n * 20 * MS, vec![9; 500])).collect();
    let mut link =
        [transmit(settings(0.25), 1, &source), transmit(settings(0.25), 2, &rival)].concat();
    link.sort_by_key(|(at, _)| *at);
    let heard = receive(&link);
    assert!(heard.compare(&source).1 == [1.0; CLASSES] && heard.counts.rival_packets > 0);
}

/// Time stands still in a replay, and it is polled only now and then.
fn replay(link: &Timed) -> (Vec<Vec<u8>>, StreamCounts) {
    let governor = Governor::new(CpuLimits::default(), Arc::new(Simulated::new(0.0)));
    let (mut receiver, mut output) =
        (StreamAssembler::new(DEADLINE, governor).with_release(Release::Replay), Vec::new());
    let mut play = |receiver: &mut StreamAssembler| {
        let datagrams = std::iter::from_fn(|| receiver.poll_output(Duration::ZERO));
        output.extend(datagrams.map(|datagram| datagram.bytes));
    };
    for packets in link.chunks(31) {
        for (_, bytes) in packets {
            receiver.handle_packet(Duration::ZERO, &Framing::FULL.open(bytes).unwrap());
        }
        play(&mut receiver);
    }
    receiver.finish();
    play(&mut receiver);
    (output, receiver.counts())
}

#[test]
fn a_replay_keeps_all_of_every_run_of_a_sender() {
    let (mut link, mut sent) = (Timed::new(), Vec::new());
    for (id, windows) in (1..).zip([300, 700, 1, 40, 5000, 600]) {
        let datagram = |n: u32| (n * 50 * MS, [id, n].map(u32::to_be_bytes).concat());
        let source: Timed = (0..windows).map(datagram).collect();
        link.extend(transmit(settings(0.0), id, &source));
        sent.extend(source.into_iter().map(|(_, bytes)| bytes));
    }
    let (output, counts) = replay(&link);
    assert!(output == sent, "{} of {}: {counts:?}", output.len(), sent.len());
}

#[test]
fn a_short_run_that_draws_the_same_id_is_counted_as_late() {
    let run = |byte: u8| -> Timed { (0..100).map(|n| (n * 50 * MS, vec![byte])).collect() };
    let link = [1, 2].map(|byte| transmit(settings(0.0), 1, &run(byte))).concat();
    let (output, counts) = replay(&link);
    assert_eq!(output, vec![[1]; 100]);
    assert!(counts.late_packets > 90, "{counts:?}");
}

#[test]
fn a_long_window_keeps_its_pace() {
    let source = cells(2000);
    let link = transmit(StreamSettings { window: 400 * MS, ..settings(0.1) }, 1, &source);
    let (delays, shares) = receive(&link).compare(&source);
    assert_eq!(shares, [1.0; CLASSES]);
    assert!(delays.iter().all(|delay| (475 * MS..482 * MS).contains(delay)), "{delays:?}");
}

#[test]
fn no_claim_of_a_long_window_holds_up_the_next_sender() {
    let source: Timed = cells(4000).into_iter().map(|(at, cell)| (at + 600 * MS, cell)).collect();
    let link = transmit(settings(0.25), 1, &source);
    let stray = transmit(settings(0.0), 2, &vec![(Duration::ZERO, vec![0; CELL])]);
    let (header, shard) = StreamHeader::read(&Framing::FULL.open(&stray[0].1).unwrap()).unwrap();
    for (id, seconds) in [(2, 229), (2, 30), (1, 229)] {
        let length = WindowLength::at_least(Duration::from_secs(seconds));
        let (header, mut claim) = (StreamHeader { id: Id(id), length, ..header }, Vec::new());
        Framing::FULL.seal(
            Kind::Stream,
            header.id,
            &[&header.write(shard.len()), shard],
            &mut claim,
        );
        let mut heard = receive(&[vec![(Duration::ZERO, claim)], link.clone()].concat());
        assert_eq!(heard.output.remove(0).1, [0; CELL]);
        let (delays, shares) = heard.compare(&source);
        assert_eq!(shares, [1.0; CLASSES]);
        assert!(delays.iter().all(|&delay| delay <= 2 * DEADLINE), "{id}, {seconds} s");
    }
}

#[test]
fn counters_wrap_and_outages_pass() {
    let source: Timed =
        (0..70_000_u32).map(|n| (n * 4100 * MS, n.to_be_bytes().to_vec())).collect();
    let mut link = transmit(settings(0.0), 1, &source);
    link.drain(100..40_100);
    let heard = receive(&link);
    let want = source[..100].iter().chain(&source[40_100..]).map(|(_, bytes)| bytes);
    assert!(heard.output.iter().map(|(_, bytes)| bytes).eq(want));
}

#[test]
fn forged_packets_never_panic() {
    let mut rng = Seeded::seed_from_u64(6);
    let real = transmit(settings(0.6), 1, &cells(500));
    let mut link = Timed::new();
    for n in 0..20_000 {
        let packet = Framing::FULL.open(&real[rng.random_range(0..real.len())].1).unwrap();
        let (header, shard) = StreamHeader::read(&packet).unwrap();
        let mut shard = shard[..shard.len() >> rng.random_range(0..9)].to_vec();
        shard.iter_mut().take(rng.random_range(0..12)).for_each(|byte| *byte = rng.random());
        let window = (n / 50) as u16 ^ rng.random::<u16>() >> rng.random_range(0..64).min(15);
        let (k, index) = (rng.random_range(0..4), rng.random::<u8>() >> rng.random_range(0..8));
        let header = StreamHeader { window, stamp: rng.random(), k, index, ..header };
        let mut forged = Vec::new();
        Framing::FULL.seal(
            Kind::Stream,
            header.id,
            &[&header.write(shard.len()), &shard],
            &mut forged,
        );
        link.push((n * MS, forged));
    }
    assert!(receive(&damage(link, 0.5, 1, 16)).counts.units > 0);
}

#[test]
fn windows_do_not_pile_up_between_polls() {
    let source: Timed = (0..9000_u32).map(|n| (n * 50 * MS, n.to_be_bytes().to_vec())).collect();
    let link = transmit(settings(0.0), 1, &source);
    let heard = receive(&link.into_iter().map(|(_, packet)| (MS, packet)).collect());
    let newest = source[9000 - MOST_UNPOLLED..].iter().map(|(_, bytes)| bytes);
    assert!(heard.output.iter().map(|(_, bytes)| bytes).eq(newest));
    assert_eq!(heard.counts.units + heard.counts.lost_units, 9000);
}

#[test]
fn error_decoding_does_not_start_afresh_for_each_hopeless_packet() {
    let real = transmit(settings(0.0), 1, &cells(1));
    let (header, _) = StreamHeader::read(&Framing::FULL.open(&real[0].1).unwrap()).unwrap();
    let hopeless = |index: u8| {
        let (shard, mut packet) = (crate::testing::random_bytes(index.into(), 20), Vec::new());
        let fields = StreamHeader { index, ..header }.write(shard.len());
        Framing::FULL.seal(Kind::Stream, header.id, &[&fields, &shard], &mut packet);
        *packet.last_mut().unwrap() ^= 1;
        (u32::from(index) * 20 * MS, packet)
    };
    let heard = receive(&(1..255).map(hopeless).collect());
    let tries = heard.prsb.stages[prsb::Stage::Syndromes as usize].run;
    assert!((10..30).contains(&tries), "{tries}");
}
