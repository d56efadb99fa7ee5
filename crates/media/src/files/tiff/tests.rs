use weezl::BitOrder;
use weezl::encode::Encoder;

use crate::files::tests::read_bytes;
use crate::{Bands, Samples};

const BITS: u16 = 258;
const COMPRESSION: u16 = 259;
const PHOTOMETRIC: u16 = 262;
const BANDS: u16 = 277;
const PREDICTOR: u16 = 317;
const NO_DATA: u16 = 42113;
const EXTRA_SAMPLES: u16 = 338;

type Tags<'a> = &'a [(u16, &'a [u16])];

/// A big-endian file of pages that are 2 x 1 pixels of 8-bit grey, but for these tags.
fn tiff(pages: &[(Tags, &[&[u8]])]) -> Vec<u8> {
    let mut file = b"MM\0*\0\0\0\0".to_vec();
    let mut link = 4;
    for (given, pieces) in pages {
        let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
        for piece in *pieces {
            offsets.push(if piece.is_empty() { 0 } else { file.len() as u16 });
            lengths.push(piece.len() as u16);
            file.extend(*piece);
        }
        let places = if given.iter().any(|tag| tag.0 == 322) { (324, 325) } else { (273, 279) };
        let usual: Tags = &[
            (256, &[2]),
            (257, &[1]),
            (BITS, &[8]),
            (PHOTOMETRIC, &[1]),
            (places.0, &offsets),
            (places.1, &lengths),
        ];
        let tags: std::collections::BTreeMap<_, _> = usual.iter().chain(*given).copied().collect();
        let mut directory = (tags.len() as u16).to_be_bytes().to_vec();
        for (code, values) in tags {
            let mut word: Vec<u8> = values.iter().flat_map(|value| value.to_be_bytes()).collect();
            let mut type_and_count = [3, 0, values.len() as u16];
            if code == NO_DATA {
                word = format!("{}\0", values[0]).into_bytes();
                type_and_count = [2, 0, word.len() as u16];
            }
            if word.len() > 4 {
                let offset = file.len() as u32;
                file.append(&mut word);
                word.extend(offset.to_be_bytes());
            }
            word.resize(4, 0);
            directory.extend(code.to_be_bytes());
            directory.extend(type_and_count.map(u16::to_be_bytes).as_flattened());
            directory.extend(word);
        }
        let start = file.len() as u32;
        file[link..link + 4].copy_from_slice(&start.to_be_bytes());
        file.extend(directory);
        link = file.len();
        file.extend([0; 4]);
    }
    file
}

#[test]
fn each_colour_model_gives_its_samples() {
    let palette: Tags =
        &[(PHOTOMETRIC, &[3]), (BITS, &[1]), (320, &[0, 0xffff, 0x1010, 0x2020, 0x3030, 0x4040])];
    let cases: [(Tags, &[u8], Bands, &[u8]); 7] = [
        (&[(PHOTOMETRIC, &[0])], &[0, 55], Bands::Grey, &[255, 200]),
        (&[(274, &[2])], &[1, 2], Bands::Grey, &[2, 1]),
        (&[(BITS, &[4]), (266, &[2])], &[0b0100_1000], Bands::Grey, &[1, 2]),
        (palette, &[0x80], Bands::Rgb, &[255, 0, 0x20, 0x10, 0x40, 0x30]),
        (
            &[(PHOTOMETRIC, &[5]), (BANDS, &[4])],
            &[255, 0, 0, 0, 0, 0, 0, 55],
            Bands::Rgb,
            &[0, 200, 255, 200, 255, 200],
        ),
        (
            &[(BANDS, &[2]), (EXTRA_SAMPLES, &[1])],
            &[20, 51, 0, 0],
            Bands::GreyAlpha,
            &[100, 0, 51, 0],
        ),
        (
            &[(PHOTOMETRIC, &[2]), (BANDS, &[4]), (EXTRA_SAMPLES, &[0])],
            &[1, 2, 3, 4, 5, 6, 7, 8],
            Bands::Spectral(4),
            &[1, 5, 2, 6, 3, 7, 4, 8],
        ),
    ];
    for (tags, strip, bands, samples) in cases {
        let got = read_bytes(&tiff(&[(tags, &[strip])])).unwrap();
        assert_eq!((got.bands, got.samples), (bands, Samples::U8(samples.to_vec())), "{tags:?}");
    }
}

#[test]
fn a_predictor_counts_only_with_a_compression_that_takes_one() {
    let lzw = Encoder::with_tiff_size_switch(BitOrder::Msb, 8).encode(&[3, 4]).unwrap();
    let cases: [(u16, &[u8], [u8; 2]); 3] =
        [(1, &[3, 4], [3, 4]), (32773, &[0x80, 1, 3, 4], [3, 4]), (5, &lzw, [3, 7])];
    for (compression, strip, want) in cases {
        let file = tiff(&[(&[(COMPRESSION, &[compression]), (PREDICTOR, &[2])], &[strip])]);
        assert_eq!(read_bytes(&file).unwrap().samples, Samples::U8(want.to_vec()), "{compression}");
    }
}

#[test]
fn the_same_pixels_are_missing_whatever_marks_them() {
    // Both entries of the palette are black, and only the second is missing.
    let palette: Tags = &[(PHOTOMETRIC, &[3]), (BITS, &[1]), (320, &[0; 6]), (NO_DATA, &[1])];
    let mask: Tags = &[(254, &[4]), (PHOTOMETRIC, &[4]), (BITS, &[1])];
    let sparse: Tags = &[(256, &[1]), (257, &[2]), (278, &[1]), (NO_DATA, &[9])];
    let files = [
        tiff(&[(palette, &[&[0x40]])]),
        tiff(&[(&[(PHOTOMETRIC, &[0]), (NO_DATA, &[0])], &[&[255, 0]])]),
        tiff(&[(&[], &[&[0, 0]]), (mask, &[&[0x80]])]),
        tiff(&[(sparse, &[&[0], &[]])]),
    ];
    for (number, file) in files.iter().enumerate() {
        let got = read_bytes(file).unwrap();
        let present: Vec<_> =
            (0..got.samples.len()).map(|at| got.presence()(got.samples.get(at))).collect();
        assert_eq!(present, [true, false].repeat(got.bands.count()), "file {number}");
        assert_eq!(got.samples.get(0), 0.0, "file {number}");
    }
}

#[test]
fn a_mask_becomes_alpha_where_no_value_is_free() {
    let levels: Vec<u8> = (0..=255).chain([5]).collect();
    let mask: Tags = &[(254, &[4]), (256, &[257]), (PHOTOMETRIC, &[4]), (BITS, &[1])];
    let bits = [&[0xff; 32][..], &[0]].concat();
    let got = read_bytes(&tiff(&[(&[(256, &[257])], &[&levels]), (mask, &[&bits])])).unwrap();
    let want = [&levels[..], &[255; 256], &[0]].concat();
    assert_eq!((got.bands, got.samples), (Bands::GreyAlpha, Samples::U8(want)));
}

#[test]
fn plain_samples_are_read_whatever_their_count_of_bytes_says() {
    for count in [0, 1, 9] {
        let got = read_bytes(&tiff(&[(&[(279, &[count])], &[&[3, 4]])])).unwrap();
        assert_eq!(got.samples, Samples::U8(vec![3, 4]));
    }
}

#[test]
fn a_cube_remembers_its_alpha_band() {
    let tags: Tags = &[(256, &[1]), (BANDS, &[3]), (EXTRA_SAMPLES, &[0, 2])];
    let got = read_bytes(&tiff(&[(tags, &[&[1, 2, 3]])])).unwrap();
    let item = r#"name="COLORINTERP" sample="2" role="colorinterp">Alpha"#;
    assert_eq!((got.bands, got.fact("gdal item")), (Bands::Spectral(3), Some(item)));
}

#[test]
fn twelve_bits_stay_twelve_bits() {
    let got = read_bytes(&tiff(&[(&[(BITS, &[12])], &[&[0xab, 0xc1, 0x23]])])).unwrap();
    assert_eq!((got.samples, got.max_value), (Samples::U16(vec![0xabc, 0x123]), Some(4095)));
}

#[test]
fn like_pages_are_bands_and_thumbnails_are_passed_over() {
    let thumbnail: Tags = &[(254, &[1]), (256, &[1])];
    let got =
        read_bytes(&tiff(&[(thumbnail, &[&[9]]), (&[], &[&[1, 2]]), (&[], &[&[3, 4]])])).unwrap();
    assert_eq!((got.bands, got.samples), (Bands::Spectral(2), Samples::U8(vec![1, 2, 3, 4])));
}

#[test]
fn padded_planar_tiles_in_either_lzw_do_not_spill_into_other_bands() {
    let tags: Tags = &[(BANDS, &[3]), (284, &[2]), (322, &[16]), (323, &[16]), (COMPRESSION, &[5])];
    let coders: [fn() -> Encoder; 2] =
        [|| Encoder::with_tiff_size_switch(BitOrder::Msb, 8), || Encoder::new(BitOrder::Lsb, 8)];
    for coder in coders {
        let tiles = [1, 3, 5]
            .map(|first| coder().encode(&[&[first, first + 1], &[0; 254][..]].concat()).unwrap());
        let got = read_bytes(&tiff(&[(tags, &[&tiles[0], &tiles[1], &tiles[2]])])).unwrap();
        assert_eq!(got.samples, Samples::U8(vec![1, 2, 3, 4, 5, 6]));
        assert!(read_bytes(&tiff(&[(tags, &[&tiles[0], &tiles[1][..3], &tiles[2]])])).is_err());
    }
}

#[test]
fn pages_that_share_one_long_list_of_strips_are_refused() {
    let mut file = tiff(&[(&[(257, &[500]), (278, &[1])], &[&[0_u8][..]; 500])]);
    let start = u32::from_be_bytes(*file[4..].first_chunk().unwrap()) as usize;
    let directory = file[start..].to_vec();
    for _ in 0..20 {
        let end = file.len();
        file[end - 4..].copy_from_slice(&(end as u32).to_be_bytes());
        file.extend(&directory);
    }
    assert_eq!(
        read_bytes(&file).unwrap_err().to_string(),
        "it lists more strips than it has bytes"
    );
}
