//! How a picture is read and coded.

use std::path::{Path, PathBuf};

use cliffless_codec::{Effort, Options, Spectral, Stop};
use cliffless_core::source::Goal;
use cliffless_daemon::positive;
use cliffless_link::Rate;
use cliffless_media::{Raster, ReadError, ReadOptions};
use cliffless_plan::{Curve, CurveError};

/// What `best` takes to code a sample and measure its curve, on one desktop core.
const BEST_SECONDS_A_SAMPLE: f64 = 1.3e-6;
/// `best` is chosen when that is at most this share of the time on the air.
const BEST_SHARE: f64 = 0.1;
/// A cautious guess at the bits a sample when the budget is a quality.
const GUESSED_BITS_A_SAMPLE: f64 = 0.25;

#[derive(Clone, Debug, clap::Args)]
pub struct PictureArgs {
    /// Code each band as it is, with no colour or spectral transform
    #[arg(long)]
    pub band_by_band: bool,

    /// Leave out the capture time, the position and all other metadata
    #[arg(long)]
    pub strip_metadata: bool,

    /// A .npy cube is bands x rows x columns, not rows x columns x bands
    #[arg(long)]
    pub bands_first: bool,

    /// Refuse a file that declares more samples (width x height x bands)
    #[arg(long, value_name = "N", default_value_t = ReadOptions::DEFAULT_MAX_SAMPLES)]
    pub max_samples: u64,
}

impl PictureArgs {
    pub fn read(&self, path: &Path) -> Result<Raster, ReadError> {
        let Self { strip_metadata, bands_first, max_samples, .. } = *self;
        cliffless_media::read(path, &ReadOptions { strip_metadata, bands_first, max_samples })
    }

    pub fn options(&self, effort: Effort, stop: Stop) -> Options {
        let spectral = if self.band_by_band { Spectral::BandByBand } else { Spectral::Klt };
        Options { effort, stop, spectral, ..Options::default() }
    }
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Coding")]
pub struct CodingArgs {
    /// fast, normal or best [default: best if --rate leaves time for it, or else normal]
    #[arg(long)]
    pub effort: Option<Effort>,

    #[command(flatten)]
    pub picture: PictureArgs,

    /// PATH is from an embedded codec of your own, and this CSV gives its error against its bytes
    #[arg(long, value_name = "FILE", conflicts_with = "bpp")]
    pub curve: Option<PathBuf>,

    /// The largest sample value, which relates --curve's PSNR to its error
    #[arg(long, value_name = "VALUE", default_value_t = Self::DEFAULT_PEAK, value_parser = positive)]
    pub peak: f64,
}

impl CodingArgs {
    pub const DEFAULT_PEAK: f64 = 255.0;

    pub fn read_curve(&self) -> Result<Option<Curve>, CurveError> {
        self.curve.as_ref().map(|path| Curve::read(path, self.peak)).transpose()
    }

    /// The effort that was asked for, or else the most that the time on the air makes up for.
    pub fn effort_for(
        &self,
        raster: &Raster,
        goal: Goal,
        size: usize,
        rate: Option<Rate>,
    ) -> Effort {
        let samples = raster.samples.len() as f64;
        let bytes = match goal.packets() {
            Some(packets) => packets.saturating_mul(size),
            None => (samples * GUESSED_BITS_A_SAMPLE / 8.0) as usize,
        };
        let air_time = rate.map_or(0.0, |rate| rate.seconds_for(bytes));
        let has_time = samples * BEST_SECONDS_A_SAMPLE <= air_time * BEST_SHARE;
        self.effort.unwrap_or(if has_time { Effort::Best } else { Effort::Normal })
    }
}
