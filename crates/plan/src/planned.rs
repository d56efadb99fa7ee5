//! A plan for one object, and what it will give.

use cliffless_channel::Arrivals;
use cliffless_protocol::group::{BASE_HEADING_BYTES, Stages, base_level};
use cliffless_protocol::wire::{Framing, Id};
use cliffless_protocol::{Geometry, Object, ObjectTransmitter, SendError};

use crate::stages::{self, Ending};
use crate::{Curve, Forecast, Plan, Problem};

/// A plan, and what it was made from.
#[derive(Clone, Debug)]
pub struct Planned {
    /// The packets, and how they are cut into groups and rows.
    pub geometry: Geometry,
    /// The levels. An object in stages has none.
    pub plan: Plan,
    /// The stages, if it is for a link that ends early.
    pub stages: Option<Stages>,
    /// The distortion at each prefix of the stream, manifest included.
    pub curve: Curve,
    /// What the expected channel gives the weakest group, without the doubt.
    pub arrivals: Arrivals,
}

impl Planned {
    /// Codes as much of `object` as the plan holds, in the framing that it was made for.
    pub fn transmit(
        &self,
        id: Id,
        framing: Framing,
        object: &Object<'_>,
    ) -> Result<ObjectTransmitter, SendError> {
        match &self.stages {
            Some(stages) => ObjectTransmitter::staged(id, framing, self.geometry, stages, object),
            None => ObjectTransmitter::new(id, framing, self.geometry, self.plan.clone(), object),
        }
    }

    /// The quality to expect if the channel is as expected.
    pub fn forecast(&self) -> Forecast {
        if let Some(stages) = &self.stages {
            let early = if self.arrivals.ends_early() { 1.0 } else { 0.0 };
            return self
                .forecast_stages(stages, Ending { packets: self.geometry.packets(), early });
        }
        let (rows, groups) = (self.geometry.rows(), self.geometry.groups());
        let arrivals = self.arrivals.with_end();
        let typical = self.packets_for_base();
        // The weakest group may have fewer than the typical one, but hardly half.
        let least = typical.saturating_sub(arrivals.shortfall() as usize).max(typical / 2);
        let problem = Problem::new(&self.curve, &arrivals, rows, groups);
        problem.forecast_after(&self.plan, self.base_bytes(), least)
    }

    /// For an object in stages, the quality to expect once its first `packets` have been sent.
    pub fn forecast_after(&self, packets: usize) -> Option<Forecast> {
        let ending = Ending { packets: packets.clamp(1, self.geometry.packets()), early: 0.0 };
        Some(self.forecast_stages(self.stages.as_ref()?, ending))
    }

    fn forecast_stages(&self, stages: &Stages, ending: Ending) -> Forecast {
        let (regimes, payload_bytes) = (self.arrivals.regimes(), self.geometry.payload_bytes());
        stages::forecast(stages, &regimes, ending, &self.curve, payload_bytes)
    }

    /// The bytes of the stream that any `arrived` packets of each group give, once they are enough
    /// for the first level. Stages are sure of their bytes only if all packets arrive.
    pub fn prefix_at(&self, arrived: usize) -> usize {
        if let Some(stages) = &self.stages {
            let has_all = arrived >= self.geometry.group_size();
            return usize::from(has_all) * stages.sources() * self.geometry.payload_bytes();
        }
        let planned = self.plan.prefix_at(arrived, self.geometry.groups());
        self.base_bytes() + planned
    }

    /// The bytes of the stream that lie in the base level, if there is one.
    fn base_bytes(&self) -> usize {
        let base = base_level(self.geometry, &self.plan.levels);
        base.map_or(0, |base| base.capacity(1) - BASE_HEADING_BYTES)
    }

    /// About how many packets of each group it takes to repair the base level, if there is one.
    fn packets_for_base(&self) -> usize {
        /// Packets of different groups may sample the same one of these points.
        const POINTS: f64 = 256.0;
        let Some(base) = base_level(self.geometry, &self.plan.levels) else { return 0 };
        let pooled = -POINTS * (1.0 - base.k as f64 / POINTS).ln();
        let each = (pooled / self.geometry.groups() as f64).round() as usize;
        each.clamp(1, base.k)
    }
}
