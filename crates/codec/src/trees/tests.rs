use std::path::PathBuf;

use cliffless_media::{Bands, Raster, Samples, decibels, mse, psnr};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

pub(super) fn read(name: &str) -> Raster {
    let folder = PathBuf::from(std::env::var_os("CLIFFLESS_DATA").expect("CLIFFLESS_DATA is set"));
    cliffless_media::read(folder.join(name), &Default::default()).unwrap()
}

/// Smooth shading with an edge and some texture, from 0 to 1.
fn scene(width: usize, height: usize, bands: usize) -> impl Iterator<Item = f64> {
    (0..width * height * bands).map(move |at| {
        let (x, y) = ((at % width) as f64, (at / width % height) as f64);
        let band = (at / (width * height)) as f64;
        let edge = if x + y / 2.0 > 70.0 { 0.15 } else { -0.15 };
        0.5 + edge + 0.25 * (x / 31.0 + band).sin() * (y / 23.0).cos() + 0.04 * (x * y / 40.0).sin()
    })
}

fn picture(width: usize, height: usize, bands: Bands) -> Raster {
    let samples = scene(width, height, bands.count()).map(|value| (255.0 * value) as u8);
    Raster::new(width, height, bands, Samples::U8(samples.collect()))
}

fn packed(raster: &Raster, packets: usize, room: usize) -> Vec<Vec<u8>> {
    Forest::new(raster, packets, room, b"name").unwrap().pack(room).unwrap()
}

fn decoded<'a>(packets: impl IntoIterator<Item = &'a Vec<u8>>) -> DecodedPicture {
    decode(packets.into_iter().map(Vec::as_slice), &Limits::default()).unwrap()
}

#[test]
fn ample_packets_give_back_any_shape_and_depth() {
    let deep = |samples| Raster::new(40, 33, Bands::Grey, samples);
    let twelve_bits = Samples::U16(scene(40, 33, 1).map(|value| (4000.0 * value) as u16).collect());
    let cases = [
        picture(1, 1, Bands::Grey),
        picture(1, 50, Bands::Rgb),
        picture(37, 2, Bands::GreyAlpha),
        picture(67, 49, Bands::Rgba),
        Raster::new(32, 32, Bands::Rgb, Samples::U8(vec![255; 3072])),
        Raster { max_value: Some(250), ..picture(20, 20, Bands::Grey) },
        Raster { max_value: Some(4000), ..deep(twelve_bits.clone()) },
        deep(twelve_bits),
        deep(Samples::U16(scene(40, 33, 1).map(|value| (65535.0 * value) as u16).collect())),
        deep(Samples::I16(
            scene(40, 33, 1).map(|value| (3000.0 * value - 2000.0) as i16).collect(),
        )),
    ];
    for raster in cases {
        let packets = packed(&raster, 30, 1000);
        assert!(packets.len() <= 30 && packets.iter().all(|packet| packet.len() == 1000));
        let DecodedPicture { raster: copy, label, concealed } = decoded(&packets);
        assert_eq!((label.as_slice(), concealed), (&b"name"[..], 0));
        assert_eq!((copy.bands, copy.max_value), (raster.bands, raster.max_value));
        assert_eq!(copy.samples.type_name(), raster.samples.type_name());
        assert!(mse(&raster, &copy) < 0.01, "{} x {}", raster.width, raster.height);
    }
}

#[test]
fn each_packet_decodes_alone_and_together_they_hold_each_tree_once() {
    let packets = packed(&picture(200, 120, Bands::Rgb), 20, 30);
    let mut next = 0;
    for packet in &packets {
        let TreeRun { trees, of } = describe(packet).unwrap();
        let alone = decoded([packet]);
        assert_eq!((alone.raster.width, alone.raster.height), (200, 120));
        assert_eq!((trees.start, of, alone.concealed), (next, 104, 104 - trees.len()));
        next = trees.end;
    }
    assert_eq!(next, 104);
    assert_eq!(decoded(&packets).raster, decoded(packets.iter().rev().chain(&packets)).raster);
}

#[test]
fn the_estimates_match_real_decodings() {
    let raster = picture(256, 256, Bands::Grey);
    let forest = Forest::new(&raster, 64, 60, b"").unwrap();
    let packets = forest.pack(40).unwrap();
    let estimates = forest.estimates(&raster, 60).unwrap();
    let (whole, errors) = (estimates.whole(40).unwrap(), estimates.concealed);
    assert!((decibels(whole, 255.0) - psnr(&raster, &decoded(&packets).raster)).abs() < 0.5);
    let half = psnr(&raster, &decoded(packets.iter().step_by(2)).raster);
    assert!((decibels((whole + errors[1].1) / 2.0, 255.0) - half).abs() < 1.5);
    let lone: f64 = packets.iter().map(|packet| estimates.without(packet)).sum();
    assert!((lone / errors[0].1 - 1.0).abs() < 1e-9);
    assert!(errors[0].1 < errors[3].1 / 10.0, "concealment should beat grey: {errors:?}");
}

#[test]
fn a_stray_packet_of_another_picture_is_left_out() {
    let packets = packed(&picture(128, 128, Bands::Grey), 10, 40);
    let stray = packed(&picture(256, 64, Bands::Rgb), 10, 40);
    assert_eq!(decoded(stray[..1].iter().chain(&packets)).raster, decoded(&packets).raster);
}

#[test]
fn what_cannot_be_carried_is_refused() {
    let refusal =
        |raster, room| Forest::new(&raster, 10, room, b"").and_then(|f| f.pack(room)).err();
    assert_eq!(
        refusal(picture(8, 8, Bands::Spectral(5)), 99),
        Some(TreesError::Unsupported("a cube"))
    );
    assert!(matches!(
        refusal(picture(99, 99, Bands::Grey), 3),
        Some(TreesError::PacketTooSmall { .. })
    ));
}

#[test]
fn a_few_bytes_cannot_claim_a_huge_picture() {
    let claim = |side: usize, levels, length| {
        let geometry = TreeGeometry {
            width: side,
            height: side,
            bands: 1,
            depth: geometry::Depth::Byte,
            levels,
        };
        let mut writer = arithmetic::PacketWriter::new(length);
        PacketHeader { geometry, trees: 0..geometry.trees(), label: Vec::new() }.code(&mut writer);
        decode([&writer.finish()[..]], &Limits::default()).map(|decoded| decoded.raster.width)
    };
    assert_eq!(claim(8192, 4, 1200), Err(DecodeError::Unpaid { samples: 1 << 26, bytes: 1200 }));
    assert_eq!(claim(1024, 0, 1200), Err(DecodeError::Unpaid { samples: 1 << 26, bytes: 1200 }));
    assert_eq!(claim(256, 0, 20), Ok(256));
}

#[test]
fn a_budget_that_no_receiver_would_decode_is_refused() {
    let raster = Raster::new(4224, 4096, Bands::Grey, Samples::U8(vec![128; 4224 * 4096]));
    let forest = Forest::new(&raster, 2, 64, b"").unwrap();
    assert_eq!(forest.pack(60), Err(TreesError::BudgetTooSmall { budget: 120, needed: 128 }));
    let packets = forest.pack(64).unwrap();
    assert!(decoded(&packets).raster == raster);
    assert_eq!(
        decode([&packets[0][..]], &Limits::default()).err(),
        Some(DecodeError::Unpaid { samples: 4224 * 4096, bytes: 64 })
    );
}

#[test]
#[ignore = "needs Lena"]
fn lena_keeps_its_quality() {
    let lena = read("classic/lena.pgm");
    let packets = packed(&lena, 170, 45);
    let quality = |step: usize| {
        let kept = packets.iter().enumerate().filter(|(index, _)| index % step != step - 1);
        psnr(&lena, &decoded(kept.map(|(_, packet)| packet)).raster)
    };
    let found = [1000, 10, 2].map(quality);
    assert!(found[0] > 33.2 && found[1] > 28.0 && found[2] > 21.5, "{found:?}");
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(6), failure_persistence: None, cases: 2000, ..Config::default() })]

    #[test]
    fn junk_never_panics(packets in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..40), 0..4)) {
        let limits = Limits { max_samples: 20_000, ..Limits::default() };
        if let Ok(decoded) = decode(packets.iter().map(Vec::as_slice), &limits) {
            prop_assert!(decoded.raster.samples.len() <= 20_000);
        }
    }
}
