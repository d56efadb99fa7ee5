//! The channel to plan for: `--expect`, until the receiver reports what it really is.

use std::collections::HashMap;

use cliffless_channel::{Arrivals, Channel};
use cliffless_plan::CONFIDENCE;

use super::radio::Radio;
use crate::feedback::Reports;

const MAX_REMEMBERED: usize = 256;
/// On an unknown link all blocks meet the same loss, so their risks do not add up. This much more
/// covers the chance differences between them.
const MOST_FOR_MANY_BLOCKS: f64 = 1.1;

pub(super) struct Outlook {
    channel: Channel,
    packet_size: usize,
    reports: Reports,
    pub radio: Option<Radio>,
    /// Fading takes a while to work out, and a folder's pictures tend to be alike.
    remembered: HashMap<(usize, usize), Arrivals>,
}

impl Outlook {
    pub fn new(
        channel: Channel,
        packet_size: usize,
        reports: Reports,
        radio: Option<Radio>,
    ) -> Self {
        Self { channel, packet_size, reports, radio, remembered: HashMap::new() }
    }

    pub fn channel(&self) -> &Channel {
        &self.channel
    }

    /// The inner code, unless the loss is a reported one, which already counts it.
    fn coded(&mut self) -> Option<&mut Radio> {
        self.radio.as_mut().filter(|radio| *radio.outlook.channel() == self.channel)
    }

    /// Takes in the latest reports.
    pub fn refresh(&mut self) {
        if let Some(reported) = self.reports.channel().filter(|reported| *reported != self.channel)
        {
            self.channel = reported;
            self.remembered.clear();
        }
    }

    pub fn arrivals(&mut self, packets: usize, groups: usize) -> Arrivals {
        if let Some(Radio { outlook, layout, .. }) = self.coded() {
            return outlook.arrivals(layout, packets, groups);
        }
        if self.remembered.len() >= MAX_REMEMBERED {
            self.remembered.clear();
        }
        let work_out = || self.channel.arrivals(packets, groups, self.packet_size);
        self.remembered.entry((packets, groups)).or_insert_with(work_out).clone()
    }

    /// How many symbols to send of each block, so that all of them get `needed`.
    pub fn symbols_for(&mut self, needed: usize, blocks: u32) -> Option<usize> {
        let mut symbols = |chance| match self.coded() {
            Some(Radio { outlook, layout, .. }) => outlook.packets_for(layout, needed, chance),
            None => self.channel.packets_for(needed, self.packet_size, chance),
        };
        let most = (symbols(CONFIDENCE)? as f64 * MOST_FOR_MANY_BLOCKS) as usize;
        Some(symbols(CONFIDENCE.powf(1.0 / f64::from(blocks))).map_or(most, |all| all.min(most)))
    }
}
