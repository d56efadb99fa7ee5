//! Reads a picture or cube, and codes as much of it as its budget could hold.

use std::path::Path;

use cliffless_daemon::{Failure, ResultExt};
use cliffless_media::{Bands, Raster, ReadOptions};
use cliffless_plan::Curve;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::{Budget, Content, Geometry};
use cliffless_spiht::{Effort, Embedded, Options, Spectral, Stop, describe, encode};
use serde_json::json;

use super::Preparer;
use super::embedded::Source;
use crate::sources::Item;

const DEFAULT_BPP: f64 = 2.0;
/// The default budget of a tiny picture, which still leaves room for parity.
const DEFAULT_LEAST_PACKETS: usize = 8;
/// What `best` takes to code a sample and measure its curve, on one desktop core.
const BEST_SECONDS_A_SAMPLE: f64 = 1.3e-6;
/// `best` is chosen when that is at most this share of the time on the air.
const BEST_SHARE: f64 = 0.1;
/// A cautious guess at the bits a sample when the budget is a quality.
const GUESSED_BITS_A_SAMPLE: f64 = 0.25;

impl Preparer {
    pub(super) fn read_picture(&self, item: &Item) -> Result<Source, Failure> {
        self.code_picture(item, &self.read_raster(item)?).with_context(|| item.path.display())
    }

    pub(super) fn read_raster(&self, item: &Item) -> Result<Raster, Failure> {
        let coding = &self.args.coding;
        let options = ReadOptions {
            strip_metadata: coding.strip_metadata,
            bands_first: coding.bands_first,
            max_samples: coding.max_samples,
        };
        cliffless_media::read(&item.path, &options).map_err(|error| {
            Failure::new(format!("{}; --exact sends a file as it is", Failure::from(error)))
        })
    }

    fn code_picture(&self, item: &Item, raster: &Raster) -> Result<Source, Failure> {
        let (budget, stop) = self.budget(raster)?;
        let effort =
            self.args.coding.effort.unwrap_or_else(|| self.affordable_effort(raster, budget));
        let spectral =
            if self.args.coding.band_by_band { Spectral::BandByBand } else { Spectral::Klt };
        let options = Options { effort, stop, spectral, ..Options::default() };
        let options = match self.args.bookmark {
            Some(bookmark) => matching(raster, bookmark, options)?,
            None => options,
        };
        if options.effort == Effort::Best && self.args.coding.effort.is_none() {
            tracing::info!("coding {:?} with --effort best, as the link is slow", item.path);
        }
        let Embedded { bytes, curve, peak, exact } = encode(raster, &options)?;
        self.continued(Source {
            content: Content::Picture,
            name: Path::new(&item.name).with_extension("").to_string_lossy().into_owned(),
            shortest: describe(&bytes)?.shortest,
            bytes,
            curve: Curve::new(curve, peak),
            check: exact.then(|| raster.digest()),
            budget,
            facts: json!({"effort": options.effort.name(), "width": raster.width, "height": raster.height}),
        })
    }

    /// The budget in packets, unless it is a quality.
    pub(super) fn packets(&self, raster: &Raster) -> Result<Option<usize>, Failure> {
        let (flags, size) = (&self.args.budget, self.args.framing.packet_size);
        let units = match raster.bands {
            Bands::Spectral(_) => raster.samples.len(),
            _ => raster.width * raster.height,
        };
        let packets_at = |bpp: f64| (bpp * units as f64 / 8.0 / size as f64) as usize;
        let packets = match (flags.packets, flags.bpp) {
            _ if flags.lossless || flags.psnr.is_some() => return Ok(None),
            (Some(packets), ..) => packets,
            (_, Some(bpp)) if packets_at(bpp) == 0 => {
                let problem = format!(
                    "the budget is too small: --bpp {bpp} is less than one packet of {size} bytes"
                );
                return Err(Failure::new(problem));
            }
            (_, Some(bpp)) => packets_at(bpp),
            _ => {
                let most = Geometry::most_packets(&self.protection.framing);
                packets_at(DEFAULT_BPP).clamp(DEFAULT_LEAST_PACKETS, most)
            }
        };
        Ok(Some(packets))
    }

    fn budget(&self, raster: &Raster) -> Result<(Budget, Stop), Failure> {
        let Some(packets) = self.packets(raster)? else {
            return Ok((
                Budget::WholeSource,
                self.args.budget.psnr.map_or(Stop::Lossless, Stop::Psnr),
            ));
        };
        let sent_before = self.args.bookmark.map_or(0, |bookmark| bookmark.offset);
        let bytes = self.protection.geometry(packets)?.capacity().saturating_add(sent_before);
        Ok((Budget::Packets(packets), Stop::Bytes(bytes)))
    }

    fn affordable_effort(&self, raster: &Raster, budget: Budget) -> Effort {
        let samples = raster.samples.len() as f64;
        let bytes = match budget {
            Budget::Packets(packets) => packets.saturating_mul(self.args.framing.packet_size),
            Budget::WholeSource => (samples * GUESSED_BITS_A_SAMPLE / 8.0) as usize,
        };
        let air_time = self.args.pacing.rate.map_or(0.0, |rate| rate.seconds_for(bytes));
        if samples * BEST_SECONDS_A_SAMPLE <= air_time * BEST_SHARE {
            Effort::Best
        } else {
            Effort::Normal
        }
    }
}

/// The options with the effort that gave the receiver's copy, as this pass may have another rate.
fn matching(raster: &Raster, bookmark: Bookmark, options: Options) -> Result<Options, Failure> {
    if bookmark.check.is_none() || options.stop == Stop::Lossless {
        return Ok(options);
    }
    let others = Effort::ALL.into_iter().filter(|&effort| effort != options.effort);
    for effort in [options.effort].into_iter().chain(others) {
        let start =
            Options { effort, stop: Stop::Bytes(bookmark.offset), curve: false, ..options.clone() };
        if encode(raster, &start).is_ok_and(|start| bookmark.fits(&start.bytes)) {
            return Ok(Options { effort, ..options });
        }
    }
    let causes =
        "another picture, other coding flags, or a lossless pass, which --lossless continues";
    Err(Failure::new(format!("{bookmark} is the end of other bytes: {causes}")))
}
