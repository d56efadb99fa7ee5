//! What a live stream's transmitter needs to know of a channel.

use cliffless_channel::Channel;
use cliffless_fec::rs::MAX_SHARDS;

/// The loss that a channel stays within half of the time, for a stream's
/// [`expected_loss`](cliffless_protocol::stream::StreamSettings::expected_loss).
pub fn median_loss(channel: &Channel, packet_size: usize) -> f64 {
    let arrived = channel.arrivals(MAX_SHARDS, 1, packet_size).assured(0.5);
    1.0 - arrived as f64 / MAX_SHARDS as f64
}
