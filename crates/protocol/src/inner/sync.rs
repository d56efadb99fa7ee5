//! Where frames may start in a stream of symbols.
//!
//! A frame is expected straight after the last one, so it is tried there even if a fade has wiped
//! out its sync word. The word itself, upright or inverted, finds frames everywhere else.

use super::code::SYNC;

/// Wrong bits of 64 that still make a sync word. Noise passes at 7 places in a million.
const TOLERANCE: u32 = 14;
/// A word with no more wrong bits than this is ours even where no frame was expected. Other people's
/// bits pass at one place in 2,000 million.
const SURE_TOLERANCE: u32 = 8;
/// Failures in a row after which the frames are taken to have stopped.
const PATIENCE: u32 = 16;
/// The most sync words tried in one frame's length, so that a stream of them costs little.
const TRIES: usize = 4;

/// Whether 64 bits are the sync word beyond doubt, either way up.
pub fn is_surely_sync(word: u64) -> bool {
    let wrong = (word ^ SYNC).count_ones();
    wrong.min(64 - wrong) <= SURE_TOLERANCE
}

/// A place at which to try decoding.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct FrameStart {
    pub at: usize,
    pub inverted: bool,
    /// Whether a sync word shows that a frame of ours stands there.
    pub marked: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Synchroniser {
    frame_bits: usize,
    /// The first place not yet searched.
    searched: usize,
    /// Where the next frame starts if it follows the last.
    expected: Option<usize>,
    /// The tries at such places since a frame last decoded.
    failures: u32,
    /// Whether the last frame that decoded was inverted.
    inverted: bool,
    /// Symbols passed but not yet spent on tries.
    credit: usize,
}

impl Synchroniser {
    pub(super) fn new(frame_bits: usize) -> Self {
        let credit = frame_bits;
        Self { frame_bits, searched: 0, expected: Some(0), failures: 0, inverted: false, credit }
    }

    /// The next start whose whole frame is in `symbols`.
    pub(super) fn next(&mut self, symbols: &[f32]) -> Option<FrameStart> {
        let last = symbols.len().checked_sub(self.frame_bits).filter(|&at| at >= self.searched)?;
        let shift_in = |word: u64, symbol: &f32| word << 1 | u64::from(*symbol > 0.0);
        let mut word = symbols[self.searched..][..63].iter().fold(0, shift_in);
        for at in self.searched..=last {
            word = shift_in(word, &symbols[at + 63]);
            self.searched = at + 1;
            self.credit = self.frame_bits.min(self.credit + 1);
            let wrong = (word ^ SYNC).count_ones();
            let marked = wrong.min(64 - wrong) <= TOLERANCE;
            let inverted = if marked { wrong > 32 } else { self.inverted };
            if self.expected == Some(at) {
                self.failures += 1;
                self.expected = (self.failures < PATIENCE).then_some(at + self.frame_bits);
                return Some(FrameStart { at, inverted, marked });
            }
            if marked && self.credit >= self.frame_bits / TRIES {
                self.credit -= self.frame_bits / TRIES;
                return Some(FrameStart { at, inverted, marked: is_surely_sync(word) });
            }
        }
        None
    }

    /// Notes that a frame decoded there.
    pub(super) fn confirm(&mut self, start: FrameStart) {
        // A frame can decode although its end was cut off by the next.
        self.searched = start.at + self.frame_bits * 3 / 4;
        self.expected = Some(start.at + self.frame_bits);
        self.failures = 0;
        self.inverted = start.inverted;
        self.credit = self.frame_bits;
    }

    /// Gives up the symbols that are no longer needed, and says how many they are.
    pub(super) fn release(&mut self) -> usize {
        let done = std::mem::take(&mut self.searched);
        self.expected = self.expected.map(|at| at - done);
        done
    }
}
