//! How far the prefix of an object in stages reaches when its link ends.
//!
//! A lost source packet opens a gap, or deepens it, and a parity packet that arrives makes it one
//! shallower. The prefix stands at the start of the gap until that closes. So a pass forwards over
//! the depths gives the chance that a gap opens at each packet, and a pass backwards gives the
//! chance that the link ends before it closes.

use cliffless_channel::Regime;
use cliffless_protocol::group::{BLOCK_SOURCES, Stages};

/// A depth that is less likely than this counts as a gap that never closes.
const NEGLIGIBLE: f64 = 1e-12;

/// When the link ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    /// It lasts for this many packets at most.
    pub packets: usize,
    /// The chance that it ends after any number of them alike. Otherwise it lasts for all.
    pub early: f64,
}

impl Ending {
    /// The chance that it lasts for `sent` packets or more.
    fn reaches(self, sent: usize) -> f64 {
        if sent > self.packets {
            return 0.0;
        }
        1.0 - self.early * (sent - 1) as f64 / self.packets as f64
    }

    /// The chance that it lasts for just so many.
    fn at(self, sent: usize) -> f64 {
        self.reaches(sent) - self.reaches(sent + 1)
    }
}

/// A figure for each fate of the latest packet, on which the next one's depends in a burst.
#[derive(Clone, Copy, Default)]
struct ByFate {
    arrived: f64,
    lost: f64,
}

impl ByFate {
    fn total(self) -> f64 {
        self.arrived + self.lost
    }
}

/// The chance that the prefix has 0, 1, ... of the source packets when the link ends.
pub(crate) fn fronts(stages: &Stages, regimes: &[Regime], ending: Ending) -> Vec<f64> {
    let order: Vec<bool> = stages.order().take(ending.packets).collect();
    let blocks = blocks(&order);
    let mut chances = vec![0.0; stages.sources() + 1];
    for &Regime { weight, loss, dispersion } in regimes {
        // Gilbert's chain with the same loss, and the same variance of a long count.
        let memory = (dispersion - 1.0) / (dispersion + 1.0);
        let after_arrival = loss * (1.0 - memory);
        let next_loss = ByFate { arrived: after_arrival, lost: after_arrival + memory };
        let mut whole = ByFate { arrived: weight * (1.0 - loss), lost: weight * loss };
        let mut sent_before = 0;
        for (&order, chances_from) in blocks.iter().zip((0..).step_by(BLOCK_SOURCES)) {
            if whole.total() < NEGLIGIBLE {
                break;
            }
            let block = Block { order, sent_before, ending, next_loss };
            let chances = &mut chances[chances_from..];
            let gaps = block.forwards(&mut whole, chances);
            block.backwards(&gaps, chances);
            sent_before += order.len();
        }
    }
    chances
}

/// Cuts the packets before the first source packet of each block.
fn blocks(order: &[bool]) -> Vec<&[bool]> {
    let sources = (0..order.len()).filter(|&position| !order[position]);
    let edges: Vec<usize> = sources.step_by(BLOCK_SOURCES).chain([order.len()]).collect();
    edges.windows(2).map(|edges| &order[edges[0]..edges[1]]).collect()
}

/// One block's packets, in one regime.
struct Block<'a> {
    /// Whether each is parity.
    order: &'a [bool],
    sent_before: usize,
    ending: Ending,
    next_loss: ByFate,
}

/// Where a block's gaps open.
struct Gaps {
    /// The chance that one opens at each source packet.
    opening: Vec<f64>,
    /// No deeper one is likely, or can be closed.
    deepest: usize,
}

impl Block<'_> {
    /// Adds the chances of ending with no gap. `whole` is the chance of none before the block, and
    /// becomes that after it.
    fn forwards(&self, whole: &mut ByFate, chances: &mut [f64]) -> Gaps {
        let mut gaps = Gaps { opening: Vec::new(), deepest: 1 };
        let mut parity_left = self.order.iter().filter(|&&is_parity| is_parity).count();
        let (mut depths, mut next) = (vec![*whole], Vec::new());
        for (&is_parity, sent) in self.order.iter().zip(self.sent_before + 1..) {
            next.clear();
            next.resize(depths.len() + 1, ByFate::default());
            for (depth, &before) in depths.iter().enumerate() {
                let lost =
                    before.arrived * self.next_loss.arrived + before.lost * self.next_loss.lost;
                next[depth.saturating_sub(is_parity.into())].arrived += before.total() - lost;
                next[depth + usize::from(!is_parity)].lost += lost;
            }
            if is_parity {
                parity_left -= 1;
            } else {
                gaps.opening.push(next[1].lost);
            }
            next.truncate(parity_left + 1);
            while next.len() > 1 && next.pop_if(|top| top.total() < NEGLIGIBLE).is_some() {}
            std::mem::swap(&mut depths, &mut next);
            gaps.deepest = gaps.deepest.max(depths.len() - 1);
            chances[gaps.opening.len()] += depths[0].total() * self.ending.at(sent);
        }
        *whole = depths[0];
        gaps
    }

    /// Adds the chances of ending in a gap.
    fn backwards(&self, gaps: &Gaps, chances: &mut [f64]) {
        let both = |chance| ByFate { arrived: chance, lost: chance };
        let mut sent = self.sent_before + self.order.len();
        let mut source = gaps.opening.len();
        // For each depth after `sent` packets, the chance that the link ends then or later with the
        // gap still open. The depth past the deepest, and any at the block's end, stays open.
        let mut open = vec![both(self.ending.reaches(sent)); gaps.deepest + 2];
        open[0] = both(0.0);
        let mut earlier = open.clone();
        for &is_parity in self.order.iter().rev() {
            if !is_parity {
                source -= 1;
                chances[source] += gaps.opening[source] * open[1].lost;
            }
            if source == 0 {
                break;
            }
            sent -= 1;
            let ends_now = self.ending.at(sent);
            for depth in 1..=gaps.deepest {
                let if_arrived = open[depth - usize::from(is_parity)].arrived;
                let if_lost = open[depth + usize::from(!is_parity)].lost;
                let at = |loss: f64| ends_now + if_arrived + loss * (if_lost - if_arrived);
                earlier[depth] =
                    ByFate { arrived: at(self.next_loss.arrived), lost: at(self.next_loss.lost) };
            }
            earlier[gaps.deepest + 1] = both(self.ending.reaches(sent));
            std::mem::swap(&mut open, &mut earlier);
        }
    }
}
