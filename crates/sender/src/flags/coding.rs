//! How a picture is read and coded.

use std::path::{Path, PathBuf};

use cliffless_codec::{Effort, Options, Region, Stop};
use cliffless_core::source::{Goal, coding_options};
use cliffless_daemon::positive;
use cliffless_link::Rate;
use cliffless_media::{BayerPattern, Raster, ReadError, ReadOptions};
use cliffless_plan::{Curve, CurveError};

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

    /// A picture of one band is a Bayer mosaic, to be coded as four planes: RGGB, BGGR, GRBG or GBRG
    #[arg(long, value_name = "PATTERN")]
    pub bayer: Option<BayerPattern>,

    /// Refuse a file that declares more samples (width x height x bands)
    #[arg(long, value_name = "N", default_value_t = ReadOptions::DEFAULT_MAX_SAMPLES)]
    pub max_samples: u64,
}

impl PictureArgs {
    /// How a picture's file is to be read.
    pub fn read_options(&self) -> ReadOptions {
        let Self { strip_metadata, bands_first, bayer, max_samples, .. } = *self;
        ReadOptions { strip_metadata, bands_first, bayer, max_samples }
    }

    /// Reads a picture or cube.
    pub fn read(&self, path: &Path) -> Result<Raster, ReadError> {
        cliffless_media::read(path, &self.read_options())
    }

    /// How a picture is to be coded.
    pub fn options(&self, effort: Effort, stop: Stop) -> Options {
        coding_options(effort, stop, self.band_by_band)
    }
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Coding")]
pub struct CodingArgs {
    /// fast, normal, best, max, or tiny as on a microcontroller [default: best if --rate leaves time for it, or else normal]
    #[arg(long)]
    pub effort: Option<Effort>,

    /// Leave no sample further than this from its source; all of that is sent unless there is a budget
    #[arg(long, value_name = "ERROR", value_parser = positive, conflicts_with_all = ["lossless", "curve"])]
    pub max_error: Option<f64>,

    /// Spend most of the bytes on this part, in pixels from the top left. Give it again for more
    #[arg(long = "region", value_name = "X,Y,W,H", conflicts_with = "curve")]
    pub regions: Vec<Region>,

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
    /// That of 8-bit samples.
    pub const DEFAULT_PEAK: f64 = 255.0;

    /// The curve that `--curve` names, if it is given.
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
        let rate = rate.map(Rate::bits_per_second);
        self.effort.unwrap_or_else(|| goal.affordable_effort(raster, size, rate))
    }
}
