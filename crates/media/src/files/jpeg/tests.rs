use super::Outline;
use crate::files::tests::{file_of, read_bytes};
use crate::{Bands, Raster, ReadProblem, Samples};

fn jpeg() -> Vec<u8> {
    let noise =
        (0..3 * 40 * 24_u32).map(|index| (index.pow(2).wrapping_mul(0x9e37_79b9) >> 24) as u8);
    file_of(&Raster::new(40, 24, Bands::Rgb, Samples::U8(noise.collect())), "jpg")
}

fn segment(marker: u8, content: &[u8]) -> Vec<u8> {
    [&[0xff, marker], &(content.len() as u16 + 2).to_be_bytes(), content].concat()
}

#[test]
fn the_end_marker_may_be_missing_but_nothing_before_it() {
    let file = jpeg();
    let (want, unended) = (read_bytes(&file).unwrap(), &file[..file.len() - 2]);
    for padding in [&[][..], &[0xff], &[0; 300], &[0xff; 300]] {
        assert_eq!(read_bytes(&[unended, padding].concat()).unwrap(), want);
    }
    for (lost, zeros) in [(4, 0), (20, 0), (1000, 0), (200, 50_000), (1000, 50_000)] {
        let outcome = read_bytes(&[&unended[..unended.len() - lost], &vec![0; zeros]].concat());
        assert!(matches!(outcome, Err(ReadProblem::CutShort)), "{lost} and {zeros}");
    }
}

#[test]
fn a_progressive_file_needs_the_last_bit_of_every_coefficient() {
    let mut file = segment(0xc2, &[8, 0, 8, 0, 8, 1, 7, 0x11, 0]);
    for (first, last, bit_places) in [(0, 0, 0x00), (1, 63, 0x01), (1, 9, 0x10), (10, 63, 0x10)] {
        assert!(!Outline::of(&file).has_every_scan());
        file.extend(segment(0xda, &[1, 7, 0, first, last, bit_places]));
    }
    assert!(Outline::of(&file).has_every_scan());
}

#[test]
fn a_thumbnail_does_not_end_the_file_and_a_makers_segment_is_counted() {
    let file = jpeg();
    let thumbnail = segment(0xe1, &[b"Exif\0\0", &file[..]].concat());
    let thermal = segment(0xe1, &[&b"FLIR\0"[..], &[7; 95]].concat());
    let whole = [&file[..2], &thumbnail, &thermal, &file[2..]].concat();
    let outline = Outline::of(&[&whole[..], b"trailer"].concat());
    assert_eq!((outline.end, outline.private_bytes), (Some(whole.len()), 100));
    assert_eq!(outline.private_name.as_deref(), Some("FLIR"));
}

#[test]
fn a_file_too_short_for_its_size_is_refused_from_its_header() {
    let mut file = jpeg();
    let frame = file.windows(2).position(|pair| pair == [0xff, 0xc0]).unwrap();
    // Progressive, for which a decoder first clears all the coefficients, and 8192 pixels a side.
    file[frame + 1] = 0xc2;
    file[frame + 5..frame + 9].copy_from_slice(&[0x20, 0, 0x20, 0]);
    assert!(matches!(read_bytes(&file), Err(ReadProblem::CutShort)));
}
