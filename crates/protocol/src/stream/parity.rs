//! Shares the overhead among a window's blocks, and saves some of it for key frames.

use cliffless_fec::rs::MAX_SHARDS;

use super::CLASSES;

/// The harm of losing a block of each class. It hardly depends on the block's size, because any
/// loss spoils the picture until the next key frame.
const HARM: [f64; CLASSES] = [3.0, 2.0, 1.0];
/// The part of their overhead that ordinary packets put by.
const SAVED: f64 = 0.1;
/// How much beyond their own overhead key frames may take from the savings.
const DRAWN: f64 = 0.5;
/// The savings are at most this many windows' overhead.
const MOST_SAVED: f64 = 4.0;

/// A block that wants parity. It is absent if `k` is 0.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Need {
    pub k: usize,
    /// What the source gave.
    pub source_bytes: usize,
    /// What its data packets take on the link.
    pub data_bytes: usize,
    pub parity_packet_size: usize,
}

/// The bytes that the overhead allows and that have not been sent.
#[derive(Debug)]
pub(super) struct Purse {
    overhead: f64,
    /// The loss rate is taken to follow Beta(1, shape): nearly exponential, with the expected mean.
    shape: f64,
    credit: f64,
    savings: f64,
}

impl Purse {
    pub fn new(overhead: f64, mean_loss: f64) -> Self {
        Self { overhead, shape: 1.0 / mean_loss.clamp(0.001, 0.9) - 1.0, credit: 0.0, savings: 0.0 }
    }

    /// How many parity packets each block gets.
    pub fn spend(&mut self, needs: &[Need; CLASSES]) -> [usize; CLASSES] {
        let earned = needs.map(|need| self.overhead * need.source_bytes as f64);
        let most_saved = MOST_SAVED * earned.iter().sum::<f64>();
        let headers: usize = needs.iter().map(|need| need.data_bytes - need.source_bytes).sum();
        self.credit += earned.iter().sum::<f64>() - headers as f64;
        let room = (most_saved - self.savings).max(0.0);
        self.savings = (self.savings + room.min(SAVED * earned[2]) - DRAWN * earned[1]).max(0.0);

        // Under that law, a block with m parity packets fails with the product of t / (t + shape)
        // over t from k to k + m. Each packet gains less than the last, so greed is best.
        let survives = |shards: usize| self.shape / (shards as f64 + self.shape);
        let mut parity = [0; CLASSES];
        let mut failure = needs.map(|need| 1.0 - survives(need.k));
        loop {
            let next = |class: usize| needs[class].k + parity[class] + 1;
            let size = |class: usize| needs[class].parity_packet_size as f64;
            let worth =
                |class: usize| HARM[class] * failure[class] * survives(next(class)) / size(class);
            let open =
                (0..CLASSES).filter(|&class| needs[class].k > 0 && next(class) <= MAX_SHARDS);
            let best = open.max_by(|&a, &b| worth(a).total_cmp(&worth(b)));
            // What the best block cannot afford is kept for the next window.
            let Some(class) = best.filter(|&class| size(class) <= self.credit - self.savings)
            else {
                break;
            };
            self.credit -= size(class);
            failure[class] *= 1.0 - survives(next(class));
            parity[class] += 1;
        }
        // Neither an overhead too small for the headers nor one too large to use is carried far.
        let largest = needs.iter().map(|need| need.parity_packet_size).max().unwrap_or(0) as f64;
        self.credit = self.credit.clamp(-largest, self.savings + largest);
        parity
    }
}
