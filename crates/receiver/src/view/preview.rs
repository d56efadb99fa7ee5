//! Turns a prefix or a saved file into a PNG for the page.

use std::sync::Arc;
use std::time::{Duration, Instant};

use cliffless_codec::Limits;
use cliffless_daemon::Failure;
use cliffless_media::{BandChoice, Bands, Raster, ReadOptions};
use serde_json::{Value, json};
use tracing::subscriber::NoSubscriber;

use super::follower::Snapshot;
use super::gallery::GalleryItem;

/// The last raster is kept this long, so that choosing another band needs no decoding.
const KEEP: Duration = Duration::from_secs(30);

pub(super) enum PreviewSubject {
    Arriving(Arc<Snapshot>),
    Saved(Arc<GalleryItem>),
}

impl PreviewSubject {
    /// Differs whenever the picture does.
    pub fn version(&self) -> String {
        match self {
            Self::Arriving(snapshot) => format!("{}-{}", snapshot.key.id, snapshot.length()),
            Self::Saved(item) => format!("{}-saved-{}", item.id, item.version),
        }
    }
}

pub(super) struct Preview {
    pub png: Vec<u8>,
    /// The raster's size, and the chosen band's wavelength.
    pub facts: Value,
}

struct KeptRaster {
    version: String,
    raster: Raster,
    used_at: Instant,
}

pub(super) struct PreviewRenderer {
    max_samples: Option<u64>,
    last: Option<KeptRaster>,
}

impl PreviewRenderer {
    pub fn new(max_samples: Option<u64>) -> Self {
        Self { max_samples, last: None }
    }

    pub fn tidy(&mut self) {
        self.last.take_if(|kept| kept.used_at.elapsed() > KEEP);
    }

    pub fn render(
        &mut self,
        subject: &PreviewSubject,
        choice: BandChoice,
        side: usize,
    ) -> Result<Preview, Failure> {
        let version = subject.version();
        let kept = self.last.take().filter(|kept| kept.version == version);
        let raster = kept.map_or_else(|| self.decode(subject), |kept| Ok(kept.raster))?;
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
        self.last = Some(KeptRaster { version, raster, used_at: Instant::now() });
        Ok(Preview { png, facts })
    }

    fn decode(&self, subject: &PreviewSubject) -> Result<Raster, Failure> {
        match subject {
            PreviewSubject::Saved(item) => {
                // A reader's warnings are advice for a sender, such as to give --bayer.
                let read = || cliffless_media::read(&item.paths[0], &ReadOptions::default());
                Ok(tracing::subscriber::with_default(NoSubscriber::new(), read)?)
            }
            PreviewSubject::Arriving(snapshot) => {
                let limits = Limits::for_claim(self.max_samples, snapshot.map.bytes_heard());
                let bytes = snapshot.prefix.as_ref().map_or(&[][..], |prefix| &prefix.bytes);
                Ok(cliffless_codec::decode(bytes, &Limits { threads: 1, ..limits })?)
            }
        }
    }
}
