//! The flags with which `recv`, `inspect` and `fit` find packets in what a link gives.

use cliffless_core::receive::ReceiveSettings;
use cliffless_daemon::{Failure, FramingArgs};
use cliffless_protocol::inner::{Choice, DEFAULT_LIST, Soft};

/// What stands between a demodulator's output and packets.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Links that damage bits")]
pub struct DemodulatorArgs {
    /// The sender's code within each packet: 8/9 to 8/32, or auto to find it
    #[arg(long, value_name = "RATE")]
    pub inner: Option<Choice>,

    /// The input is one symbol for each bit, positive for 1
    #[arg(long, value_name = "f32|i8")]
    soft: Option<Soft>,

    /// The most messages to try for a damaged packet
    #[arg(long, value_name = "N", default_value_t = DEFAULT_LIST as u16, value_parser = clap::value_parser!(u16).range(1..=1000))]
    list: u16,
}

impl DemodulatorArgs {
    /// The default settings, for a link that these flags and `framing` describe.
    pub fn settings(&self, framing: &FramingArgs) -> Result<ReceiveSettings, Failure> {
        let mut settings = ReceiveSettings::default();
        settings.packet_size = framing.packet_size;
        settings.header = framing.header;
        settings.key = framing.key()?;
        settings.inner = self.inner;
        settings.soft = self.soft;
        settings.list = self.list.into();
        Ok(settings)
    }
}
