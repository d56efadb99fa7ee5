//! What a user fixes for each picture: its packets, or its quality.

use cliffless_codec::{Effort, Stop};
use cliffless_media::Raster;
use cliffless_plan::{Budget, Protection};
use cliffless_protocol::Geometry;
use cliffless_protocol::wire::Framing;

use super::SourceError;

const DEFAULT_BPP: f64 = 2.0;
/// The default budget of a tiny picture, which still leaves room for parity.
const DEFAULT_LEAST_PACKETS: usize = 8;
const MOST_MEGABYTES: u64 = if usize::BITS > 32 { 8000 } else { 1000 };
/// What `best` takes to code a sample and measure its curve, on one desktop core.
const BEST_SECONDS_A_SAMPLE: f64 = 1.3e-6;
/// `best` is chosen when that is at most this share of the time on the air.
const BEST_SHARE: f64 = 0.1;
/// A cautious guess at the bits a sample when the goal is a quality.
const GUESSED_BITS_A_SAMPLE: f64 = 0.25;

/// What to spend on each picture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum PictureBudget {
    /// This many packets, with headers and parity.
    Packets(usize),
    /// This many bits a pixel in all, or bits a sample for a cube.
    Bpp(f64),
    /// This PSNR in dB, with parity for a 99% chance that all of it arrives.
    Psnr(f64),
    /// Every sample exactly, with parity for a 99% chance that all of it arrives.
    Lossless,
}

/// What a [`PictureBudget`] comes to for one picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// This many packets, headers and parity included.
    Packets(usize),
    /// This PSNR in dB, and the parity for it to arrive.
    Psnr(f64),
    /// All of the source, and the parity for it to arrive.
    Lossless,
}

impl Goal {
    /// The goal in packets of `size` bytes on the link. A payload has no raster, and goes whole
    /// unless it is given packets or a quality.
    pub fn of(
        budget: Option<PictureBudget>,
        raster: Option<&Raster>,
        size: usize,
        framing: &Framing,
    ) -> Result<Self, SourceError> {
        Ok(match (budget, raster) {
            (Some(PictureBudget::Packets(packets)), _) => Self::Packets(packets),
            (Some(PictureBudget::Psnr(psnr)), _) => Self::Psnr(psnr),
            (Some(PictureBudget::Lossless), _) | (_, None) => Self::Lossless,
            (Some(PictureBudget::Bpp(bpp)), Some(raster)) => Self::at_bpp(raster, bpp, size)?,
            (None, Some(raster)) => Self::default_for(raster, size, framing),
        })
    }

    /// The packets of `size` bytes that a bit rate pays for.
    fn at_bpp(raster: &Raster, bpp: f64, size: usize) -> Result<Self, SourceError> {
        match raster.bytes_at(bpp) / size {
            0 => Err(SourceError::UnderOnePacket { bpp, size }),
            packets => Ok(Self::Packets(packets)),
        }
    }

    /// A picture's goal when the user gives none.
    fn default_for(raster: &Raster, size: usize, framing: &Framing) -> Self {
        let packets = raster.bytes_at(DEFAULT_BPP) / size;
        Self::Packets(packets.clamp(DEFAULT_LEAST_PACKETS, Geometry::most_packets(framing)))
    }

    /// The most packets of `size` bytes that one object may have.
    pub fn most_packets(size: usize, framing: &Framing) -> usize {
        let in_memory = MOST_MEGABYTES * 1_000_000 / size as u64;
        Geometry::most_packets(framing).min(in_memory as usize)
    }

    /// The most effort that the time on the air makes up for, in packets of `size` bytes at `rate`
    /// bits a second.
    pub fn affordable_effort(self, raster: &Raster, size: usize, rate: Option<f64>) -> Effort {
        let samples = raster.samples.len() as f64;
        let bytes = match self.packets() {
            Some(packets) => packets.saturating_mul(size),
            None => (samples * GUESSED_BITS_A_SAMPLE / 8.0) as usize,
        };
        let air_time = rate.map_or(0.0, |rate| bytes as f64 * 8.0 / rate);
        let has_time = samples * BEST_SECONDS_A_SAMPLE <= air_time * BEST_SHARE;
        if has_time { Effort::Best } else { Effort::Normal }
    }

    /// Its packets, unless it is a quality.
    pub fn packets(self) -> Option<usize> {
        if let Self::Packets(packets) = self { Some(packets) } else { None }
    }

    /// What the planner may spend.
    pub fn budget(self) -> Budget {
        self.packets().map_or(Budget::WholeSource, Budget::Packets)
    }

    /// Where coding ends: at the quality, or at the most that the packets could hold.
    pub fn stop(self, protection: &Protection) -> Result<Stop, SourceError> {
        let packets = match self {
            Self::Packets(packets) => packets,
            Self::Psnr(psnr) => return Ok(Stop::Psnr(psnr)),
            Self::Lossless => return Ok(Stop::Lossless),
        };
        let geometry = protection.geometry(packets)?;
        match (packets as u64 * protection.packet_size as u64).div_ceil(1_000_000) {
            ..=MOST_MEGABYTES => Ok(Stop::Bytes(geometry.capacity())),
            megabytes => Err(SourceError::BudgetTooLarge { megabytes, limit: MOST_MEGABYTES }),
        }
    }
}
