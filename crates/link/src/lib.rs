//! Packet transports and pacing on tokio.
