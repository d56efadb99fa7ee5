//! When each packet may leave. Times are seconds since any fixed moment.

use crate::Rate;

/// Lateness up to this is made up for. A longer gap is a pause, and earns no credit.
const LONGEST_DELAY: f64 = 0.1;
/// While making up time, packets leave at most this much faster than the rate,
const CATCH_UP: f64 = 1.5;
/// and at most this many seconds' worth together.
const LONGEST_BURST: f64 = 0.004;

/// Two virtual clocks: one keeps the mean rate exact however late timers fire, and the other keeps
/// the catching up gentle.
#[derive(Debug)]
pub(crate) struct Pacer {
    rate: Rate,
    frame_time: f64,
    duty_cycle: f64,
    mean_due: f64,
    peak_due: f64,
}

impl Pacer {
    pub(crate) fn new(rate: Rate, frame_time: f64, duty_cycle: f64) -> Self {
        let never = f64::NEG_INFINITY;
        Self { rate, frame_time, duty_cycle, mean_due: never, peak_due: never }
    }

    /// When the next packet may leave.
    pub(crate) fn due(&self) -> f64 {
        self.mean_due.max(self.peak_due)
    }

    /// Whether a packet may leave now. If so, it is charged for.
    pub(crate) fn admit(&mut self, now: f64, bytes: usize) -> bool {
        if now < self.due() {
            return false;
        }
        if now > self.due() + LONGEST_DELAY {
            (self.mean_due, self.peak_due) = (now, now);
        }
        let slot = (self.rate.seconds_for(bytes) + self.frame_time) / self.duty_cycle;
        self.mean_due = self.mean_due.max(now - 2.0 * LONGEST_DELAY) + slot;
        self.peak_due = self.peak_due.max(now - LONGEST_BURST / CATCH_UP) + slot / CATCH_UP;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Departure times, with a timer that has 1 ms ticks and now and then fires 30 ms late.
    fn departures(mut pacer: Pacer, bytes: usize, count: usize) -> Vec<f64> {
        let (mut now, mut wakes, mut times) = (0.0, 0, Vec::new());
        while times.len() < count {
            if pacer.admit(now, bytes) {
                times.push(now);
            } else {
                wakes += 1;
                let late = if wakes % 200 == 100 { 0.03 } else { 1e-4 };
                now = (pacer.due() * 1e3).ceil() / 1e3 + late;
            }
        }
        times
    }

    #[test]
    fn the_mean_rate_holds_from_300_bits_to_a_gigabit() {
        for (bits, bytes, count) in [(300.0, 64, 50), (1e7, 1200, 5000), (1e9, 1200, 300_000)] {
            let pacer = Pacer::new(Rate::from_bits_per_second(bits), 0.0, 1.0);
            let times = departures(pacer, bytes, count + 1);
            let measured = (count * bytes * 8) as f64 / times[count];
            assert!((measured / bits - 1.0).abs() < 0.01, "{measured} for {bits}");
            let burst = times.chunk_by(|a, b| a == b).map(<[f64]>::len).max().unwrap();
            assert!(((burst - 1) * bytes * 8) as f64 <= bits * LONGEST_BURST, "{burst} at once");
        }
    }

    #[test]
    fn frame_time_and_duty_cycle_lengthen_each_slot() {
        let pacer = Pacer::new(Rate::from_bits_per_second(1200.0), 0.5, 0.1);
        assert!((departures(pacer, 150, 11)[10] - 150.0).abs() < 0.01);
    }

    #[test]
    fn a_pause_earns_no_burst() {
        let mut pacer = Pacer::new(Rate::from_bits_per_second(1e6), 0.0, 1.0);
        assert!(pacer.admit(0.0, 1200) && pacer.admit(60.0, 1200));
        assert!((pacer.due() - 60.0096).abs() < 1e-9);
    }
}
