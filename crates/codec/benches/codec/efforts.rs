//! The wavelet efforts beside their peers, on real pictures.

use cliffless_media::{Raster, psnr};

use crate::ms_ssim::ms_ssim;
use crate::programs::{ComparedCodec, RoundTrip};
use crate::{BenchResult, picture};

const RATES: [f64; 3] = [0.25, 0.5, 1.0];
const COLOUR: [&str; 4] =
    ["kodak/kodim01.png", "kodak/kodim05.png", "kodak/kodim15.png", "kodak/kodim23.png"];
const GREY: [&str; 3] = ["classic/lena.pgm", "classic/goldhill.pgm", "classic/barbara.pgm"];

/// PSNR, MS-SSIM, and CPU milliseconds a megapixel to encode and to decode.
type Scores = [f64; 4];

fn score(raster: &Raster, trip: &RoundTrip) -> Scores {
    let [encode, decode] =
        trip.seconds.map(|seconds| seconds * 1e9 / (raster.width * raster.height) as f64);
    [psnr(raster, &trip.copy), ms_ssim(raster, &trip.copy), encode, decode]
}

fn scores(codec: ComparedCodec, raster: &Raster) -> BenchResult<Vec<Scores>> {
    let sizes = RATES.map(|rate| (rate * (raster.width * raster.height) as f64 / 8.0) as usize);
    if let ComparedCodec::Avif(_) = codec {
        return avif_scores(codec, raster, sizes);
    }
    let at = |&size| {
        let setting = codec.setting_for(raster, size)?;
        let mut trip = codec.trip(raster, setting)?;
        for _ in 1..3 {
            trip.keep_least(&codec.trip(raster, setting)?);
        }
        Ok(score(raster, &trip))
    };
    sizes.iter().map(at).collect()
}

/// Steps through AVIF's qualities, and interpolates against the logarithm of the size.
fn avif_scores(
    avif: ComparedCodec,
    raster: &Raster,
    sizes: [usize; 3],
) -> BenchResult<Vec<Scores>> {
    let mut points = Vec::new();
    for quality in (0..=100).step_by(8) {
        let trip = avif.trip(raster, f64::from(quality))?;
        points.push(((trip.bytes as f64).ln(), score(raster, &trip)));
        if trip.bytes > sizes[2] && points.len() > 1 {
            break;
        }
    }
    let at = |size: usize| {
        let size = (size as f64).ln();
        let next = points.partition_point(|point| point.0 < size).clamp(1, points.len() - 1);
        let (low, high) = (points[next - 1], points[next]);
        std::array::from_fn(|i| {
            low.1[i] + (high.1[i] - low.1[i]) * (size - low.0) / (high.0 - low.0)
        })
    };
    Ok(sizes.map(at).to_vec())
}

pub fn report(codecs: &[ComparedCodec]) -> BenchResult {
    println!(
        "| Pictures | Codec | PSNR at 0.25 / 0.5 / 1 bpp | Lead | MS-SSIM | Encode, ms/Mpixel | Decode |"
    );
    for (kind, names) in [("Colour", &COLOUR[..]), ("Grey", &GREY)] {
        let Some(pictures) = names.iter().map(|name| picture(name)).collect::<Option<Vec<_>>>()
        else {
            println!("Skipped the {kind} rows, which need all their pictures.");
            continue;
        };
        let mut peer = None;
        for &codec in codecs {
            let scores = pictures.iter().map(|raster| scores(codec, raster));
            let scores = scores.collect::<BenchResult<Vec<_>>>()?;
            let mean = |field: usize| {
                [0, 1, 2].map(|rate| {
                    scores.iter().map(|one| one[rate][field]).sum::<f64>() / scores.len() as f64
                })
            };
            let listed =
                |field, digits| mean(field).map(|value| format!("{value:.digits$}")).join(" / ");
            let overall = |field| mean(field).iter().sum::<f64>() / 3.0;
            peer = peer.or((codec == ComparedCodec::OpenJpeg).then(|| overall(0)));
            let lead = peer.map_or("skipped".into(), |peer| format!("{:+.2}", overall(0) - peer));
            let (name, encode, decode) = (codec.name(), overall(2), overall(3));
            println!(
                "| {kind} | {name} | {} | {lead} | {} | {encode:.0} | {decode:.0} |",
                listed(0, 2),
                listed(1, 4)
            );
        }
    }
    Ok(())
}
