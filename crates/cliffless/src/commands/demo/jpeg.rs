//! What users send today: the best JPEG that fits.

use cliffless_daemon::Failure;
use cliffless_media::{JpegSettings, Raster, jpeg_bytes, psnr, view_jpeg};

/// The JPEG of at most `room` bytes with the highest PSNR, unless none is so small.
pub fn best_within(source: &Raster, room: usize) -> Result<Option<Vec<u8>>, Failure> {
    // Metadata would only take its room.
    let source = &Raster { metadata: Default::default(), ..source.clone() };
    let qualities: Vec<u8> = (1..=100).collect();
    let mut best: Option<(f64, Vec<u8>)> = None;
    for halves_colour in [false, true] {
        let code = |quality| {
            jpeg_bytes(source, JpegSettings { quality, halves_colour, fits_tables: true })
        };
        let fitting =
            qualities.partition_point(|&quality| code(quality).is_ok_and(|it| it.len() <= room));
        let Some(&quality) = qualities[..fitting].last() else { continue };
        let file = code(quality)?;
        let decibels = view_jpeg(&file).map_or(0.0, |copy| psnr(source, &copy));
        if best.as_ref().is_none_or(|(highest, _)| decibels > *highest) {
            best = Some((decibels, file));
        }
    }
    Ok(best.map(|(_, file)| file))
}
