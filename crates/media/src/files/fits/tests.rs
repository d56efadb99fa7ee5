use crate::files::tests::{file_of, read_bytes, through, with_facts};
use crate::{Bands, BayerPattern, Raster, ReadOptions, Samples, read_from};

fn fits(bits: i32, axes: &[usize], cards: &[&str], data: &[u8]) -> Raster {
    let mut all = vec!["SIMPLE  = T".to_owned(), format!("BITPIX  = {bits}")];
    all.push(format!("NAXIS   = {}", axes.len()));
    all.extend((1..).zip(axes).map(|(axis, side)| format!("NAXIS{axis}  = {side}")));
    all.extend(cards.iter().chain(&["END"]).map(|&card| card.to_owned()));
    let header: String = all.iter().map(|card| format!("{card:80}")).collect();
    read_bytes(&[format!("{header:2880}").as_bytes(), data].concat()).unwrap()
}

/// The cards that are written, up to `END`.
fn cards_of(raster: &Raster) -> Vec<String> {
    let file = file_of(raster, "fits");
    let cards = file.chunks(80).map(|card| String::from_utf8_lossy(card).trim_end().to_owned());
    cards.take_while(|card| card != "END").collect()
}

#[test]
fn values_are_physical_and_the_right_way_up() {
    let cards = ["BSCALE  = 5.0D-1", "BZERO   = 10 / counts", "OBJECT  = 'M31 / it''s  ' / name"];
    let image = fits(16, &[1, 2], &cards, &[0, 1, 0xff, 0xfe]);
    assert_eq!(image.samples, Samples::F32(vec![9.0, 10.5]));
    assert_eq!(image.fact("fits object"), Some("'M31 / it''s'"));
    assert_eq!(through(&image, "fits"), image);
}

#[test]
fn unsigned_64_bits_lose_nothing_to_their_shift() {
    let data = [i64::MIN + 3, i64::MIN + 199].map(i64::to_be_bytes);
    let cards = ["BZERO   = 9223372036854775808", "BLANK   = -9223372036854775805"];
    let image = fits(64, &[2, 1], &cards, data.as_flattened());
    assert_eq!((image.samples, image.no_data), (Samples::U32(vec![3, 199]), Some(3.0)));
}

#[test]
fn a_bayer_pattern_turns_with_the_rows() {
    for (rows, stored) in [(2, "GBRG"), (3, "RGGB")] {
        let mut mosaic = Raster::new(2, rows, Bands::Grey, Samples::U8(vec![0; 2 * rows]));
        mosaic.mark_as_mosaic(BayerPattern::Rggb);
        assert_eq!(cards_of(&mosaic)[5..], [format!("BAYERPAT= '{stored}'")]);
        let options = ReadOptions { bayer: stored.parse().ok(), ..ReadOptions::default() };
        let back =
            read_from("a".as_ref(), &file_of(&mosaic, "fits")[..], u64::MAX, &options).unwrap();
        assert_eq!(back.fact("bayer pattern"), Some("RGGB"));
    }
}

#[test]
fn floats_have_no_blank() {
    assert_eq!(fits(-32, &[1, 1], &["BLANK   = 0"], &[0; 4]).no_data, None);
}

#[test]
fn every_axis_keeps_its_number() {
    for axes in [&[2, 1, 1, 6][..], &[2, 1, 3, 2], &[4, 3, 1], &[12], &[2, 2, 3]] {
        let image = fits(8, axes, &[], &[0; 12]);
        let written = cards_of(&image);
        let sides = written[3..].iter().map(|card| card[10..].trim().parse::<usize>().unwrap());
        assert_eq!(sides.collect::<Vec<_>>(), axes);
    }
}

#[test]
fn cards_of_every_kind_are_written_as_they_came() {
    let first_part = format!("PATH    = '{}&'", "a".repeat(67));
    let cards = [
        "HIERARCH ESO Det DIT = 1.5 / [s] exposure",
        &first_part,
        "CONTINUE  'b''c'",
        "        ---- a heading",
        "DATE-OBS= '2024-05-01T12:30:45' / start",
        "UNKNOWN =",
        "HISTORY dark = subtracted",
        "COMMENT = not a value",
    ];
    let image = fits(8, &[1, 1], &cards, &[0]);
    assert_eq!(cards_of(&image)[5..], cards);
    assert_eq!(image.fact("fits path"), Some(&*format!("'{}b''c'", "a".repeat(67))));
    let released = [("fits path", &first_part[10..]), ("time", "2024-05-01T12:30:45")];
    assert_eq!(image.as_released(), Some(with_facts(&image, &released)));
}

#[test]
fn long_texts_and_comments_of_any_length_come_back() {
    let pixel = Raster::new(1, 1, Bands::Grey, Samples::U8(vec![0]));
    for length in 1..90 {
        let (text, comment) =
            (format!("'{}'", "x''".repeat(length)), vec!["word"; length].join(" "));
        let image = with_facts(&pixel, &[("fits note", &text), ("fits / note", &comment)]);
        assert_eq!(through(&image, "fits"), image);
    }
}

#[test]
fn no_entry_changes_how_the_samples_are_read() {
    let pixel = Raster::new(1, 1, Bands::Grey, Samples::U8(vec![0]));
    let facts = [
        ("fits hierarch BZERO", "5"),
        ("fits hierarch HIERARCH bzero", "5"),
        ("fits  bscale", "5"),
        ("fits naxis", "{1,2}"),
        ("fits # end", ""),
        ("fits # bzero", "= 5"),
    ];
    let written = cards_of(&with_facts(&pixel, &facts));
    assert_eq!(written[2], "NAXIS   =                    2");
    assert_eq!(written[5..], ["COMMENT END", "COMMENT BZERO = 5"]);
}
