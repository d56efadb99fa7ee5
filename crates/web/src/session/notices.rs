//! The warnings that the page lists.

use std::collections::VecDeque;

use serde::Serialize;

const MOST_KEPT: usize = 50;

/// The latest different warnings, oldest first.
#[derive(Default, Serialize)]
pub(super) struct Notices {
    latest: VecDeque<Notice>,
    /// How many have made room for those.
    earlier: u64,
}

#[derive(Serialize)]
struct Notice {
    text: String,
    count: u64,
}

impl Notices {
    pub fn add(&mut self, text: String) {
        match self.latest.iter_mut().find(|notice| notice.text == text) {
            Some(same) => same.count += 1,
            None => self.latest.push_back(Notice { text, count: 1 }),
        }
        if self.latest.len() > MOST_KEPT {
            self.earlier += self.latest.pop_front().map_or(0, |oldest| oldest.count);
        }
    }
}
