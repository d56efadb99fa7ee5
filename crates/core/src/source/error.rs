//! Why there is nothing to send.

use cliffless_codec::{DecodeError, EncodeError};
use cliffless_plan::PlanError;
use cliffless_protocol::SendError;

#[derive(Debug, thiserror::Error)]
pub enum SourceError {
    #[error("the budget is too small: --bpp {bpp} is less than one packet of {size} bytes")]
    UnderOnePacket { bpp: f64, size: usize },
    #[error("a budget of {megabytes} MB is past the limit of {limit} MB, as it is held in memory")]
    BudgetTooLarge { megabytes: u64, limit: u64 },
    #[error("--curve runs to {end} bytes, and the file has {length}")]
    CurveTooLong { end: usize, length: usize },
    #[error("--curve never reaches {0} dB")]
    CurveFallsShort(f64),
    #[error(transparent)]
    Encode(#[from] EncodeError),
    #[error(transparent)]
    Describe(#[from] DecodeError),
    #[error(transparent)]
    Plan(#[from] PlanError),
    #[error(transparent)]
    Send(#[from] SendError),
}
