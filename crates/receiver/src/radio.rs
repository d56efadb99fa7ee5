//! What stands between a demodulator's output and packets: soft symbols and the inner code.

use std::time::{Duration, Instant};

use cliffless_daemon::Failure;
use cliffless_link::Chunk;
use cliffless_protocol::inner::{
    Choice, DEFAULT_LIST, Slicer, Soft, Unwrapped, Unwrapper, UnwrapperSettings,
};
use cliffless_protocol::prsb::{Governor, Stage, StageJob};
use cliffless_protocol::wire::{Deframer, Found, Framing};

use crate::Args;
use crate::stream::USUAL_DEADLINE;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Links that damage bits")]
pub(crate) struct RadioArgs {
    /// The sender's code within each packet: 8/9 to 8/32, or auto to find it
    #[arg(long, value_name = "RATE")]
    inner: Option<Choice>,

    /// The input is one symbol for each bit, positive for 1
    #[arg(long, value_name = "f32|i8")]
    soft: Option<Soft>,

    /// The most messages to try for a damaged packet
    #[arg(long, value_name = "N", default_value_t = DEFAULT_LIST as u16, value_parser = clap::value_parser!(u16).range(1..=1000))]
    list: u16,
}

/// One link's way from bytes to packets.
#[derive(Clone)]
pub(crate) enum Front {
    Packets,
    Symbols {
        slicer: Slicer,
        packet_size: usize,
    },
    Inner {
        unwrapper: Box<Unwrapper>,
        framing: Framing,
        governor: Governor,
        allowance: Option<Duration>,
    },
}

impl Front {
    pub fn new(args: &Args, framing: &Framing, governor: &Governor) -> Result<Self, Failure> {
        let (header, packet_size) = (args.framing.header, args.framing.packet_size);
        let radio = &args.radio;
        Ok(match (radio.inner, radio.soft) {
            (None, None) => Self::Packets,
            (None, Some(soft)) => Self::Symbols { slicer: Slicer::new(soft), packet_size },
            (Some(choice), soft) => {
                let reception = UnwrapperSettings {
                    choice,
                    header,
                    frame_size: packet_size,
                    soft,
                    list: radio.list.into(),
                };
                let unwrapper = Box::new(Unwrapper::new(reception).map_err(Failure::usage)?);
                let deadline = args.deadline.or(args.stream_to.as_ref().map(|_| USUAL_DEADLINE));
                // The later stages need the other half.
                let allowance = deadline.map(|deadline| deadline / 2);
                Self::Inner {
                    unwrapper,
                    framing: framing.clone(),
                    governor: governor.clone(),
                    allowance,
                }
            }
        })
    }

    /// Passes on what a chunk completes, and counts the frames that the inner code could not save.
    pub fn hear(
        &mut self,
        chunk: &Chunk,
        heard_at: Instant,
        deframer: &mut Deframer,
        mut each: impl FnMut(Found<'_>),
    ) -> u64 {
        let mut failed = 0;
        match self {
            Self::Packets => deframer.push(&chunk.bytes, chunk.framed, each),
            Self::Symbols { slicer, packet_size } => {
                let bytes = slicer.slice(&chunk.bytes);
                deframer.push(&bytes, chunk.framed && bytes.len() == *packet_size, each);
            }
            Self::Inner { unwrapper, framing, governor, allowance } => {
                unwrapper.push(&chunk.bytes, chunk.framed);
                let due = allowance.map(|time| {
                    governor.now().saturating_add(time).saturating_sub(heard_at.elapsed())
                });
                while unwrapper.advance() {
                    match decode(unwrapper, governor, due) {
                        Unwrapped::Packet { bytes, .. } => {
                            each(framing.open(&bytes).map_or_else(Found::Refused, Found::Packet))
                        }
                        Unwrapped::Failed => failed += 1,
                        Unwrapped::Nothing => {}
                    }
                }
            }
        }
        failed
    }
}

/// The best path is always traced. The list is a repair, which runs only if there is time.
fn decode(unwrapper: &mut Unwrapper, governor: &Governor, due: Option<Duration>) -> Unwrapped {
    let (bits, list) = unwrapper.work();
    let first = governor.measure(Stage::Viterbi, || (unwrapper.attempt(true), bits as f64));
    if matches!(first, Unwrapped::Packet { .. }) {
        return first;
    }
    let job = StageJob { stage: Stage::List, work: (bits * list) as f64, due, rank: 1 };
    governor.run(job, || unwrapper.attempt(false)).unwrap_or(first)
}
