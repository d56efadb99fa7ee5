//! Rate control, the distortion curve, and prefixes both whole and damaged.

use std::sync::{Arc, Mutex};

use cliffless_codec::{
    DecodeError, Effort, EncodeError, Limits, Options, Progress, Stop, clf, decode, describe,
    encode,
};
use cliffless_media::{Bands, Raster, Samples, decibels, mse, psnr};
use proptest::prelude::*;

use crate::scenes::{coded, cube, noise, options, picture, seeded, shown};

fn noted(mut raster: Raster) -> Raster {
    raster.metadata.push(("time".into(), "noon".into()));
    raster
}

#[test]
fn every_prefix_past_the_header_decodes() {
    for effort in Effort::WAVELET {
        for (raster, stop) in [
            (picture(21, 14, Bands::Rgb), Stop::Lossless),
            (noted(cube(15, 12, 6)), Stop::Bytes(500)),
        ] {
            let stream = coded(&raster, effort, stop);
            let shortest = describe(&stream).unwrap().shortest;
            let mut least = f64::MAX;
            for length in 0..=stream.len() {
                let copy = decode(&stream[..length], &Limits::default());
                if length < shortest {
                    assert_eq!(copy, Err(DecodeError::TooShort));
                    continue;
                }
                let error = mse(&raster, &copy.unwrap());
                assert!(error <= 1.2 * least + 0.5, "{effort} at {length}: {error} after {least}");
                least = least.min(error);
            }
        }
    }
}

#[test]
fn budgets_are_met_exactly_and_nest_whatever_the_threads() {
    let large = noted(picture(1101, 643, Bands::Rgb));
    let (cube, tall) = (cube(90, 70, 30), picture(150, 300, Bands::Rgb));
    for (raster, effort) in [
        (&large, Effort::Fast),
        (&large, Effort::Normal),
        (&cube, Effort::Best),
        (&tall, Effort::Max),
    ] {
        let run = |budget, threads| {
            encode(raster, &Options { threads, ..options(effort, Stop::Bytes(budget)) })
                .unwrap()
                .bytes
        };
        let whole = run(30_000, 1);
        for (budget, threads) in [(100, 1), (4321, 2), (30_000, 3)] {
            assert!(run(budget, threads) == whole[..budget]);
        }
        let decoded = |threads| decode(&whole, &Limits { threads, ..Limits::default() }).unwrap();
        assert!(decoded(1) == decoded(3));
    }
}

#[test]
fn a_target_quality_is_reached_and_not_overshot() {
    let raster = picture(120, 90, Bands::Rgb);
    for target in [30.0, 40.0, 50.0] {
        let reached = psnr(&raster, &shown(&coded(&raster, Effort::Normal, Stop::Psnr(target))));
        assert!((target..target + 0.1).contains(&reached), "{reached} for {target}");
    }
    assert!(shown(&coded(&raster, Effort::Fast, Stop::Psnr(500.0))) == raster);
}

#[test]
fn the_curve_is_within_a_fifth_of_a_decibel() {
    for (raster, effort, stop) in [
        (picture(200, 150, Bands::Rgb), Effort::Normal, Stop::Bytes(8000)),
        (picture(200, 150, Bands::Grey), Effort::Fast, Stop::Bytes(6000)),
        (cube(64, 64, 10), Effort::Normal, Stop::Lossless),
    ] {
        let embedded = encode(&raster, &Options { effort, stop, ..Options::default() }).unwrap();
        let curve = &embedded.curve;
        assert_eq!((curve[0].0, curve[curve.len() - 1].0), (0, embedded.bytes.len()));
        assert!(curve.is_sorted_by(|a, b| a.0 < b.0 && a.1 >= b.1));
        for &(length, error) in
            curve.iter().filter(|point| point.0 > 300 && point.1 > 1.0).step_by(7)
        {
            let miss = decibels(error, 1.0)
                - decibels(mse(&raster, &shown(&embedded.bytes[..length])), 1.0);
            assert!(miss.abs() < 0.2, "{effort} is {miss} dB off at {length}");
        }
    }
}

#[test]
fn a_colour_picture_has_a_header_of_at_most_16_bytes() {
    let stream = coded(&picture(768, 512, Bands::Rgb), Effort::Fast, Stop::Bytes(100));
    assert!(describe(&stream).unwrap().shortest <= 16);
    assert_eq!(clf::unwrap(&clf::wrap(&stream)), Ok(&stream[..]));
    assert_eq!(clf::unwrap(&stream), Err(DecodeError::NotClf));
}

#[test]
fn a_few_bytes_cannot_claim_a_huge_picture() {
    let flat = Raster::new(6000, 4000, Bands::Grey, Samples::U8(vec![9; 24_000_000]));
    let stream = coded(&flat, Effort::Fast, Stop::Lossless);
    assert!((100..200).contains(&stream.len()));
    assert_eq!(decode(&stream[..50], &Limits::default()), Err(DecodeError::TooShort));
    let refused = decode(&stream, &Limits { max_samples: 1000, ..Limits::default() });
    assert_eq!(refused, Err(DecodeError::TooLarge { samples: 24_000_000, limit: 1000 }));
    assert!(shown(&stream) == flat);
}

#[test]
fn a_thin_picture_counts_for_its_margins() {
    let thin = Raster::new(1, 400_000, Bands::Grey, Samples::U8(vec![9; 400_000]));
    let stream = coded(&thin, Effort::Fast, Stop::Lossless);
    let refused = decode(&stream, &Limits { max_samples: 1 << 24, ..Limits::default() });
    assert_eq!(refused, Err(DecodeError::TooLarge { samples: 17_653_888, limit: 1 << 24 }));
    assert!(shown(&stream) == thin);
}

#[test]
fn impossible_requests_name_their_cause() {
    let refusal =
        |raster: &Raster, stop| encode(raster, &options(Effort::Normal, stop)).unwrap_err();
    let small = picture(8, 8, Bands::Grey);
    assert!(matches!(
        refusal(&small, Stop::Bytes(2)),
        EncodeError::BudgetTooSmall { budget: 2, .. }
    ));
    assert_eq!(refusal(&small, Stop::Psnr(-1.0)), EncodeError::BadTarget(-1.0));
    assert_eq!(refusal(&Raster { width: 0, ..small.clone() }, Stop::Lossless), EncodeError::Empty);
    let short = refusal(&Raster { width: 9, ..small }, Stop::Lossless);
    assert_eq!(short, EncodeError::WrongLength { expected: 72, found: 64 });
}

#[test]
fn progress_rises_to_one() {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let log = heard.clone();
    let progress = Progress::new(move |share| log.lock().unwrap().push(share));
    encode(&picture(64, 64, Bands::Grey), &Options { progress, ..Options::default() }).unwrap();
    let heard = heard.lock().unwrap();
    assert!(heard.len() > 5 && heard.is_sorted() && heard.last() == Some(&1.0));
}

fn specimens() -> Vec<Vec<u8>> {
    let floats = (0..600).map(|i| if i % 50 == 0 { f32::NAN } else { i as f32 / 7.0 });
    let floats = Raster::new(10, 10, Bands::Spectral(6), Samples::F32(floats.collect()));
    let sources = [picture(30, 20, Bands::Rgba), noted(cube(12, 9, 8)), floats];
    let each_way = |raster| {
        Effort::WAVELET.map(|effort| {
            [Stop::Lossless, Stop::Bytes(600)].map(|stop| coded(raster, effort, stop))
        })
    };
    sources.iter().flat_map(each_way).flatten().collect()
}

#[test]
fn junk_never_panics() {
    let (specimens, limits) = (specimens(), Limits { max_samples: 20_000, ..Limits::default() });
    let place = prop_oneof![0..60_usize, 0..3000_usize];
    let damage = prop::collection::vec((place, any::<u8>()), 1..6);
    let junk = prop::collection::vec(any::<u8>(), 0..200);
    proptest!(seeded(1500), |(mut stream in prop::sample::select(specimens), damage in damage, junk in junk)| {
        for (place, byte) in damage {
            let length = stream.len();
            stream[place % length] = byte;
        }
        for bytes in [stream, junk] {
            if let Ok(raster) = decode(&bytes, &limits) {
                let info = describe(&bytes).unwrap();
                prop_assert_eq!(raster.samples.len(), info.width * info.height * info.bands.count());
            }
        }
    });
}

#[test]
fn more_effort_is_no_worse_on_what_the_networks_were_not_trained_for() {
    let drawn = |pixel: fn(usize, usize) -> u8| {
        let samples = (0..160 * 128).map(|index| pixel(index % 160, index / 160));
        Raster::new(160, 128, Bands::Grey, Samples::U8(samples.collect()))
    };
    let static_noise = drawn(|x, y| noise(160 * y + x) as u8);
    let stars = drawn(|x, y| if noise(160 * y + x).is_multiple_of(60) { 250 } else { 10 });
    let rings = drawn(|x, y| 4 * ((x * x + y * y) / 8 % 64).abs_diff(32) as u8);
    for (index, raster) in [static_noise, stars, rings, cube(48, 48, 12)].iter().enumerate() {
        let streams = [Effort::Normal, Effort::Best, Effort::Max]
            .map(|effort| coded(raster, effort, Stop::Bytes(4000)));
        for length in [500, 1500, 4000] {
            let [normal, best, max] =
                streams.each_ref().map(|stream| psnr(raster, &shown(&stream[..length])));
            assert!(best > normal - 0.05, "picture {index} at {length}: {best} and {normal}");
            assert!(max > best - 0.05, "picture {index} at {length}: {max} and {best}");
        }
    }
}
