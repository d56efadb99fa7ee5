//! A receiver's report, for links with a return path. Nothing depends on it.
//!
//! ```text
//! received(4) lost(4) bursts(4) finished(1) id(4)...
//! ```
//!
//! The counts are those since the last report, so a lost report costs only its own. What follows
//! the ids is left for later versions, and skipped.

use crate::loss::Loss;
use crate::wire::{Framing, Id, Kind, Packet};

/// The most finished objects in one report, so that it fits a 64-byte frame with a key.
pub const MAX_FINISHED: usize = 8;

/// What a receiver tells a sender.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Feedback {
    /// What was heard and lost since the last report.
    pub loss: Loss,
    /// Objects that need no more packets. Only the first [`MAX_FINISHED`] are sent.
    pub finished: Vec<Id>,
}

impl Feedback {
    /// The packet. `framing` has the full header.
    pub fn seal(&self, framing: &Framing) -> Vec<u8> {
        let Loss { received, lost, bursts } = self.loss;
        let finished = &self.finished[..self.finished.len().min(MAX_FINISHED)];
        let mut body = Vec::new();
        for count in [received, lost, bursts] {
            body.extend(u32::try_from(count).unwrap_or(u32::MAX).to_be_bytes());
        }
        body.push(finished.len() as u8);
        body.extend(finished.iter().flat_map(|id| id.0.to_be_bytes()));
        let mut packet = Vec::new();
        framing.seal(Kind::Feedback, Id(0), &[&body], &mut packet);
        packet
    }

    /// Reads a report, unless the packet is of another kind or is cut short.
    pub fn read(packet: &Packet<'_>) -> Option<Self> {
        if packet.kind != Kind::Feedback {
            return None;
        }
        let mut rest = packet.body;
        let loss = Loss {
            received: take_u32(&mut rest)?.into(),
            lost: take_u32(&mut rest)?.into(),
            bursts: take_u32(&mut rest)?.into(),
        };
        let count = *rest.split_off_first()?;
        let finished = (0..count).map(|_| take_u32(&mut rest).map(Id)).collect::<Option<_>>()?;
        Some(Self { loss, finished })
    }
}

fn take_u32(bytes: &mut &[u8]) -> Option<u32> {
    let (&word, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(u32::from_be_bytes(word))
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

    #[test]
    fn what_follows_the_ids_is_skipped_and_a_cut_report_is_refused() {
        let read = |body: &[u8]| {
            Feedback::read(&Packet { kind: Kind::Feedback, id: Id(0), body, size: 0 })
        };
        let body = [&[0; 12][..], &[1, 0, 0, 0, 7], b"a later field"].concat();
        assert_eq!(read(&body).unwrap().finished, [Id(7)]);
        assert!((0..17).all(|cut| read(&body[..cut]).is_none()));
    }
}
