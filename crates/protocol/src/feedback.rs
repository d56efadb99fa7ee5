//! A receiver's report, for links with a return path. Nothing depends on it.
//!
//! The body is `received(4) lost(4) bursts(4)`, and then the id (4) of each finished object. The
//! counts are those since the last report, so a lost report costs only its own.

use crate::loss::Loss;
use crate::wire::{Framing, Id, Kind, Packet};

/// The most finished objects in one report, so that it fits a 64-byte frame with a key.
pub const MAX_FINISHED: usize = 8;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Feedback {
    pub loss: Loss,
    pub finished: Vec<Id>,
}

impl Feedback {
    /// The packet. `framing` has the full header.
    pub fn seal(&self, framing: &Framing) -> Vec<u8> {
        let Loss { received, lost, bursts } = self.loss;
        let counts = [received, lost, bursts].map(|count| count.try_into().unwrap_or(u32::MAX));
        let words =
            counts.into_iter().chain(self.finished.iter().take(MAX_FINISHED).map(|id| id.0));
        let (body, mut packet) = (words.flat_map(u32::to_be_bytes).collect::<Vec<_>>(), Vec::new());
        framing.seal(Kind::Feedback, Id(0), &[&body], &mut packet);
        packet
    }

    pub fn read(packet: &Packet<'_>) -> Option<Self> {
        let words = packet.body.as_chunks().0;
        let (counts, ids) = words.split_first_chunk().filter(|_| packet.kind == Kind::Feedback)?;
        let [received, lost, bursts] = counts.map(|count| u32::from_be_bytes(count).into());
        let finished =
            ids.iter().take(MAX_FINISHED).map(|&id| Id(u32::from_be_bytes(id))).collect();
        Some(Self { loss: Loss { received, lost, bursts }, finished })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::{Header, Key};

    #[test]
    fn a_full_signed_report_fits_a_small_frame() {
        let framing = Framing::new(Header::Full, Some(Key::from([3; 32]))).unwrap();
        let loss = Loss { received: 900, lost: 100, bursts: 20 };
        let report = Feedback { loss, finished: (0..8).map(Id).collect() };
        let packet = report.seal(&framing);
        assert!(packet.len() <= 64);
        assert_eq!(Feedback::read(&framing.open(&packet).unwrap()), Some(report));
    }
}
