//! Ranks each coded picture in a transport stream by its first bytes.

use super::TsPacket;
use crate::Importance;
use crate::nal::{self, Unit};

/// A start code and the bytes after it that name a picture's type.
const CLUE: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum VideoCodec {
    Mpeg2,
    Mpeg4,
    H264,
    H265,
    /// Only the multiplexer's random access flag marks its key frames.
    Unknown,
}

/// Follows one video PID.
#[derive(Debug)]
pub(super) struct Pictures {
    worth: Importance,
    /// The last bytes seen, until this picture's type is known.
    searched: Option<Vec<u8>>,
}

impl Default for Pictures {
    fn default() -> Self {
        Self { worth: Importance::Ordinary, searched: None }
    }
}

impl Pictures {
    /// What the picture is worth that this packet is part of.
    pub fn push(&mut self, codec: VideoCodec, packet: TsPacket) -> Importance {
        let mut payload = packet.payload();
        if packet.starts_unit() {
            self.worth =
                if packet.is_random_access() { Importance::KeyFrame } else { Importance::Ordinary };
            self.searched = (codec != VideoCodec::Unknown).then(Vec::new);
            let header = payload.get(8).map_or(0, |&length| 9 + usize::from(length));
            payload = payload.get(header..).unwrap_or_default();
        }
        let Some(searched) = &mut self.searched else { return self.worth };
        searched.extend_from_slice(payload);
        for window in searched.windows(CLUE) {
            let &[0, 0, 1, code, a, b] = window else { continue };
            match clue(codec, [code, a, b]) {
                Some(Unit::Parameters) => self.worth = Importance::KeyFrame,
                Some(Unit::Picture(worth)) => {
                    let before = std::mem::replace(&mut self.worth, worth);
                    self.searched = None;
                    // The packet may also hold parameters.
                    return if before == Importance::KeyFrame { before } else { worth };
                }
                Some(Unit::Other) | None => {}
            }
        }
        searched.drain(..searched.len().saturating_sub(CLUE - 1));
        self.worth
    }
}

/// Reads the bytes after a start code.
fn clue(codec: VideoCodec, [code, a, b]: [u8; 3]) -> Option<Unit> {
    let picture = |is_intra, is_bidirectional| match (is_intra, is_bidirectional) {
        (true, _) => Unit::Picture(Importance::KeyFrame),
        (_, true) => Unit::Picture(Importance::Disposable),
        _ => Unit::Picture(Importance::Ordinary),
    };
    match (codec, code) {
        (VideoCodec::Mpeg2, 0xb3) | (VideoCodec::Mpeg4, 0xb0) => Some(Unit::Parameters),
        (VideoCodec::Mpeg2, 0x00) => Some(picture(b >> 3 & 7 == 1, b >> 3 & 7 == 3)),
        (VideoCodec::Mpeg4, 0xb6) => Some(picture(a >> 6 == 0, a >> 6 == 2)),
        (VideoCodec::H264, _) => nal::h264(code, Some(a)),
        (VideoCodec::H265, _) => nal::h265([code, a]),
        _ => None,
    }
}
