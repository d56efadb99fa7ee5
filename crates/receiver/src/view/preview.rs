//! Turns coded bytes or a saved file into a PNG for the page.

use std::time::{Duration, Instant};

use cliffless_codec::Limits;
use cliffless_core::receive::holdings::PictureReader;
use cliffless_daemon::Failure;
use cliffless_media::{BandChoice, Bands, Raster, ReadOptions};
use serde_json::{Value, json};
use tracing::subscriber::NoSubscriber;

use super::subject::Subject;

/// The last raster is kept this long, so that choosing another band needs no decoding.
const KEEP: Duration = Duration::from_secs(30);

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
    pictures: PictureReader,
    max_samples: Option<u64>,
    last: Option<KeptRaster>,
}

impl PreviewRenderer {
    pub fn new(pictures: PictureReader, max_samples: Option<u64>) -> Self {
        Self { pictures, max_samples, last: None }
    }

    pub fn tidy(&mut self) {
        self.last.take_if(|kept| kept.used_at.elapsed() > KEEP);
    }

    pub fn render(
        &mut self,
        subject: &Subject,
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

    fn decode(&self, subject: &Subject) -> Result<Raster, Failure> {
        // Reading a file is quicker than decoding, unless it is behind or has been taken away.
        if let Some(saved) = subject.saved.as_ref().filter(|saved| saved.bytes >= subject.bytes()) {
            // A reader's warnings are advice for a sender, such as to give --bayer.
            let read = || cliffless_media::read(&saved.paths[0], &ReadOptions::default());
            if let Ok(raster) = tracing::subscriber::with_default(NoSubscriber::new(), read) {
                return Ok(raster);
            }
        }
        let arriving: Vec<_> = subject.arrivals.iter().map(|it| it.arriving.clone()).collect();
        let maps = subject.arrivals.iter().filter_map(|it| it.map.as_ref());
        let heard: u64 = maps.map(|map| map.bytes_heard()).sum();
        let limits = |bytes: u64| Limits {
            threads: 1,
            ..Limits::for_claim(self.max_samples, bytes.max(heard))
        };
        Ok(self.pictures.decode(subject.id, &arriving, limits)?)
    }
}
