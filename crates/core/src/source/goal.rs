//! What a user fixes for each picture: its packets, or its quality.

use cliffless_codec::Stop;
use cliffless_media::Raster;
use cliffless_plan::{Budget, Protection};
use cliffless_protocol::Geometry;
use cliffless_protocol::wire::Framing;

use super::SourceError;

const DEFAULT_BPP: f64 = 2.0;
/// The default budget of a tiny picture, which still leaves room for parity.
const DEFAULT_LEAST_PACKETS: usize = 8;
const MOST_MEGABYTES: u64 = if usize::BITS > 32 { 8000 } else { 1000 };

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
    /// The packets of `size` bytes that a bit rate pays for.
    pub fn at_bpp(raster: &Raster, bpp: f64, size: usize) -> Result<Self, SourceError> {
        match raster.bytes_at(bpp) / size {
            0 => Err(SourceError::UnderOnePacket { bpp, size }),
            packets => Ok(Self::Packets(packets)),
        }
    }

    /// A picture's goal when the user gives none.
    pub fn default_for(raster: &Raster, size: usize, framing: &Framing) -> Self {
        let packets = raster.bytes_at(DEFAULT_BPP) / size;
        Self::Packets(packets.clamp(DEFAULT_LEAST_PACKETS, Geometry::most_packets(framing)))
    }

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
