//! CPU time on the green of a 3.4-megapixel photo, at 1 bit a pixel.

use cliffless_media::{Bands, Raster, Samples, psnr};

use crate::programs::{ComparedCodec, RoundTrip};
use crate::{BenchResult, picture};

const ROUNDS: usize = 7;

pub fn report(codecs: &[ComparedCodec]) -> BenchResult {
    let Some(photo) = picture("photos/flower.png") else { return Ok(()) };
    let green = |width: usize, height: usize| {
        let first = photo.width * photo.height;
        let values = (first..first + width * height).map(|index| photo.samples.get(index) as u8);
        Raster::new(width, height, Bands::Grey, Samples::U8(values.collect()))
    };
    let (whole, speck) = (green(photo.width, photo.height), green(64, 64));
    let codecs: Vec<ComparedCodec> =
        codecs.iter().copied().filter(|codec| !matches!(codec, ComparedCodec::Avif(_))).collect();
    let (trips, starts) = (quickest(&codecs, &whole)?, quickest(&codecs, &speck)?);

    println!(
        "| Codec | Bits a pixel | PSNR | Encode, ms | Decode | Both, for 64 x 64 | Speed over OpenJPEG's | Over OpenJPH's |"
    );
    let total = |trip: &RoundTrip| trip.seconds.iter().sum::<f64>() * 1e3;
    for ((codec, trip), start) in codecs.iter().zip(&trips).zip(&starts) {
        let [over_jpeg, over_jph] = [ComparedCodec::OpenJpeg, ComparedCodec::OpenJph].map(|peer| {
            let peer = codecs.iter().position(|&codec| codec == peer);
            peer.map_or("skipped".into(), |peer| {
                format!("{:.2}", total(&trips[peer]) / total(trip))
            })
        });
        let [encode, decode] = trip.seconds.map(|seconds| seconds * 1e3);
        println!(
            "| {} | {:.3} | {:.2} | {encode:.1} | {decode:.1} | {:.1} | {over_jpeg} | {over_jph} |",
            codec.name(),
            8.0 * trip.bytes as f64 / whole.samples.len() as f64,
            psnr(&whole, &trip.copy),
            total(start),
        );
    }
    Ok(())
}

/// Each codec's trip, with its least times. They take turns, so that they meet the same noise.
fn quickest(codecs: &[ComparedCodec], raster: &Raster) -> BenchResult<Vec<RoundTrip>> {
    let mut best = Vec::new();
    for codec in codecs {
        let setting = codec.setting_for(raster, raster.samples.len() / 8)?;
        best.push((setting, codec.trip(raster, setting)?));
    }
    for _ in 1..ROUNDS {
        for (codec, (setting, best)) in codecs.iter().zip(&mut best) {
            best.keep_least(&codec.trip(raster, *setting)?);
        }
    }
    Ok(best.into_iter().map(|(_, trip)| trip).collect())
}
