//! The inner code's flags, for the commands that study a transmission.

use cliffless_protocol::inner::{Choice, Decisions};
use cliffless_sim::Inner;

#[derive(clap::Args)]
#[command(next_help_heading = "Links that damage bits")]
pub struct RadioArgs {
    /// A code within each packet: 8/9 to 8/32, or auto for the best one on the channel
    #[arg(long, value_name = "RATE")]
    inner: Option<Choice>,
    /// Whether the receiver has soft symbols (recv --soft) or hard bits
    #[arg(long, value_name = "soft|hard", default_value = "soft")]
    decisions: Decisions,
}

impl RadioArgs {
    pub fn inner(&self) -> Option<Inner> {
        self.inner.map(|choice| Inner { choice, decisions: self.decisions })
    }
}
