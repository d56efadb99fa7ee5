//! What to spend on each picture, and how to share it out.

use cliffless_core::source::{DEFAULT_DOUBT, InnerOptions, PictureBudget};
use cliffless_daemon::{Failure, FramingArgs, Share, positive};
use cliffless_plan::inner::Decisions;
use cliffless_plan::{Floor, Method, Objective, Optimiser, Protection};
use cliffless_protocol::inner::Choice;

use super::CodingArgs;

#[derive(Clone, Debug, clap::Args)]
#[group(id = "budget", multiple = true)]
#[command(next_help_heading = "Each picture's budget (the default is --bpp 2)")]
pub struct BudgetArgs {
    /// Packets in all, with headers and parity
    #[arg(long, value_name = "N", conflicts_with_all = ["bpp", "psnr"])]
    pub packets: Option<usize>,

    /// Bits a pixel in all, or bits a sample for a cube
    #[arg(long, value_name = "X", value_parser = positive, conflicts_with = "psnr")]
    pub bpp: Option<f64>,

    /// This quality, with parity for a 99% chance that all of it arrives
    #[arg(long, value_name = "DB", value_parser = positive)]
    pub psnr: Option<f64>,

    /// Every sample exactly, with parity for a 99% chance that all of it arrives; with a budget, a
    /// preview that later passes make exact
    #[arg(long)]
    pub lossless: bool,
}

impl BudgetArgs {
    /// The budget, if one of its flags is given.
    pub fn budget(&self) -> Option<PictureBudget> {
        (self.packets.map(PictureBudget::Packets))
            .or(self.psnr.map(PictureBudget::Psnr))
            .or(self.bpp.map(PictureBudget::Bpp))
            .or(self.lossless.then_some(PictureBudget::Lossless))
    }

    /// The bound on a whole picture's error, where [`Self::budget`] does not say it all.
    pub fn error_bound(&self, coding: &CodingArgs) -> Option<f64> {
        let is_preview = self.lossless && self.budget() != Some(PictureBudget::Lossless);
        coding.max_error.or(is_preview.then_some(0.0))
    }
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Protection")]
pub struct PlanningArgs {
    /// The chance that the real loss is anything from 0 to 100% instead
    #[arg(long, value_name = "PERCENT", default_value_t = Share(DEFAULT_DOUBT), value_parser = Share::chance)]
    pub doubt: Share,

    /// What to make best on average: mse, psnr, or auto, which is mse for 8-bit pictures and psnr for deeper ones and cubes
    #[arg(long, value_name = "NAME", default_value_t)]
    pub objective: Objective,

    /// A share of pictures that must reach a PSNR, such as 95%:19
    #[arg(long, value_name = "SHARE:DB")]
    pub floor: Option<Floor>,
}

impl PlanningArgs {
    /// How objects are protected, for the commands that only plan.
    pub fn protection(&self, framing: &FramingArgs, method: Method) -> Result<Protection, Failure> {
        Ok(Protection {
            doubt: self.doubt.0,
            method,
            objective: self.objective,
            floor: self.floor,
            ..Protection::new(framing.framing()?, framing.packet_size)
        })
    }
}

/// The help of `--optimiser`.
pub fn optimiser_help() -> String {
    format!("What makes the plan: {}", Optimiser::names())
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Links that damage bits")]
pub struct RadioArgs {
    /// A code within each packet: 8/9 to 8/32, or auto for the best one on the expected channel
    #[arg(long, value_name = "RATE")]
    pub inner: Option<Choice>,

    /// Whether the receiver has soft symbols (recv --soft) or hard bits
    #[arg(long, value_name = "soft|hard", default_value = "soft")]
    pub decisions: Decisions,
}

impl RadioArgs {
    /// What a planner may choose from, if there is to be an inner code.
    pub fn options(&self) -> Option<InnerOptions> {
        self.inner.map(|choice| InnerOptions { choice, decisions: self.decisions })
    }
}
