//! Picks out the words of a row in which a sweep has something to test.
//!
//! Most have nothing, and a branch for each would often be mispredicted. So many words are looked
//! at first with no branch, and the sweep then goes straight from one busy word to the next.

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

    /// The column of the next word for which `is_busy` held when it was looked at.
    #[inline(always)]
    pub fn next(&mut self, mut is_busy: impl FnMut(usize) -> bool) -> Option<usize> {
        while self.busy == 0 {
            if self.end == self.row_words {
                return None;
            }
            (self.last, self.end) = (self.end, self.row_words.min(self.end + WORDS_AT_ONCE));
            for column in self.last..self.end {
                self.busy |= u64::from(is_busy(column)) << (column - self.last);
            }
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
        while let Some(column) = words.next(|column| [0, 5, 63, 64, 129].contains(&column)) {
            words.revisit_next_if([5, 6, 63, 129].contains(&column));
            given.push(column);
        }
        assert_eq!(given, [0, 5, 6, 7, 63, 64, 129]);
    }
}
