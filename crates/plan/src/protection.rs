//! From a budget and an expected channel to a plan. Every sender and simulation comes here.

use cliffless_channel::{Arrivals, Channel};
use cliffless_protocol::group::Stages;
use cliffless_protocol::wire::Framing;
use cliffless_protocol::{Geometry, Object, SendError};

use crate::optimisers::prefix_at;
use crate::stages::StageProblem;
use crate::{
    Curve, Floor, Objective, Optimiser, Plan, PlanError, Planned, Problem, Profile, least_packets,
    whole_source_at,
};

/// The chance with which a fixed source, or a file, is to arrive whole.
pub const CONFIDENCE: f64 = 0.99;
/// Room beyond a fixed source, in thousandths, with which ULP saves a coarse picture from a worse
/// channel. The fewest packets would leave only equal protection, and its cliff.
const SPARE_THOUSANDTHS: usize = 40;
/// A channel that needs more packets than this for each that arrives is not worth sending on.
const MOST_REDUNDANCY: usize = 300;
/// The most dB that a plan gives up to hold bytes that its curve does not value.
const MOST_COST_OF_HOLDING: f64 = 1.0;
/// Such bytes are to arrive with the first of these chances that costs no more.
const CHANCES_OF_HOLDING: [f64; 3] = [0.9, 0.5, 0.0];

/// What the weakest group gets, given the packets in a group and the number of groups.
pub type Expectation<'a> = dyn FnMut(usize, usize) -> Arrivals + 'a;

/// How much may be sent for one object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Budget {
    /// This many packets, with as much of the source as pays.
    Packets(usize),
    /// All of the source, in as many packets as [`CONFIDENCE`] takes.
    WholeSource,
}

/// How the levels are chosen.
#[derive(Clone, Debug)]
pub enum Method {
    /// For each object, from its own curve.
    Optimise(Optimiser),
    /// Owen's static ULP.
    Profile(Profile),
}

/// How objects are to be protected on a link.
#[derive(Clone, Debug)]
pub struct Protection {
    /// The envelope of the packets.
    pub framing: Framing,
    /// The bytes of a packet, everything included.
    pub packet_size: usize,
    /// Whether repair packets will follow the budget.
    pub repair: bool,
    /// The chance that the expected channel is wrong, and the loss is anything at all.
    pub doubt: f64,
    /// How the levels are chosen.
    pub method: Method,
    /// What an optimiser makes best on average.
    pub objective: Objective,
    /// A quality that an optimiser must keep.
    pub floor: Option<Floor>,
}

impl Protection {
    /// The default optimiser, with no doubt and no repair.
    pub fn new(framing: Framing, packet_size: usize) -> Self {
        Self {
            framing,
            packet_size,
            repair: false,
            doubt: 0.0,
            method: Method::Optimise(Optimiser::default()),
            objective: Objective::default(),
            floor: None,
        }
    }

    /// The same with the framing that a channel needs. Stages have no kind in the short form of the
    /// compact header.
    #[must_use]
    pub fn suited_to(self, channel: &Channel) -> Self {
        if channel.ends_early() {
            Self { framing: self.framing.with_long_ids(), ..self }
        } else {
            self
        }
    }

    /// The groups and rows of a budget of `packets` on this link.
    pub fn geometry(&self, packets: usize) -> Result<Geometry, SendError> {
        Geometry::new(&self.framing, self.packet_size, packets, self.repair)
    }

    /// Plans for an object, given the distortion at each prefix of its source.
    pub fn plan(
        &self,
        object: &Object<'_>,
        curve: &Curve,
        budget: Budget,
        expect: &mut Expectation<'_>,
    ) -> Result<Planned, PlanError> {
        let length = object.bytes.len() + object.overhead();
        let geometry = match budget {
            Budget::Packets(packets) => self.geometry(packets)?,
            Budget::WholeSource => self.geometry_holding(length, expect)?,
        };
        let (rows, groups) = (geometry.rows(), geometry.groups());
        let arrivals = expect(geometry.group_size(), groups);
        let mut curve = stream_curve(object, curve, geometry.capacity());
        if budget == Budget::WholeSource {
            // A user's curve may stop short of their payload.
            curve = curve.with_points(curve.points().chain([(length, curve.mse_at(length))]));
        }
        if arrivals.ends_early() && self.has_unequal_optimiser() {
            let (geometry, stages) =
                self.plan_stages(&curve, length, geometry, &arrivals, budget)?;
            let plan = Plan { levels: Vec::new() };
            let arrivals = expect(geometry.group_size(), geometry.groups());
            return Ok(Planned { geometry, plan, stages: Some(stages), curve, arrivals });
        }
        let doubted = arrivals.with_doubt(self.doubt).with_end();
        let problem = Problem {
            objective: self.objective,
            floor: self.floor,
            ..Problem::new(&curve, &doubted, rows, groups)
        };
        let plan = if let Some(plan) = self.fixed_plan(geometry, &arrivals, budget) {
            plan
        } else if let (Method::Optimise(optimiser), Budget::Packets(_)) = (&self.method, budget) {
            optimiser.plan(&problem)?
        } else {
            let assured = arrivals.assured(CONFIDENCE);
            whole_source_at(&problem, assured).ok_or(PlanError::ChannelTooLossy)?
        };
        Ok(Planned { geometry, plan, stages: None, curve, arrivals })
    }

    /// Another plan in the same packets that holds the first `bytes` of the stream, if that costs
    /// little. A user who has named an objective or a floor gets just what they asked for.
    pub fn holding(&self, planned: &Planned, bytes: usize) -> Option<Planned> {
        let is_free = self.objective == Objective::Auto && self.floor.is_none();
        if !is_free || !self.has_unequal_optimiser() || planned.stages.is_some() {
            return None;
        }
        let Planned { geometry, curve, arrivals, .. } = planned;
        let doubted = arrivals.with_doubt(self.doubt);
        let problem = Problem::new(curve, &doubted, geometry.rows(), geometry.groups());
        let problem = Problem { objective: self.objective, ..problem };
        let least_merit = self.merit(planned) - MOST_COST_OF_HOLDING;
        CHANCES_OF_HOLDING.into_iter().find_map(|chance| {
            let plan = prefix_at(&problem, bytes, arrivals.assured(chance))?;
            let other = Planned { plan, ..planned.clone() };
            (other.prefix_at(usize::MAX) >= bytes && self.merit(&other) >= least_merit)
                .then_some(other)
        })
    }

    /// Whether plans are made for each object, and may protect some bytes more than others.
    fn has_unequal_optimiser(&self) -> bool {
        let is_baseline = |optimiser| matches!(optimiser, Optimiser::Equal | Optimiser::None);
        matches!(self.method, Method::Optimise(optimiser) if !is_baseline(optimiser))
    }

    /// Stages for a stream of `length` bytes. For a whole source, `geometry` is that of its levels.
    fn plan_stages(
        &self,
        curve: &Curve,
        length: usize,
        mut geometry: Geometry,
        arrivals: &Arrivals,
        budget: Budget,
    ) -> Result<(Geometry, Stages), PlanError> {
        let regimes = arrivals.with_doubt(self.doubt).regimes();
        let problem = |geometry: Geometry| StageProblem {
            curve,
            length,
            payload_bytes: geometry.payload_bytes(),
            regimes: &regimes,
            is_psnr: self.objective.is_psnr_for_stages(),
            floor: self.floor,
        };
        if let Budget::Packets(packets) = budget {
            return Ok((geometry, problem(geometry).within(packets)?));
        }
        // More packets may need the longer header, and then it takes a second try.
        loop {
            let stages = problem(geometry).whole(&arrivals.regimes(), geometry.packets())?;
            let fitting = self.geometry(stages.packets())?;
            if fitting.payload_bytes() >= geometry.payload_bytes() {
                return Ok((fitting, stages));
            }
            geometry = fitting;
        }
    }

    /// What the objective makes of a plan, in dB and with the doubt counted. More is better.
    pub fn merit(&self, planned: &Planned) -> f64 {
        let arrivals = planned.arrivals.with_doubt(self.doubt);
        let forecast = Planned { arrivals, ..planned.clone() }.forecast();
        let is_psnr = match planned.stages {
            Some(_) => self.objective.is_psnr_for_stages(),
            None => self.objective.is_psnr_for(&planned.curve),
        };
        if is_psnr { forecast.mean_psnr() } else { forecast.psnr() }
    }

    /// The plan, where it does not depend on the object.
    fn fixed_plan(&self, geometry: Geometry, arrivals: &Arrivals, budget: Budget) -> Option<Plan> {
        let (rows, packets) = (geometry.rows(), geometry.group_size());
        match (&self.method, budget) {
            (Method::Profile(profile), _) => Some(profile.plan(rows, packets)),
            (Method::Optimise(Optimiser::None), _) => Some(Plan::equal(packets, rows)),
            (Method::Optimise(Optimiser::Equal), Budget::WholeSource) => {
                Some(Plan::equal(arrivals.assured(CONFIDENCE).max(1), rows))
            }
            _ => None,
        }
    }

    /// The fewest packets in which `length` bytes arrive whole with [`CONFIDENCE`].
    fn geometry_holding(
        &self,
        length: usize,
        expect: &mut Expectation<'_>,
    ) -> Result<Geometry, PlanError> {
        let unprotected = matches!(self.method, Method::Optimise(Optimiser::None));
        let mut holds = |geometry: Geometry| {
            let (packets, groups) = (geometry.group_size(), geometry.groups());
            let arrivals = expect(packets, groups);
            let sure = if unprotected { packets } else { arrivals.assured(CONFIDENCE) };
            match self.fixed_plan(geometry, &arrivals, Budget::WholeSource) {
                Some(plan) => plan.prefix_at(sure, groups) >= length,
                None if sure == 0 => false,
                None => {
                    let room = Plan::equal(sure, geometry.rows()).source_bytes(groups);
                    room >= length + length / 1000 * SPARE_THOUSANDTHS
                }
            }
        };
        let fewest = length.div_ceil(self.geometry(1)?.rows());
        // If even these are too many for the format, its reason is the one to give.
        self.geometry(fewest)?;
        let most = fewest
            .saturating_mul(MOST_REDUNDANCY)
            .min(Geometry::most_packets(&self.framing))
            .min(Geometry::most_addressable(self.packet_size));
        let found =
            least_packets(fewest, most, |packets| self.geometry(packets).is_ok_and(&mut holds));
        let packets = found.ok_or(PlanError::ChannelTooLossy)?;
        Ok(self.geometry(packets)?)
    }
}

/// The distortion at each prefix of an object's stream, from that at each prefix of its source.
///
/// The stream has one byte before the source, and the manifest a little way in.
fn stream_curve(object: &Object<'_>, source_curve: &Curve, capacity: usize) -> Curve {
    // The manifest's true place depends on the plan, and is near this.
    let manifest_place = object.bytes.len().min(capacity) / 8;
    let overhead = object.overhead();
    let shift = |(length, mse): (usize, f64)| match length {
        0 => (0, mse),
        _ if length <= manifest_place => (length + 1, mse),
        _ => (length + overhead, mse),
    };
    source_curve.with_points(source_curve.points().map(shift))
}
