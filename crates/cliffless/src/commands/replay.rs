//! Plays captures into a receiver that writes nothing, for `inspect` and `fit`.

use std::time::Duration;

use cliffless_core::receive::{
    Origin, ReceiveEvent, ReceiveSettings, Receiver, Sighted, StationCounts,
};
use cliffless_daemon::{Failure, FramingArgs};
use cliffless_link::Link;
use cliffless_protocol::wire::Header;
use cliffless_receiver::{DemodulatorArgs, Diagnosis, setup_failure};

use super::terminal;

/// Time stands still, so each object is reported once, with all that the captures have of it.
const NOW: Duration = Duration::ZERO;
/// Files are decoded in memory, as far as they fit in this.
const MOST_STORED: u64 = 288 << 20;

/// The flags of `recv` that say how packets are found.
#[derive(clap::Args)]
pub struct ReplayArgs {
    #[command(flatten)]
    framing: FramingArgs,
    #[command(flatten)]
    demodulator: DemodulatorArgs,
}

impl ReplayArgs {
    pub fn header(&self) -> Header {
        self.framing.header
    }
}

pub struct Replay {
    receiver: Receiver,
    settings: ReceiveSettings,
}

impl Replay {
    pub fn new(args: &ReplayArgs) -> Result<Self, Failure> {
        Self::storing(args, MOST_STORED)
    }

    /// One that spares the work of decoding files.
    pub fn without_files(args: &ReplayArgs) -> Result<Self, Failure> {
        Self::storing(args, 0)
    }

    fn storing(args: &ReplayArgs, bytes: u64) -> Result<Self, Failure> {
        terminal::show_warnings();
        let mut settings: ReceiveSettings = args.demodulator.settings(&args.framing)?;
        settings.spool_size = bytes;
        let receiver = Receiver::observer(settings.clone()).map_err(setup_failure)?;
        Ok(Self { receiver, settings })
    }

    /// Reads a capture to its end, as this station's, and warns if it should be read another way.
    pub fn read(
        &mut self,
        station: usize,
        capture: &Link,
        mut observe: impl FnMut(Sighted<'_>),
        mut note: impl FnMut(ReceiveEvent),
    ) -> Result<(), Failure> {
        let diagnosis = Diagnosis::new(capture, &self.settings);
        let outcome = cliffless_link::read_all(capture, &diagnosis.read_options(), |chunk| {
            let origin = Origin { station, callsign: chunk.callsign };
            self.receiver.observe_input(NOW, origin, &chunk.bytes, chunk.framed, &mut observe);
            self.run_jobs(&mut note);
        });
        diagnosis.look();
        Ok(outcome?)
    }

    /// Reports what is unfinished.
    pub fn finish(&mut self, note: impl FnMut(ReceiveEvent)) {
        self.receiver.finish(NOW);
        self.run_jobs(note);
    }

    pub fn counts(&self, station: usize) -> StationCounts {
        self.receiver.station_counts(station)
    }

    fn run_jobs(&mut self, mut note: impl FnMut(ReceiveEvent)) {
        while let Some(event) = self.receiver.poll_event() {
            match event {
                ReceiveEvent::Work(job) => self.receiver.handle_result(job.run()),
                event => note(event),
            }
        }
    }
}
