//! The times at which a stream's bytes count as having come.

use std::time::Duration;

use cliffless_media::ts::{Pace, TsPacket};

use crate::send::settings::StreamInput;

/// A pipe is taken to be live, and held back only when it runs this far ahead of its own clock...
const PIPE_LEAD: Duration = Duration::from_millis(500);
/// ...even if that clock is so much faster than ours.
const PIPE_DRIFT: f64 = 1.001;

/// Relates a stream's own clock to the driver's.
#[derive(Clone, Copy)]
pub struct StreamClock {
    pub input: StreamInput,
    /// When the first bytes came.
    pub began: Duration,
}

impl StreamClock {
    /// When something given at `now` enters the stream, if its own clock says `stream_time`.
    pub fn entry_time(self, now: Duration, stream_time: Duration) -> Duration {
        match self.input {
            StreamInput::Live => now,
            StreamInput::Pipe => {
                now.max((self.began + stream_time.div_f64(PIPE_DRIFT)).saturating_sub(PIPE_LEAD))
            }
            StreamInput::Recording => self.began + stream_time,
        }
    }
}

/// The time of a stream's next transport packet on its own clock. A recording's packets are spread
/// between its clock references, and any others have the time of the last.
pub fn packet_time(input: StreamInput, pace: &mut Pace, packet: TsPacket<'_>) -> Duration {
    let spread = pace.time(packet);
    if input == StreamInput::Recording { spread } else { pace.reference_time() }
}

/// The sealed packets of one window or frame, and its time.
pub struct TimedPackets {
    pub time: Duration,
    pub packets: Vec<Vec<u8>>,
}
