//! The chance that n of N packets arrive: all that a planner needs to know of a channel.

use crate::Regime;
use crate::course::{self, Course};
use crate::math::{binomials, bisect, least_of, mean_index, normalise};

/// The chance that the weakest group of a transmission gets 0, 1, ... N of its packets.
///
/// On a link that [ends early](Self::ends_early) the chances are those if it should last, and
/// [`Self::with_end`] gives the others.
#[derive(Clone, Debug, PartialEq)]
pub struct Arrivals {
    chances: Vec<f64>,
    /// For losses that come in bursts, `ordered[n][j]` is the chance that n arrive and that the
    /// first j do, but not the next. The rest of each chance is spread evenly over all patterns.
    ordered: Vec<Vec<f64>>,
    /// How many fewer packets the weakest group gets than an average one.
    shortfall: f64,
    course: Course,
}

impl Arrivals {
    /// From the weights of 0, 1, ... N packets arriving, in any unit.
    ///
    /// # Panics
    /// If there are fewer than two weights, one is negative or not finite, or all are zero.
    pub fn from_chances(mut chances: Vec<f64>) -> Self {
        assert!(chances.len() >= 2, "arrivals need the chances of 0 and 1 packets at least");
        assert!(chances.iter().all(|c| c.is_finite() && *c >= 0.0), "a chance is not valid");
        assert!(chances.iter().any(|&c| c > 0.0), "every chance is zero");
        normalise(&mut chances);
        Self { chances, ordered: Vec::new(), shortfall: 0.0, course: Course::default() }
    }

    /// For the weakest of `groups` groups whose packets are each lost independently.
    pub fn independent(packets: usize, groups: usize, loss: f64) -> Self {
        Self::from_chances(binomials(packets, &[(loss, 1.0)])).weakest_of(groups as f64)
    }

    /// With chance `share`, the loss is instead anything from 0 to 100%.
    #[must_use]
    pub fn with_doubt(&self, share: f64) -> Self {
        let anything = Self::from_chances(vec![1.0; self.chances.len()]);
        let share = share.clamp(0.0, 1.0);
        let course = Course { regimes: course::with_doubt(self.regimes(), share), ..self.course };
        Self::mixture([(1.0 - share, self.clone()), (share, anything)]).along(course)
    }

    /// With chance `share`, nothing arrives instead.
    #[must_use]
    pub fn or_nothing(self, share: f64) -> Self {
        let (course, nothing) = (self.course.clone(), Self::independent(self.packets(), 1, 1.0));
        Self::mixture([(1.0 - share, self), (share, nothing)]).along(course)
    }

    /// Whether the link ends at a moment that is equally likely to be any in the transmission.
    pub fn ends_early(&self) -> bool {
        self.course.ends_early
    }

    /// The same for a link that does not end.
    #[must_use]
    pub fn lasting(mut self) -> Self {
        self.course.ends_early = false;
        self
    }

    /// The chances with the link's end counted, if it ends early.
    #[must_use]
    pub fn with_end(&self) -> Self {
        if !self.ends_early() {
            return self.clone();
        }
        // The groups share the end, and the weakest loses a little more before it.
        let more = self.shortfall / self.packets() as f64;
        let mut regimes = self.regimes();
        regimes.iter_mut().for_each(|regime| regime.loss = (regime.loss + more).min(1.0));
        Self::from_ordered(course::arrivals_until_the_end(self.packets(), &regimes))
    }

    /// The lasting states that the link may be in. Where only the counts are known, it is
    /// independent loss at their mean.
    pub fn regimes(&self) -> Vec<Regime> {
        if !self.course.regimes.is_empty() {
            return self.course.regimes.clone();
        }
        let arriving = (self.mean() + self.shortfall) / self.packets() as f64;
        Regime::only((1.0 - arriving).clamp(0.0, 1.0), 1.0)
    }

    pub(crate) fn along(self, course: Course) -> Self {
        Self { course, ..self }
    }

    /// N, the packets in a group.
    pub fn packets(&self) -> usize {
        self.chances.len() - 1
    }

    /// The chances of 0, 1, ... N packets, which sum to 1.
    pub fn chances(&self) -> &[f64] {
        &self.chances
    }

    /// The chance that this many packets arrive, or more.
    pub fn at_least(&self, packets: usize) -> f64 {
        (1.0 - self.chances.iter().take(packets).sum::<f64>()).max(0.0)
    }

    /// The most packets that arrive with at least this chance.
    pub fn assured(&self, confidence: f64) -> usize {
        let mut risk = 0.0;
        let too_risky = |chance: &f64| {
            risk += chance;
            risk > 1.0 - confidence + 1e-12
        };
        self.chances.iter().position(too_risky).unwrap_or(self.packets())
    }

    /// The expected number of packets that arrive.
    pub fn mean(&self) -> f64 {
        mean_index(&self.chances)
    }

    /// How many fewer packets the weakest group gets than an average group.
    pub fn shortfall(&self) -> f64 {
        self.shortfall
    }

    /// Given that `arrived` packets arrive, the chance that the first loss comes after
    /// 0, 1, ... `arrived` of them.
    pub fn first_loss(&self, arrived: usize) -> Vec<f64> {
        let mut after = self.ordered.get(arrived).cloned().unwrap_or(vec![0.0; arrived + 1]);
        let scattered = self.chances[arrived] - after.iter().sum::<f64>();
        let mut clean = scattered.max(1e-100);
        for (j, chance) in after.iter_mut().enumerate() {
            let next_arrives = (arrived - j) as f64 / (self.packets() - j).max(1) as f64;
            *chance += clean * (1.0 - next_arrives);
            clean *= next_arrives;
        }
        normalise(&mut after);
        after
    }

    pub(crate) fn from_ordered(ordered: Vec<Vec<f64>>) -> Self {
        let chances: Vec<f64> = ordered.iter().map(|row| row.iter().sum()).collect();
        Self { chances: chances.clone(), ordered, shortfall: 0.0, course: Course::default() }
            .reweighted(chances)
    }

    /// The same patterns of loss for each count, with other weights for the counts.
    pub(crate) fn reweighted(mut self, mut chances: Vec<f64>) -> Self {
        normalise(&mut chances);
        for ((row, old), new) in self.ordered.iter_mut().zip(&self.chances).zip(&chances) {
            row.iter_mut().filter(|_| *old > 0.0).for_each(|chance| *chance = *chance / old * new);
        }
        Self { chances, ..self }
    }

    /// Turns one group's arrivals into the weakest group's, given the latter's chances.
    pub(crate) fn with_weakest(self, chances: Vec<f64>) -> Self {
        let average = self.mean();
        let weakest = self.reweighted(chances);
        Self { shortfall: (average - weakest.mean()).max(0.0), ..weakest }
    }

    fn weakest_of(self, groups: f64) -> Self {
        if groups <= 1.0 {
            return self;
        }
        let chances = least_of(&self.chances, groups);
        self.with_weakest(chances)
    }

    /// Groups that share bursts fail together, so they count as fewer independent ones: as many
    /// as give the measured `shortfall`.
    pub(crate) fn weakest_by_shortfall(self, groups: usize, shortfall: f64) -> Self {
        let wanted = self.mean() - shortfall;
        let is_past = |log: f64| mean_index(&least_of(&self.chances, log.exp())) < wanted;
        let independent = bisect(0.0, (groups as f64).ln(), is_past).exp();
        self.weakest_of(independent)
    }

    pub(crate) fn mixture(parts: impl IntoIterator<Item = (f64, Self)>) -> Self {
        let mut sum = Self {
            chances: Vec::new(),
            ordered: Vec::new(),
            shortfall: 0.0,
            course: Course::default(),
        };
        let add = |sum: &mut Vec<f64>, part: &[f64], weight: f64| {
            sum.resize(part.len(), 0.0);
            sum.iter_mut().zip(part).for_each(|(sum, part)| *sum += weight * part);
        };
        for (weight, part) in parts {
            add(&mut sum.chances, &part.chances, weight);
            sum.ordered.resize(sum.ordered.len().max(part.ordered.len()), Vec::new());
            for (sum, row) in sum.ordered.iter_mut().zip(&part.ordered) {
                add(sum, row, weight);
            }
            sum.shortfall += weight * part.shortfall;
        }
        sum
    }

    /// The packets that pass both channels, whose losses are taken to overlap at random.
    pub(crate) fn and(&self, other: &Self) -> Self {
        let packets = self.packets();
        let mut chances = vec![0.0; packets + 1];
        // Takes away `other`'s losses one at a time, each from the places that are left.
        let mut left = self.chances.clone();
        for places in (0..=packets).rev() {
            let weight = other.chances[places];
            chances.iter_mut().zip(&left).for_each(|(sum, chance)| *sum += weight * chance);
            for n in 1..=places {
                let hit = left[n] * n as f64 / places as f64;
                left[n - 1] += hit;
                left[n] = (left[n] - hit).max(0.0);
            }
        }
        Self { shortfall: self.shortfall + other.shortfall, ..Self::from_chances(chances) }
    }
}
