//! Reads an object back from the spool.

use std::{io, mem};

use cliffless_protocol::Fields;

use super::{Assembler, Journal, ONLY_JOURNAL, OpenObject, Parked};
use crate::receive::ReceiveWarning;
use crate::receive::spool::Spool;
use crate::source::independent::locate;

impl OpenObject {
    /// Takes up from what the spool has of the object.
    pub fn recall(&mut self, spool: &Spool) -> io::Result<()> {
        if !spool.holds(self.key) {
            return Ok(());
        }
        if let Assembler::File(file) = &mut self.assembler {
            return file.recall(spool);
        }
        if spool.was_evicted(self.key) {
            self.assembler = Assembler::Parked(Parked::default());
        }
        self.journal = Journal::stored();
        self.replay(spool)?;
        if let Assembler::Parked(parked) = &mut self.assembler {
            parked.bytes_at_start = parked.bytes;
        }
        Ok(())
    }

    /// Takes a parked object back into memory, if its time has come.
    pub(super) fn unpark(&mut self, spool: &Spool, is_resting: bool) -> io::Result<()> {
        match &self.assembler {
            Assembler::Parked(parked) if is_resting || parked.has_doubled() => {
                self.assembler = Assembler::new(self.key);
                self.replay(spool)
            }
            _ => Ok(()),
        }
    }

    /// Gives the journal's packets to an assembler that has none.
    fn replay(&mut self, spool: &Spool) -> io::Result<()> {
        let journal = mem::take(&mut self.journal);
        self.packets = 0;
        // A parked object could only estimate what its packets would take.
        let (most, mut is_cut) = (self.memory_limit.saturating_mul(2), false);
        let read = journal.replay(&**spool.storage(), self.key, ONLY_JOURNAL, |packet| {
            if let Ok((key, fields)) = Fields::read_with(&packet, locate)
                && key == self.key
            {
                is_cut |= self.memory() > most;
                if !is_cut {
                    self.hold(self.last_heard, &packet, fields, false);
                }
            }
        });
        self.journal = journal;
        self.warnings.extend(is_cut.then_some(ReceiveWarning::TooLarge(self.key.id)));
        self.note_damage(read?);
        Ok(())
    }

    /// What was amiss in the spool, since it was last asked.
    pub fn take_warnings(&mut self) -> Vec<ReceiveWarning> {
        if let Assembler::File(file) = &mut self.assembler {
            let bytes = mem::take(&mut file.damaged_bytes);
            self.note_damage(bytes);
        }
        mem::take(&mut self.warnings)
    }

    fn note_damage(&mut self, bytes: usize) {
        if bytes > 0 {
            self.warnings.push(ReceiveWarning::DamagedSpool { id: self.key.id, bytes });
        }
    }
}
