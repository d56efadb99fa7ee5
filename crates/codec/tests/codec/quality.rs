//! Quality records, and the marks that lossy copies get.

use cliffless_codec::{
    Effort, Focus, Limits, Options, Region, Stop, decode_marked, describe, encode,
};
use cliffless_media::{Bands, LOSS_ENTRY, Raster, Samples, decibels, mse, psnr};

use crate::scenes::{assortment, coded, described, lengths, picture, shown, worst_estimate};

fn stream(source: &Raster, effort: Effort, stop: Stop) -> Vec<u8> {
    encode(source, &described(effort, stop)).unwrap().bytes
}

fn mark(prefix: &[u8]) -> Option<String> {
    decode_marked(prefix, &Limits::default()).unwrap().fact(LOSS_ENTRY).map(str::to_owned)
}

#[test]
fn every_kind_of_stream_states_its_psnr_within_half_a_decibel() {
    for (name, source) in assortment() {
        for (effort, stop) in [
            (Effort::Fast, Stop::Bytes(4000)),
            (Effort::Normal, Stop::Bytes(4000)),
            (Effort::Normal, Stop::Lossless),
            (Effort::Fast, Stop::MaxError(source.peak() / 200.0)),
        ] {
            let (miss, at) = worst_estimate(&source, &stream(&source, effort, stop), 1000, 23);
            assert!(miss < 0.5, "{name}, {effort}, {stop:?}: {miss} dB off at {at}");
        }
    }
}

#[test]
fn the_best_effort_states_its_psnr_and_so_does_a_short_prefix_roughly() {
    let source = picture(96, 80, Bands::Grey);
    let stream = stream(&source, Effort::Best, Stop::Bytes(1800));
    assert!(worst_estimate(&source, &stream, 1000, 9).0 < 0.5);
    assert!(worst_estimate(&source, &stream, 160, 3).0 < 1.5);
}

/// It has enough samples for its errors to be worked out, and not measured.
fn large_picture() -> Raster {
    picture(1024, 704, Bands::Rgb)
}

#[test]
fn a_large_picture_states_its_psnr_even_where_clipping_hides_much_of_its_error() {
    let mut document = large_picture();
    let Samples::U8(values) = &mut document.samples else { unreachable!() };
    values.iter_mut().for_each(|value| *value = if *value > 110 { 255 } else { 0 });
    for (name, source) in [("photo", large_picture()), ("document", document)] {
        let (miss, at) =
            worst_estimate(&source, &stream(&source, Effort::Fast, Stop::Bytes(80_000)), 1000, 1);
        assert!(miss < 0.5, "{name}: {miss} dB off at {at}");
    }
}

#[test]
fn a_large_pictures_bytes_stay_the_same_up_to_a_later_region() {
    let (source, from) = (large_picture(), 70_000);
    let plain = stream(&source, Effort::Fast, Stop::Bytes(from));
    let focus = vec![Focus { from, regions: vec![Region { x: 9, y: 9, width: 99, height: 99 }] }];
    let options = Options { focus, ..described(Effort::Fast, Stop::Bytes(from + 9000)) };
    let favoured = encode(&source, &options).unwrap().bytes;
    assert!(favoured.starts_with(&plain));
    assert!(worst_estimate(&source, &favoured, from + 5000, 1).0 < 0.5);
}

/// A `--continue` token holds the checksum of these bytes, so no later version may change them.
#[test]
fn streams_with_records_have_the_bytes_they_always_have() {
    let checksum = |source: &Raster, effort, bytes| {
        let stream = stream(source, effort, Stop::Bytes(bytes));
        stream.into_iter().fold(0_u32, |sum, byte| sum.wrapping_mul(31).wrapping_add(byte.into()))
    };
    let small = Effort::WAVELET.map(|effort| checksum(&picture(64, 48, Bands::Rgb), effort, 1100));
    let large =
        [Effort::Fast, Effort::Normal].map(|effort| checksum(&large_picture(), effort, 80_000));
    assert_eq!(small, [1_939_905_260, 2_549_134_444, 1_336_388_862, 2_183_009_576]);
    assert_eq!(large, [1_469_399_620, 1_306_985_249]);
}

#[test]
fn the_bytes_depend_on_neither_the_budget_nor_the_threads_nor_the_curve() {
    // The second has two lanes.
    for source in [picture(96, 80, Bands::Rgb), picture(2048, 1024, Bands::Grey)] {
        let longest = stream(&source, Effort::Fast, Stop::Bytes(3000));
        for (budget, threads) in [(20, 1), (90, 1), (1100, 3)] {
            let options = described(Effort::Fast, Stop::Bytes(budget));
            let options = Options { threads, curve: threads == 1, ..options };
            assert_eq!(encode(&source, &options).unwrap().bytes, longest[..budget]);
        }
    }
    let source = picture(96, 80, Bands::Rgb);
    let enough = stream(&source, Effort::Normal, Stop::Psnr(38.0));
    assert!(stream(&source, Effort::Normal, Stop::Bytes(20_000)).starts_with(&enough));
    assert!((38.0..38.1).contains(&psnr(&source, &shown(&enough))));
}

#[test]
fn records_cost_a_few_bytes_and_change_no_sample() {
    let source = picture(144, 112, Bands::Grey);
    let plain = coded(&source, Effort::Normal, Stop::Bytes(3000));
    let with_records = stream(&source, Effort::Normal, Stop::Bytes(3000));
    let copy = shown(&with_records);
    assert!((2880..3000).any(|length| shown(&plain[..length]) == copy));
    assert_eq!(describe(&plain).unwrap().psnr, None);
    assert_eq!(describe(&with_records).unwrap().lacks(false), None);
}

#[test]
fn the_curve_is_true_of_the_stream_with_its_records() {
    let source = picture(144, 112, Bands::Rgb);
    let options = Options { curve: true, ..described(Effort::Normal, Stop::Bytes(5000)) };
    let embedded = encode(&source, &options).unwrap();
    for &(length, error) in embedded.curve.iter().filter(|point| point.0 > 200).step_by(7) {
        let real = mse(&source, &shown(&embedded.bytes[..length]));
        assert!(decibels(error / real, 1.0).abs() < 0.25, "at {length}");
    }
}

#[test]
fn a_stream_that_ends_at_once_still_says_how_good_it_is() {
    let flat = Raster::new(40, 40, Bands::Grey, Samples::U8(vec![9; 1600]));
    assert_eq!(mark(&stream(&flat, Effort::Normal, Stop::Bytes(500))), None);
    let tiny = picture(4, 4, Bands::Grey);
    let bounded = stream(&tiny, Effort::Normal, Stop::MaxError(8.0));
    assert!(worst_estimate(&tiny, &bounded, bounded.len(), 1).0 < 0.1);
}

#[test]
fn only_a_lossy_copy_is_marked_and_the_mark_says_all_that_is_known() {
    for (name, source) in assortment() {
        let lossless = stream(&source, Effort::Fast, Stop::Lossless);
        assert_eq!((mark(&lossless), describe(&lossless).unwrap().psnr), (None, None), "{name}");
        let text = mark(&lossless[..2000]).unwrap();
        let rms: f64 = text.rsplit(' ').next().unwrap().parse().unwrap();
        let real = mse(&source, &shown(&lossless[..2000])).sqrt();
        assert!(text.starts_with("lossy, PSNR about") && (rms / real - 1.0).abs() < 0.06, "{text}");

        let plain = coded(&source, Effort::Fast, Stop::Lossless);
        assert_eq!(mark(&plain), None, "{name}");
        assert_eq!(mark(&plain[..plain.len() - 20]).as_deref(), Some("lossy"), "{name}");
    }
    let bounded = coded(&picture(64, 64, Bands::Grey), Effort::Normal, Stop::MaxError(3.0));
    assert_eq!(mark(&bounded).unwrap(), "lossy, no sample off by more than 3");
    assert_eq!(mark(&bounded[..bounded.len() / 2]).unwrap(), "lossy");
}

#[test]
fn a_prefix_knows_that_it_lacks_secondary_metadata() {
    let mut source = picture(96, 80, Bands::Grey);
    let history = (0..60).map(|step| ("fits # history".to_owned(), format!("{}", step * 7919)));
    source.metadata = history.collect();
    let stream = stream(&source, Effort::Fast, Stop::Lossless);
    for length in lengths(20, stream.len(), 8) {
        let is_whole = shown(&stream[..length]).metadata == source.metadata;
        assert_eq!(describe(&stream[..length]).unwrap().lacks(false).is_none(), is_whole);
    }
}
