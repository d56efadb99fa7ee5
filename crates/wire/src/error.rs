//! Why something cannot be put into packets.

use crate::envelope::MAX_PACKET_SIZE;
use crate::manifest::MAX_NAME;

/// Why something cannot be sent as asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SendError {
    /// The packet is too small for its headers, or too large for a datagram.
    #[error("a packet must have {least} to {MAX_PACKET_SIZE} bytes, not {size}")]
    PacketSize {
        /// The size asked for.
        size: usize,
        /// The smallest size that would do.
        least: usize,
    },
    /// The packets would hold nothing of use.
    #[error("the budget is too small to hold any of it")]
    BudgetTooSmall,
    /// The header cannot count so many groups.
    #[error("{packets} packets are too many for one object; use larger packets")]
    TooManyPackets {
        /// The budget asked for.
        packets: usize,
    },
    /// The packets together have more bytes than a slice can.
    #[error("{packets} packets of {size} bytes are more than this machine can address")]
    AddressSpace {
        /// The budget asked for.
        packets: usize,
        /// The size of each packet.
        size: usize,
    },
    /// The budget needs several groups, and the compact header has only one.
    #[error("the compact header allows 255 packets an object, not {packets}")]
    CompactGroup {
        /// The budget asked for.
        packets: usize,
    },
    /// The compact header has no kind for a file's packets.
    #[error("the compact header cannot carry exact files; use the full header")]
    CompactFile,
    /// A file's name does not fit its trailer.
    #[error("its name is longer than {MAX_NAME} bytes")]
    NameTooLong,
    /// The header cannot count so many blocks.
    #[error("it is too large for packets of this size")]
    FileTooLarge,
    /// The levels break the format's rules, or do not fill the packets' rows exactly.
    #[error("the plan is for other packets than these")]
    PlanDoesNotFit,
}
