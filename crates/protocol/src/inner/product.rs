//! The product code: MD-FEC across packets, planned together with the code within them.

use cliffless_plan::Objective;

use super::{Choice, Layout, Outlook};
use crate::{Budget, Object, Planned, Protection, SendError};

impl Protection {
    /// As [`Self::plan`], under the best inner code that `choice` allows. The packet size is then
    /// that of the frames, and the plan is for the sealed packets that they hold.
    pub fn plan_product(
        &self,
        object: &Object<'_>,
        budget: Budget,
        choice: Choice,
        outlook: &mut Outlook,
    ) -> Result<(Layout, Planned), SendError> {
        choice.search(self.framing.header(), self.packet_size, |layout| {
            let within = Self { packet_size: layout.packet_size(), ..self.clone() };
            let mut expect = |packets, groups| outlook.arrivals(layout, packets, groups);
            let planned = within.plan(object, budget, &mut expect)?;
            let doubted =
                Planned { arrivals: planned.arrivals.with_doubt(self.doubt), ..planned.clone() };
            let cost = match (budget, self.objective) {
                (Budget::WholeSource, _) => planned.geometry.packets() as f64,
                (_, Objective::Mse) => doubted.forecast().mse(),
                (_, Objective::Psnr) => -doubted.forecast().mean_psnr(),
            };
            Ok((cost, planned))
        })
    }
}
