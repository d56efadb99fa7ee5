//! When each packet may leave. Times are seconds since any fixed moment.

use crate::Rate;

/// With nothing to send for this long, the link has paused, and earns no credit.
const SHORTEST_PAUSE: f64 = 0.1;
/// Lateness up to this is made up for,
const MOST_CREDIT: f64 = 0.25;
/// at most this much faster than the rate,
const CATCH_UP: f64 = 1.5;
/// in bursts of this many packets, which any socket holds, or this many seconds if that is more.
const BURST_PACKETS: f64 = 32.0;
const BURST_TIME: f64 = 0.004;
/// After a packet has had to wait, others gather for this long. At high rates a few more are due
/// after every system call, and the sender would never sleep or fill a batch.
const GATHERING_TIME: f64 = 0.0002;

/// Two virtual clocks: one keeps the mean rate exact however late timers fire, and the other keeps
/// the catching up gentle.
#[derive(Debug)]
pub(crate) struct Pacer {
    rate: Rate,
    frame_time: f64,
    duty_cycle: f64,
    mean_due: f64,
    peak_due: f64,
    gathered: f64,
}

impl Pacer {
    pub(crate) fn new(rate: Rate, frame_time: f64, duty_cycle: f64) -> Self {
        let never = f64::NEG_INFINITY;
        Self { rate, frame_time, duty_cycle, mean_due: never, peak_due: never, gathered: never }
    }

    /// When the next packet may leave.
    pub(crate) fn due(&self) -> f64 {
        self.mean_due.max(self.peak_due).max(self.gathered)
    }

    /// Notes that there is something to send.
    pub(crate) fn offer(&mut self, now: f64) {
        if now > self.due() + SHORTEST_PAUSE {
            (self.mean_due, self.peak_due) = (now, now);
        }
    }

    /// Whether a packet may leave now. If so, it is charged for.
    pub(crate) fn admit(&mut self, now: f64, bytes: usize) -> bool {
        if now < self.due() {
            self.gathered = self.gathered.max(now + GATHERING_TIME);
            return false;
        }
        let slot = (self.rate.seconds_for(bytes) + self.frame_time) / self.duty_cycle;
        let burst = BURST_TIME.max(BURST_PACKETS * slot);
        self.mean_due = self.mean_due.max(now - MOST_CREDIT) + slot;
        self.peak_due = self.peak_due.max(now - burst / CATCH_UP) + slot / CATCH_UP;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Departure times, with a timer that has 1 ms ticks and whose nth wake is `late(n)` late.
    fn departures(mut pacer: Pacer, bytes: usize, count: usize, late: fn(u32) -> f64) -> Vec<f64> {
        let (mut now, mut wakes, mut times) = (0.0, 0, Vec::new());
        pacer.offer(now);
        while times.len() < count {
            if pacer.admit(now, bytes) {
                times.push(now);
            } else {
                wakes += 1;
                now = (pacer.due() * 1e3).ceil() / 1e3 + late(wakes);
            }
        }
        times
    }

    fn assert_keeps(bits: f64, bytes: usize, count: usize, late: fn(u32) -> f64) {
        let pacer = Pacer::new(Rate::from_bits_per_second(bits), 0.0, 1.0);
        let times = departures(pacer, bytes, count + 1, late);
        let measured = (count * bytes * 8) as f64 / times[count];
        assert!((measured / bits - 1.0).abs() < 0.01, "{measured} for {bits}");
        let burst = times.chunk_by(|a, b| a == b).map(<[f64]>::len).max().unwrap() - 1;
        assert!(burst <= 32 || (burst * bytes * 8) as f64 <= bits * BURST_TIME, "{burst} at once");
    }

    #[test]
    fn the_mean_rate_holds_from_300_bits_to_a_gigabit() {
        for (bits, bytes, count) in [(300.0, 64, 50), (1e7, 1200, 5000), (1e9, 1200, 300_000)] {
            assert_keeps(bits, bytes, count, |wake| if wake % 200 == 100 { 0.03 } else { 1e-4 });
        }
    }

    #[test]
    fn it_holds_on_a_machine_so_busy_that_every_timer_is_late() {
        for bits in [1e6, 1e7] {
            assert_keeps(bits, 1200, 30_000, |wake| if wake % 100 == 50 { 0.15 } else { 0.02 });
        }
    }

    #[test]
    fn a_fast_link_is_not_served_a_few_packets_at_a_time() {
        let mut pacer = Pacer::new(Rate::from_bits_per_second(2e9), 0.0, 1.0);
        let (mut now, mut calls, mut sent) = (0.0, 0, 0);
        pacer.offer(now);
        while now < 1.0 {
            sent += std::iter::repeat(()).take_while(|()| pacer.admit(now, 1250)).count();
            (now, calls) = (pacer.due().max(now + 1e-5), calls + 1);
        }
        assert!(sent.abs_diff(200_000) < 200 && sent / calls >= 32, "{sent} in {calls} calls");
    }

    #[test]
    fn frame_time_and_duty_cycle_lengthen_each_slot() {
        let pacer = Pacer::new(Rate::from_bits_per_second(1200.0), 0.5, 0.1);
        assert!((departures(pacer, 150, 11, |_| 1e-4)[10] - 150.0).abs() < 0.01);
    }

    #[test]
    fn a_pause_earns_no_burst() {
        let mut pacer = Pacer::new(Rate::from_bits_per_second(1e6), 0.0, 1.0);
        for now in [0.0, 60.0] {
            pacer.offer(now);
            assert!(pacer.admit(now, 1200) && !pacer.admit(now + 0.0095, 1200));
        }
    }
}
