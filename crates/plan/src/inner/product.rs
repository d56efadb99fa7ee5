//! The product code: MD-FEC across packets, planned together with the code within them.

use cliffless_protocol::Object;
use cliffless_protocol::inner::{Choice, InnerCode};

use super::CodedChannel;
use crate::{Budget, Curve, PlanError, Planned, Protection};

impl Protection {
    /// As [`Self::plan`], under the best inner code that `choice` allows. The packet size is then
    /// that of the frames, and the plan is for the sealed packets that they hold.
    pub fn plan_product(
        &self,
        object: &Object<'_>,
        curve: &Curve,
        budget: Budget,
        choice: Choice,
        coded_channel: &mut CodedChannel,
    ) -> Result<(InnerCode, Planned), PlanError> {
        choice.search(self.framing.header(), self.packet_size, |inner_code| {
            let within = Self { packet_size: inner_code.packet_size(), ..self.clone() };
            let mut expect = |packets, groups| coded_channel.arrivals(inner_code, packets, groups);
            let planned = within.plan(object, curve, budget, &mut expect)?;
            let cost = match budget {
                Budget::WholeSource => planned.geometry.packets() as f64,
                Budget::Packets(_) => -self.merit(&planned),
            };
            Ok((cost, planned))
        })
    }
}
