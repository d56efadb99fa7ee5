//! A sender's tunnel: how much parity it gets, and its packets in batches.

use std::time::Duration;

use cliffless_protocol::inner::InnerCode;
use cliffless_protocol::tunnel::{TunnelProtection, TunnelTransmitter};
use cliffless_protocol::wire::Id;

use super::batch::PacketBatch;
use super::error::SendSettingsError;
use super::event::{Outbox, SendEvent};
use super::settings::{MOST_PARITY, SendSettings};
use super::stream::inner::within_inner_code;

/// The chance that one window fails on the expected channel. A connection may span thousands.
const RISK: f64 = 1e-6;
/// A channel whose loss is itself in doubt is served at this share of its possible losses.
const CONFIDENCE_IN_LOSS: f64 = 0.99;
/// Such a channel is taken to be in doubt if all of `RISK` would cost more than this factor again.
const MOST_FOR_RISK: f64 = 1.5;
/// One lane's share of the losses passes the mean by so many standard deviations at about `RISK`.
const DEVIATIONS: f64 = 5.0;
/// Even a clean link loses a packet in a full buffer now and then.
const LEAST_PARITY: f64 = 0.02;
const LONGEST_BURST: usize = 1000;

pub(super) struct Tunnel {
    pub transmitter: TunnelTransmitter,
    inner: Option<InnerCode>,
    batch_packets: usize,
}

impl Tunnel {
    pub fn new(settings: &SendSettings, id: Id) -> Result<Self, SendSettingsError> {
        let (within, inner) = within_inner_code(settings)?;
        let framing = within.protection()?.framing;
        let transmitter =
            TunnelTransmitter::new(id, framing, within.packet_size, protection(&within));
        let transmitter = transmitter.map_err(SendSettingsError::packets)?;
        Ok(Self { transmitter, inner, batch_packets: settings.batch_packets() })
    }

    pub fn poll_transmit(&mut self, now: Duration, outbox: &mut Outbox) -> Option<PacketBatch> {
        let mut batch = PacketBatch::new(now, 0, 0);
        while batch.len() < self.batch_packets
            && self.transmitter.poll_transmit(now, batch.buffer())
        {
            batch.end_packet(self.inner.as_ref());
        }
        while let Some(sent) = self.transmitter.poll_ended() {
            outbox.push(SendEvent::ConnectionSent(sent));
        }
        Some(batch).filter(|batch| batch.len() > 0)
    }
}

fn protection(settings: &SendSettings) -> TunnelProtection {
    let share = settings.tunnel_parity.unwrap_or_else(|| parity_share(settings));
    // The tail outlasts a burst, and then gives each lane enough for the loss that `share` bears.
    let bearable_loss = share / (1.0 + share);
    let for_each_lane = (RISK.ln() / bearable_loss.ln()).ceil() as usize + 1;
    let burst = packets_for(settings, 1).map_or(LONGEST_BURST, |it| it.min(LONGEST_BURST));
    TunnelProtection { share, tail: (burst + TunnelProtection::LANES * for_each_lane) as u64 }
}

/// Enough for the bursts, which the lanes share, and for the scattered losses of any one lane.
fn parity_share(settings: &SendSettings) -> f64 {
    let symbols = TunnelProtection::LANES * TunnelProtection::WINDOW;
    let packets = packets_for(settings, symbols).map_or(f64::INFINITY, |it| it as f64);
    let for_bursts = packets / symbols as f64 - 1.0;
    let mean = settings.expect.mean_loss(settings.packet_size);
    let of_one_lane =
        (mean + DEVIATIONS * (mean / TunnelProtection::WINDOW as f64).sqrt()).min(1.0);
    for_bursts.max(of_one_lane / (1.0 - of_one_lane)).clamp(LEAST_PARITY, MOST_PARITY)
}

/// How many packets bring so many through the expected channel.
fn packets_for(settings: &SendSettings, needed: usize) -> Option<usize> {
    let at = |confidence| settings.expect.packets_for(needed, settings.packet_size, confidence);
    let usual = at(CONFIDENCE_IN_LOSS)?;
    let most = (usual as f64 * MOST_FOR_RISK) as usize + LONGEST_BURST;
    Some(at(1.0 - RISK).filter(|&packets| packets <= most).unwrap_or(usual))
}
