//! When each packet of a recorded stream should be sent, by its own clock references.

use std::time::Duration;

use super::{CLOCK_PERIOD, CLOCK_RATE, TsPacket};

/// References come at least ten times a second. A step past this many ticks is a splice.
const LONGEST_STEP: u64 = 2 * CLOCK_RATE;
/// Another programme's clock takes over after this many of its references in a row.
const RIVAL_REFERENCES: u32 = 256;

/// Follows the first programme clock that it sees, through wraps and splices.
#[derive(Debug, Default)]
pub struct Pace {
    /// The PID and value of the last reference.
    reference: Option<(u16, u64)>,
    rivals: u32,
    time: Duration,
    /// The time and the packets between the last two references, and the packets since.
    interval: Duration,
    interval_packets: u32,
    packets: u32,
    latest: Duration,
}

impl Pace {
    /// The time of the stream's next packet, from its first reference. It never goes back.
    pub fn time(&mut self, packet: TsPacket) -> Duration {
        self.packets = self.packets.saturating_add(1);
        if let Some(clock) = packet.clock().filter(|_| !packet.is_marked_damaged()) {
            self.hear(packet.pid(), clock);
        }
        let share = f64::from(self.packets) / f64::from(self.interval_packets.max(1));
        self.latest = self.latest.max(self.time + self.interval.mul_f64(share.min(1.0)));
        self.latest
    }

    /// The time of the last reference.
    pub fn reference_time(&self) -> Duration {
        self.time
    }

    fn hear(&mut self, pid: u16, clock: u64) {
        match self.reference {
            Some((followed, last)) if followed == pid => {
                let step = (clock + CLOCK_PERIOD - last) % CLOCK_PERIOD;
                if step <= LONGEST_STEP {
                    self.interval = Duration::from_nanos(step * 1_000_000_000 / CLOCK_RATE);
                    self.interval_packets = self.packets;
                }
                self.time += self.interval;
            }
            Some(_) if self.rivals < RIVAL_REFERENCES => return self.rivals += 1,
            _ => {}
        }
        (self.reference, self.rivals, self.packets) = (Some((pid, clock)), 0, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ts::{PACKET, packet};

    fn reference(pid: u16, milliseconds: i64) -> [u8; PACKET] {
        let ticks = (milliseconds * 27_000).rem_euclid(CLOCK_PERIOD as i64) as u64;
        let field = ((ticks / 300) << 15 | (ticks % 300)).to_be_bytes();
        packet(pid, false, &[&[0x10], &field[2..]].concat(), &[])
    }

    #[test]
    fn time_runs_on_through_a_wrap_a_splice_and_another_programme() {
        let (mut pace, mut times) = (Pace::default(), Vec::new());
        for milliseconds in [-60, -20, 20, 900_000, 900_040] {
            for packet in [reference(1, milliseconds), reference(2, 7 * milliseconds)] {
                times.push(pace.time(TsPacket(&packet)).as_millis());
            }
        }
        assert_eq!(times, [0, 0, 40, 60, 80, 100, 120, 140, 160, 180]);
    }
}
