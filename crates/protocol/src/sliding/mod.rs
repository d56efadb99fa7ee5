//! Live streams under a sliding-window code: data leaves at once, and parity follows it.
//!
//! ```text
//! datagrams ─▶ backlog ─▶ symbols ─▶ window ─▶ parity      (one encoder for each flow)
//!                            └──────────┴─────────┴─▶ the link, by priority and at its rate
//! packets ─▶ decoder: repairs what the parity determines ─▶ playout: in order, or on at a deadline
//! ```
//!
//! A symbol holds pieces of datagrams and the time at which they are due. Parity combines all the
//! symbols that can still arrive in time. The [`StreamAssembler`](crate::stream::StreamAssembler)
//! is the receiving end, as it is for the block code.

mod air;
mod backlog;
pub(crate) mod decoder;
mod encoder;
mod meter;
mod playout;
mod sharing;
mod symbol;
#[cfg(test)]
mod tests;
mod transmitter;
mod weighting;
mod window;

use std::time::Duration;

pub use air::Airtime;
pub use backlog::Marks;
pub use cliffless_wire::sliding::MAX_FLOWS;
pub(crate) use cliffless_wire::sliding::SlidingHeader;
pub use encoder::FlowTotals;
pub(crate) use playout::SlidingPlayout;
pub use sharing::{LinkLoss, ParityPolicy};
pub use transmitter::{SlidingSettings, SlidingSettingsError, SlidingTransmitter};

/// A receiver stops waiting at a gap this long before the next datagram is due, so that there is
/// time to wake and write it. Nothing that leaves the sender any later is of use.
const MARGIN: Duration = Duration::from_millis(3);

/// A time on the sender's clock, as packets carry it.
fn stamp(time: Duration) -> u16 {
    time.as_millis() as u16
}
