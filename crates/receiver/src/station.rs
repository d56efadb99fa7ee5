//! One `--from` link: finds its packets, and measures its loss.

use cliffless_link::Link;
use cliffless_protocol::Verdict;
use cliffless_protocol::loss::{Loss, Meter};
use cliffless_protocol::wire::{Deframer, Found, Framing, Reject};
use serde_json::{Value, json};

use crate::input::Batch;
use crate::radio::Front;
use crate::tally::Tally;

pub(crate) struct Station {
    name: String,
    front: Front,
    deframer: Deframer,
    meter: Meter,
    /// Also those that have no number by which the meter could tell a loss.
    packets: u64,
    damaged: u64,
    socket_drops: u64,
    /// The most that has been counted as lost. A packet that was only overtaken is taken back.
    lost: u64,
    junk_bytes: u64,
}

impl Station {
    pub fn new(link: &Link, framing: Framing, packet_size: usize, front: Front) -> Self {
        Self {
            name: link.to_string(),
            front,
            deframer: Deframer::new(framing, Some(packet_size)),
            meter: Meter::default(),
            packets: 0,
            damaged: 0,
            socket_drops: 0,
            lost: 0,
            junk_bytes: 0,
        }
    }

    pub fn loss(&self) -> Loss {
        self.meter.total()
    }

    /// Passes on what is found in a batch.
    pub fn hear(&mut self, batch: &Batch, tally: &Tally, mut each: impl FnMut(Found<'_>)) {
        for chunk in &batch.chunks {
            let failed = self.front.hear(chunk, batch.heard_at, &mut self.deframer, |found| {
                match found {
                    Found::Packet(packet) => {
                        self.packets += 1;
                        self.meter.hear(&packet);
                    }
                    Found::Damaged(_) => {
                        self.damaged += 1;
                        tally.damaged.inc();
                    }
                    Found::Refused(reject) => {
                        tracing::warn!("dropped a packet from {}: {reject}", self.name);
                        if matches!(reject, Reject::WrongKey | Reject::Unsigned) {
                            tally.unauthenticated.inc();
                        } else {
                            self.packets += 1;
                            tally.count(Verdict::OtherKind);
                        }
                    }
                }
                each(found);
            });
            self.damaged += failed;
            tally.damaged.inc_by(failed);
        }
        self.count_junk(self.deframer.settled_junk_bytes(), tally);
        let lost = self.loss().lost.max(self.lost);
        tally.lost.inc_by(lost - std::mem::replace(&mut self.lost, lost));
        if let Some(drops @ 1..) = batch.socket_drops.checked_sub(self.socket_drops) {
            tracing::warn!("our own socket dropped {drops} datagrams from {}", self.name);
            tally.socket_drops.inc_by(drops);
            self.socket_drops = batch.socket_drops;
        }
    }

    fn count_junk(&mut self, total: u64, tally: &Tally) {
        tally.junk_bytes.inc_by(total.saturating_sub(self.junk_bytes));
        self.junk_bytes = self.junk_bytes.max(total);
    }

    /// Logs the link's totals when it has ended, and gives them for the summary.
    pub fn summarise(&mut self, tally: &Tally) -> Value {
        self.count_junk(self.deframer.junk_bytes(), tally);
        let heard = self.loss();
        let on_link = heard.lost.saturating_sub(self.socket_drops);
        let loss = on_link as f64 / (heard.received + heard.lost).max(1) as f64;
        let (name, packets, damaged) = (&self.name, self.packets, self.damaged);
        let lost = match heard.received {
            0 => String::new(),
            _ => format!(", {on_link} lost ({:.1}%)", loss * 100.0),
        };
        tracing::info!("{name}: {packets} packets{lost}, {damaged} damaged");
        if packets == 0 && damaged > 0 && matches!(self.front, Front::Inner { .. }) {
            tracing::warn!("no frame decoded: check --inner, --packet-size, --header and --soft");
        }
        json!({
            "link": name, "packets": packets, "lost": on_link, "loss": loss, "damaged": damaged,
            "socket_drops": self.socket_drops, "junk_bytes": self.junk_bytes,
        })
    }
}
