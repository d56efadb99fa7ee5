//! Why there is nothing to send.

use cliffless_codec::trees::TreesError;
use cliffless_codec::{DecodeError, EncodeError};
use cliffless_plan::PlanError;
use cliffless_protocol::SendError;

/// Why a picture or payload cannot be coded, planned or packed.
#[derive(Debug, thiserror::Error)]
pub enum SourceError {
    /// A bit rate pays for no packet at all.
    #[error("the budget is too small: --bpp {bpp} is less than one packet of {size} bytes")]
    UnderOnePacket {
        /// The bits a pixel.
        bpp: f64,
        /// A packet's bytes.
        size: usize,
    },
    /// A budget's packets would not fit in memory.
    #[error("a budget of {megabytes} MB is past the limit of {limit} MB, as it is held in memory")]
    BudgetTooLarge {
        /// The size of the budget.
        megabytes: u64,
        /// The most megabytes.
        limit: u64,
    },
    /// A payload's curve goes past its end.
    #[error("--curve runs to {end} bytes, and the file has {length}")]
    CurveTooLong {
        /// The curve's last byte.
        end: usize,
        /// The payload's length.
        length: usize,
    },
    /// No prefix of a payload has this PSNR.
    #[error("--curve never reaches {0} dB")]
    CurveFallsShort(f64),
    /// Independent packets are too small under every inner code.
    #[error("no inner code leaves room for it")]
    NoRoomUnderInnerCode,
    /// The codec refuses the picture.
    #[error(transparent)]
    Encode(#[from] EncodeError),
    /// The coded bytes are too few to have a header.
    #[error(transparent)]
    Describe(#[from] DecodeError),
    /// The picture cannot go in independent packets.
    #[error(transparent)]
    Trees(#[from] TreesError),
    /// There is no plan for it.
    #[error(transparent)]
    Plan(#[from] PlanError),
    /// The packets cannot carry it.
    #[error(transparent)]
    Send(#[from] SendError),
}
