//! From what a station hears to packets: soft symbols, the inner code and the envelope.

use std::time::Duration;

use cliffless_protocol::inner::{InnerCodeError, Slicer, Unwrapped, Unwrapper, UnwrapperSettings};
use cliffless_protocol::prsb::{Governor, Stage, StageJob};
use cliffless_protocol::wire::{Deframer, Found, Framing};

use super::ReceiveSettings;
use super::settings::USUAL_LIVE_DEADLINE;

/// Among repairs, the list comes after the coarse picture and before the rest.
const LIST_RANK: u8 = 1;

/// One station's way from bytes to packets.
#[derive(Clone)]
pub(super) enum FrontEnd {
    Packets,
    Symbols { slicer: Slicer, packet_size: usize },
    Inner(Box<InnerDecoder>),
}

#[derive(Clone)]
pub(super) struct InnerDecoder {
    unwrapper: Unwrapper,
    framing: Framing,
    governor: Governor,
    /// How long after its arrival a frame may still be worked on.
    time_allowed: Option<Duration>,
}

impl FrontEnd {
    pub fn new(
        settings: &ReceiveSettings,
        framing: &Framing,
        governor: &Governor,
    ) -> Result<Self, InnerCodeError> {
        let &ReceiveSettings { header, packet_size, soft, list, .. } = settings;
        let Some(choice) = settings.inner else {
            let symbols = |soft| Self::Symbols { slicer: Slicer::new(soft), packet_size };
            return Ok(soft.map_or(Self::Packets, symbols));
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
        })))
    }

    /// Passes on what the bytes complete, and gives how many frames the inner code could not save.
    pub fn push(
        &mut self,
        now: Duration,
        bytes: &[u8],
        framed: bool,
        deframer: &mut Deframer,
        each: impl FnMut(Found<'_>),
    ) -> u64 {
        match self {
            Self::Packets => deframer.push(bytes, framed, each),
            Self::Symbols { slicer, packet_size } => {
                let bytes = slicer.slice(bytes);
                deframer.push(&bytes, framed && bytes.len() == *packet_size, each);
            }
            Self::Inner(decoder) => return decoder.push(now, bytes, framed, each),
        }
        0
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
        let mut failed = 0;
        while self.unwrapper.advance() {
            match self.decode(due) {
                Unwrapped::Packet { bytes, .. } => {
                    each(self.framing.open(&bytes).map_or_else(Found::Refused, Found::Packet));
                }
                Unwrapped::Failed => failed += 1,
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
