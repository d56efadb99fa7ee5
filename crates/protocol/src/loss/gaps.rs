//! Which numbers of one series are missing, in whatever order the others came.

use std::collections::VecDeque;
use std::ops::Range;

use super::Loss;

/// Past this, the gaps at the far end can no longer be filled, and stay counted as lost.
const MOST_GAPS: usize = 8192;

/// Numbers in a row that have not come.
#[derive(Clone, Debug)]
struct Gap {
    numbers: Range<i64>,
    /// When it opened, in milliseconds.
    since: u64,
    /// How many packets each number stands for.
    weight: u64,
}

impl Gap {
    fn loss(&self) -> Loss {
        let length = (self.numbers.end - self.numbers.start) as u64;
        Loss { received: 0, lost: self.weight * length, bursts: self.weight * length.min(1) }
    }
}

/// What a packet did to its series.
pub(super) enum Arrival {
    /// It is next to the highest number so far, or the lowest.
    Adjacent,
    /// It lies further out than that, and leaves this much missing.
    Beyond(Loss),
    /// It lies in a gap that opened at `since`. That was so much loss before, and is so much now.
    Late { since: u64, before: Loss, after: Loss },
    /// It has come before.
    Repeat,
}

#[derive(Debug, Default)]
pub(super) struct Gaps {
    /// From the lowest number heard to the highest.
    span: Range<i64>,
    /// In rising order.
    gaps: VecDeque<Gap>,
}

impl Gaps {
    /// How many gaps it has taken memory for.
    pub fn capacity(&self) -> usize {
        self.gaps.capacity()
    }

    /// Notes a number. `weigh` says how many packets each number in a new gap stands for.
    #[inline]
    pub fn hear(
        &mut self,
        number: i64,
        now: u64,
        weigh: impl FnOnce(&Range<i64>) -> u64,
    ) -> Arrival {
        if self.span.is_empty() {
            self.span = number..number;
        }
        let (numbers, index) = if number >= self.span.end {
            (self.span.end..number, self.gaps.len())
        } else if number < self.span.start {
            (number + 1..self.span.start, 0)
        } else {
            return self.fill(number);
        };
        self.span = self.span.start.min(number)..self.span.end.max(number + 1);
        if numbers.is_empty() {
            return Arrival::Adjacent;
        }
        let gap = Gap { weight: weigh(&numbers), numbers, since: now };
        let loss = gap.loss();
        self.insert(index, gap);
        Arrival::Beyond(loss)
    }

    fn fill(&mut self, number: i64) -> Arrival {
        let index = self.gaps.partition_point(|gap| gap.numbers.end <= number);
        let Some(gap) = self.gaps.get_mut(index).filter(|gap| gap.numbers.start <= number) else {
            return Arrival::Repeat;
        };
        let before = gap.loss();
        let upper = Gap { numbers: number + 1..gap.numbers.end, ..*gap };
        gap.numbers.end = number;
        let arrival = Arrival::Late { since: gap.since, before, after: gap.loss() + upper.loss() };
        match (gap.numbers.is_empty(), upper.numbers.is_empty()) {
            (true, true) => _ = self.gaps.remove(index),
            (true, false) => *gap = upper,
            (false, true) => {}
            (false, false) => self.insert(index + 1, upper),
        }
        arrival
    }

    fn insert(&mut self, mut index: usize, gap: Gap) {
        if self.gaps.len() == MOST_GAPS && index < MOST_GAPS / 2 {
            self.gaps.pop_back();
        } else if self.gaps.len() == MOST_GAPS {
            self.gaps.pop_front();
            index -= 1;
        }
        self.gaps.insert(index, gap);
    }
}
