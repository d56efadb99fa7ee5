//! Tells key frames from the rest by the first bytes of each coded picture.

use super::TsPacket;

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

enum StartCodeKind {
    /// Headers that a decoder needs before it can start, which come with key frames.
    Parameters,
    Picture {
        key: bool,
    },
}

/// Follows one video PID.
#[derive(Debug, Default)]
pub(super) struct KeyFrames {
    key: bool,
    /// The last bytes seen, until this picture's type is known.
    searched: Option<Vec<u8>>,
}

impl KeyFrames {
    /// Whether this packet is part of a key frame.
    pub fn push(&mut self, codec: VideoCodec, packet: TsPacket) -> bool {
        let mut payload = packet.payload();
        if packet.starts_unit() {
            self.key = packet.is_random_access();
            self.searched = (codec != VideoCodec::Unknown).then(Vec::new);
            let header = payload.get(8).map_or(0, |&length| 9 + usize::from(length));
            payload = payload.get(header..).unwrap_or_default();
        }
        let Some(searched) = &mut self.searched else { return self.key };
        searched.extend_from_slice(payload);
        for window in searched.windows(CLUE) {
            let &[0, 0, 1, code, a, b] = window else { continue };
            match clue(codec, code, u16::from_be_bytes([a, b])) {
                Some(StartCodeKind::Parameters) => self.key = true,
                Some(StartCodeKind::Picture { key }) => {
                    let holds_parameters = std::mem::replace(&mut self.key, key);
                    self.searched = None;
                    return key || holds_parameters;
                }
                None => {}
            }
        }
        searched.drain(..searched.len().saturating_sub(CLUE - 1));
        self.key
    }
}

fn clue(codec: VideoCodec, code: u8, next: u16) -> Option<StartCodeKind> {
    let key = match codec {
        VideoCodec::Mpeg2 if code == 0xb3 => return Some(StartCodeKind::Parameters),
        VideoCodec::Mpeg2 if code == 0x00 => next >> 3 & 7 == 1,
        VideoCodec::Mpeg4 if code == 0xb0 => return Some(StartCodeKind::Parameters),
        VideoCodec::Mpeg4 if code == 0xb6 => next >> 14 == 0,
        VideoCodec::H264 => match code & 0x1f {
            7 | 8 => return Some(StartCodeKind::Parameters),
            5 => true,
            // In Exp-Golomb codes: the first macroblock, then a slice type of 2 or 7, both intra.
            1 => next >> 12 == 0b1011 || next >> 8 == 0b1000_1000,
            _ => return None,
        },
        VideoCodec::H265 => match code >> 1 & 0x3f {
            32..=34 => return Some(StartCodeKind::Parameters),
            kind @ 0..=23 => kind >= 16,
            _ => return None,
        },
        _ => return None,
    };
    Some(StartCodeKind::Picture { key })
}
