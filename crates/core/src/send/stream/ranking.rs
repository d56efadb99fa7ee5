//! What each datagram of a stream is worth, under the sliding-window code.

use cliffless_media::ts::{self, Aligner, Piece};
use cliffless_media::{Importance, rtp};
use cliffless_protocol::sliding::Marks;

/// Frames that no other is predicted from get this part of the usual parity. Key frames get no more
/// than the rest: the loss of any reference frame spoils those after it, so video measures no better.
const DISPOSABLE_WEIGHT: f64 = 0.5;

/// Reads RTP and MPEG-TS on the side, so that no datagram has to wait to be understood.
#[derive(Default)]
pub struct Ranking {
    rtp: rtp::Classifier,
    aligner: Aligner,
    transport_stream: ts::Classifier,
    /// Whether the last datagram held bare transport packets. If they are cut anywhere, the next
    /// may begin as RTP does by chance.
    is_transport_stream: bool,
    is_in_key_frame: bool,
}

impl Ranking {
    pub fn of_datagram(&mut self, datagram: &[u8]) -> Marks {
        if !self.is_transport_stream
            && let Some(rank) = self.rtp.classify(datagram)
        {
            return self.marks(rank.importance, rank.ends_frame);
        }
        let mut found = Vec::new();
        self.aligner.push(datagram, true, |piece| {
            if let Piece::Packet(packet) = piece {
                found.push(self.transport_stream.classify(packet));
            }
        });
        self.is_transport_stream = !found.is_empty();
        self.marks(found.into_iter().min().unwrap_or(Importance::Ordinary), false)
    }

    /// Of whole transport packets, back to back.
    pub fn of_packets(&mut self, packets: &[u8]) -> Marks {
        let each = packets.as_chunks().0.iter().map(|it| self.transport_stream.classify(it));
        let importance = each.min().unwrap_or(Importance::Ordinary);
        self.marks(importance, false)
    }

    fn marks(&mut self, importance: Importance, ends_frame: bool) -> Marks {
        // Tables and audio may lie within any frame.
        if importance != Importance::Essential {
            self.is_in_key_frame = importance == Importance::KeyFrame;
        }
        let weight = if importance == Importance::Disposable { DISPOSABLE_WEIGHT } else { 1.0 };
        Marks { rank: importance as u8, weight, is_key_frame: self.is_in_key_frame, ends_frame }
    }
}
