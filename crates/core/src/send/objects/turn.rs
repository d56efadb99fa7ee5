//! One object's time on the air: what is left of its run, with its progress saved on the way.

use std::time::Duration;
use std::{io, mem};

use crate::send::batch::PacketBatch;
use crate::send::error::ItemError;
use crate::send::event::Outbox;
use crate::send::feedback::Reports;
use crate::send::job::SendWork;
use crate::send::outgoing::Outgoing;
use crate::send::settings::SendSettings;

/// Progress is saved after each second of packets, or after this many. It counts only packets that
/// have left, so a crash repeats a few and skips none.
const MOST_UNSAVED: f64 = 16_384.0;

/// What the settings mean for every turn.
#[derive(Clone, Copy)]
pub(super) struct TurnLimits {
    pub is_carousel: bool,
    packet_size: usize,
    batch_packets: u64,
    most_unsaved: u64,
}

impl TurnLimits {
    pub fn new(settings: &SendSettings) -> Self {
        Self {
            is_carousel: settings.is_carousel(),
            packet_size: settings.packet_size,
            batch_packets: settings.batch_packets() as u64,
            most_unsaved: settings.packets_a_second().clamp(1.0, MOST_UNSAVED) as u64,
        }
    }
}

/// Why a turn makes no more packets.
pub(super) enum Ending {
    Sent,
    /// The receiver says that it has the object.
    Confirmed,
    Stopped,
    Failed(ItemError),
}

enum Phase {
    /// Packets are made as the driver asks for them.
    Making,
    /// The driver has yet to say that the last of them have left.
    Draining(Ending),
    /// How far the run really got is being saved.
    Closing(Ending),
}

pub(super) struct Turn {
    /// Its run counts the packets that have really left.
    pub object: Box<Outgoing>,
    /// Whether this sender has given the object no turn before.
    pub is_first: bool,
    pub packets_sent: u64,
    limits: TurnLimits,
    phase: Phase,
    /// The step of the run up to which packets have been made.
    made: u64,
    /// The step that the storage holds, or will once `is_saving` ends. It has none of a new run.
    saved: Option<u64>,
    is_saving: bool,
    is_stopped: bool,
}

impl Turn {
    pub fn new(object: Box<Outgoing>, is_first: bool, limits: TurnLimits) -> Self {
        Self {
            made: object.run.sent,
            saved: None,
            object,
            is_first,
            packets_sent: 0,
            limits,
            phase: Phase::Making,
            is_saving: false,
            is_stopped: false,
        }
    }

    /// The next batch, unless progress is being saved.
    pub fn poll_transmit(&mut self, now: Duration) -> Option<PacketBatch> {
        if self.is_saving || !matches!(self.phase, Phase::Making) {
            return None;
        }
        let end = self.object.run_length().min(self.made + self.limits.batch_packets);
        let count = (end - self.made) as usize;
        let mut batch = PacketBatch::new(now, count, count * self.limits.packet_size);
        for step in self.made..end {
            if let Err(error) = self.object.write_packet(step, &mut batch) {
                self.phase = Phase::Draining(Ending::Failed(ItemError::Read(error)));
                return None;
            }
        }
        self.made = end;
        Some(batch)
    }

    pub fn handle_sent(&mut self, packets: u64) {
        self.object.run.sent += packets;
        self.packets_sent += packets;
    }

    pub fn handle_saved(&mut self, saved: io::Result<()>) {
        self.is_saving = false;
        if let Err(error) = saved {
            let failed = Ending::Failed(ItemError::Save(error));
            self.phase = match self.phase {
                Phase::Making | Phase::Draining(_) => Phase::Draining(failed),
                Phase::Closing(_) => Phase::Closing(failed),
            };
        }
    }

    /// Takes it that no more packets will leave.
    pub fn stop(&mut self) {
        self.is_stopped = true;
        if self.object.run.sent < self.made {
            self.made = self.object.run.sent;
            if !matches!(self.phase, Phase::Draining(Ending::Failed(_))) {
                self.phase = Phase::Draining(Ending::Stopped);
            }
        }
    }

    /// Goes through its phases as far as it can, and says how it ended once it is over.
    pub fn advance(&mut self, reports: &Reports, outbox: &mut Outbox) -> Option<Ending> {
        while !self.is_saving {
            self.phase = match mem::replace(&mut self.phase, Phase::Making) {
                Phase::Making => match self.reason_to_end(reports) {
                    Some(ending) => Phase::Draining(ending),
                    None => {
                        self.save_if_due(outbox);
                        return None;
                    }
                },
                Phase::Draining(ending) if self.object.run.sent < self.made => {
                    self.phase = Phase::Draining(ending);
                    return None;
                }
                Phase::Draining(ending) => {
                    if matches!(ending, Ending::Confirmed) {
                        self.object.run.sent = self.object.run_length();
                    }
                    self.save(outbox);
                    Phase::Closing(ending)
                }
                Phase::Closing(Ending::Sent)
                    if !self.limits.is_carousel && self.object.queue_extra_repair() =>
                {
                    (self.made, self.saved) = (0, None);
                    Phase::Making
                }
                Phase::Closing(ending) => return Some(ending),
            };
        }
        None
    }

    fn reason_to_end(&self, reports: &Reports) -> Option<Ending> {
        if self.made >= self.object.run_length() {
            Some(Ending::Sent)
        } else if self.is_stopped {
            Some(Ending::Stopped)
        } else {
            reports.has_finished(self.object.id).then_some(Ending::Confirmed)
        }
    }

    /// The first save comes before any packet, so that a later sender has the same id and plan.
    fn save_if_due(&mut self, outbox: &mut Outbox) {
        let is_due = |saved| self.object.run.sent >= saved + self.limits.most_unsaved;
        if self.saved.is_none_or(is_due) {
            self.save(outbox);
        }
    }

    fn save(&mut self, outbox: &mut Outbox) {
        if let Some(state) = &self.object.state {
            outbox.start(SendWork::SaveProgress(state.saving(self.object.run.clone())));
            self.saved = Some(self.object.run.sent);
            self.is_saving = true;
        }
    }
}
