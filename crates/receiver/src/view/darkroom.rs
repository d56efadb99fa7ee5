//! Turns a prefix or a saved file into a PNG for the page.

use std::sync::Arc;
use std::time::{Duration, Instant};

use cliffless_codec::Limits;
use cliffless_core::claim::sample_limit;
use cliffless_daemon::Failure;
use cliffless_media::{BandChoice, Bands, Raster, ReadOptions};
use serde_json::{Value, json};

use super::follower::Scene;
use super::gallery::Item;

/// The last raster is kept this long, so that choosing another band needs no decoding.
const KEEP: Duration = Duration::from_secs(30);

pub(super) enum Negative {
    Arriving(Arc<Scene>),
    Saved(Arc<Item>),
}

impl Negative {
    /// Differs whenever the picture does.
    pub fn version(&self) -> String {
        match self {
            Self::Arriving(scene) => format!("{}-{}", scene.key.id, scene.length()),
            Self::Saved(item) => format!("{}-saved-{}", item.id, item.version),
        }
    }
}

pub(super) struct Print {
    pub png: Vec<u8>,
    /// The raster's size, and the chosen band's wavelength.
    pub facts: Value,
}

pub(super) struct Darkroom {
    max_samples: Option<u64>,
    last: Option<(String, Raster, Instant)>,
}

impl Darkroom {
    pub fn new(max_samples: Option<u64>) -> Self {
        Self { max_samples, last: None }
    }

    pub fn tidy(&mut self) {
        self.last.take_if(|(.., used)| used.elapsed() > KEEP);
    }

    pub fn print(
        &mut self,
        negative: &Negative,
        choice: BandChoice,
        side: usize,
    ) -> Result<Print, Failure> {
        let version = negative.version();
        let kept = self.last.take().filter(|(kept, ..)| *kept == version);
        let raster = kept.map_or_else(|| self.develop(negative), |(_, raster, _)| Ok(raster))?;
        let wavelength = match (choice, raster.fact("wavelength")) {
            (BandChoice::One(band), Some(list)) => {
                list.trim_matches(['{', '}']).split(',').nth(band)
            }
            _ => None,
        };
        let facts = json!({
            "width": raster.width, "height": raster.height, "bands": raster.bands.count(),
            "is_cube": matches!(raster.bands, Bands::Spectral(_)),
            "wavelength": wavelength.and_then(|length| length.trim().parse::<f64>().ok()),
        });
        let png = cliffless_media::preview_png(&raster, choice, side);
        self.last = Some((version, raster, Instant::now()));
        Ok(Print { png, facts })
    }

    fn develop(&self, negative: &Negative) -> Result<Raster, Failure> {
        match negative {
            Negative::Saved(item) => {
                Ok(cliffless_media::read(&item.paths[0], &ReadOptions::default())?)
            }
            Negative::Arriving(scene) => {
                let max_samples = sample_limit(self.max_samples, scene.map.bytes_heard());
                let bytes = scene.prefix.as_ref().map_or(&[][..], |prefix| &prefix.bytes);
                Ok(cliffless_codec::decode(
                    bytes,
                    &Limits { max_samples, threads: 1, ..Limits::default() },
                )?)
            }
        }
    }
}
