//! The receiving side of the inner code.

use cliffless_fec::rcpc::Decoder;

use super::symbols::{Soft, SymbolParser, condition};
use super::sync::{FrameStart, Synchroniser};
use super::{Choice, InnerCode, InnerCodeError};
use crate::wire::Header;

/// What a receiver must be told of a link with an inner code.
#[derive(Clone, Copy, Debug)]
pub struct UnwrapperSettings {
    /// The codes that the sender may use.
    pub choice: Choice,
    /// The envelope of the packets. Only the full one comes with a sync word.
    pub header: Header,
    /// The bytes of a frame on the link, everything included.
    pub frame_size: usize,
    /// The form of soft symbols. Without it, the input is hard decisions, packed most significant bit first.
    pub soft: Option<Soft>,
    /// The most messages to try for a frame.
    pub list: usize,
}

/// What became of one frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unwrapped {
    /// A sealed packet whose checksum holds.
    Packet {
        /// The packet.
        bytes: Vec<u8>,
        /// Its place in the decoder's list, from 0.
        rank: usize,
    },
    /// A frame too damaged to decode.
    Failed,
    /// A place where a frame might have been, but with no sign of one.
    Nothing,
}

/// Takes what one link hears, cut anywhere, and gives sealed packets.
#[derive(Clone, Debug)]
pub struct Unwrapper {
    /// The codes to try, the last to succeed first.
    inner_codes: Vec<InnerCode>,
    list: usize,
    parser: SymbolParser,
    /// Compact frames have no sync word, and lie back to back.
    synchroniser: Option<Synchroniser>,
    symbols: Vec<f32>,
    /// The symbols of compact frames already decoded.
    consumed: usize,
    current: FrameStart,
    conditioned: Vec<i8>,
    decoder: Decoder,
}

impl Unwrapper {
    /// An unwrapper, unless no code fits the frames.
    pub fn new(settings: UnwrapperSettings) -> Result<Self, InnerCodeError> {
        let UnwrapperSettings { choice, header, frame_size, soft, list } = settings;
        Ok(Self {
            inner_codes: choice.inner_codes(header, frame_size)?,
            list,
            parser: SymbolParser::new(soft),
            synchroniser: (header == Header::Full).then(|| Synchroniser::new(8 * frame_size)),
            symbols: Vec::new(),
            consumed: 0,
            current: FrameStart::default(),
            conditioned: Vec::new(),
            decoder: Decoder::default(),
        })
    }

    /// Adds input, which [`Self::poll`] should then use up. `framed` marks a datagram.
    pub fn push(&mut self, bytes: &[u8], framed: bool) {
        let one_frame = self.inner_codes[0].frame_size() * self.parser.expansion();
        let done = match &mut self.synchroniser {
            Some(synchroniser) => synchroniser.release(),
            None => std::mem::take(&mut self.consumed),
        };
        self.symbols.drain(..done);
        if self.synchroniser.is_none() && framed && bytes.len() == one_frame {
            // Nothing else could put compact frames back in step after a stray datagram.
            self.symbols.truncate(self.symbols.len() - self.symbols.len() % self.frame_bits());
            self.parser.realign();
        }
        self.parser.parse(bytes, &mut self.symbols);
    }

    /// Decodes the next frame as far as the settings allow, if all of it has arrived.
    pub fn poll(&mut self) -> Option<Unwrapped> {
        self.advance().then(|| self.attempt(false))
    }

    /// Moves to the next frame, if all of it has arrived.
    pub fn advance(&mut self) -> bool {
        let Some(start) = self.next_start() else { return false };
        let frame = &self.symbols[start.at..][..self.frame_bits()];
        condition(&frame[self.inner_codes[0].sync_bits()..], &mut self.conditioned);
        if start.inverted {
            self.conditioned.iter_mut().for_each(|symbol| *symbol = symbol.saturating_neg());
        }
        self.current = start;
        true
    }

    /// Decodes the frame that [`Self::advance`] has just moved to, which may be tried again.
    ///
    /// In a `hurry` that costs one plain Viterbi pass: no list, and no search for a new code.
    pub fn attempt(&mut self, hurry: bool) -> Unwrapped {
        let Some((bytes, rank)) = self.decode(hurry) else {
            return if self.current.marked { Unwrapped::Failed } else { Unwrapped::Nothing };
        };
        if let Some(synchroniser) = &mut self.synchroniser {
            synchroniser.confirm(self.current);
        }
        Unwrapped::Packet { bytes, rank }
    }

    /// The message bits of a frame, and the length of the list, which together set its cost.
    pub fn work(&self) -> (usize, usize) {
        (8 * self.inner_codes[0].packet_size(), self.list)
    }

    fn next_start(&mut self) -> Option<FrameStart> {
        let frame_bits = self.frame_bits();
        match &mut self.synchroniser {
            Some(synchroniser) => synchroniser.next(&self.symbols),
            None if self.symbols.len() - self.consumed < frame_bits => None,
            None => {
                self.consumed += frame_bits;
                Some(FrameStart { at: self.consumed - frame_bits, inverted: false, marked: true })
            }
        }
    }

    fn decode(&mut self, hurry: bool) -> Option<(Vec<u8>, usize)> {
        let (tried, list) = if hurry { (1, 1) } else { (self.inner_codes.len(), self.list) };
        let (index, found) =
            self.inner_codes[..tried].iter().enumerate().find_map(|(index, inner_code)| {
                let list = if index == 0 { list } else { 1 };
                Some((index, inner_code.decode(&mut self.decoder, &self.conditioned, list)?))
            })?;
        self.inner_codes[..=index].rotate_right(1);
        Some(found)
    }

    fn frame_bits(&self) -> usize {
        8 * self.inner_codes[0].frame_size()
    }
}
