//! What a ground station's modem puts around packets, and the other traffic that it hears.

/// One seed in so many has a modem. It draws no random numbers, and so changes no scenario.
const SEEDS_A_MODEM: u64 = 5;
const CSP_HEADER: [u8; 4] = [0x82, 0x92, 0x3e, 0];
const FRAMES_A_BEACON: u64 = 7;

pub struct Modem {
    is_present: bool,
    frames: u64,
}

impl Modem {
    /// Compact frames of an inner code must come as they are, so those links have none.
    pub fn new(seed: u64, has_inner_code: bool) -> Self {
        Self { is_present: seed % SEEDS_A_MODEM == SEEDS_A_MODEM - 1 && !has_inner_code, frames: 0 }
    }

    /// The packet behind a header and before a signal strength, after any beacon that is due.
    pub fn frames(&mut self, packet: &[u8]) -> Vec<Vec<u8>> {
        if !self.is_present {
            return vec![packet.to_vec()];
        }
        self.frames += 1;
        let wrap = |payload: &[u8]| [&CSP_HEADER, payload, &[self.frames as u8]].concat();
        let beacon = self.frames.is_multiple_of(FRAMES_A_BEACON);
        let beacon = beacon.then(|| wrap(format!("battery {:0100}", self.frames).as_bytes()));
        beacon.into_iter().chain([wrap(packet)]).collect()
    }
}
