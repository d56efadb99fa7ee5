//! Real pictures and cubes, from `$CLIFFLESS_DATA`.

use std::path::PathBuf;

use cliffless_codec::{Effort, Options, Stop, encode};
use cliffless_media::{Raster, ReadOptions, decibels, mse, psnr, read};

use crate::scenes::{coded, shown};

fn data(name: &str) -> Raster {
    let folder = std::env::var_os("CLIFFLESS_DATA").expect("CLIFFLESS_DATA names the data folder");
    read(PathBuf::from(folder).join(name), &ReadOptions::default()).unwrap()
}

#[test]
#[ignore = "needs real data"]
fn each_effort_keeps_its_lead_over_jpeg_2000() {
    // OpenJPEG's PSNR at 0.5 bits a pixel, and a spectral KLT's with it at 0.5 bits a sample.
    for (name, bytes, peer, leads) in [
        ("classic/goldhill.pgm", 16_384, 33.25, [-0.6, 0.3, 0.6]),
        ("cube/jasper_ridge.hdr", 123_750, 73.57, [-0.6, 0.6, 0.6]),
    ] {
        let raster = data(name);
        for (effort, lead) in Effort::ALL.into_iter().zip(leads) {
            let reached = psnr(&raster, &shown(&coded(&raster, effort, Stop::Bytes(bytes))));
            assert!(reached > peer + lead, "{effort} gives {reached} dB on {name}");
        }
    }
}

#[test]
#[ignore = "needs real data"]
fn best_is_no_worse_than_normal_on_a_noisy_cube() {
    let raster = data("cube/corn_kernel.hdr");
    let streams =
        [Effort::Normal, Effort::Best].map(|effort| coded(&raster, effort, Stop::Bytes(96_000)));
    for length in [6000, 24_000, 96_000] {
        let [normal, best] =
            streams.each_ref().map(|stream| psnr(&raster, &shown(&stream[..length])));
        assert!(best > normal - 0.02, "{best} and {normal} at {length}");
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
