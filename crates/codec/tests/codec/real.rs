//! Real pictures and cubes, from `$CLIFFLESS_DATA`.

use std::path::PathBuf;

use cliffless_codec::{Effort, Focus, Options, Region, Stop, encode};
use cliffless_media::{Raster, ReadOptions, decibels, mse, psnr, read};

use crate::scenes::{coded, described, error_in, lengths, shown, worst_estimate};

fn data(name: &str) -> Raster {
    let folder = std::env::var_os("CLIFFLESS_DATA").expect("CLIFFLESS_DATA names the data folder");
    read(PathBuf::from(folder).join(name), &ReadOptions::default()).unwrap()
}

#[test]
#[ignore = "needs real data"]
fn each_effort_keeps_its_lead_over_jpeg_2000() {
    // OpenJPEG's PSNR at 0.5 bits a pixel, and a spectral KLT's with it at 0.5 bits a sample.
    for (name, bytes, peer, leads) in [
        ("classic/goldhill.pgm", 16_384, 33.25, [-0.6, 0.3, 0.6, 1.0]),
        ("cube/jasper_ridge.hdr", 123_750, 73.57, [-0.6, 0.6, 0.6, 0.6]),
    ] {
        let raster = data(name);
        for (effort, lead) in Effort::WAVELET.into_iter().zip(leads) {
            let reached = psnr(&raster, &shown(&coded(&raster, effort, Stop::Bytes(bytes))));
            assert!(reached > peer + lead, "{effort} gives {reached} dB on {name}");
        }
    }
}

#[test]
#[ignore = "needs real data"]
fn tiny_is_level_with_jpeg_2000_and_ends_at_a_jpeg() {
    let raster = data("classic/goldhill.pgm");
    let reached = psnr(&raster, &shown(&coded(&raster, Effort::Tiny, Stop::Bytes(16_384))));
    assert!(reached > 33.25, "{reached} dB");
    for name in ["flower_small_420_non_interleaved", "testorig", "hopper_gray", "Landscape_6"] {
        let raster = data(&format!("formats/jpeg/{name}.jpg"));
        let stream = coded(&raster, Effort::Tiny, Stop::Bytes(usize::MAX));
        let reached = psnr(&raster, &shown(&stream));
        assert!(reached > 48.0, "{reached} dB on {name}");
        assert!(stream.len() < raster.jpeg.0.unwrap().len(), "{name}");
    }
}

#[test]
#[ignore = "needs real data"]
fn more_effort_is_no_worse_on_a_noisy_cube() {
    let raster = data("cube/corn_kernel.hdr");
    let streams = [Effort::Normal, Effort::Best, Effort::Max]
        .map(|effort| coded(&raster, effort, Stop::Bytes(96_000)));
    for length in [6000, 24_000, 96_000] {
        let [normal, best, max] =
            streams.each_ref().map(|stream| psnr(&raster, &shown(&stream[..length])));
        assert!(best > normal - 0.02, "{best} and {normal} at {length}");
        assert!(max > best - 0.02, "{max} and {best} at {length}");
    }
    // Here the vectors take most of the bytes, so the quality rises in steps. Each vector starts
    // where a chunk ends, so a step may come up to a chunk later.
    const CHUNK: usize = 64;
    for length in lengths(600, 4000, 20) {
        let best = psnr(&raster, &shown(&streams[1][..length]));
        let max = psnr(&raster, &shown(&streams[2][..length + CHUNK]));
        assert!(max > best - 0.05, "{max} and {best} at {length}");
    }
}

#[test]
#[ignore = "needs real data"]
fn the_curve_holds_on_pictures_that_clip() {
    for (name, effort) in
        [("kodak/kodim15.png", Effort::Normal), ("deep/ct_16bit.png", Effort::Fast)]
    {
        let (raster, stop) = (data(name), Stop::Bytes(40_000));
        let embedded = encode(&raster, &Options { effort, stop, ..Options::default() }).unwrap();
        for &(length, error) in embedded.curve.iter().filter(|point| point.0 > 100).step_by(17) {
            let real = mse(&raster, &shown(&embedded.bytes[..length]));
            let miss = decibels(error, 1.0) - decibels(real, 1.0);
            assert!(miss.abs() < 0.2, "{name} is {miss} dB off at {length}");
        }
    }
}

#[test]
#[ignore = "needs real data"]
fn quality_records_are_accurate_and_cheap() {
    let budget = Stop::Bytes(25_000);
    for (name, effort, stop) in [
        ("kodak/kodim05.png", Effort::Normal, budget),
        ("kodak/kodim23.png", Effort::Fast, budget),
        ("photos/flower.png", Effort::Normal, Stop::Bytes(400_000)),
        ("classic/goldhill.pgm", Effort::Best, budget),
        ("classic/boat.pgm", Effort::Max, Stop::Bytes(8000)),
        ("deep/horsehead.fits", Effort::Normal, budget),
        ("deep/ct_16bit.png", Effort::Normal, Stop::Lossless),
        ("deep/mr_12bit.pgm", Effort::Normal, Stop::MaxError(4.0)),
        ("cube/jasper_ridge.hdr", Effort::Normal, budget),
        ("cube/corn_kernel.hdr", Effort::Normal, budget),
    ] {
        let source = data(name);
        let plain = coded(&source, effort, stop);
        let stream = encode(&source, &described(effort, stop)).unwrap().bytes;
        let at = |stream: &[u8], length: usize| {
            psnr(&source, &shown(&stream[..length.min(stream.len())]))
        };
        let costs = [1000, 5000, 25_000].map(|length| at(&plain, length) - at(&stream, length));
        let (miss, length) = worst_estimate(&source, &stream, 1000, 15);
        println!("{name}, {effort}: costs {costs:.2?} dB, and is {miss:.2} dB off at {length}");
        assert!(miss < 0.5);
    }
}

#[test]
#[ignore = "needs real data"]
fn a_region_gains_on_a_first_pass_and_on_later_ones() {
    let source = data("kodak/kodim05.png");
    let region = Region { x: 300, y: 200, width: 192, height: 128 };
    for (from, budget, least_gain) in [(0, 6000, 5.0), (6000, 12_000, 5.0), (25_000, 31_000, 3.0)] {
        let [plain, favoured] =
            [vec![], vec![Focus { from, regions: vec![region] }]].map(|focus| {
                let options = Options { focus, ..described(Effort::Normal, Stop::Bytes(budget)) };
                shown(&encode(&source, &options).unwrap().bytes)
            });
        let inside = |copy| decibels(error_in(&source, copy, region), 255.0);
        let gain = inside(&favoured) - inside(&plain);
        let loss = psnr(&source, &plain) - psnr(&source, &favoured);
        println!("from {from} to {budget}: {gain:.2} dB gained inside, {loss:.2} dB lost in all");
        assert!(gain > least_gain && loss < 3.0);
    }
}
