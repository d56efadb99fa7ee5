//! The three efforts beside OpenJPEG and AVIF, on real pictures.

use std::path::Path;

use cliffless_media::{Bands, Raster, ReadOptions, Samples, psnr, read};
use cliffless_spiht::Effort;

use crate::Outcome;
use crate::ms_ssim::ms_ssim;
use crate::peers::{self, Trip};

const RATES: [f64; 3] = [0.25, 0.5, 1.0];
const COLOUR: [&str; 4] =
    ["kodak/kodim01.png", "kodak/kodim05.png", "kodak/kodim15.png", "kodak/kodim23.png"];
const GREY: [&str; 3] = ["classic/lena.pgm", "classic/goldhill.pgm", "classic/barbara.pgm"];

#[derive(Clone, Copy)]
enum Codec {
    OpenJpeg,
    Avif,
    Ours(Effort),
}

/// PSNR, MS-SSIM, and CPU milliseconds a megapixel to encode and to decode.
type Scores = [f64; 4];

fn score(raster: &Raster, trip: &Trip) -> Scores {
    let [encode, decode] =
        trip.seconds.map(|seconds| seconds * 1e9 / (raster.width * raster.height) as f64);
    [psnr(raster, &trip.copy), ms_ssim(raster, &trip.copy), encode, decode]
}

impl Codec {
    fn name(self) -> &'static str {
        match self {
            Self::OpenJpeg => "OpenJPEG",
            Self::Avif => "AVIF",
            Self::Ours(effort) => effort.name(),
        }
    }

    fn scores(self, raster: &Raster) -> Outcome<Vec<Scores>> {
        let sizes = RATES.map(|rate| (rate * (raster.width * raster.height) as f64 / 8.0) as usize);
        let scores = |trip: Outcome<Trip>| Ok(score(raster, &trip?));
        match self {
            Self::OpenJpeg => {
                sizes.iter().map(|&size| scores(peers::openjpeg(raster, size))).collect()
            }
            Self::Ours(effort) => {
                sizes.iter().map(|&size| scores(peers::ours(raster, effort, size))).collect()
            }
            Self::Avif => avif_scores(raster, sizes),
        }
    }
}

/// Steps through AVIF's quantisers, and interpolates against the logarithm of the size.
fn avif_scores(raster: &Raster, sizes: [usize; 3]) -> Outcome<Vec<Scores>> {
    let mut points = Vec::new();
    for quantiser in (0..=63).rev().step_by(7) {
        let trip = peers::avif(raster, quantiser)?;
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

pub fn quality(data: &Path) -> Outcome {
    println!(
        "| Pictures | Codec | PSNR at 0.25 / 0.5 / 1 bpp | Lead | MS-SSIM | Encode, ms/Mpixel | Decode |"
    );
    for (kind, names) in [("Colour", &COLOUR[..]), ("Grey", &GREY)] {
        let pictures = names.iter().map(|name| {
            read(data.join(name), &ReadOptions { strip_metadata: true, ..ReadOptions::default() })
        });
        let (pictures, mut peer) = (pictures.collect::<Result<Vec<_>, _>>()?, None);
        for codec in [Codec::OpenJpeg, Codec::Avif].into_iter().chain(Effort::ALL.map(Codec::Ours))
        {
            let scores = match pictures
                .iter()
                .map(|raster| codec.scores(raster))
                .collect::<Outcome<Vec<_>>>()
            {
                Ok(scores) => scores,
                Err(error) => {
                    println!("| {kind} | {} | {error} |", codec.name());
                    continue;
                }
            };
            let mean = |field: usize| {
                [0, 1, 2].map(|rate| {
                    scores.iter().map(|one| one[rate][field]).sum::<f64>() / scores.len() as f64
                })
            };
            let listed =
                |field, digits| mean(field).map(|value| format!("{value:.digits$}")).join(" / ");
            let overall = |field| mean(field).iter().sum::<f64>() / 3.0;
            let lead = overall(0) - *peer.get_or_insert(overall(0));
            let (name, encode, decode) = (codec.name(), overall(2), overall(3));
            println!(
                "| {kind} | {name} | {} | {lead:+.2} | {} | {encode:.0} | {decode:.0} |",
                listed(0, 2),
                listed(1, 4)
            );
        }
    }
    Ok(())
}

/// The best of three rounds on the green of a 3.4-megapixel photo, at 1 bit a pixel.
pub fn speed(data: &Path) -> Outcome {
    let photo = read(data.join("photos/flower.png"), &ReadOptions::default())?;
    let area = photo.width * photo.height;
    let green = (area..2 * area).map(|index| photo.samples.get(index) as u8);
    let raster = Raster::new(photo.width, photo.height, Bands::Grey, Samples::U8(green.collect()));
    let mut least = [[f64::INFINITY; 2]; 4];
    for _ in 0..3 {
        let ours = Effort::ALL.map(|effort| peers::ours(&raster, effort, area / 8));
        for (least, trip) in
            least.iter_mut().zip([peers::openjpeg(&raster, area / 8)].into_iter().chain(ours))
        {
            let seconds = trip.map_or([f64::NAN; 2], |trip| trip.seconds);
            *least = [0, 1].map(|way| least[way].min(seconds[way]));
        }
    }
    println!("| Codec | Encode, ms | Decode, ms | Speed over OpenJPEG's (inf if absent) |");
    for (name, [encode, decode]) in
        ["OpenJPEG"].into_iter().chain(Effort::ALL.map(Effort::name)).zip(least)
    {
        let ratio = (least[0][0] + least[0][1]) / (encode + decode);
        println!("| {name} | {:.0} | {:.0} | {ratio:.2} |", encode * 1e3, decode * 1e3);
    }
    Ok(())
}
