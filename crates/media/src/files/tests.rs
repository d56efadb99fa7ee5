//! Every format, through `read` and `write`.

use std::fs;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::reading::read_any;
use super::*;
use crate::{Bands, LOSS_ENTRY, Loss, Samples};

const EXTENSIONS: [&str; 9] = ["png", "jpg", "tif", "pnm", "webp", "bmp", "fits", "hdr", "npy"];

pub(super) fn read_bytes(bytes: &[u8]) -> Result<Raster, ReadProblem> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("file"), bytes).unwrap();
    read(folder.path().join("file"), &ReadOptions::default()).map_err(|error| error.problem)
}

pub(super) fn through(raster: &Raster, extension: &str) -> Raster {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file").with_extension(extension);
    write(raster, &path).unwrap();
    read(&path, &ReadOptions::default()).unwrap()
}

pub(super) fn file_of(raster: &Raster, extension: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file").with_extension(extension);
    write(raster, &path).unwrap();
    fs::read(path).unwrap()
}

/// A raster of 7 x 5 pixels in each sample type, 8 bits first.
fn in_each_type(bands: Bands) -> [Raster; 7] {
    let noise = || (1..=35 * bands.count() as u32).map(|index| index.wrapping_mul(0x9e37_79b9));
    [
        Samples::U8(noise().map(|bits| (bits >> 24) as u8).collect()),
        Samples::U16(noise().map(|bits| (bits >> 16) as u16).collect()),
        Samples::I16(noise().map(|bits| (bits >> 16) as i16).collect()),
        Samples::U32(noise().collect()),
        Samples::I32(noise().map(u32::cast_signed).collect()),
        Samples::F32(noise().map(|bits| bits as f32 / -7.0).collect()),
        Samples::F64(noise().map(|bits| f64::from(bits) / 7.0).collect()),
    ]
    .map(|samples| Raster::new(7, 5, bands, samples))
}

pub(super) fn with_facts(raster: &Raster, facts: &[(&str, &str)]) -> Raster {
    let metadata = facts.iter().map(|&(name, value)| (name.into(), value.into())).collect();
    Raster { metadata, ..raster.clone() }
}

#[test]
fn samples_come_back_exactly_or_the_format_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    for bands in [Bands::Grey, Bands::GreyAlpha, Bands::Rgb, Bands::Rgba, Bands::Spectral(6)] {
        for raster in in_each_type(bands) {
            assert_eq!(through(&raster, Format::default_for(&raster).extension()), raster);
            for extension in EXTENSIONS {
                let format: Format = extension.parse().unwrap();
                let widens_grey = matches!(
                    (format, bands),
                    (Format::WebP, Bands::Grey) | (Format::WebP | Format::Bmp, Bands::GreyAlpha)
                );
                if !format.holds(&raster) {
                    let refusal =
                        write(&raster, folder.path().join("no").with_extension(extension));
                    assert!(matches!(
                        refusal.unwrap_err().problem,
                        WriteProblem::DoesNotFit { .. }
                    ));
                } else if format == Format::Jpeg {
                    assert!(crate::psnr(&raster, &through(&raster, extension)) > 30.0);
                } else if widens_grey {
                    let Samples::U8(colours) = through(&raster, extension).samples else {
                        panic!()
                    };
                    assert_eq!(Samples::U8(colours[70..].to_vec()), raster.samples, "{format}");
                } else {
                    assert_eq!(
                        through(&raster, extension).samples,
                        raster.samples,
                        "{format} {bands:?}"
                    );
                }
            }
        }
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_declared_depth_is_kept() {
    let twelve = Raster {
        max_value: Some(4095),
        ..Raster::new(3, 1, Bands::Grey, Samples::U16(vec![0, 300, 4095]))
    };
    for extension in ["png", "pgm", "pam", "tif"] {
        assert_eq!(through(&twelve, extension), twelve, "{extension}");
    }
    let bitmap = Raster {
        max_value: Some(1),
        ..Raster::new(3, 2, Bands::Grey, Samples::U8(vec![0, 1, 1, 1, 0, 0]))
    };
    for extension in ["png", "pgm", "pbm"] {
        assert_eq!(through(&bitmap, extension), bitmap, "{extension}");
    }
    assert_eq!(file_of(&bitmap, "pbm"), b"P4\n3 2\n\x80\x60");
    assert_eq!(through(&bitmap, "bmp").samples, Samples::U8(vec![0, 255, 255, 255, 0, 0]));
}

#[test]
fn time_and_position_travel_unless_stripped() {
    let facts = [("time", "2024-05-01T12:30:45.25+02:00"), ("gps", "-33.85680556,170.5,-12.25")];
    let picture = with_facts(&in_each_type(Bands::Rgb)[0], &facts);
    for extension in ["png", "jpg", "webp", "tif", "hdr"] {
        assert_eq!(through(&picture, extension).metadata, picture.metadata, "{extension}");
    }
    let folder = tempfile::tempdir().unwrap();
    write(&picture, folder.path().join("a.jpg")).unwrap();
    let options = ReadOptions { strip_metadata: true, ..ReadOptions::default() };
    assert_eq!(read(folder.path().join("a.jpg"), &options).unwrap().metadata, []);
}

#[test]
fn a_webp_whose_exif_claims_gigabytes_is_read_without_it() {
    let bare = &in_each_type(Bands::Rgb)[0];
    let mut bytes = file_of(&with_facts(bare, &[("gps", "1,2,3")]), "webp");
    let length = bytes.windows(4).position(|name| name == b"EXIF").unwrap() + 4;
    bytes[length + 3] = 0xf0;
    assert_eq!(&read_bytes(&bytes).unwrap(), bare);
}

#[test]
fn a_map_keeps_its_place_between_envi_and_geotiff() {
    let map_info = "{UTM, 1, 1, 500000, 4100000.5, 30, 30, 11, South, WGS-84}";
    let facts = [("wavelength", "{450.5,550}"), ("map info", map_info)];
    let cube = Raster {
        no_data: Some(-9999.0),
        ..with_facts(&in_each_type(Bands::Spectral(2))[2], &facts)
    };
    assert_eq!(through(&cube, "hdr"), cube);
    assert_eq!(through(&cube, "fits").no_data, cube.no_data);

    let mut geotiff = through(&cube, "tif");
    assert_eq!(geotiff.fact("geotiff tiepoints"), Some("{0,0,0,500000,4100000.5,0}"));
    assert!(geotiff.fact("geotiff keys").unwrap().ends_with("3072,0,1,32711}"));
    geotiff.metadata.retain(|(name, _)| name != "map info");
    let back = through(&geotiff, "hdr");
    assert_eq!(
        (back.fact("map info"), back.fact("wavelength")),
        (Some(map_info), Some("{450.5,550}"))
    );
    assert_eq!(back.no_data, cube.no_data);
}

#[test]
fn units_datums_and_turned_grids_reach_geotiff() {
    let as_geotiff = |facts: &[(&str, &str)]| {
        let mut geotiff = through(&with_facts(&in_each_type(Bands::Spectral(2))[0], facts), "tif");
        geotiff.metadata.retain(|(name, _)| name.starts_with("geotiff"));
        geotiff
    };
    for map_info in [
        "{UTM, 1, 1, 5, 4, 30, 30, 33, North, WGS-84, units=Feet}",
        "{UTM, 1, 1, 5, 4, 30, 30, 11, South, North America 1983}",
        "{Geographic Lat/Lon, 1, 1, 5, 4, 0.5, 0.5, North America 1927}",
    ] {
        let back = through(&as_geotiff(&[("map info", map_info)]), "hdr");
        assert_eq!(back.fact("map info"), Some(map_info));
    }
    let turned = as_geotiff(&[
        ("map info", "{Albers, 1, 1, 5, 4, 2, 2, rotation=90}"),
        ("coordinate system string", "{PROJCS[\"A\"]}"),
    ]);
    let matrix = fields::items(turned.fact("geotiff transform").unwrap());
    let matrix: Vec<f64> = matrix.map(|item| item.parse::<f64>().unwrap().round()).collect();
    assert_eq!(matrix[..8], [0.0, 2.0, 0.0, 5.0, 2.0, 0.0, 0.0, 4.0]);
    assert_eq!(turned.fact("geotiff text"), Some("{ESRI PE String = PROJCS[\"A\"]|}"));
}

#[test]
fn a_geotiff_cube_stays_one_with_its_polynomials_and_items() {
    let facts = [
        ("band names", "{Red  edge,NIR}"),
        ("geotiff rpc", "{-1,0.25}"),
        ("gdal item", "name=\"DESCRIPTION\" sample=\"0\" role=\"description\">Red, edge"),
        ("gdal item", "name=\"A&amp;B\" domain=\"x\"></Item> &amp; \"more\""),
    ];
    let cube = with_facts(&in_each_type(Bands::Spectral(2))[2], &facts);
    assert_eq!(Format::default_for(&cube), Format::Tiff);
    let back = through(&cube, "tif");
    assert_eq!(back, cube);
    assert_eq!(back.as_released().unwrap().metadata, cube.metadata[..1]);
}

#[test]
fn no_data_is_scaled_with_samples_of_few_bits() {
    let plain = Raster::new(2, 1, Bands::Grey, Samples::U8(vec![7, 1]));
    let three_bits = Raster { max_value: Some(7), no_data: Some(7.0), ..plain };
    for extension in ["tif", "png"] {
        let back = through(&three_bits, extension);
        assert_eq!((back.samples.get(0), back.no_data), (255.0, Some(255.0)), "{extension}");
    }
}

#[test]
fn wide_integers_take_the_narrowest_type_that_holds_them() {
    let read = |values: [i64; 2]| {
        let header = "{'descr': '<i8', 'fortran_order': False, 'shape': (1, 2), }";
        read_bytes(&npy(header, values.map(i64::to_le_bytes).as_flattened())).unwrap().samples
    };
    assert_eq!(read([-5, 7]), Samples::I32(vec![-5, 7]));
    assert_eq!(read([-5, 1 << 40]), Samples::F64(vec![-5.0, 1_099_511_627_776.0]));
}

#[test]
fn plain_netpbm_takes_comments_and_any_spacing() {
    let grey = read_bytes(b"P2 # a comment\r\n2#another\n 1\n\n1000 7\t1000").unwrap();
    assert_eq!((grey.samples, grey.max_value), (Samples::U16(vec![7, 1000]), Some(1000)));
    assert_eq!(read_bytes(b"P1\n3 1\n10 1").unwrap().samples, Samples::U8(vec![0, 1, 0]));
    assert_eq!(read_bytes(b"P5 2 1 255\n\n#").unwrap().samples, Samples::U8(b"\n#".to_vec()));
}

fn npy(header: &str, data: &[u8]) -> Vec<u8> {
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

#[test]
fn numpy_arrays_may_be_in_fortran_order_or_bands_first() {
    let data: Vec<u8> = (0..12).collect();
    let fortran =
        read_bytes(&npy("{'descr': '|u1', 'fortran_order': True, 'shape': (2, 3, 2), }", &data))
            .unwrap();
    assert_eq!(
        fortran,
        Raster::new(
            3,
            2,
            Bands::Spectral(2),
            Samples::U8(vec![0, 2, 4, 1, 3, 5, 6, 8, 10, 7, 9, 11])
        )
    );

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cube.npy");
    fs::write(&path, npy("{'descr': '|u1', 'fortran_order': False, 'shape': (2, 1, 6), }", &data))
        .unwrap();
    let cube = read(&path, &ReadOptions { bands_first: true, ..ReadOptions::default() }).unwrap();
    assert_eq!(
        (cube.width, cube.bands, &cube.samples),
        (6, Bands::Spectral(2), &Samples::U8(data))
    );
    assert!(String::from_utf8_lossy(&file_of(&cube, "npy")).contains("(2, 1, 6)"));
}

#[test]
fn refusals_name_their_cause() {
    let cases: [(&[u8], &str); 7] = [
        (b"\x93NUMPY\x02\0\xff\xff\xff\xff{", "cut short"),
        (b"", "empty"),
        (b"Dear reader", "it is not a PNG"),
        (b"P5 100000 100000 255\n", "100000 x 100000 x 1 samples, and the limit is 1073741824"),
        (b"P5 0 4 255\n", "an empty size"),
        (b"P5 1 1 15\n\x10", "the sample 16, above its declared maximum of 15"),
        (
            &npy("{'descr': '<c8', 'fortran_order': False, 'shape': (1, 1), }", &[0; 8]),
            "type \"<c8\"",
        ),
    ];
    for (bytes, cause) in cases {
        let message = read_bytes(bytes).unwrap_err().to_string();
        assert!(
            message.contains(if usize::BITS < 64 {
                cause.trim_end_matches("1073741824")
            } else {
                cause
            }),
            "{message}"
        );
    }
}

#[test]
fn no_format_passes_a_cut_file_or_one_over_the_limit() {
    let noise =
        (0..3 * 64 * 64_u32).map(|index| (index.pow(2).wrapping_mul(0x9e37_79b9) >> 24) as u8);
    let picture = Raster::new(64, 64, Bands::Rgb, Samples::U8(noise.collect()));
    let folder = tempfile::tempdir().unwrap();
    for extension in EXTENSIONS {
        let path = folder.path().join("file").with_extension(extension);
        write(&picture, &path).unwrap();
        let refusal =
            read(&path, &ReadOptions { max_samples: 3 * 64 * 64 - 1, ..ReadOptions::default() });
        assert!(
            matches!(refusal.unwrap_err().problem, ReadProblem::TooLarge { .. }),
            "{extension}"
        );
        let data = companions(&path).pop().unwrap_or(path.clone());
        let bytes = fs::read(&data).unwrap();
        fs::write(&data, &bytes[..bytes.len() * 2 / 3]).unwrap();
        assert!(read(&path, &ReadOptions::default()).is_err(), "{extension}");
    }
}

#[test]
fn only_files_meant_as_pictures_are_recognised() {
    let folder = tempfile::tempdir().unwrap();
    let tiff = file_of(&in_each_type(Bands::Grey)[0], "tif");
    let cases: [(&str, &[u8], _); 6] = [
        ("misnamed.JPG", &tiff, Some(Format::Tiff)),
        ("bare", &tiff, Some(Format::Tiff)),
        ("camera.nef", &tiff, None),
        ("broken.png", b"oops", Some(Format::Png)),
        ("sky.hdr", b"#?RADIANCE\n", None),
        ("notes.txt", b"P1 is the first priority", None),
    ];
    for (name, content, format) in cases {
        fs::write(folder.path().join(name), content).unwrap();
        assert_eq!(recognise(folder.path().join(name)).unwrap(), format, "{name}");
    }
}

fn hostile_text() -> impl Strategy<Value = String> {
    let words = [
        "{",
        "}",
        "\n",
        "\r",
        "=",
        ";",
        "'",
        "\0",
        ",",
        " ",
        "é",
        "\u{2028}",
        "<",
        "1",
        "-1e999",
        "NaN",
        "bands = 9",
        "samples",
        "byte_order",
        "data ignore value",
        "max value",
        "fits ",
        "naxis1",
        "fits naxis",
        "fits hierarch bzero",
        "fits # end",
        "fits / a",
        "file type",
        "TIFF",
        "gdal item",
        "name=\"SCALE\">",
        "bzero",
        "end",
        "time",
        "gps",
        "map info",
        "wavelength",
        "geotiff keys",
        "geotiff scale",
        "2024-05-01T12:30:45",
        ".",
        "1,1,1,1,1,1,1,",
    ];
    prop::collection::vec(prop::sample::select(words.to_vec()), 1..6)
        .prop_flat_map(|words| prop_oneof![Just(words[0].to_owned()), Just(words.concat())])
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn metadata_never_leaves_its_field(metadata in prop::collection::vec((hostile_text(), hostile_text()), 1..8)) {
        let picture = Raster { metadata, ..in_each_type(Bands::Grey)[1].clone() };
        for extension in ["png", "tif", "fits", "hdr"] {
            let back = through(&picture, extension);
            prop_assert_eq!((back.width, &back.samples, back.no_data, back.max_value), (7, &picture.samples, None, None));
            let is_explained = |name: &str| name.starts_with("geotiff") || name == "map info" || crate::is_secondary(name);
            let unexplained = back.metadata.iter().filter(|(name, _)| !is_explained(name));
            prop_assert!(unexplained.count() <= picture.metadata.len());
        }
        prop_assert!(!preview_png(&picture, BandChoice::Auto, 4).is_empty());
    }

    #[test]
    fn damaged_files_never_panic(edits in prop::collection::vec((0..400_usize, any::<u8>()), 1..5)) {
        let folder = tempfile::tempdir().unwrap();
        let picture = with_facts(&in_each_type(Bands::Rgb)[0], &[("gps", "1,2,3")]);
        for extension in EXTENSIONS {
            let path = folder.path().join("file").with_extension(extension);
            write(&picture, &path).unwrap();
            let mut bytes = fs::read(&path).unwrap();
            let length = bytes.len();
            edits.iter().for_each(|&(at, byte)| bytes[at % length] = byte);
            fs::write(&path, bytes).unwrap();
            // This is below the net that catches other crates' panics.
            if let Ok(raster) = read_any(&path, &ReadOptions { max_samples: 1 << 16, ..ReadOptions::default() }) {
                prop_assert!(Format::Envi.holds(&raster) && raster.samples.len() <= 1 << 16);
            }
        }
    }
}

#[test]
fn a_lossy_copy_has_one_mark_beside_its_metadata_however_often_it_is_sent_on() {
    let [_, deep, ..] = in_each_type(Bands::Grey);
    for extension in ["png", "tif", "fits", "hdr"] {
        let mut copy = with_facts(&deep, &[("time", "2024-05-01T12:30:45")]);
        copy.mark_as_lossy(Loss { psnr: Some(40.0), peak: Some(4000.0), max_error: Some(90.0) });
        let mut copy = through(&copy, extension);
        let first = "lossy, PSNR about 40.0 dB (peak 4000), RMS error about 40, \
                     no sample off by more than 90";
        assert_eq!(copy.fact(LOSS_ENTRY), Some(first), "{extension}");

        copy.mark_as_lossy(Loss::default());
        let second = "lossy, from a source that was itself inexact";
        let facts = [("time", "2024-05-01T12:30:45"), (LOSS_ENTRY, second)];
        assert_eq!(through(&copy, extension).metadata, with_facts(&deep, &facts).metadata);
    }
}
