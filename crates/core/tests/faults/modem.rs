//! What a ground station's modem puts around packets, and the other traffic that it hears.

use std::collections::VecDeque;

use crate::link::{Arriving, Source};

/// One seed in so many has a modem. It draws no random numbers, and so changes no scenario.
const SEEDS_A_MODEM: u64 = 5;
const CSP_HEADER: [u8; 4] = [0x82, 0x92, 0x3e, 0];
const FRAMES_A_BEACON: u64 = 7;
/// More packets than a receiver holds back.
const REMEMBERED: usize = 32;

pub struct Modem {
    is_present: bool,
    frames: u64,
    /// The latest first.
    recent: VecDeque<(Vec<u8>, Source)>,
}

impl Modem {
    /// Compact frames of an inner code must come as they are, so those links have none.
    pub fn new(seed: u64, has_inner_code: bool) -> Self {
        Self {
            is_present: seed % SEEDS_A_MODEM == SEEDS_A_MODEM - 1 && !has_inner_code,
            frames: 0,
            recent: VecDeque::new(),
        }
    }

    /// The packet behind a header and before a signal strength, after any beacon that is due.
    pub fn frames(&mut self, arriving: &Arriving) -> Vec<Vec<u8>> {
        let packet = &arriving.bytes[..];
        if !self.is_present {
            return vec![packet.to_vec()];
        }
        self.frames += 1;
        self.recent.push_front((packet.to_vec(), arriving.source));
        self.recent.truncate(REMEMBERED);
        let wrap = |payload: &[u8]| [&CSP_HEADER, payload, &[self.frames as u8]].concat();
        let beacon = self.frames.is_multiple_of(FRAMES_A_BEACON);
        let beacon = beacon.then(|| wrap(format!("battery {:0100}", self.frames).as_bytes()));
        beacon.into_iter().chain([wrap(packet)]).collect()
    }

    /// Who sent the compact packet with this body. Behind a header, the first waits for the next.
    pub fn source_of(&self, body: &[u8]) -> Option<Source> {
        let has_body = |packet: &[u8]| packet.get(1..).is_some_and(|rest| rest.starts_with(body));
        self.recent.iter().find(|(packet, _)| has_body(packet)).map(|&(_, source)| source)
    }
}
