//! Picks out the words of a row in which a sweep has something to test.
//!
//! Most have nothing, and a branch for each would often be mispredicted. So many words are looked
//! at first with no branch, and the sweep then goes straight from one busy word to the next.

use std::ops::Range;

const WORDS_AT_ONCE: usize = u64::BITS as usize;

pub(super) struct BusyWords {
    row_words: usize,
    /// The words before this one have been looked at.
    end: usize,
    /// The word that was given last, which bit 0 of `busy` stands for.
    last: usize,
    busy: u64,
}

impl BusyWords {
    #[inline(always)]
    pub fn new(row_words: usize) -> Self {
        Self { row_words, end: 0, last: 0, busy: 0 }
    }

    /// The column of the next busy word. `look_at` gives a bit for each of some columns that is.
    #[inline(always)]
    pub fn next(&mut self, mut look_at: impl FnMut(Range<usize>) -> u64) -> Option<usize> {
        while self.busy == 0 {
            if self.end == self.row_words {
                return None;
            }
            (self.last, self.end) = (self.end, self.row_words.min(self.end + WORDS_AT_ONCE));
            self.busy = look_at(self.last..self.end);
        }
        let skipped = self.busy.trailing_zeros();
        self.last += skipped as usize;
        self.busy = self.busy >> skipped & !1;
        Some(self.last)
    }

    /// Makes the word after the last one busy, as what was found there may have made it so.
    #[inline(always)]
    pub fn revisit_next_if(&mut self, condition: bool) {
        self.busy |= u64::from(condition & (self.last + 1 < self.end)) << 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_the_busy_words_and_those_revisited_in_order() {
        let (mut words, mut given) = (BusyWords::new(130), Vec::new());
        let busy = [1 | 1 << 5 | 1 << 63, 1, 1 << 1];
        while let Some(column) = words.next(|columns| busy[columns.start / WORDS_AT_ONCE]) {
            words.revisit_next_if([5, 6, 63, 129].contains(&column));
            given.push(column);
        }
        assert_eq!(given, [0, 5, 6, 7, 63, 64, 129]);
    }
}
