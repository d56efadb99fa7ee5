//! The time on the air of one object or one pass, with its progress saved on the way.

use std::time::Duration;
use std::{io, mem};

use super::batch::PacketBatch;
use super::error::ItemError;
use super::event::Outbox;
use super::feedback::Reports;
use super::job::SendWork;
use super::outgoing::LoadBlocks;
use super::settings::SendSettings;
use super::state::SaveProgress;

/// A run of packets, which are made in order and then leave in order.
pub(super) trait PacketRun {
    /// How many packets it has.
    fn length(&self) -> u64;

    /// How many of them have really left.
    fn sent(&self) -> u64;

    fn count_sent(&mut self, packets: u64);

    /// Adds the packet at this step.
    fn write_packet(&mut self, step: u64, batch: &mut PacketBatch) -> io::Result<()>;

    /// The work of saving its progress, if that is kept. Unless it `is_thorough`, a pass saves only
    /// the object that is furthest behind.
    fn saving(&mut self, is_thorough: bool) -> Option<SaveProgress>;

    /// The reading that the packet at this step needs, if any. It can make no packet meanwhile.
    fn loading(&mut self, _step: u64) -> Option<LoadBlocks> {
        None
    }

    /// Whether the receiver has said that it needs no more of it.
    fn is_confirmed(&self, _reports: &Reports) -> bool {
        false
    }

    /// Begins another run that belongs to the same turn, and says whether there is one.
    fn queue_extra_repair(&mut self) -> bool {
        false
    }
}

/// What the settings mean for every turn.
#[derive(Clone, Copy)]
pub(super) struct TurnLimits {
    pub is_carousel: bool,
    /// Whether a file is read by jobs, and not as its packets are polled.
    loads_in_jobs: bool,
    packet_size: usize,
    batch_packets: u64,
    most_unsaved: u64,
}

impl TurnLimits {
    pub fn new(settings: &SendSettings) -> Self {
        Self {
            is_carousel: settings.is_carousel(),
            loads_in_jobs: settings.delay.is_some(),
            packet_size: settings.packet_size,
            batch_packets: settings.batch_packets() as u64,
            most_unsaved: settings.most_unsaved_packets(),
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

pub(super) struct Turn<R> {
    pub run: Box<R>,
    /// Whether this sender has given the object no turn before.
    pub is_first: bool,
    pub packets_sent: u64,
    limits: TurnLimits,
    phase: Phase,
    /// The step of the run up to which packets have been made.
    made: u64,
    /// The step that the storage holds, or will once its job ends. It has none of a new run.
    saved: Option<u64>,
    /// Whether a job is saving its progress, or reading its file.
    is_waiting: bool,
    is_stopped: bool,
}

impl<R: PacketRun> Turn<R> {
    pub fn new(run: Box<R>, is_first: bool, limits: TurnLimits) -> Self {
        Self {
            made: run.sent(),
            saved: None,
            run,
            is_first,
            packets_sent: 0,
            limits,
            phase: Phase::Making,
            is_waiting: false,
            is_stopped: false,
        }
    }

    /// The next batch, unless it waits for a job.
    pub fn poll_transmit(&mut self, now: Duration) -> Option<PacketBatch> {
        if self.is_waiting || !matches!(self.phase, Phase::Making) {
            return None;
        }
        let end = self.run.length().min(self.made + self.limits.batch_packets);
        let count = (end - self.made) as usize;
        let mut batch = PacketBatch::new(now, count, count * self.limits.packet_size);
        for step in self.made..end {
            if let Err(error) = self.run.write_packet(step, &mut batch) {
                self.phase = Phase::Draining(Ending::Failed(ItemError::Read(error)));
                return None;
            }
        }
        self.made = end;
        Some(batch)
    }

    pub fn handle_sent(&mut self, packets: u64) {
        self.run.count_sent(packets);
        self.packets_sent += packets;
    }

    /// Takes what its job gave.
    pub fn handle_outcome(&mut self, outcome: Result<(), ItemError>) {
        self.is_waiting = false;
        if let Err(error) = outcome {
            let failed = Ending::Failed(error);
            self.phase = match self.phase {
                Phase::Making | Phase::Draining(_) => Phase::Draining(failed),
                Phase::Closing(_) => Phase::Closing(failed),
            };
        }
    }

    /// Takes it that no more packets will leave.
    pub fn stop(&mut self) {
        self.is_stopped = true;
        if self.run.sent() < self.made {
            self.made = self.run.sent();
            if !matches!(self.phase, Phase::Draining(Ending::Failed(_))) {
                self.phase = Phase::Draining(Ending::Stopped);
            }
        }
    }

    /// Goes through its phases as far as it can, and says how it ended once it is over.
    pub fn advance(&mut self, reports: &Reports, outbox: &mut Outbox) -> Option<Ending> {
        while !self.is_waiting {
            self.phase = match mem::replace(&mut self.phase, Phase::Making) {
                Phase::Making => match self.reason_to_end(reports) {
                    Some(ending) => Phase::Draining(ending),
                    None => {
                        self.save_if_due(outbox);
                        self.load_if_due(outbox);
                        return None;
                    }
                },
                Phase::Draining(ending) if self.run.sent() < self.made => {
                    self.phase = Phase::Draining(ending);
                    return None;
                }
                Phase::Draining(ending) => {
                    if matches!(ending, Ending::Confirmed) {
                        self.run.count_sent(self.run.length() - self.run.sent());
                    }
                    self.save(true, outbox);
                    Phase::Closing(ending)
                }
                Phase::Closing(Ending::Sent)
                    if !self.limits.is_carousel && self.run.queue_extra_repair() =>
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
        if self.made >= self.run.length() {
            Some(Ending::Sent)
        } else if self.is_stopped {
            Some(Ending::Stopped)
        } else {
            self.run.is_confirmed(reports).then_some(Ending::Confirmed)
        }
    }

    /// The first save comes before any packet, so that a later sender has the same id and plan.
    fn save_if_due(&mut self, outbox: &mut Outbox) {
        let is_due = |saved| self.run.sent() >= saved + self.limits.most_unsaved;
        if self.saved.is_none_or(is_due) {
            self.save(self.saved.is_none(), outbox);
        }
    }

    fn load_if_due(&mut self, outbox: &mut Outbox) {
        if self.limits.loads_in_jobs
            && !self.is_waiting
            && let Some(loading) = self.run.loading(self.made)
        {
            outbox.start(SendWork::LoadBlocks(loading));
            self.is_waiting = true;
        }
    }

    fn save(&mut self, is_thorough: bool, outbox: &mut Outbox) {
        if let Some(saving) = self.run.saving(is_thorough) {
            outbox.start(SendWork::SaveProgress(saving));
            self.saved = Some(self.run.sent());
            self.is_waiting = true;
        }
    }
}
