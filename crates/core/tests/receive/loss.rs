//! The loss that a link's gaps show.

use cliffless_protocol::loss::{LossSurvey, Meter};
use cliffless_protocol::video::{FRAME_HEADER, frame_packets};
use cliffless_protocol::wire::{Framing, Id};
use cliffless_protocol::{Geometry, Plan};
use rand::Rng;

use crate::support::{packets_at, random_bytes, rng, transmit};

#[test]
fn gaps_give_the_loss_and_its_pattern() {
    for count in [200, 700] {
        let mut transmission = transmit(1, &random_bytes(1, 70_000), Framing::FULL, 100, count);
        let pattern: Vec<_> = (0..count).map(|at| !(20..23).contains(&(at % 50))).collect();
        let mut heard =
            packets_at(&mut transmission, (0..count as u64).filter(|&at| pattern[at as usize]));
        heard.swap(5, 11);
        let (mut meter, mut survey) = (Meter::default(), LossSurvey::default());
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
    let mut survey = LossSurvey::default();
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
    let (mut meter, mut rng) = (Meter::default(), rng(1));
    for packet in packets_at(&mut carousel, (0..6000).filter(|_| rng.random_bool(0.7))) {
        meter.hear(&Framing::FULL.open(&packet).unwrap());
    }
    assert!((meter.total().rate() - 0.3).abs() < 0.03, "{:?}", meter.total());
}
