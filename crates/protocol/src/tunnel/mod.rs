//! Connections of bytes, carried under the sliding-window code.
//!
//! ```text
//! connections ─▶ pieces, in turn ─▶ symbols ─▶ eight lanes, each with parity ─▶ the link
//! packets ─▶ a decoder for each lane ─▶ symbols in order ─▶ pieces ─▶ connections
//! ```
//!
//! Unlike a live stream, a connection has no deadline and can lose nothing. So the lanes make a
//! window eight times as long at no more cost, and parity goes on when the data pauses. Each piece
//! says where in its connection it belongs, so a hole resets only those that had bytes in it. A
//! roll call tells of the losses that no later piece would show.

mod assembler;
mod connections;
mod format;
mod lanes;
mod symbols;
#[cfg(test)]
mod tests;
mod transmitter;

pub use assembler::TunnelAssembler;
pub use connections::{ResetCause, TunnelEvent, TunnelNews};
pub use format::ConnectionEnd;
pub use lanes::TunnelProtection;
pub use transmitter::{SentConnection, TunnelTransmitter};
