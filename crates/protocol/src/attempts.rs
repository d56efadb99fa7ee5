//! When an LT block is worth another try.

/// Spaces out tries at one block, as each starts afresh and useless symbols must not cost much.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Attempts {
    /// The symbols there were at the last try.
    tried_with: usize,
}

impl Attempts {
    /// Whether to try now. A `last_chance` is taken with any new symbol, as no more may come.
    pub fn begin(&mut self, symbols: usize, needed: usize, last_chance: bool) -> bool {
        let surplus = self.tried_with.saturating_sub(needed);
        let wanted = if last_chance { 0 } else { 2 * surplus };
        let due = symbols > self.tried_with && symbols >= needed + wanted;
        if due {
            self.tried_with = symbols;
        }
        due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tries_thin_out_but_the_last_chance_is_taken() {
        let mut attempts = Attempts::default();
        let tries: Vec<_> = (0..150).filter(|&n| attempts.begin(n, 100, false)).collect();
        assert_eq!(tries, [100, 101, 102, 104, 108, 116, 132]);
        assert!(attempts.begin(149, 100, true));
        assert!(!attempts.begin(149, 100, true));
    }
}
