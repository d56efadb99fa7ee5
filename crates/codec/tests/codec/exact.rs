//! What must survive: samples of every type, stated errors, metadata and missing samples.

use cliffless_codec::{Effort, Options, Spectral, Stop, describe, encode};
use cliffless_media::{Bands, Raster, Sample, Samples, each_type, psnr};
use proptest::prelude::*;

use crate::scenes::{coded, cube, noise, options, picture, seeded, shown, values};

fn bits(raster: &Raster) -> Vec<u64> {
    each_type!(&raster.samples, values => values.iter().map(|value| value.to_f64().to_bits()).collect())
}

/// A scene in one of the seven types, or noise over all of the type's bit patterns.
fn typed(kind: usize, is_wild: bool, (width, height): (usize, usize), bands: Bands) -> Raster {
    let scene = values(width, height, bands.count()).map(f64::from).enumerate();
    macro_rules! samples {
        ($variant:ident, $tame:expr, $wild:expr) => {
            Samples::$variant(
                scene.map(|(i, x)| if is_wild { $wild(noise(i)) } else { $tame(x) }).collect(),
            )
        };
    }
    let samples = match kind {
        0 => samples!(U8, |x| (x / 256.0) as u8, |n| n as u8),
        1 => samples!(U16, |x| x as u16, |n| (n & 1) as u16 * u16::MAX),
        2 => samples!(I16, |x| (x - 32_768.0) as i16, |n| n as i16),
        3 => samples!(U32, |x| (x * 999.0) as u32, |n| n as u32),
        4 => samples!(I32, |x| (x - 1e9) as i32, |n| n as i32),
        5 => samples!(F32, |x| (x / 777.0 - 20.0) as f32, |n| f32::from_bits(n as u32)),
        _ => samples!(F64, |x| x * 1e-9 + 3.0, f64::from_bits),
    };
    Raster::new(width, height, bands, samples)
}

fn any_bands() -> impl Strategy<Value = Bands> {
    let pictures =
        prop::sample::select(vec![Bands::Grey, Bands::GreyAlpha, Bands::Rgb, Bands::Rgba]);
    prop_oneof![pictures, (1..9_usize).prop_map(Bands::Spectral)]
}

fn any_raster() -> impl Strategy<Value = Raster> {
    let side = || prop_oneof![1..5_usize, 1..40_usize];
    (0..7_usize, any::<bool>(), (side(), side()), any_bands())
        .prop_map(|(kind, is_wild, size, bands)| typed(kind, is_wild, size, bands))
}

fn any_effort() -> impl Strategy<Value = Effort> {
    prop::sample::select(Effort::WAVELET.to_vec())
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn lossless_keeps_every_bit(raster in any_raster(), effort in any_effort()) {
        let copy = shown(&coded(&raster, effort, Stop::Lossless));
        prop_assert_eq!((copy.width, copy.height, copy.bands), (raster.width, raster.height, raster.bands));
        prop_assert_eq!(copy.samples.type_name(), raster.samples.type_name());
        prop_assert!(bits(&copy) == bits(&raster));
    }

    #[test]
    fn a_stated_error_holds(
        mut raster in any_raster(),
        effort in any_effort(),
        exponent in -12..6,
        has_no_data: bool,
    ) {
        raster.no_data = has_no_data.then(|| raster.samples.get(0));
        let allowed = 3.0 * 10_f64.powi(exponent);
        let stream = coded(&raster, effort, Stop::MaxError(allowed));
        let (copy, stated) = (shown(&stream), describe(&stream).unwrap().max_error.unwrap_or(0.0));
        prop_assert!(stated <= allowed);
        for index in 0..raster.samples.len() {
            let (want, got) = (raster.samples.get(index), copy.samples.get(index));
            prop_assert!(want.to_bits() == got.to_bits() || (want - got).abs() <= stated, "{want} {got}");
        }
    }

    #[test]
    fn an_unbounded_budget_leaves_next_to_no_error(raster in any_raster(), effort in any_effort()) {
        let copy = shown(&coded(&raster, effort, Stop::Bytes(usize::MAX)));
        // Squares of the largest doubles overflow, so their error cannot be measured.
        prop_assert!(raster.peak() > 1e150 || psnr(&raster, &copy) > 65.0);
    }
}

#[test]
fn wide_rows_and_several_lanes_are_exact() {
    for (raster, effort) in [
        (picture(1101, 643, Bands::Rgb), Effort::Fast),
        (picture(1101, 643, Bands::Rgb), Effort::Normal),
        (picture(1000, 1, Bands::Grey), Effort::Fast),
        (picture(1, 1000, Bands::Grey), Effort::Normal),
    ] {
        assert!(shown(&coded(&raster, effort, Stop::Lossless)) == raster);
    }
}

#[test]
fn facts_and_missing_samples_survive_a_small_budget() {
    let hole = |index: usize| index % 60 < 9 + index / 60 % 50 / 5;
    let samples = values(60, 50, 12).enumerate();
    let samples =
        samples.map(|(index, value)| if hole(index) { -9999.0 } else { f32::from(value) / 1e5 });
    let mut raster = Raster::new(60, 50, Bands::Spectral(12), Samples::F32(samples.collect()));
    raster.no_data = Some(-9999.0);
    raster.metadata =
        vec![("wavelength".into(), "{400.5, 410.5}".into()), ("unit".into(), "µm".into())];
    let stream = coded(&raster, Effort::Normal, Stop::Bytes(2000));
    let copy = shown(&stream);
    assert_eq!((&copy.metadata, copy.no_data), (&raster.metadata, raster.no_data));
    assert!(
        (0..copy.samples.len()).all(|index| (copy.samples.get(index) == -9999.0) == hole(index))
    );
    assert!(psnr(&raster, &copy) > 38.0);
    assert!(!describe(&stream).unwrap().metadata_missing);
    assert!(describe(&stream[..200]).unwrap().metadata_missing);
}

#[test]
fn secondary_facts_come_late_and_then_take_their_places() {
    let mut raster = Raster::new(90, 90, Bands::Grey, Samples::U16(values(90, 90, 1).collect()));
    let history: String = (0..90_u32).map(|step| step.pow(4).to_string()).collect();
    let facts = [("fits #", "top"), ("a", "1"), ("fits # history", &history), ("b", "2")];
    raster.metadata = facts.map(|(name, value)| (name.into(), value.into())).to_vec();
    let stream = coded(&raster, Effort::Normal, Stop::Lossless);
    assert_eq!(shown(&stream), raster);

    raster.metadata.retain(|(name, _)| name.len() == 1);
    assert_eq!(stream[..1500], coded(&raster, Effort::Normal, Stop::Lossless)[..1500]);
    assert_eq!(shown(&stream[..1500]).metadata, raster.metadata);
    assert!(
        describe(&stream).unwrap().has_secondary_metadata
            && !describe(&stream[..1500]).unwrap().has_secondary_metadata
    );
}

#[test]
fn a_mosaic_of_any_size_is_one_at_every_prefix_and_beats_grey() {
    for (width, height, bands) in
        [(64, 48, Bands::Grey), (63, 47, Bands::Spectral(1)), (2, 3, Bands::Grey)]
    {
        let gain = |at: usize| [1, 2, 2, 4][at / width % 2 * 2 + at % width % 2];
        let samples =
            (0..width * height).map(|at| gain(at) * (100 + at / width * (at % width)) as u16);
        let grey = Raster::new(width, height, bands, Samples::U16(samples.collect()));
        let mosaic = Raster { is_mosaic: true, ..grey.clone() };
        let stream = coded(&mosaic, Effort::Normal, Stop::Lossless);
        assert_eq!(shown(&stream), mosaic);
        let info = describe(&stream).unwrap();
        let first = shown(&stream[..info.shortest]);
        assert_eq!((info.width, info.height, info.bands), (width, height, bands));
        assert_eq!((first.width, first.height, first.bands), (width, height, bands));
        let quality =
            |raster| psnr(raster, &shown(&coded(raster, Effort::Normal, Stop::Bytes(150))));
        assert!(width == 2 || quality(&mosaic) > quality(&grey) + 6.0);
    }
}

#[test]
fn a_present_sample_never_decodes_as_no_data_or_past_white() {
    let samples = (0..1024).map(|index| if index % 32 < 16 { 1 } else { 4095 });
    let mut raster = Raster::new(32, 32, Bands::Grey, Samples::U16(samples.collect()));
    (raster.no_data, raster.max_value) = (Some(0.0), Some(4095));
    let copy = shown(&coded(&raster, Effort::Normal, Stop::Bytes(40)));
    assert_eq!(copy.max_value, Some(4095));
    assert!((0..1024).all(|index| (1.0..=4095.0).contains(&copy.samples.get(index))));
}

#[test]
fn the_spectral_transform_pays_and_can_be_turned_off() {
    let raster = cube(64, 64, 24);
    let run = |spectral, stop| {
        encode(&raster, &Options { spectral, ..options(Effort::Normal, stop) }).unwrap().bytes
    };
    let quality = |spectral| psnr(&raster, &shown(&run(spectral, Stop::Bytes(3000))));
    assert!(quality(Spectral::Klt) > quality(Spectral::BandByBand) + 8.0);
    let by_band = run(Spectral::BandByBand, Stop::Lossless);
    assert!(shown(&by_band) == raster);
    assert!(run(Spectral::Klt, Stop::Lossless).len() < by_band.len());
}

#[test]
fn an_outlier_that_overflows_a_prediction_is_still_exact() {
    let area = 512 * 256;
    let sample = |index: usize| match (index / area, noise(index % area) % 200) {
        (0, faint) => faint as u16,
        (_, faint) => (200 * faint + noise(index) % 9000) as u16,
    };
    let cube = |samples| Raster::new(512, 256, Bands::Spectral(4), Samples::U16(samples));
    let mut samples: Vec<u16> = (0..4 * area).map(sample).collect();
    let predicted = coded(&cube(samples.clone()), Effort::Fast, Stop::Lossless);
    // The fit skips the first row, so it still multiplies this band by 200.
    samples[7] = u16::MAX;
    let raster = cube(samples);
    let stream = coded(&raster, Effort::Fast, Stop::Lossless);
    assert!(stream.len() > predicted.len() + 10_000, "the prediction was kept");
    assert!(shown(&stream) == raster);
}
