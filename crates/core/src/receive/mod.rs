//! The receiving end of a link, for every mode.
//!
//! ```text
//! stations ─▶ objects ─▶ delivery queue ─ jobs ─▶ destination
//!    │           └─▶ spool ◀──┘
//!    ├──────▶ catalogue ─▶ accounts, which deliveries settle ─▶ events
//!    └──────▶ live streams, frames and tunnels ─▶ events
//! ```

mod accounts;
#[doc(hidden)]
pub mod catalogue;
mod counts;
mod decryption;
mod delivery;
mod destination;
mod dispatch;
mod error;
mod event;
mod feedback;
mod front_end;
mod heartbeat;
pub mod holdings;
mod inbox;
mod job;
mod live;
mod objects;
mod picture_work;
mod receiver;
mod replays;
mod settings;
mod spool;
mod station;
mod tunnel;

pub use accounts::Missing;
pub use cliffless_protocol::prsb::Processor;
pub use cliffless_protocol::tunnel::{ResetCause, TunnelEvent};
pub use counts::{LiveCounts, ReceiveCounts, StationCounts, TunnelCounts};
pub use destination::{Destination, LONGEST_PART, Saved, SavedFile, SmallFile, SpooledFile};
pub use dispatch::Sighted;
pub use error::{ReceiveError, ReceiveWarning};
pub use event::{Delivered, Reason, ReceiveEvent, Status, StreamOutput};
pub use inbox::{Arrival, Inbox};
pub use job::{ReceiveJob, ReceiveJobKind, ReceiveJobResult};
pub use objects::{Incomplete, Origin, Recovered, RecoveredBytes};
pub use receiver::Receiver;
pub use settings::{ReceiveSettings, ReceiveSetupError};
