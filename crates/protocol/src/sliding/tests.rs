//! Both ends together, in virtual time.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Seeded;

use super::*;
use crate::prsb::{CpuLimits, Governor, GovernorCounts, Processor, Simulated};
use crate::stream::{MAX_DATAGRAM, StreamAssembler, StreamCounts};
use crate::wire::{Framing, Id, Kind};

const MS: Duration = Duration::from_millis(1);
const DELAY: Duration = Duration::from_millis(100);
const USUAL: Marks = Marks { rank: 1, weight: 1.0, is_key_frame: false, ends_frame: false };
/// A link that takes whatever it is given.
const UNLIMITED: Airtime =
    Airtime { rate: f64::INFINITY, frame_time: Duration::ZERO, duty_cycle: 1.0, extra_bytes: 0 };

/// Packets, each with its time on the link.
type Link = Vec<(Duration, Vec<u8>)>;

#[derive(Clone)]
struct Given {
    at: Duration,
    flow: usize,
    bytes: Vec<u8>,
    marks: Marks,
}

/// About 1.2 Mbit/s in 25 frames a second. The first of each second is larger, and ranks first.
fn video(flow: usize, seconds: u32) -> Vec<Given> {
    let mut random = Seeded::seed_from_u64(1);
    let mut given = Vec::new();
    for frame in 0..25 * seconds {
        let is_key = frame % 25 == 0;
        for _ in 0..if is_key { 10 } else { 6 } {
            let bytes = (0..random.random_range(500..1400)).map(|_| random.random()).collect();
            let marks = Marks { rank: u8::from(!is_key), ..USUAL };
            given.push(Given { at: 40 * MS * frame, flow, bytes, marks });
        }
    }
    given
}

fn telemetry(seconds: u32) -> Vec<Given> {
    let reading = |n: u32| Given {
        at: 20 * MS * n,
        flow: 0,
        bytes: n.to_be_bytes().repeat(10),
        marks: USUAL,
    };
    (0..50 * seconds).map(reading).collect()
}

fn overhead(overhead: f64) -> ParityPolicy {
    ParityPolicy { overhead, fills_link: false, reported: None }
}

fn at_rate(rate: f64) -> Airtime {
    Airtime { rate, ..UNLIMITED }
}

fn transmit(given: &[Given], airtime: Airtime, policy: ParityPolicy) -> (Link, Vec<FlowTotals>) {
    let flows = given.iter().map(|it| it.flow + 1).max().unwrap();
    let settings = SlidingSettings {
        framing: Framing::FULL,
        packet_size: 1200,
        fixed_size: false,
        delay: DELAY,
        flows,
    };
    let mut transmitter = SlidingTransmitter::new(settings, Id(1), airtime, policy).unwrap();
    let mut given = given.to_vec();
    given.sort_by_key(|it| it.at);
    let (mut given, mut link, mut now) = (given.iter().peekable(), Link::new(), Duration::ZERO);
    while !transmitter.is_done() {
        let next = given.peek().map(|it| it.at).into_iter().chain(transmitter.poll_timeout()).min();
        now = now.max(next.expect("it is waiting for something"));
        while let Some(it) = given.next_if(|it| it.at <= now) {
            transmitter.push(now, it.flow, it.bytes.clone(), it.marks);
        }
        if given.peek().is_none() {
            transmitter.close();
        }
        let mut packet = Vec::new();
        while transmitter.poll_transmit(now, &mut packet)
            || transmitter.poll_spare(now, &mut packet)
        {
            link.push((now, std::mem::take(&mut packet)));
        }
    }
    (link, transmitter.totals().collect())
}

struct Heard {
    /// Each datagram's time and flow.
    output: Vec<(Duration, usize, Vec<u8>)>,
    counts: StreamCounts,
    prsb: GovernorCounts,
}

impl Heard {
    /// The delay of each of these that came out, having checked that its flow has only them, in order.
    fn delays(&self, given: &[Given]) -> Vec<Duration> {
        let mut rest = given.iter();
        let output = self.output.iter().filter(|(_, flow, _)| *flow == given[0].flow);
        output.map(|(at, _, bytes)| *at - rest.find(|it| it.bytes == *bytes).unwrap().at).collect()
    }

    /// The share of them that came out, having checked that none was late.
    fn share(&self, given: &[Given]) -> f64 {
        let delays = self.delays(given);
        assert!(delays.iter().all(|&delay| delay <= DELAY), "{:?}", delays.iter().max());
        delays.len() as f64 / given.len() as f64
    }
}

fn receive_on(slowness: f64, limits: CpuLimits, link: &Link) -> Heard {
    let processor = Arc::new(Simulated::new(slowness));
    let governor = Governor::new(limits, processor.clone());
    let mut receiver = StreamAssembler::new(Duration::ZERO, governor.clone());
    let (mut link, mut output) = (link.iter().peekable(), Vec::new());
    loop {
        let now = processor.now();
        while let Some((at, bytes)) = link.next_if(|(at, _)| *at <= now) {
            receiver.handle_packet(*at, &Framing::FULL.open(bytes).unwrap());
        }
        while let Some(datagram) = receiver.poll_output(now) {
            output.push((processor.now(), datagram.stream, datagram.bytes));
        }
        match link.peek().map(|(at, _)| *at).into_iter().chain(receiver.poll_timeout(now)).min() {
            Some(next) => processor.advance_to(next),
            None => return Heard { output, counts: receiver.counts(), prsb: governor.counts() },
        }
    }
}

fn receive(link: &Link) -> Heard {
    receive_on(1.0, CpuLimits::default(), link)
}

fn lose(link: &Link, loss: f64) -> Link {
    let mut random = Seeded::seed_from_u64(2);
    link.iter().filter(|_| !random.random_bool(loss)).cloned().collect()
}

fn bytes_of(link: &Link) -> f64 {
    link.iter().map(|(_, packet)| packet.len() as f64).sum()
}

#[test]
fn nothing_waits_on_a_clean_link_and_the_overhead_is_kept() {
    let given = video(0, 5);
    for share in [0.1, 0.7, 3.0] {
        let (link, totals) = transmit(&given, UNLIMITED, overhead(share));
        let delays = receive(&link).delays(&given);
        assert_eq!(delays.len(), given.len());
        assert!(delays.iter().all(|&delay| delay < MS));
        let spent = bytes_of(&link) / totals[0].bytes as f64 - 1.0;
        assert!((0.97..1.03).contains(&(spent / share)), "{spent} for {share}");
    }
}

#[test]
fn loss_is_repaired_in_time_and_heavy_loss_delays_nothing_further() {
    let given = video(0, 10);
    let (link, _) = transmit(&given, UNLIMITED, overhead(0.7));
    assert!(receive(&lose(&link, 0.2)).share(&given) > 0.995);
    let heard = receive(&lose(&link, 0.6));
    assert!((0.02..0.5).contains(&heard.share(&given)));
    assert!(heard.counts.lost_units > 1000);
}

#[test]
fn datagrams_of_any_size_come_out_whole_despite_reordering_and_repeats() {
    let mut random = Seeded::seed_from_u64(3);
    let sizes = [0, 1, 379, 380, 381, 1175, 1176, 9000, MAX_DATAGRAM];
    let sized = |(n, &size): (u32, _)| {
        let bytes = (0..size).map(|_| random.random()).collect();
        Given { at: 3 * MS * n, flow: 0, bytes, marks: USUAL }
    };
    let given: Vec<_> = (0..90).zip(sizes.iter().cycle()).map(sized).collect();
    let (link, _) = transmit(&given, UNLIMITED, overhead(1.0));
    let mut link = lose(&[&link[..], &link].concat(), 0.3);
    link.iter_mut().for_each(|(at, _)| *at += MS * random.random_range(0..10));
    link.sort();
    assert_eq!(receive(&link).delays(&given).len(), given.len());
}

#[test]
fn a_receiver_that_joins_late_or_sits_out_an_outage_goes_on_at_once() {
    // Stamps come round after 65 s.
    let given = telemetry(80);
    let (mut link, _) = transmit(&given, UNLIMITED, overhead(2.0));
    link.retain(|(at, _)| (10..20).contains(&at.as_secs()) || at.as_secs() >= 60);
    let share = receive(&link).share(&given);
    assert!((30.0..30.3).contains(&(80.0 * share)), "{share}");
}

#[test]
fn parity_fills_a_link_and_keeps_to_its_rate() {
    let (given, rate) = (video(0, 10), 3e6);
    let (link, _) =
        transmit(&given, at_rate(rate), ParityPolicy { fills_link: true, ..overhead(0.25) });
    let used = 8.0 * bytes_of(&link) / link.last().unwrap().0.as_secs_f64();
    assert!((0.98..1.002).contains(&(used / rate)), "{used}");
    assert!(receive(&lose(&link, 0.35)).share(&given) > 0.99);
}

#[test]
fn a_slow_link_drops_parity_first_and_then_the_least_important() {
    let given = video(0, 10);
    let (link, totals) = transmit(&given, at_rate(1.5e6), overhead(0.7));
    assert!(totals[0].dropped_parity > totals[0].parity_packets, "{totals:?}");
    assert_eq!(receive(&link).share(&given), 1.0, "{totals:?}");

    let (link, totals) = transmit(&given, at_rate(0.9e6), overhead(0.7));
    let heard = receive(&link);
    assert!(heard.share(&given) > 0.65 && totals[0].parity_packets < 100, "{totals:?}");
    assert_eq!(heard.output.len() as u64 + totals[0].dropped_datagrams, given.len() as u64);
    let ranks: HashMap<_, _> = given.iter().map(|it| (&it.bytes, it.marks.rank)).collect();
    let key_frames = heard.output.iter().filter(|(_, _, bytes)| ranks[bytes] == 0);
    let key_share = key_frames.count() as f64 / 100.0;
    assert!(key_share >= 0.94 && key_share > heard.share(&given) + 0.15, "{key_share}");
}

#[test]
fn an_earlier_flow_goes_first_for_parity_and_for_the_link() {
    let (first, second) = (telemetry(10), video(1, 10));
    let both = [&first[..], &second].concat();
    let (link, totals) = transmit(&both, UNLIMITED, overhead(0.7));
    assert!(bytes_of(&link) < 1.72 * (totals[0].bytes + totals[1].bytes) as f64);
    let heard = receive(&lose(&link, 0.5));
    assert!(heard.share(&first) > 0.98 && heard.share(&second) < 0.6);

    let heard = receive(&transmit(&both, at_rate(0.5e6), overhead(0.7)).0);
    assert!(heard.share(&first) == 1.0 && heard.share(&second) < 0.5);
}

#[test]
fn reported_loss_sets_the_parity() {
    let given = video(0, 10);
    let spent = [0.0, 0.2, 0.5].map(|share| {
        let reported = Some(LinkLoss { share, burst: 1.0 });
        let (link, totals) =
            transmit(&given, UNLIMITED, ParityPolicy { reported, ..overhead(0.25) });
        let passed = receive(&lose(&link, share)).share(&given);
        assert!(passed > 0.98, "{passed} at {share}");
        bytes_of(&link) / totals[0].bytes as f64
    });
    assert!(spent[0] < 1.3 && spent[1] < 1.8 && spent[2] < 3.2, "{spent:?}");
}

#[test]
fn weights_move_parity_and_add_none() {
    let plain = video(0, 20);
    let mut weighted = plain.clone();
    weighted.iter_mut().filter(|it| it.marks.rank == 0).for_each(|it| it.marks.weight = 3.0);
    let [plain, weighted] = [plain, weighted].map(|given| {
        let (link, _) = transmit(&given, UNLIMITED, overhead(0.4));
        let output = receive(&lose(&link, 0.3)).output;
        let is_heard = |it: &&Given| output.iter().any(|(_, _, bytes)| *bytes == it.bytes);
        (bytes_of(&link), given.iter().filter(|it| it.marks.rank == 0).filter(is_heard).count())
    });
    assert!((weighted.0 / plain.0 - 1.0).abs() < 0.01);
    assert!(weighted.1 > plain.1 + 30, "{weighted:?} and {plain:?}");
}

#[test]
fn a_receiver_without_time_to_repair_passes_on_what_is_intact_in_time() {
    let given = video(0, 5);
    let link = lose(&transmit(&given, UNLIMITED, overhead(0.7)).0, 0.1);
    let starved = receive_on(1.0, CpuLimits { cpu_share: Some(1e-6), bypass: true }, &link);
    assert!((0.6..0.9).contains(&starved.share(&given)));
    assert!(starved.prsb.bypassed() > 0);
}

#[test]
fn no_packet_makes_a_receiver_panic() {
    let mut random = Seeded::seed_from_u64(4);
    let forged = |n: u32| {
        let header = SlidingHeader {
            number: random.random(),
            stamp: random.random(),
            flow: random.random_range(0..2),
            covered: random.random_range(0..40) * random.random_range(0..8),
            symbol: if random.random_bool(0.01) { random.random() } else { n / 4 },
        };
        let payload: Vec<u8> =
            (0..random.random_range(0..20)).map(|_| random.random::<u8>() & 0xe3).collect();
        let mut packet = Vec::new();
        Framing::FULL.seal(Kind::Sliding, Id(1), &[&header.write(), &payload], &mut packet);
        (MS * n, packet)
    };
    let heard = receive(&(0..20_000).map(forged).collect());
    assert!(heard.counts.rebuilt_units > 0 && !heard.output.is_empty());
}

#[test]
fn at_a_high_rate_packets_leave_in_batches_and_still_fill_the_link() {
    let datagram = |n: u32| Given {
        at: MS * n / 10,
        flow: 0,
        bytes: n.to_be_bytes().repeat(250),
        marks: USUAL,
    };
    let (given, rate): (Vec<_>, _) = ((0..4000).map(datagram).collect(), 100e6);
    let (mut link, _) =
        transmit(&given, at_rate(rate), ParityPolicy { fills_link: true, ..overhead(0.1) });
    assert_eq!(receive(&link).share(&given), 1.0);
    link.retain(|(at, _)| (200..400).contains(&at.as_millis()));
    assert!((0.99..1.01).contains(&(8.0 * bytes_of(&link) / 0.2 / rate)));
    assert!(link.chunk_by(|a, b| a.0 == b.0).count() <= 101);
}

#[test]
fn a_large_key_frame_gets_its_parity_before_the_frames_that_wait_behind_it() {
    let mut given = video(0, 20);
    // Each key frame takes three quarters of the delay on the link.
    given.iter_mut().filter(|it| it.marks.rank == 0).for_each(|it| it.bytes = it.bytes.repeat(2));
    for policy in [overhead(0.7), ParityPolicy { fills_link: true, ..overhead(0.25) }] {
        let [unmarked, marked] = [false, true].map(|is_marked| {
            given.iter_mut().for_each(|it| it.marks.is_key_frame = is_marked && it.marks.rank == 0);
            let (link, _) = transmit(&given, at_rate(2.1e6), policy);
            let output = receive(&lose(&link, 0.1)).output;
            let is_lost = |it: &&Given| output.iter().all(|(_, _, bytes)| *bytes != it.bytes);
            given.iter().filter(|it| it.marks.rank == 0).filter(is_lost).count()
        });
        assert!(marked + 10 < unmarked, "{marked} and {unmarked}");
    }
}
