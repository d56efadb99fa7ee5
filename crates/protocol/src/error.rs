//! Why something cannot be sent as asked.

use crate::object::MAX_NAME;
use crate::wire::MAX_PACKET_SIZE;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SendError {
    #[error("a packet must have {least} to {MAX_PACKET_SIZE} bytes, not {size}")]
    PacketSize { size: usize, least: usize },
    #[error("the budget is too small to hold any of it")]
    BudgetTooSmall,
    #[error("{packets} packets are too many for one object; use larger packets")]
    TooManyPackets { packets: usize },
    #[error("{packets} packets of {size} bytes are more than this machine can address")]
    AddressSpace { packets: usize, size: usize },
    #[error("the compact header allows 255 packets an object, not {packets}")]
    CompactGroup { packets: usize },
    #[error("the compact header cannot carry exact files; use the full header")]
    CompactFile,
    #[error("its name is longer than {MAX_NAME} bytes")]
    NameTooLong,
    #[error("it is too large for packets of this size")]
    FileTooLarge,
    #[error("the plan is for other packets than these")]
    PlanDoesNotFit,
    #[error(transparent)]
    Inner(#[from] crate::inner::InnerCodeError),
}
