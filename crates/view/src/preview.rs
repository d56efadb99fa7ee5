//! Turns coded bytes or a saved file into a PNG for the page.

use cliffless_codec::{DecodeError, Limits};
use cliffless_core::receive::holdings::PictureReader;
use cliffless_media::{BandChoice, Bands, Raster};
use serde_json::{Value, json};

use crate::{Refusal, Subject};

/// The longest side of the large picture, in pixels.
pub const STAGE_SIDE: usize = 1600;
/// And of one in the list.
pub const THUMBNAIL_SIDE: usize = 320;
/// The last raster is kept for this many seconds, so that choosing another band needs no decoding.
const KEEP: u32 = 30;

/// A picture for a screen.
pub struct Preview {
    /// Its file.
    pub png: Vec<u8>,
    /// The raster's size, and the chosen band's wavelength.
    pub facts: Value,
}

struct KeptRaster {
    version: String,
    raster: Raster,
    idle_seconds: u32,
}

/// Makes one preview at a time.
pub struct PreviewRenderer {
    pictures: PictureReader,
    max_samples: Option<u64>,
    last: Option<KeptRaster>,
}

impl PreviewRenderer {
    /// `max_samples` is the receiver's setting.
    pub fn new(pictures: PictureReader, max_samples: Option<u64>) -> Self {
        Self { pictures, max_samples, last: None }
    }

    /// Call it once a second.
    pub fn note_second(&mut self) {
        self.last.take_if(|kept| {
            kept.idle_seconds += 1;
            kept.idle_seconds > KEEP
        });
    }

    /// `read_saved` reads the subject's file, unless that has been taken away.
    pub fn render(
        &mut self,
        subject: &Subject,
        choice: BandChoice,
        side: usize,
        read_saved: impl FnOnce() -> Option<Raster>,
    ) -> Result<Preview, Refusal> {
        let version = subject.version();
        let kept = self.last.take().filter(|kept| kept.version == version);
        // Reading a file is quicker than decoding.
        let raster =
            match kept.map(|kept| kept.raster).or_else(|| subject.is_saved().then(read_saved)?) {
                Some(raster) => raster,
                None => self.decode(subject).map_err(Refusal::missing)?,
            };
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
        self.last = Some(KeptRaster { version, raster, idle_seconds: 0 });
        Ok(Preview { png, facts })
    }

    fn decode(&self, subject: &Subject) -> Result<Raster, DecodeError> {
        let arriving: Vec<_> = subject.arrivals.iter().map(|it| it.arriving.clone()).collect();
        let maps = subject.arrivals.iter().filter_map(|it| it.map.as_ref());
        let heard: u64 = maps.map(|map| map.bytes_heard()).sum();
        let limits = |bytes: u64| Limits {
            threads: 1,
            ..Limits::for_claim(self.max_samples, bytes.max(heard))
        };
        self.pictures.decode(subject.id, &arriving, limits)
    }
}
