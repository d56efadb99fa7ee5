//! The loss that a link's gaps show.

use cliffless_core::receive::ReceiveEvent;
use cliffless_protocol::feedback::Feedback;
use cliffless_protocol::loss::{Loss, LossSurvey, Meter};
use cliffless_protocol::video::{FRAME_HEADER, frame_packets};
use cliffless_protocol::wire::{Framing, Header, Id};
use cliffless_protocol::{Geometry, Plan};
use rand::Rng;
use rand::seq::SliceRandom;

use crate::support::{
    Ground, MS, equal_packets, file_packets, packets_at, payload, random_bytes, rng, transmit,
};

type Packets = Vec<Vec<u8>>;

/// The meter's counts and the survey's stretches, sorted.
fn measure(framing: &Framing, heard: &Packets) -> (Loss, Vec<Vec<bool>>) {
    let (mut meter, mut survey) = (Meter::new(framing.header()), LossSurvey::new(framing.header()));
    for packet in heard.iter().map(|packet| framing.open(packet).unwrap()) {
        meter.hear(&packet);
        survey.hear(&packet);
    }
    let mut stretches = survey.stretches();
    stretches.sort();
    (meter.total(), stretches)
}

/// Each packet is delayed by up to `depth` places.
fn jitter(packets: &Packets, depth: usize) -> Packets {
    let (mut random, mut order) = (rng(2), Vec::from_iter(0..packets.len()));
    order.sort_by_cached_key(|at| at + random.random_range(0..depth));
    order.into_iter().map(|at| packets[at].clone()).collect()
}

/// Without three packets in every twenty.
fn thin(packets: &Packets) -> Packets {
    let kept = packets.iter().enumerate().filter(|(at, _)| !(7..10).contains(&(at % 20)));
    kept.map(|(_, packet)| packet.clone()).collect()
}

fn compact_objects(objects: u32) -> Packets {
    let object = |id: u32| {
        let source = random_bytes(id.into(), 2000);
        equal_packets(id, &payload(&source), Framing::COMPACT, 64, 10, 20)
    };
    (0..objects).flat_map(object).collect()
}

fn video_frames() -> Packets {
    let geometry = Geometry::new(&Framing::FULL, 100 - FRAME_HEADER, 20, false).unwrap();
    let frame = |number| {
        let plan = Plan::equal(3, geometry.rows());
        frame_packets(&Framing::FULL, Id(1), number, geometry, plan, &[7; 50]).unwrap()
    };
    (0..30).flat_map(frame).collect()
}

#[test]
fn neither_order_nor_duplicates_change_the_loss_or_its_pattern() {
    let picture = |framing, count, sent| {
        packets_at(&mut transmit(1, &random_bytes(1, 70_000), framing, 100, count), 0..sent)
    };
    let kinds = [
        (Framing::FULL, picture(Framing::FULL, 200, 200)),
        (Framing::FULL, picture(Framing::FULL, 700, 700)),
        (Framing::FULL, file_packets(1, &random_bytes(1, 60_000), 100, 0.1)),
        (Framing::FULL, video_frames()),
        (Framing::COMPACT, picture(Framing::COMPACT, 200, 200)),
        (Framing::COMPACT, compact_objects(40)),
    ];
    for (kind, (framing, sent)) in kinds.iter().enumerate() {
        for heard in [sent.clone(), thin(sent)] {
            let expected = measure(framing, &heard);
            assert_eq!(expected.0.received, heard.len() as u64);
            assert_eq!(expected.0.lost, (sent.len() - heard.len()) as u64, "kind {kind}");
            let mut repeated = [&heard[..], &heard[..9], &thin(&heard)].concat();
            let reversed = repeated.iter().rev().cloned().collect();
            let mut orders = vec![jitter(&heard, 200), reversed, repeated.clone()];
            repeated.shuffle(&mut rng(1));
            orders.push(repeated);
            for (order, heard) in orders.iter().enumerate() {
                assert!(measure(framing, heard) == expected, "kind {kind} in order {order}");
            }
        }
    }
}

#[test]
fn late_shards_among_repair_symbols_are_not_loss() {
    let sent = packets_at(&mut transmit(1, &random_bytes(1, 5000), Framing::FULL, 100, 48), 0..400);
    for heard in [jitter(&sent, 300), sent.iter().rev().cloned().collect()] {
        let expected = Loss { received: 400, lost: 0, bursts: 0 };
        assert_eq!(
            measure(&Framing::FULL, &heard),
            (expected, vec![vec![true; 145], vec![true; 255]])
        );
    }
}

#[test]
fn compact_ids_and_shard_numbers_that_come_round_are_not_duplicates() {
    let mut carousel = transmit(1, &random_bytes(1, 5000), Framing::COMPACT, 100, 48);
    // Each lap is a stretch of the survey, which so misses the four bursts at their ends.
    for (sent, surveyed) in [(compact_objects(200), 600), (packets_at(&mut carousel, 0..4000), 588)]
    {
        let heard = thin(&sent);
        let doubled = heard.iter().flat_map(|packet| [packet.clone(), packet.clone()]).collect();
        for heard in [doubled, jitter(&heard, 10), heard.iter().rev().cloned().collect(), heard] {
            let (loss, stretches) = measure(&Framing::COMPACT, &heard);
            assert_eq!((loss.received, loss.lost, loss.bursts), (3400, 600, 200));
            assert_eq!(stretches.concat().iter().filter(|&&arrived| !arrived).count(), surveyed);
        }
    }
}

#[test]
fn feedback_and_running_totals_wait_for_late_packets() {
    let sent = file_packets(1, &random_bytes(1, 400_000), 100, 0.0);
    for heard in [sent.clone(), thin(&sent)] {
        let lost = (sent.len() - heard.len()) as u64;
        let mut ground = Ground::with(|settings| settings.feedback_interval = Some(100 * MS));
        let (mut events, mut running) = (Vec::new(), 0);
        for (turn, packet) in (0..).zip(jitter(&heard, 200)) {
            events.extend(ground.feed(turn * MS, [&packet]));
            assert!(ground.receiver.counts().lost >= running);
            running = ground.receiver.counts().lost;
        }
        while let Some(due) = ground.receiver.poll_timeout() {
            ground.receiver.handle_timeout(due);
            events.extend(ground.events());
        }
        let read = |event: &ReceiveEvent| match event {
            ReceiveEvent::Feedback(report) => Feedback::read(&Framing::FULL.open(report).unwrap()),
            _ => None,
        };
        let reported =
            events.iter().filter_map(read).fold(Loss::default(), |sum, it| sum + it.loss);
        assert_eq!(reported.received, heard.len() as u64);
        // Only the gaps before the very first late packet are taken for loss.
        assert!((lost..lost + 40).contains(&reported.lost), "{reported:?} for {lost}");
        assert!((lost..lost + 40).contains(&ground.receiver.counts().lost));
        assert!(lost == 0 || reported.bursts == lost / 3, "{reported:?}");
        ground.finish();
        assert_eq!(ground.receiver.counts().lost, lost);
    }
}

#[test]
fn other_traffic_has_a_count_of_its_own() {
    for framing in [Framing::FULL, Framing::COMPACT] {
        for header in [&b""[..], b"\x82\x92\x3e\0"] {
            let mut ground = Ground::with(|settings| {
                settings.header = framing.header();
                settings.packet_size = 100;
            });
            let sent = transmit(1, &random_bytes(1, 5000), framing.clone(), 100, 40).packets();
            for (number, mut packet) in sent.into_iter().enumerate() {
                packet[50] ^= u8::from(number % 10 == 5);
                let theirs = random_bytes(number as u64, 80 + number);
                ground.feed(MS, [&theirs, &[header, &packet].concat()]);
            }
            ground.finish();
            let counts = ground.receiver.counts();
            assert_eq!(
                [counts.packets, counts.damaged, counts.lost, counts.foreign],
                [36, 4, 4, 40]
            );
        }
    }
}

#[test]
fn gaps_give_the_loss_and_its_pattern() {
    for count in [200, 700] {
        let mut transmission = transmit(1, &random_bytes(1, 70_000), Framing::FULL, 100, count);
        let pattern: Vec<_> = (0..count).map(|at| !(20..23).contains(&(at % 50))).collect();
        let mut heard =
            packets_at(&mut transmission, (0..count as u64).filter(|&at| pattern[at as usize]));
        heard.swap(5, 11);
        let (mut meter, mut survey) = (Meter::new(Header::Full), LossSurvey::new(Header::Full));
        for packet in heard.iter().map(|packet| Framing::FULL.open(packet).unwrap()) {
            meter.hear(&packet);
            survey.hear(&packet);
        }
        assert_eq!(meter.total().rate(), 0.06);
        assert_eq!(survey.stretches(), [pattern]);
    }
}

#[test]
fn each_frame_of_video_gives_its_own_pattern() {
    let geometry = Geometry::new(&Framing::FULL, 100 - FRAME_HEADER, 6, false).unwrap();
    let patterns = [[true, false, false, true, true, true], [true, true, true, true, false, true]];
    let mut survey = LossSurvey::new(Header::Full);
    for (number, pattern) in (0..).zip(patterns) {
        let plan = Plan::equal(3, geometry.rows());
        let packets =
            frame_packets(&Framing::FULL, Id(1), number, geometry, plan, &[7; 50]).unwrap();
        for (packet, _) in packets.iter().zip(pattern).filter(|(_, arrives)| *arrives) {
            survey.hear(&Framing::FULL.open(packet).unwrap());
        }
    }
    assert_eq!(survey.stretches(), patterns);
}

#[test]
fn a_carousel_shows_its_true_loss() {
    let mut carousel = transmit(1, &random_bytes(1, 5000), Framing::FULL, 100, 48).into_carousel();
    let (mut meter, mut rng) = (Meter::new(Header::Full), rng(1));
    for packet in packets_at(&mut carousel, (0..6000).filter(|_| rng.random_bool(0.7))) {
        meter.hear(&Framing::FULL.open(&packet).unwrap());
    }
    assert!((meter.total().rate() - 0.3).abs() < 0.03, "{:?}", meter.total());
}
