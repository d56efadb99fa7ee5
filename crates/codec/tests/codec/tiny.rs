//! The `tiny` effort, from the microcontroller's encoder to the ground's decoder.

use cliffless_codec::{
    Effort, EncodeError, Limits, Options, Stop, TinyCaveat, decode, describe, encode,
};
use cliffless_flight::tiny::model::{TABLES, WEIGHTS};
use cliffless_flight::{Encoder, Error, Frame, Id, Jpeg, PixelFormat, Source, Token, Workspace};
use cliffless_media::{Bands, Raster, ReadOptions, Samples, mse, psnr, read_from};
use cliffless_wire::crc::crc32c;
use jpeg_encoder::{ColorType, SamplingFactor};
use proptest::prelude::*;

use crate::scenes::{coded, cube, lengths, noise, options, picture, seeded, shown};

const WHOLE: Stop = Stop::Bytes(usize::MAX);
const AMPLE: usize = 100_000;

fn interleaved(raster: &Raster) -> Vec<u8> {
    let (area, bands) = (raster.width * raster.height, raster.bands.count());
    (0..area * bands).map(|at| raster.samples.get(at % bands * area + at / bands) as u8).collect()
}

fn jpeg(
    raster: &Raster,
    quality: u8,
    set_up: impl FnOnce(&mut jpeg_encoder::Encoder<&mut Vec<u8>>),
) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = jpeg_encoder::Encoder::new(&mut file, quality);
    encoder.set_sampling_factor(SamplingFactor::F_2_1);
    set_up(&mut encoder);
    let colours = if raster.bands == Bands::Grey { ColorType::Luma } else { ColorType::Rgb };
    encoder
        .encode(&interleaved(raster), raster.width as u16, raster.height as u16, colours)
        .unwrap();
    file
}

/// Two stripes and two tiles, neither of them whole.
fn scene() -> Raster {
    picture(101, 75, Bands::Rgb)
}

fn opened(file: &[u8]) -> Raster {
    read_from("x.jpg".as_ref(), file, file.len() as u64, &ReadOptions::default()).unwrap()
}

fn fly(source: impl Source, token: Option<Token>, room: usize) -> Result<Vec<u8>, Error> {
    let (mut workspace, mut buffer) = (Workspace::new(), vec![0xaa; room]);
    let mut encoder = Encoder::continuing(source, token, &mut workspace, &mut buffer);
    while !encoder.step()? {}
    Ok(encoder.coded()?.bytes().to_vec())
}

fn fly_jpeg(file: &[u8]) -> Result<Vec<u8>, Error> {
    fly(Jpeg::new(file)?, None, AMPLE)
}

/// The place of a file's first marker with this number.
fn marker_in(file: &[u8], marker: u8) -> usize {
    file.windows(2).position(|pair| pair == [0xff, marker]).unwrap()
}

#[test]
fn the_whole_stream_of_a_jpeg_is_smaller_and_gives_its_picture() {
    let colour = jpeg(&scene(), 80, |it| it.set_sampling_factor(SamplingFactor::F_1_1));
    let grey = jpeg(&picture(130, 140, Bands::Grey), 40, |_| {});
    for file in [colour, grey, jpeg(&scene(), 70, |_| {})] {
        let stream = fly_jpeg(&file).unwrap();
        assert!(stream.len() < file.len(), "{} of {}", stream.len(), file.len());
        // What is left is the rounding of two inverse DCTs.
        let quality = psnr(&opened(&file), &shown(&stream));
        assert!(quality > 48.0, "{quality} dB");
    }
}

/// A decoder that falls out of step does so only for some steps beside some coefficients.
#[test]
fn the_whole_stream_gives_the_jpeg_at_every_quality() {
    let mut raster = picture(96, 72, Bands::Rgb);
    let Samples::U8(samples) = &mut raster.samples else { unreachable!() };
    for (at, sample) in samples.iter_mut().enumerate() {
        *sample = *sample / 2 + 40 + (noise(at) % (1 + at as u64 % 96)) as u8 / 2;
    }
    for quality in (2..=100).step_by(2) {
        let file = jpeg(&raster, quality, |it| it.set_sampling_factor(SamplingFactor::F_1_1));
        let reached = psnr(&opened(&file), &shown(&fly_jpeg(&file).unwrap()));
        assert!(reached > 48.0, "{reached} dB at quality {quality}");
    }
}

#[test]
fn every_sampling_gives_the_picture() {
    use SamplingFactor::*;
    for sampling in [F_1_1, F_2_1, F_1_2, F_2_2, F_4_1, F_4_2, F_1_4, F_2_4] {
        let file = jpeg(&scene(), 95, |it| it.set_sampling_factor(sampling));
        let quality = psnr(&scene(), &shown(&fly_jpeg(&file).unwrap()));
        assert!(quality > 30.0, "{sampling:?}: {quality} dB");
    }
}

#[test]
fn what_cameras_add_and_leave_out_changes_nothing() {
    let plain = jpeg(&scene(), 75, |_| {});
    let unended = &plain[..plain.len() - 2];
    let (tables, scan) = (marker_in(&plain, 0xc4), marker_in(&plain, 0xda));
    let restarts = jpeg(&scene(), 75, |it| it.set_restart_interval(3));
    let restart = marker_in(&restarts, 0xd2);
    let variants = [
        ("no end marker", unended.to_vec()),
        ("zeros for an end", [unended, &[0; 500]].concat()),
        ("ones for an end", [unended, &[0xff; 500]].concat()),
        ("padding all round", [&[0, 0x55, 0xff], &plain[..], &[0; 500]].concat()),
        ("padded headers", [&plain[..scan], &[0; 9000], &[0xff; 3], &plain[scan..]].concat()),
        ("no Huffman tables", [&plain[..tables], &plain[scan..]].concat()),
        (
            "fill before a restart",
            [&restarts[..restart], &[0xff; 2], &restarts[restart..]].concat(),
        ),
        ("restarts", restarts),
        ("its own tables", jpeg(&scene(), 75, |it| it.set_optimized_huffman_tables(true))),
    ];
    let expected = fly_jpeg(&plain).unwrap();
    for (name, file) in variants {
        assert!(fly_jpeg(&file).as_ref() == Ok(&expected), "{name}");
    }
}

#[test]
fn a_jpeg_that_cannot_be_read_says_why() {
    let plain = jpeg(&scene(), 75, |it| it.set_restart_interval(3));
    let progressive = jpeg(&scene(), 75, |it| it.set_progressive(true));
    assert_eq!(fly_jpeg(b"P6 1 1 255 abc"), Err(Error::NotJpeg));
    assert_eq!(fly_jpeg(&progressive), Err(Error::NotBaseline));
    for length in (3..plain.len() - 3).step_by(7) {
        assert_eq!(fly_jpeg(&plain[..length]), Err(Error::JpegCutShort), "at {length}");
    }
    let gap = [&plain[..marker_in(&plain, 0xd1)], &plain[marker_in(&plain, 0xd2)..]].concat();
    assert_eq!(fly_jpeg(&gap), Err(Error::JpegDamaged));

    // A desktop codes its pixels, and warns.
    let raster = opened(&progressive);
    assert_eq!(TinyCaveat::of(&raster), [TinyCaveat::RefusedJpeg(Error::NotBaseline)]);
    assert!(psnr(&raster, &shown(&coded(&raster, Effort::Tiny, WHOLE))) > 48.0);
    assert_eq!(TinyCaveat::of(&opened(&plain)), []);
}

#[test]
fn a_jpeg_arrives_the_right_way_up() {
    for orientation in 1..=8 {
        let exif = [
            &b"Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0"[..],
            &[orientation],
            &[0; 6],
        ];
        let file = jpeg(&scene(), 90, |it| it.add_app_segment(1, exif.concat()).unwrap());
        let (stream, upright) = (fly_jpeg(&file).unwrap(), opened(&file));
        assert_eq!(describe(&stream).unwrap().width, upright.width);
        assert!(psnr(&upright, &shown(&stream)) > 48.0, "orientation {orientation}");
    }
}

#[test]
fn every_pixel_format_gives_the_picture() {
    let (raster, rgb) = (scene(), interleaved(&scene()));
    let pixels = || rgb.as_chunks::<3>().0.iter().map(|pixel| pixel.map(f32::from));
    let packed = |[r, g, b]: [f32; 3]| (r as u16 >> 3) << 11 | (g as u16 >> 2) << 5 | b as u16 >> 3;
    let yuv = |[r, g, b]: [f32; 3]| {
        let y = 0.299 * r + 0.587 * g + 0.114 * b;
        [y, 128.0 + (b - y) / 1.772, 128.0 + (r - y) / 1.402].map(|value| value.round() as u8)
    };
    // A row of an odd width ends in a pair that has one pixel.
    let pairs = |order: [usize; 4]| -> Vec<u8> {
        let all: Vec<_> = pixels().map(yuv).collect();
        let pairs = all.chunks(raster.width).flat_map(|row| row.chunks(2));
        let bytes = pairs.map(|pair| [pair[0][0], pair[0][1], pair[pair.len() - 1][0], pair[0][2]]);
        bytes.flat_map(|yuyv| order.map(|at| yuyv[at])).collect()
    };
    let frames = [
        (PixelFormat::Rgb888, rgb.clone(), 50.0),
        (
            PixelFormat::Rgb565BigEndian,
            pixels().map(packed).flat_map(u16::to_be_bytes).collect(),
            38.0,
        ),
        (
            PixelFormat::Rgb565LittleEndian,
            pixels().map(packed).flat_map(u16::to_le_bytes).collect(),
            38.0,
        ),
        (PixelFormat::Yuyv, pairs([0, 1, 2, 3]), 34.0),
        (PixelFormat::Uyvy, pairs([1, 0, 3, 2]), 34.0),
    ];
    for (format, bytes, least) in frames {
        let frame = Frame::new(101, 75, format, &bytes[..]).unwrap();
        let quality = psnr(&raster, &shown(&fly(frame, None, AMPLE).unwrap()));
        assert!(quality > least, "{format:?}: {quality} dB");
        let short = Frame::new(101, 75, format, &bytes[..bytes.len() - 1]).unwrap();
        assert_eq!(fly(short, None, AMPLE), Err(Error::Read), "{format:?}");
    }
}

#[test]
fn a_frame_that_changes_between_the_walks_is_refused() {
    let mut reads = 0_usize;
    let live = |_: usize, out: &mut [u8]| {
        reads += 1;
        out.fill(if reads < 600 { 9 } else { (reads * reads) as u8 });
        true
    };
    let frame = Frame::new(64, 64, PixelFormat::Grey, live).unwrap();
    assert_eq!(fly(frame, None, AMPLE), Err(Error::PictureChanged));
}

#[test]
fn any_budget_or_token_gives_its_part_of_one_stream() {
    let file = jpeg(&scene(), 75, |_| {});
    let whole = fly_jpeg(&file).unwrap();
    let part = |token, room| fly(Jpeg::new(&file).unwrap(), token, room);
    let token = |offset: usize, check| Some(Token { id: Id(7), offset, check });
    for length in lengths(0, whole.len() - 1, 12) {
        assert_eq!(part(None, length).unwrap(), whole[..length]);
        let check = crc32c(&whole[..length]);
        let heading = cliffless_wire::continuation::heading(Id(7), check, length);
        let mut expected = [&heading, &whole[length..]].concat();
        expected.truncate(200);
        assert_eq!(part(token(length, Some(check)), 200).unwrap(), expected);
        assert_eq!(part(token(length, None), 200).unwrap(), expected);
        assert_eq!(part(token(length, Some(!check)), 200), Err(Error::OtherPicture));
    }
    assert_eq!(part(token(whole.len(), None), 200), Err(Error::NothingToContinue));
    assert_eq!(part(token(usize::MAX, None), 200), Err(Error::OtherPicture));
}

#[test]
fn every_prefix_decodes_and_the_curve_follows_them() {
    for raster in [scene(), opened(&jpeg(&scene(), 75, |_| {})), picture(9, 200, Bands::Grey)] {
        let embedded =
            encode(&raster, &Options { curve: true, ..options(Effort::Tiny, Stop::Bytes(1000)) })
                .unwrap();
        let (shortest, mut least) = (describe(&embedded.bytes).unwrap().shortest, f64::MAX);
        assert!(decode(&embedded.bytes[..shortest - 1], &Limits::default()).is_err());
        assert_eq!(shown(&embedded.bytes[..shortest]).width, raster.width);
        for &(length, stated) in embedded.curve.iter().filter(|(length, _)| *length >= 50) {
            let error = mse(&raster, &shown(&embedded.bytes[..length]));
            least = least.min(error);
            assert!(error < 1.15 * least, "it gets worse at {length}");
            assert!((0.85..1.15).contains(&(stated / error)), "at {length}");
        }
        assert!(least < embedded.curve[0].1 / 20.0);
    }
}

#[test]
fn the_extremes_of_a_picture_survive() {
    let checks = |side: usize| move |at: usize| 255 * ((at % 80 / side + at / 80 / side) % 2) as u8;
    let patterns: [&dyn Fn(usize) -> u8; 6] =
        [&|_| 0, &|_| 255, &checks(1), &checks(8), &checks(32), &checks(64)];
    for (number, pattern) in patterns.into_iter().enumerate() {
        let samples = Samples::U8((0..80 * 80).map(pattern).collect());
        let raster = Raster::new(80, 80, Bands::Grey, samples);
        assert!(
            mse(&raster, &shown(&coded(&raster, Effort::Tiny, WHOLE))) < 0.3,
            "pattern {number}"
        );
    }
    let dot = picture(1, 1, Bands::Rgb);
    assert!(mse(&dot, &shown(&coded(&dot, Effort::Tiny, WHOLE))) < 0.4);
}

#[test]
fn a_quality_is_met_and_what_the_effort_lacks_is_refused() {
    let quality = psnr(&scene(), &shown(&coded(&scene(), Effort::Tiny, Stop::Psnr(33.0))));
    assert!((33.0..33.1).contains(&quality), "{quality} dB");
    let cases = [
        (scene(), Stop::Lossless),
        (scene(), Stop::MaxError(2.0)),
        (scene(), Stop::Psnr(90.0)),
        (cube(8, 8, 3), WHOLE),
        (picture(8, 8, Bands::Rgba), WHOLE),
        (picture(1 << 16, 1, Bands::Grey), WHOLE),
    ];
    for (raster, stop) in cases {
        let refusal = encode(&raster, &options(Effort::Tiny, stop));
        assert!(matches!(refusal, Err(EncodeError::NotForTiny(_))), "{stop:?}");
    }
}

/// Flight software cannot be updated, so the encoder's bytes never change either.
#[test]
fn the_golden_files_are_still_what_the_encoder_writes() {
    let golden = |name: &str| {
        std::fs::read(format!("{}/tests/golden/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
    };
    assert_eq!(golden("jpeg-tiny.clf")[4..], fly_jpeg(&golden("jpeg-tiny.jpg")).unwrap());
    assert_eq!(golden("colour-tiny.clf")[4..], coded(&scene(), Effort::Tiny, Stop::Bytes(900)));
}

#[test]
fn the_specification_has_the_model() {
    let page = include_str!("../../../../docs/formats/tiny-format.md");
    for table in TABLES {
        let listed = page.split(&format!("\n{}:\n", table.name)).nth(1).unwrap();
        let listed = listed.split_whitespace().map_while(|word| word.parse::<i8>().ok());
        let weights = WEIGHTS[table.start..][..table.rows * table.columns].iter();
        assert!(listed.eq(weights.map(|weight| weight.cast_signed())), "{}", table.name);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_damaged_jpeg_is_refused_or_coded(changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4)) {
        let mut file = jpeg(&picture(40, 24, Bands::Rgb), 60, |it| it.set_restart_interval(2));
        for (place, byte) in changes {
            *place.get_mut(&mut file) = byte;
        }
        if let Ok(stream) = fly_jpeg(&file) {
            prop_assert_eq!(shown(&stream).width, describe(&stream).unwrap().width);
        }
    }

    #[test]
    fn any_body_decodes(colours in 0..0x2000_u16, flags in 0..32_u8, body in prop::collection::vec(any::<u8>(), 0..600)) {
        let header = [3 | flags << 3, 0, 70, 0, 70];
        let stream = [&header[..], &colours.to_be_bytes(), &body].concat();
        prop_assert_eq!(describe(&stream).is_ok(), decode(&stream, &Limits::default()).is_ok());
    }
}
