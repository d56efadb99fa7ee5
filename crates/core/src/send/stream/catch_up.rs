//! Leaves out frames of live progressive video after a stall, so that its delay falls at once.
//!
//! Frames nearly fill the link, and so a backlog would take thirty times its length to drain. A frame
//! is left out only if it is both late by the video's own clock and behind a backlog. So a camera
//! that has paused loses no more, and neither does a pipe that is ahead.

use std::time::Duration;

/// Only a frame this late shows a stall. One that is planned afresh takes longer than others to code.
const STALL: Duration = Duration::from_millis(250);
/// From then on, how late a frame may be and how long a backlog, in frame intervals.
const MOST_LATENESS: f64 = 2.0;
const MOST_BACKLOG: f64 = 1.5;
/// A frame was waited for if the coder had been idle for this part of an interval.
const IDLE_PART: u32 = 8;

#[derive(Default)]
pub struct CatchUp {
    /// The frame that came the earliest for its time, from which the others are expected.
    punctual: Option<Punctual>,
    /// When the link will have carried all frames so far.
    link_free_at: Duration,
    /// When the last frame was done with, and when one was last waited for.
    last_done: Duration,
    busy_since: Duration,
    is_skipping: bool,
}

/// When a frame came, and its time in the video.
#[derive(Clone, Copy)]
struct Punctual {
    came: Duration,
    time: Duration,
}

impl CatchUp {
    /// Whether to leave out the frame at `time` in the video, which is whole at `now`.
    pub fn skips(&mut self, now: Duration, time: Duration, interval: Duration) -> bool {
        let this = Punctual { came: now, time };
        let punctual = self.punctual.get_or_insert(this);
        let expected = punctual.came + (time - punctual.time);
        let on_link = self.link_free_at.saturating_sub(now);
        if time.is_zero() || now >= self.last_done + interval / IDLE_PART {
            self.busy_since = now;
            if now < expected && on_link < interval {
                *punctual = this;
            }
        }
        let lateness = (now + on_link).saturating_sub(expected);
        let backlog = on_link.max(now.saturating_sub(self.busy_since));
        self.is_skipping = (self.is_skipping || lateness > STALL)
            && lateness > interval.mul_f64(MOST_LATENESS)
            && backlog > interval.mul_f64(MOST_BACKLOG);
        if self.is_skipping {
            self.last_done = now;
        }
        self.is_skipping
    }

    /// Notes a frame that is coded at `now`, and takes so long on the link from when it is `due`.
    pub fn note_coded(&mut self, now: Duration, due: Duration, airtime: Duration) {
        self.last_done = now;
        self.link_free_at = self.link_free_at.max(due) + airtime;
    }
}
