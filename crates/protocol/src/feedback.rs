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
        let counts = counts.map(u32::to_be_bytes);
        let ids = self.finished.iter().take(MAX_FINISHED);
        let (ids, mut packet): (Vec<_>, _) =
            (ids.map(|id| id.0.to_be_bytes()).collect(), Vec::new());
        let body = [counts.as_flattened(), &[ids.len() as u8], ids.as_flattened()];
        framing.seal(Kind::Feedback, Id(0), &body, &mut packet);
        packet
    }

    pub fn read(packet: &Packet<'_>) -> Option<Self> {
        let mut rest = (packet.kind == Kind::Feedback).then_some(packet.body)?;
        let word =
            |rest: &mut &[u8]| Some(u32::from_be_bytes(rest.split_off(..4)?.try_into().ok()?));
        let mut count = || word(&mut rest).map(u64::from);
        let (received, lost, bursts) = (count()?, count()?, count()?);
        let ids = 0..*rest.split_off_first()?;
        let finished = ids.map(|_| word(&mut rest).map(Id)).collect::<Option<_>>()?;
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
