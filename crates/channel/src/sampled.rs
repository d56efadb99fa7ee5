//! Arrivals counted from patterns of loss, for channels that have no closed form.

use crate::Arrivals;
use crate::math::{mean_index, normalise};
use crate::model::{ChannelModel, ProcessSetup, Traffic};

/// With fewer independent transmissions than this, the weakest group's histogram is too rough.
const ENOUGH_TRANSMISSIONS: f64 = 300.0;

/// Counts what a transmission would get at each place in some patterns.
pub(crate) struct ArrivalCounter {
    packets: usize,
    groups: usize,
    ordered: Vec<Vec<f64>>,
    weakest: Vec<f64>,
}

impl ArrivalCounter {
    pub fn new(traffic: Traffic) -> Self {
        let Traffic { packets, groups, .. } = traffic;
        let ordered = (0..=packets).map(|n| vec![0.0; n + 1]).collect();
        Self { packets, groups, ordered, weakest: vec![0.0; packets + 1] }
    }

    /// Adds every transmission that fits in `arrived` and begins a whole number of turns in.
    pub fn add(&mut self, arrived: &[bool]) {
        let (packets, groups) = (self.packets, self.groups);
        let turns = arrived.len() / groups;
        let mut counts = vec![0; groups];
        let mut clean_runs = vec![0; groups];
        for turn in (0..turns).rev() {
            let fits = turn + packets <= turns;
            for (group, (count, clean)) in counts.iter_mut().zip(&mut clean_runs).enumerate() {
                let here = arrived[turn * groups + group];
                *count += usize::from(here);
                if turn + packets < turns {
                    *count -= usize::from(arrived[(turn + packets) * groups + group]);
                }
                *clean = if here { packets.min(*clean + 1) } else { 0 };
                if fits {
                    self.ordered[*count][*clean] += 1.0;
                }
            }
            if fits {
                self.weakest[counts.iter().copied().min().unwrap_or(0)] += 1.0;
            }
        }
    }

    /// The counts as they are, for patterns that are all there is to the channel.
    pub fn exact(self) -> Arrivals {
        Arrivals::from_ordered(self.ordered).with_weakest(self.weakest)
    }

    /// An estimate from patterns as long as `transmissions` independent transmissions.
    pub fn estimate(mut self, transmissions: f64) -> Arrivals {
        normalise(&mut self.weakest);
        let one = Arrivals::from_ordered(self.ordered);
        if transmissions >= ENOUGH_TRANSMISSIONS || self.groups == 1 {
            return one.with_weakest(with_tail(self.weakest, transmissions));
        }
        let shortfall = one.mean() - mean_index(&self.weakest);
        let samples = transmissions * (self.groups as f64).sqrt();
        let chances = with_tail(one.chances().to_vec(), samples);
        one.reweighted(chances).weakest_by_shortfall(self.groups, shortfall)
    }
}

/// Replaces the rarest losses with a geometric tail. Otherwise a plan would leave bare whatever
/// the sample happened not to hold.
fn with_tail(mut chances: Vec<f64>, samples: f64) -> Vec<f64> {
    let cumulative: Vec<f64> = (chances.iter())
        .scan(0.0, |sum, chance| {
            *sum += chance;
            Some(*sum)
        })
        .collect();
    let rare = (5.0 / samples).min(0.05);
    let reach = |level: f64| cumulative.iter().position(|&sum| sum >= level).unwrap_or(0);
    let (low, high) = (reach(rare), reach(8.0 * rare));
    if low < high {
        let ratio = (cumulative[low] / cumulative[high]).powf(1.0 / (high - low) as f64);
        let mut below = cumulative[low];
        for chance in chances[1..=low].iter_mut().rev() {
            *chance = below * (1.0 - ratio);
            below *= ratio;
        }
        chances[0] = below;
    }
    chances
}

/// Estimates arrivals by running the channel itself, from a fixed seed for each transmission.
pub(crate) fn by_emulation(model: &dyn ChannelModel, traffic: Traffic) -> Arrivals {
    let transmissions = (3_000_000 / traffic.total()).clamp(8, 50_000);
    let mut census = ArrivalCounter::new(traffic);
    for seed in 0..transmissions as u64 {
        let mut process = model.start(ProcessSetup { seed, run: traffic.total(), anywhere: true });
        let pattern = (0..traffic.total()).map(|_| process.passes(traffic.packet.bytes));
        census.add(&pattern.collect::<Vec<_>>());
    }
    census.estimate(transmissions as f64)
}

/// How many fewer packets the weakest group gets than an average one, over some trials.
pub(crate) fn shortfall(traffic: Traffic, trials: usize, mut passes: impl FnMut() -> bool) -> f64 {
    let mut counts = vec![0; traffic.groups];
    let mut sum = 0.0;
    for _ in 0..trials {
        counts.fill(0);
        for _ in 0..traffic.packets {
            counts.iter_mut().for_each(|count| *count += usize::from(passes()));
        }
        sum += counts.iter().sum::<usize>() as f64 / traffic.groups as f64;
        sum -= counts.iter().copied().min().unwrap_or(0) as f64;
    }
    sum / trials as f64
}
