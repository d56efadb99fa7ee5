//! The channel that best explains a recorded pattern of loss.
//!
//! The candidates are independent loss, Gilbert's bursts, and mixes of two or three of those for a
//! link that changes. Each is fitted by maximum likelihood, and the Bayesian information criterion
//! picks one.

use crate::Channel;
use crate::math::normalise;

/// A link is taken to stay the same for about this many packets.
const WINDOW: usize = 256;
/// The most channels in a fitted mix.
const MOST_PARTS: usize = 3;
/// Rounds of expectation-maximisation for a mix.
const ROUNDS: usize = 40;

/// What [`fit`] found, and the counts that it rests on.
#[derive(Clone, Debug)]
pub struct Fit {
    /// The candidate that best explains the pattern.
    pub channel: Channel,
    /// The loss rate, from 0 to 1, of the best Gilbert channel, even if another kind was chosen.
    /// The loss rate and mean burst of the best Gilbert channel, whichever was chosen.
    pub loss: f64,
    /// The mean length of that Gilbert channel's bursts, in packets.
    pub burst: f64,
    /// The packets from the first arrival of each stretch to its last.
    /// What the estimate rests on.
    pub packets: usize,
    /// How many of those were lost.
    pub lost: usize,
    /// How many runs of consecutive losses there were.
    pub bursts: usize,
}

/// Fits stretches of packets that were sent back to back, given as whether each arrived.
///
/// Losses before a stretch's first arrival and after its last are unseen, and the likelihood allows
/// for that. `None` if no stretch has two arrivals.
pub fn fit(stretches: &[Vec<bool>]) -> Option<Fit> {
    let windows: Vec<Transitions> = stretches.iter().flat_map(|stretch| windows(stretch)).collect();
    let all = Transitions::sum(windows.iter().map(|window| (1.0, window)));
    if windows.is_empty() {
        return None;
    }
    let gilbert = TwoStateChain::gilbert(&all);
    let mut best_criterion = f64::INFINITY;
    let mut best_parts = Vec::new();
    for count in 1..=MOST_PARTS.min(windows.len()) {
        let (likelihood, parts) = mixture(&windows, count);
        let parameters = parts.iter().map(|(_, part)| 2 + usize::from(part.is_bursty));
        let criterion = 0.5 * parameters.sum::<usize>() as f64 * all.steps().ln() - likelihood;
        if criterion < best_criterion {
            best_criterion = criterion;
            best_parts = parts;
        }
    }
    let text = match &best_parts[..] {
        [(_, only)] => only.notation(),
        parts => {
            let part = |(chance, part): &(f64, TwoStateChain)| {
                format!("{} {}", percent(*chance), part.notation())
            };
            format!("mix:{}", parts.iter().map(part).collect::<Vec<_>>().join(" | "))
        }
    };
    Some(Fit {
        channel: text.parse().ok()?,
        loss: gilbert.loss(),
        burst: 1.0 / gilbert.recover,
        packets: (all.steps() + all.ends) as usize,
        lost: (all.bursts + all.lost_again) as usize,
        bursts: all.bursts as usize,
    })
}

/// Steps from one packet to the next, between two that arrived.
#[derive(Clone, Copy, Debug, Default)]
struct Transitions {
    arrived_again: f64,
    bursts: f64,
    lost_again: f64,
    /// How many stretches end here.
    ends: f64,
}

fn windows(stretch: &[bool]) -> Vec<Transitions> {
    let mut arrivals = (0..stretch.len()).filter(|&place| stretch[place]);
    let mut windows: Vec<Transitions> = Vec::new();
    let Some(mut last) = arrivals.next() else { return windows };
    for place in arrivals {
        let mut window = windows.pop_if(|w| w.steps() < WINDOW as f64).unwrap_or_default();
        match place - last - 1 {
            0 => window.arrived_again += 1.0,
            lost => {
                window.bursts += 1.0;
                window.lost_again += lost as f64 - 1.0;
            }
        }
        windows.push(window);
        last = place;
    }
    if let Some(window) = windows.last_mut() {
        window.ends = 1.0;
    }
    windows
}

impl Transitions {
    fn steps(&self) -> f64 {
        self.arrived_again + 2.0 * self.bursts + self.lost_again
    }

    fn loss(&self) -> f64 {
        (self.bursts + self.lost_again) / (self.steps() - self.ends).max(1.0)
    }

    fn sum<'a>(windows: impl Iterator<Item = (f64, &'a Self)>) -> Self {
        windows.fold(Self::default(), |sum, (weight, window)| Self {
            arrived_again: sum.arrived_again + weight * window.arrived_again,
            bursts: sum.bursts + weight * window.bursts,
            lost_again: sum.lost_again + weight * window.lost_again,
            ends: sum.ends + weight * window.ends,
        })
    }
}

/// A two-state chain: the chances that a burst begins, and that it ends.
#[derive(Clone, Copy, Debug)]
struct TwoStateChain {
    fail: f64,
    recover: f64,
    is_bursty: bool,
}

impl TwoStateChain {
    fn best(counts: &Transitions) -> Self {
        let loss = counts.loss().clamp(1e-9, 1.0 - 1e-9);
        let independent = Self { fail: loss, recover: 1.0 - loss, is_bursty: false };
        let gilbert = Self::gilbert(counts);
        let gain = gilbert.likelihood(counts) - independent.likelihood(counts);
        if gain > 0.5 * counts.steps().max(3.0).ln() { gilbert } else { independent }
    }

    fn gilbert(counts: &Transitions) -> Self {
        let mut part = Self {
            fail: counts.bursts / (counts.bursts + counts.arrived_again).max(1e-9),
            recover: counts.bursts / (counts.bursts + counts.lost_again).max(1e-9),
            is_bursty: true,
        };
        if counts.bursts < 0.5 {
            return Self { fail: 1e-9, recover: 1.0, ..part };
        }
        // Counting alone misses the bursts at the ends of stretches, so climb on from there.
        part.fail = part.fail.min(1.0 - 1e-9);
        for step in (0..200).map(|round| 1.0 + 0.1 * 0.96f64.powi(round)) {
            for [a, b] in [[step, 1.0], [1.0 / step, 1.0], [1.0, step], [1.0, 1.0 / step]] {
                let (fail, recover) =
                    (f64::min(part.fail * a, 1.0), f64::min(part.recover * b, 1.0));
                let next = Self { fail, recover, ..part };
                if next.likelihood(counts) > part.likelihood(counts) {
                    part = next;
                }
            }
        }
        part
    }

    fn loss(&self) -> f64 {
        self.fail / (self.fail + self.recover)
    }

    /// The log likelihood of the steps, given that each stretch ends with an arrival.
    fn likelihood(&self, counts: &Transitions) -> f64 {
        let log = |chance: f64| chance.max(1e-12).ln();
        let length = counts.steps() / counts.ends.max(1e-9);
        let memory = (1.0 - self.fail - self.recover).powi(length.round() as i32);
        counts.arrived_again * log(1.0 - self.fail)
            + counts.bursts * (log(self.fail) + log(self.recover))
            + counts.lost_again * log(1.0 - self.recover)
            - counts.ends * log(1.0 - self.loss() * (1.0 - memory))
    }

    fn notation(&self) -> String {
        let burst = (100.0 / self.recover).round() / 100.0;
        match self.loss() {
            ..1e-7 => "clean".into(),
            loss if self.is_bursty => {
                // Rounding must not carry the loss past what such bursts allow.
                let loss = loss.min(burst / (burst + 1.0) - 1e-3);
                format!("gilbert:loss={},burst={burst}", percent(loss))
            }
            loss => format!("binomial:loss={}", percent(loss)),
        }
    }
}

/// Three significant digits.
fn percent(share: f64) -> String {
    let decimals = (-share.log10().floor()).clamp(0.0, 9.0) as usize;
    format!("{:.decimals$}%", 100.0 * share)
}

/// The likeliest mix of `count` parts and its log likelihood, by expectation-maximisation.
fn mixture(windows: &[Transitions], count: usize) -> (f64, Vec<(f64, TwoStateChain)>) {
    // The parts begin as bands of loss rate.
    let worst = windows.iter().map(Transitions::loss).fold(1e-9, f64::max);
    let band = |window: &Transitions| (count as f64 * (window.loss() / worst).sqrt()) as usize;
    let one_hot = |w: &Transitions| {
        (0..count).map(|part| f64::from(part == band(w).min(count - 1))).collect()
    };
    let mut shares: Vec<Vec<f64>> = windows.iter().map(one_hot).collect();
    let (mut likelihood, mut parts) = (0.0, Vec::new());
    for _ in 0..if count == 1 { 1 } else { ROUNDS } {
        let refit = |part: usize| {
            let weights = shares.iter().map(|shares| shares[part]);
            let chance = weights.clone().sum::<f64>() / windows.len() as f64;
            (chance, TwoStateChain::best(&Transitions::sum(weights.zip(windows))))
        };
        parts = (0..count).map(refit).collect();
        likelihood = 0.0;
        for (window, shares) in windows.iter().zip(&mut shares) {
            for (share, (chance, part)) in shares.iter_mut().zip(&parts) {
                *share = chance.ln() + part.likelihood(window);
            }
            let most = shares.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            shares.iter_mut().for_each(|share| *share = (*share - most).exp());
            likelihood += most + shares.iter().sum::<f64>().ln();
            normalise(shares);
        }
    }
    parts.retain(|&(chance, _)| chance > 1e-6);
    (likelihood, parts)
}
