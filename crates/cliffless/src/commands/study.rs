//! What `plan`, `sim` and `train` study: a source, a budget and a way to protect it. The flags mean
//! what they mean to `send`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use cliffless_channel::Channel;
use cliffless_daemon::{Failure, FramingArgs, ResultExt, Share, Size};
use cliffless_link::WriteOptions;
use cliffless_media::{Bands, Raster, ReadOptions};
use cliffless_plan::{Curve, Floor, Objective};
use cliffless_protocol::{Budget, Geometry, Method, Protection};
use cliffless_sim::Source;
use cliffless_spiht::{Effort, Options, Spectral, Stop};

pub const DEFAULT_CHANNEL: &str = "exponential:mean=15%";
const DEFAULT_BPP: f64 = 2.0;
const DEFAULT_LEAST_PACKETS: usize = 8;

#[derive(clap::Args)]
pub struct StudyArgs {
    #[command(flatten)]
    pub framing: FramingArgs,
    #[command(flatten)]
    pub pacing: WriteOptions,
    /// The chance that the real loss is anything from 0 to 100%, which plans allow for
    #[arg(long, value_name = "PERCENT", default_value = "1%", value_parser = Share::chance)]
    pub doubt: Share,
    /// What to make best on average: mse or psnr
    #[arg(long, value_name = "NAME", default_value_t)]
    pub objective: Objective,
    /// A share of pictures that must reach a PSNR, such as 95%:19
    #[arg(long, value_name = "SHARE:DB")]
    pub floor: Option<Floor>,
    /// fast, normal or best
    #[arg(long, default_value_t)]
    pub effort: Effort,
    /// Code each band as it is, with no transform across bands
    #[arg(long)]
    pub band_by_band: bool,
    /// Leave out the capture time, the position and all other metadata
    #[arg(long)]
    pub strip_metadata: bool,
    /// A .npy cube is bands x rows x columns
    #[arg(long)]
    pub bands_first: bool,
    /// PATH is from an embedded codec of your own, and this CSV gives its error against its bytes
    #[arg(long, value_name = "FILE", conflicts_with = "bpp")]
    pub curve: Option<PathBuf>,
    /// The largest sample value, which relates --curve's PSNR to its error
    #[arg(long, value_name = "VALUE", default_value_t = 255.0, value_parser = positive)]
    pub peak: f64,
    /// Share --bytes or --time among this many pictures like this one
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pictures: Option<u32>,
    #[command(flatten)]
    pub budget: BudgetArgs,
}

#[derive(clap::Args)]
#[group(multiple = false)]
#[command(next_help_heading = "The budget (one of these; the default is --bpp 2)")]
pub struct BudgetArgs {
    /// Packets in all, with headers and parity
    #[arg(long, value_name = "N")]
    packets: Option<usize>,
    /// Bytes on the link, such as 50kB
    #[arg(long, value_name = "SIZE")]
    bytes: Option<Size>,
    /// Air time at --rate, such as 8min
    #[arg(long, value_parser = humantime::parse_duration, requires = "rate")]
    time: Option<Duration>,
    /// Bits a pixel in all, or bits a sample for a cube
    #[arg(long, value_name = "X", value_parser = positive)]
    bpp: Option<f64>,
    /// This quality, with parity for a 99% chance that all of it arrives
    #[arg(long, value_name = "DB", value_parser = positive)]
    pub psnr: Option<f64>,
    /// Every sample exactly, with parity for a 99% chance that all of it arrives
    #[arg(long)]
    pub lossless: bool,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    let value = text.parse().ok().filter(|value: &f64| value.is_finite() && *value > 0.0);
    value.ok_or("expected a number above 0")
}

pub fn default_channel() -> Channel {
    DEFAULT_CHANNEL.parse().expect("the default channel is valid")
}

/// What a path holds, before it is coded for a budget.
pub enum Input {
    Picture { name: String, raster: Arc<Raster> },
    Payload(Source),
}

impl StudyArgs {
    pub fn protection(&self, method: Method) -> Result<Protection, Failure> {
        let protection = Protection {
            doubt: self.doubt.0,
            method,
            objective: self.objective,
            floor: self.floor,
            ..Protection::new(self.framing.framing()?, self.framing.packet_size)
        };
        protection.geometry(self.budget.packets.unwrap_or(1)).map_err(Failure::usage)?;
        if self.pictures.is_some() && self.budget.bytes.is_none() && self.budget.time.is_none() {
            return Err(Failure::usage(
                "--pictures shares out --bytes or --time; give one of them",
            ));
        }
        if self.budget.time.is_some() && self.seconds_for(1, 1).is_none() {
            return Err(Failure::usage("--time needs a --rate that is not unlimited"));
        }
        Ok(protection)
    }

    pub fn read(&self, path: &Path) -> Result<Input, Failure> {
        let text = |name: Option<&std::ffi::OsStr>| {
            name.unwrap_or_default().to_string_lossy().into_owned()
        };
        if let Some(curve) = &self.curve {
            let curve = Curve::read(curve, self.peak)?;
            let bytes =
                std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
            let (end, length) = (curve.end(), bytes.len());
            if end > length {
                let problem = format!("--curve runs to {end} bytes, and the file has {length}");
                return Err(Failure::new(problem).context(path.display()));
            }
            return Ok(Input::Payload(Source::payload(&text(path.file_name()), bytes, &curve)));
        }
        let Self { strip_metadata, bands_first, .. } = *self;
        let options = ReadOptions { strip_metadata, bands_first, ..ReadOptions::default() };
        let raster = Arc::new(cliffless_media::read(path, &options)?);
        Ok(Input::Picture { name: text(path.file_stem()), raster })
    }

    /// Doubt costs equal protection far more than ULP, which a comparison must not hide.
    pub fn doubt_note(&self) -> Option<String> {
        let percent = (self.doubt.0 * 1e8).round() / 1e6;
        (percent > 0.0).then(|| {
            format!(
                "Every plan also hedges against a {percent}% chance of any loss at all, which costs \
                 equal protection most. To compare schemes as papers do, give --doubt 0."
            )
        })
    }

    /// The air time of some packets, if the link has a rate.
    pub fn seconds_for(&self, packets: usize, size: usize) -> Option<f64> {
        let WriteOptions { rate, frame_time, duty_cycle, .. } = self.pacing;
        let each = rate?.seconds_for(size) + frame_time.unwrap_or_default().as_secs_f64();
        (each > 0.0).then(|| packets as f64 * each / duty_cycle.unwrap_or(1.0))
    }

    /// How many packets of a size the budget pays for, unless the budget is a quality.
    pub fn packets_of(&self, input: &Input, size: usize) -> Option<usize> {
        let BudgetArgs { packets, bytes, time, bpp, psnr, lossless } = self.budget;
        let pictures = f64::from(self.pictures.unwrap_or(1));
        let units = match input {
            Input::Picture { raster, .. } if matches!(raster.bands, Bands::Spectral(_)) => {
                Some(raster.samples.len())
            }
            Input::Picture { raster, .. } => Some(raster.width * raster.height),
            Input::Payload(_) => None,
        };
        let at_bpp = |bpp: f64| Some((bpp * units? as f64 / 8.0 / size as f64) as usize);
        match (packets, bytes, time, bpp) {
            _ if psnr.is_some() || lossless => None,
            (Some(packets), ..) => Some(packets.saturating_mul(self.framing.packet_size) / size),
            (_, Some(Size(bytes)), ..) => Some((bytes as f64 / pictures / size as f64) as usize),
            (_, _, Some(time), _) => {
                Some((time.as_secs_f64() / pictures / self.seconds_for(1, size)? + 1e-9) as usize)
            }
            (.., Some(bpp)) => at_bpp(bpp),
            _ => {
                let most = Geometry::most_packets(&self.framing.framing().ok()?);
                Some(at_bpp(DEFAULT_BPP)?.clamp(DEFAULT_LEAST_PACKETS, most))
            }
        }
    }

    /// Codes the input as `send` would.
    pub fn source(
        &self,
        input: &Input,
        protection: &Protection,
    ) -> Result<(Source, Budget), Failure> {
        let (budget, stop) = match self.packets_of(input, protection.packet_size) {
            Some(packets) => {
                (Budget::Packets(packets), Stop::Bytes(protection.geometry(packets)?.capacity()))
            }
            None => (Budget::WholeSource, self.budget.psnr.map_or(Stop::Lossless, Stop::Psnr)),
        };
        Ok((self.code(input, stop)?, budget))
    }

    pub fn code(&self, input: &Input, stop: Stop) -> Result<Source, Failure> {
        match (input, stop) {
            (Input::Picture { name, raster }, _) => {
                let spectral = if self.band_by_band { Spectral::BandByBand } else { Spectral::Klt };
                let options = Options { effort: self.effort, stop, spectral, ..Options::default() };
                Source::picture(name, raster.clone(), &options).context(name)
            }
            (Input::Payload(whole), Stop::Psnr(psnr)) => match whole.curve.bytes_for(psnr) {
                Some(length) => Ok(whole.cut_to(length)),
                None => Err(Failure::new(format!("--curve never reaches {psnr} dB"))),
            },
            (Input::Payload(whole), _) => Ok(whole.clone()),
        }
    }
}
