//! From what a station hears to packets: soft symbols, the inner code and the envelope.

use std::time::Duration;

use cliffless_protocol::inner::{InnerCodeError, Soft, Unwrapped, Unwrapper, UnwrapperSettings};
use cliffless_protocol::prsb::{Governor, Stage, StageJob};
use cliffless_protocol::wire::{Deframer, Found, Framing, Header, SoftDeframer};

use super::ReceiveSettings;
use super::settings::USUAL_LIVE_DEADLINE;

/// Among repairs, the list comes after the coarse picture and before the rest.
const LIST_RANK: u8 = 1;

/// One station's way from bytes to packets.
#[derive(Clone)]
pub(super) enum FrontEnd {
    Packets(Box<Deframer>),
    Symbols(Box<SoftDeframer>, Soft),
    Inner(Box<InnerDecoder>),
}

#[derive(Clone)]
pub(super) struct InnerDecoder {
    unwrapper: Unwrapper,
    framing: Framing,
    governor: Governor,
    /// How long after its arrival a frame may still be worked on.
    time_allowed: Option<Duration>,
    /// The bytes of input that one frame takes.
    frame_length: usize,
    /// Whether the last frame that decoded was a datagram of its own.
    has_own_datagrams: bool,
}

impl FrontEnd {
    pub fn new(
        settings: &ReceiveSettings,
        framing: &Framing,
        governor: &Governor,
    ) -> Result<Self, InnerCodeError> {
        let &ReceiveSettings { header, packet_size, soft, list, .. } = settings;
        let Some(choice) = settings.inner else {
            let framing = framing.clone();
            return Ok(match soft {
                None => Self::Packets(Box::new(Deframer::new(framing, Some(packet_size)))),
                Some(soft) => {
                    Self::Symbols(Box::new(SoftDeframer::new(soft, framing, packet_size)), soft)
                }
            });
        };
        let deadline = settings.deadline.or(settings.streams.then_some(USUAL_LIVE_DEADLINE));
        Ok(Self::Inner(Box::new(InnerDecoder {
            unwrapper: Unwrapper::new(UnwrapperSettings {
                choice,
                header,
                frame_size: packet_size,
                soft,
                list,
            })?,
            framing: framing.clone(),
            governor: governor.clone(),
            // The later stages need the other half.
            time_allowed: deadline.map(|deadline| deadline / 2),
            frame_length: packet_size * soft.map_or(1, Soft::expansion),
            has_own_datagrams: false,
        })))
    }

    /// Passes on what the bytes complete, and gives how many frames the inner code could not save.
    pub fn push(
        &mut self,
        now: Duration,
        bytes: &[u8],
        framed: bool,
        each: impl FnMut(Found<'_>),
    ) -> u64 {
        match self {
            Self::Packets(deframer) => deframer.push(bytes, framed, each),
            Self::Symbols(deframer, _) => deframer.push(bytes, each),
            Self::Inner(decoder) => return decoder.push(now, bytes, framed, each),
        }
        0
    }

    /// Says who sent the next frames.
    pub fn set_callsign(&mut self, callsign: Option<u64>) {
        if let Self::Packets(deframer) = self {
            deframer.set_callsign(callsign);
        }
    }

    /// The bytes of input that a packet of this size took.
    pub fn input_length(&self, packet_size: usize) -> usize {
        match self {
            Self::Packets(_) => packet_size,
            Self::Symbols(_, soft) => packet_size * soft.expansion(),
            Self::Inner(decoder) => decoder.frame_length,
        }
    }

    /// The bytes that are no part of a packet, and unless the input `has_ended`, cannot become so.
    pub fn junk_bytes(&self, has_ended: bool) -> u64 {
        match self {
            Self::Packets(deframer) if has_ended => deframer.junk_bytes(),
            Self::Packets(deframer) => deframer.settled_junk_bytes(),
            Self::Symbols(deframer, _) if has_ended => deframer.junk_bytes(),
            Self::Symbols(deframer, _) => deframer.settled_junk_bytes(),
            Self::Inner(_) => 0,
        }
    }

    /// How many frames gave nothing when they came, and a packet later.
    pub fn frames_confirmed_later(&self) -> u64 {
        match self {
            Self::Packets(deframer) => deframer.frames_confirmed_later(),
            Self::Symbols(..) | Self::Inner(_) => 0,
        }
    }
}

impl InnerDecoder {
    fn push(
        &mut self,
        now: Duration,
        bytes: &[u8],
        framed: bool,
        mut each: impl FnMut(Found<'_>),
    ) -> u64 {
        self.unwrapper.push(bytes, framed);
        let due = self.time_allowed.map(|time| now.saturating_add(time));
        let is_one_frame = framed && bytes.len() == self.frame_length;
        // Compact frames have no sync word, so only its length shows that a datagram is not one.
        let is_foreign =
            self.framing.header() == Header::Compact && self.has_own_datagrams && !is_one_frame;
        let mut failed = 0;
        while self.unwrapper.advance() {
            match self.decode(due) {
                Unwrapped::Packet { bytes, .. } => {
                    self.has_own_datagrams = is_one_frame;
                    each(self.framing.open(&bytes).map_or_else(Found::Refused, Found::Packet));
                }
                Unwrapped::Failed => failed += u64::from(!is_foreign),
                Unwrapped::Nothing => {}
            }
        }
        failed
    }

    /// The best path is always traced. The list is a repair, which runs only if there is time.
    fn decode(&mut self, due: Option<Duration>) -> Unwrapped {
        let Self { unwrapper, governor, .. } = self;
        let (bits, list) = unwrapper.work();
        let first = governor.measure(Stage::Viterbi, || (unwrapper.attempt(true), bits as f64));
        if matches!(first, Unwrapped::Packet { .. }) {
            return first;
        }
        let job = StageJob { stage: Stage::List, work: (bits * list) as f64, due, rank: LIST_RANK };
        governor.run(job, || unwrapper.attempt(false)).unwrap_or(first)
    }
}
