//! The flags that `send` shares with `encode`, `plan`, `sim` and `train`, and what they stand for.

mod coding;
mod planning;

use cliffless_core::send::SendSettings;
use cliffless_daemon::{Failure, FramingArgs};
use cliffless_link::{LinkWriteOptions, Rate};
pub use coding::{CodingArgs, PictureArgs};
pub use planning::{BudgetArgs, PlanningArgs, RadioArgs, optimiser_help};

/// The settings that these flags give, with the defaults for all others. It reads any key.
pub fn shared_settings(
    framing: &FramingArgs,
    pacing: &LinkWriteOptions,
    budget: &BudgetArgs,
    planning: &PlanningArgs,
    coding: &CodingArgs,
    radio: &RadioArgs,
) -> Result<SendSettings, Failure> {
    let mut settings = SendSettings::default();
    settings.packet_size = framing.packet_size;
    settings.header = framing.header;
    settings.key = framing.key()?;
    settings.rate = pacing.rate.map(Rate::bits_per_second);
    settings.duty_cycle = pacing.duty_cycle.unwrap_or(settings.duty_cycle);
    settings.frame_time = pacing.frame_time.unwrap_or_default();
    settings.budget = budget.budget();
    settings.max_error = budget.error_bound(coding);
    settings.effort = coding.effort;
    settings.band_by_band = coding.picture.band_by_band;
    settings.doubt = planning.doubt.0;
    settings.objective = planning.objective;
    settings.floor = planning.floor;
    settings.inner = radio.inner;
    settings.decisions = radio.decisions;
    Ok(settings)
}
