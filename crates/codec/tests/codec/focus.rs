//! Regions, and changes of focus along one stream.

use cliffless_codec::{
    Effort, EncodeError, Focus, Limits, Options, Region, Stop, decode, decode_marked, describe,
    encode,
};
use cliffless_media::{Bands, Raster, decibels, mse};

use crate::scenes::{
    assortment, described, error_in, lengths, noise, options, picture, shown, worst_estimate,
};

const LEFT: Region = Region { x: 10, y: 8, width: 24, height: 20 };
const RIGHT: Region = Region { x: 50, y: 30, width: 30, height: 24 };

fn focus(from: usize, regions: &[Region]) -> Focus {
    Focus { from, regions: regions.to_vec() }
}

fn stream(source: &Raster, stop: Stop, changes: &[Focus]) -> Vec<u8> {
    let options = Options { focus: changes.to_vec(), ..described(Effort::Normal, stop) };
    encode(source, &options).unwrap().bytes
}

fn gain_in(region: Region, source: &Raster, plain: &[u8], favoured: &[u8]) -> f64 {
    let error = |stream| error_in(source, &shown(stream), region);
    decibels(error(favoured) / error(plain), 1.0)
}

#[test]
fn a_region_gains_on_a_first_pass_and_on_a_later_one_for_every_kind_of_source() {
    for (name, source) in assortment() {
        let plain = stream(&source, Stop::Bytes(2400), &[]);
        for from in [0, 1200] {
            let favoured = stream(&source, Stop::Bytes(2400), &[focus(from, &[LEFT])]);
            assert_eq!(favoured[..from], plain[..from]);
            let gain = gain_in(LEFT, &source, &plain, &favoured);
            assert!(gain > 3.0, "{name} gains {gain} dB from {from}");
        }
    }
}

#[test]
fn regions_may_be_several_and_overlap_and_pass_the_edge() {
    let source = picture(200, 160, Bands::Rgb);
    let corner = Region { x: 180, y: 140, width: u32::MAX, height: 500 };
    let regions = [LEFT, Region { x: 20, ..LEFT }, corner];
    let plain = stream(&source, Stop::Bytes(3000), &[]);
    let favoured = stream(&source, Stop::Bytes(3000), &[focus(0, &regions)]);
    for region in [LEFT, regions[1], Region { width: 20, height: 20, ..corner }] {
        assert!(gain_in(region, &source, &plain, &favoured) > 3.0, "{region}");
    }
}

#[test]
fn a_change_leaves_the_bytes_before_it_and_is_told_as_it_was_given() {
    let source = picture(96, 80, Bands::Rgb);
    // They fall in the header, close together, on the same regions again, and far apart.
    let changes = [
        focus(3, &[RIGHT]),
        focus(700, &[LEFT]),
        focus(701, &[LEFT, RIGHT]),
        focus(1500, &[LEFT, RIGHT]),
        focus(2100, &[]),
    ];
    let all = stream(&source, Stop::Bytes(3000), &changes);
    assert_eq!(describe(&all).unwrap().focus, changes);
    for (count, change) in changes.iter().enumerate() {
        let without = stream(&source, Stop::Bytes(change.from.max(40)), &changes[..count]);
        assert_eq!(all[..change.from], without[..change.from]);
        assert!(describe(&all[..change.from.max(14)]).map_or(0, |it| it.focus.len()) <= count);
    }
    assert_eq!(stream(&source, Stop::Bytes(1777), &changes), all[..1777]);
}

#[test]
fn through_several_changes_it_only_improves_and_states_its_psnr_and_ends_exact() {
    let source = picture(128, 96, Bands::Rgb);
    let changes = [focus(0, &[LEFT]), focus(1200, &[RIGHT]), focus(2200, &[])];
    let stream = stream(&source, Stop::Lossless, &changes);
    assert_eq!(shown(&stream), source);
    let mut least = [f64::MAX; 3];
    for length in lengths(300, stream.len(), 25) {
        let copy = shown(&stream[..length]);
        let errors =
            [mse(&source, &copy), error_in(&source, &copy, LEFT), error_in(&source, &copy, RIGHT)];
        for (least, error) in least.iter_mut().zip(errors) {
            assert!(error <= *least * 1.1, "{errors:?} at {length}");
            *least = least.min(error);
        }
    }
    let (miss, at) = worst_estimate(&source, &stream, 1000, 25);
    assert!(miss < 0.5, "{miss} dB off at {at}");
}

#[test]
fn a_stream_that_stays_on_its_region_ends_exact_or_within_its_bound() {
    for (name, source) in assortment() {
        let copy = |stop| {
            let options = Options { focus: vec![focus(0, &[LEFT])], ..options(Effort::Fast, stop) };
            shown(&encode(&source, &options).unwrap().bytes)
        };
        assert_eq!(copy(Stop::Lossless).digest(), source.digest(), "{name}");
        let bound = source.peak() / 100.0;
        let bounded = copy(Stop::MaxError(bound));
        let error = |index| (source.samples.get(index) - bounded.samples.get(index)).abs();
        assert!((0..source.samples.len()).map(error).fold(0.0, f64::max) <= bound, "{name}");
    }
}

#[test]
fn a_region_of_nearly_everything_costs_nothing() {
    let source = picture(96, 80, Bands::Grey);
    let all = Region { x: 0, y: 0, width: 96, height: 80 };
    let plain = stream(&source, Stop::Bytes(2000), &[]);
    let favoured = stream(&source, Stop::Bytes(2000), &[focus(0, &[all])]);
    assert!(gain_in(all, &source, &plain, &favoured) > -0.2);
}

#[test]
fn impossible_changes_are_refused_by_name() {
    let source = picture(96, 80, Bands::Grey);
    let refusal = |focus: Vec<Focus>| {
        encode(&source, &Options { focus, ..options(Effort::Fast, Stop::Bytes(900)) }).unwrap_err()
    };
    let outside = refusal(vec![focus(0, &[LEFT, Region { x: 96, ..LEFT }])]);
    assert_eq!(
        outside.to_string(),
        "the region 96,8,24,20 is outside the picture, which is 96 x 80"
    );
    assert_eq!(refusal(vec![focus(0, &[LEFT; 17])]), EncodeError::TooManyRegions(17));
    assert_eq!(refusal(vec![focus(0, &[]); 17]), EncodeError::TooManyFocusChanges(17));
    assert_eq!(refusal(vec![focus(9, &[]), focus(0, &[])]), EncodeError::FocusOutOfOrder);
    assert_eq!(refusal(vec![focus(500, &[LEFT])]), EncodeError::FocusNeedsRecords);
}

#[test]
fn damaged_and_hostile_records_give_a_picture_of_the_right_size() {
    let source = picture(96, 80, Bands::Grey);
    let sound = stream(&source, Stop::Bytes(1800), &[focus(0, &[LEFT]), focus(900, &[RIGHT])]);
    let header = describe(&sound).unwrap().shortest;
    let survives = |stream: &[u8]| {
        let info = describe(stream).unwrap();
        assert!(info.focus.len() <= Limits::MAX_FOCUS_CHANGES);
        assert!(info.psnr.is_none_or(f64::is_finite));
        let copy = decode_marked(stream, &Limits::default()).unwrap();
        assert_eq!(copy.samples.len(), source.samples.len());
    };
    for at in header..sound.len() {
        let mut damaged = sound.clone();
        damaged[at] = noise(at) as u8;
        survives(&damaged);
    }
    // Records of the tags from 69 to 75, with small numbers in them.
    for seed in 0..300 {
        let mut hostile = sound[..header].to_vec();
        for record in (0..40).map(|index| noise(40 * seed + index)) {
            let length = [0, 1, 5, 8][record as usize % 4];
            hostile.extend([69 + (record >> 8) as u8 % 7, length]);
            hostile.extend((0..length).map(|index| (record >> (16 + 5 * index)) as u8 % 100));
        }
        survives(&hostile);
    }
    // Only the first layers of a flood count, or this would never end.
    let layer = [73, 5, 0, 0, 0, 96, 80, 74, 0];
    let flood = [&sound[..header], &layer.repeat(20_000)].concat();
    assert_eq!(decode(&flood, &Limits::default()).unwrap().width, 96);
}
