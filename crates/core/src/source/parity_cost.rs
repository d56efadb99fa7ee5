//! When parity is most of a transmission, and which setting is behind that.

use cliffless_plan::{Budget, Method, Objective, Optimiser, Planned, Protection};
use cliffless_protocol::inner::InnerCode;

use super::{Planner, Source};

/// Parity is costly if it makes a transmission more than this many times as long.
const MOST_FACTOR: u64 = 2;

/// A transmission that parity more than doubles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ParityCost {
    /// The packets on the air, without any repair that the user asked for.
    pub packets: u64,
    /// Those that its bytes would take with no parity.
    pub source_packets: u64,
    /// The setting that would lower it.
    pub cause: ParityCause,
}

/// The setting behind costly parity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParityCause {
    /// The loss of the channel that is planned for.
    Channel,
    /// The budget is far more than all of the source needs.
    Budget,
    /// The least mean error, for data in which a lost object outweighs all else.
    Objective,
    /// The quality that must be kept.
    Floor,
    /// The chance that the channel is wrong.
    Doubt,
    /// A static profile.
    Profile,
}

impl ParityCost {
    /// The cost, put down to the channel, if it is high.
    pub fn of(packets: u64, source_packets: u64) -> Option<Self> {
        let is_high = packets > source_packets.saturating_mul(MOST_FACTOR);
        is_high.then_some(Self { packets, source_packets, cause: ParityCause::Channel })
    }

    fn of_plan(source: &Source, planned: &Planned) -> Option<Self> {
        let bytes = planned.prefix_at(usize::MAX).min(stream_length(source));
        let source_packets = bytes.div_ceil(planned.geometry.payload_bytes());
        Self::of(planned.geometry.packets() as u64, source_packets as u64)
    }
}

impl Planner {
    /// The cost of a plan's parity, if it is high.
    pub(crate) fn parity_cost(
        &self,
        source: &Source,
        budget: Budget,
        code: Option<&InnerCode>,
        planned: &Planned,
    ) -> Option<ParityCost> {
        let cost = ParityCost::of_plan(source, planned)?;
        let cause = match (&self.protection.method, budget) {
            (Method::Profile(_), _) => ParityCause::Profile,
            (_, Budget::WholeSource) => ParityCause::Channel,
            _ if holds_all(source, planned) => ParityCause::Budget,
            _ => cause_by_trial(self.within(code), source, planned),
        };
        Some(ParityCost { cause, ..cost })
    }
}

/// The first setting without which the cost would not be high, or else the channel.
fn cause_by_trial(mut given: Protection, source: &Source, planned: &Planned) -> ParityCause {
    // The slow optimisers come to much the same plans as the default one.
    if matches!(given.method, Method::Optimise(Optimiser::Exact | Optimiser::Mohr)) {
        given.method = Method::Optimise(Optimiser::default());
    }
    let plan_with = |protection: Protection| {
        let budget = Budget::Packets(planned.geometry.packets());
        let mut expect = |_, _| planned.arrivals.clone();
        protection.plan(&source.object(), &source.curve, budget, &mut expect).ok()
    };
    let has_low_cost = |other: &Planned| ParityCost::of_plan(source, other).is_none();
    let is_cheap = |protection| plan_with(protection).as_ref().is_some_and(has_low_cost);
    let by_default = Protection { objective: Objective::default(), ..given.clone() };
    if given.floor.is_some() && is_cheap(Protection { floor: None, ..given.clone() }) {
        ParityCause::Floor
    } else if given.objective == Objective::Mse && is_cheap(by_default) {
        ParityCause::Objective
    } else {
        let doubted = (given.doubt > 0.0).then_some(given);
        match doubted.and_then(|given| plan_with(Protection { doubt: 0.0, ..given })) {
            Some(sure) if has_low_cost(&sure) => ParityCause::Doubt,
            Some(sure) if holds_all(source, &sure) => ParityCause::Budget,
            _ => ParityCause::Channel,
        }
    }
}

/// All that lowers the error, that is, which a stream's last bytes may not.
fn holds_all(source: &Source, planned: &Planned) -> bool {
    source.curve.mse_at(source.bytes_held_by(planned)) <= source.curve.mse_at(source.bytes.len())
}

fn stream_length(source: &Source) -> usize {
    source.bytes.len() + source.object().overhead()
}
