//! `encode` and `decode`.

use std::fs;
use std::process::Command;

use cliffless_media::{Bands, LOSS_ENTRY, Raster, ReadOptions, Samples, psnr};

use crate::support::{Scratch, data, picture};

fn read(scratch: &Scratch, name: &str) -> Raster {
    cliffless_media::read(scratch.path(name), &ReadOptions::default()).unwrap()
}

fn with_picture() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in.ppm", picture(120, 80, 1));
    scratch
}

fn with_cube(no_data: Option<f64>, samples: impl FnOnce(Vec<f32>) -> Samples) -> (Scratch, Raster) {
    let value = |at: usize| 100.0 + (at / 600 + 1) as f32 * ((at % 600) as f32 / 7.0).sin() * 9.5;
    let mut values: Vec<f32> = (0..600 * 12).map(value).collect();
    no_data.inspect(|&missing| {
        values.iter_mut().step_by(50).for_each(|value| *value = missing as f32)
    });
    let mut cube = Raster { no_data, ..Raster::new(30, 20, Bands::Spectral(12), samples(values)) };
    cube.metadata
        .push(("wavelength".into(), "{400,410,420,430,440,450,460,470,480,490,500,510.5}".into()));
    cube.metadata.push((
        "map info".into(),
        "{UTM, 1, 1, 500000, 4100000, 30, 30, 11, North, WGS-84}".into(),
    ));
    let scratch = Scratch::new();
    cliffless_media::write(&cube, scratch.path("in.hdr")).unwrap();
    (scratch, cube)
}

fn whole_numbers(values: Vec<f32>) -> Samples {
    Samples::I16(values.iter().map(|&value| value as i16).collect())
}

#[test]
fn sizes_are_met_to_the_byte_and_psnr_is_reached() {
    let scratch = with_picture();
    for effort in ["fast", "normal"] {
        for (target, size) in [("--bytes 777", 777), ("--bytes 2kB", 2000), ("--bpp 0.5", 600)] {
            scratch.run(&format!("encode in.ppm a.clf {target} --effort {effort}"));
            assert_eq!(scratch.read("a.clf").len(), size, "{effort} {target}");
        }
        scratch.run(&format!("encode in.ppm a.clf --psnr 33 --effort {effort}"));
        scratch.run("decode a.clf out.png");
        let reached = psnr(&read(&scratch, "in.ppm"), &read(&scratch, "out.png"));
        assert!((33.0..33.3).contains(&reached), "{effort}: {reached}");
    }
}

#[test]
fn the_default_is_lossless_and_its_prefixes_sharpen() {
    let scratch = with_picture();
    scratch.run("encode in.ppm a.clf");
    scratch.run("decode a.clf out.ppm");
    assert_eq!(scratch.read("out.ppm"), scratch.read("in.ppm"));
    let qualities = [100, 1000, 8000].map(|length| {
        scratch.write("cut.clf", &scratch.read("a.clf")[..length]);
        scratch.run("decode cut.clf cut.png");
        scratch.run(&format!("decode a.clf same.png --bytes {length} --threads 1"));
        assert_eq!(scratch.read("cut.png"), scratch.read("same.png"));
        psnr(&read(&scratch, "in.ppm"), &read(&scratch, "cut.png"))
    });
    assert!(qualities.is_sorted_by(|a, b| a + 2.0 < *b), "{qualities:?}");
}

#[test]
fn a_cube_keeps_its_facts_and_gains_from_the_spectral_transform() {
    let (scratch, cube) = with_cube(Some(-9999.0), whole_numbers);
    scratch.run("encode in.hdr a.clf --lossless");
    scratch.run("decode a.clf out.hdr");
    assert_eq!(read(&scratch, "out.hdr"), cube);

    let (scratch, cube) = with_cube(None, whole_numbers);
    let [joint, apart] = ["", "--band-by-band"].map(|option| {
        scratch.run(&format!("encode in.hdr a.clf --bpp 1 --strip-metadata {option}"));
        assert!(scratch.read("a.clf").len() <= 900);
        scratch.run("decode a.clf out.hdr");
        assert_eq!(read(&scratch, "out.hdr").metadata, [(LOSS_ENTRY.into(), "lossy".into())]);
        psnr(&cube, &read(&scratch, "out.hdr"))
    });
    assert!(joint > apart + 3.0, "{joint} {apart}");
}

#[test]
fn floats_are_exact_or_within_the_stated_error() {
    let (scratch, cube) = with_cube(None, Samples::F32);
    scratch.run("encode in.hdr exact.clf");
    scratch.run("decode exact.clf out.npy");
    assert_eq!(read(&scratch, "out.npy").samples, cube.samples);

    let said = scratch.command("encode in.hdr near.clf --max-error 0.05").output().unwrap().stderr;
    assert!(String::from_utf8(said).unwrap().contains("no sample off by more than 0.0"));
    scratch.run("decode near.clf out.tif");
    let near = read(&scratch, "out.tif").samples;
    assert!((0..near.len()).all(|at| (near.get(at) - cube.samples.get(at)).abs() <= 0.05));
    assert!(scratch.read("near.clf").len() < scratch.read("exact.clf").len() / 2);
}

#[test]
fn time_and_position_arrive_and_their_loss_is_said() {
    let scratch = with_picture();
    let metadata = vec![
        ("time".into(), "2024-05-01T12:30:45".into()),
        ("gps".into(), "51.5,-0.125,31000".into()),
    ];
    let photo = Raster { metadata, ..read(&scratch, "in.ppm") };
    cliffless_media::write(&photo, scratch.path("in.jpg")).unwrap();
    scratch.run("encode in.jpg a.clf --bpp 2");
    scratch.run("decode a.clf out.png");
    assert_eq!(read(&scratch, "out.png").metadata[..2], photo.metadata);
    let said = String::from_utf8(scratch.command("decode a.clf out.bmp").output().unwrap().stderr)
        .unwrap();
    assert!(said.starts_with("warning: BMP has no place for"), "{said}");
}

#[test]
fn a_lossy_file_says_by_how_much_and_an_exact_one_says_nothing() {
    let scratch = with_picture();
    scratch.run("encode in.ppm a.clf --quality-records");
    for name in ["out.png", "out.tif", "out.fits", "out.hdr"] {
        scratch.run(&format!("decode a.clf {name} --bytes 2kB"));
        let copy = read(&scratch, name);
        let mark = copy.fact(LOSS_ENTRY).unwrap();
        let stated: f64 = mark.split(' ').nth(3).unwrap().parse().unwrap();
        assert!((stated - psnr(&read(&scratch, "in.ppm"), &copy)).abs() < 0.5, "{mark}");
        scratch.run(&format!("decode a.clf {name}"));
        assert!(!String::from_utf8_lossy(&scratch.read(name)).contains("lossy"), "{name}");
    }
}

#[test]
fn a_region_is_sharper_and_one_outside_the_picture_is_refused() {
    let scratch = with_picture();
    let source = read(&scratch, "in.ppm");
    let [plain, favoured] = ["", "--region 0,0,120,8 --region 0,8,120,8"].map(|regions| {
        scratch.run(&format!("encode in.ppm a.clf --bytes 3000 {regions}"));
        scratch.run("decode a.clf out.png");
        let copy = read(&scratch, "out.png");
        (0..120 * 16).map(|at| (source.samples.get(at) - copy.samples.get(at)).powi(2)).sum::<f64>()
    });
    assert!(favoured < plain / 2.0, "{favoured} {plain}");
    let said = scratch.command("encode in.ppm a.clf --region 120,0,9,9").output().unwrap().stderr;
    assert!(String::from_utf8(said).unwrap().contains("the region 120,0,9,9 is outside"));
}

#[test]
fn mistakes_get_one_line_and_cost_no_file() {
    let (scratch, _) = with_cube(None, whole_numbers);
    scratch.write("in.ppm", picture(120, 80, 1));
    scratch.run("encode in.hdr cube.clf");
    scratch.write("stub.clf", &scratch.read("cube.clf")[..5]);
    let before = ["in.ppm", "in.raw", "cube.clf"].map(|name| scratch.read(name));
    let cases = [
        (
            "encode none.png cube.clf",
            1,
            if cfg!(windows) {
                "cannot read none.png: "
            } else {
                "cannot read none.png: No such file"
            },
        ),
        ("encode in.ppm cube.clf --bytes 3", 1, "needs at least"),
        ("encode in.ppm cube.clf --max-samples 100", 1, "the limit is 100"),
        ("encode in.ppm nowhere/a.clf", 1, "cannot write nowhere/a.clf"),
        ("encode in.ppm cube.clf --bpp 0", 2, "above 0"),
        ("encode in.ppm cube.clf --bpp 1 --lossless", 2, "cannot be used with"),
        ("encode cube.clf in.ppm", 2, "end it in .clf"),
        ("encode in.hdr in.raw", 2, "is the input"),
        ("decode in.ppm a.png", 1, "not a .clf file"),
        ("decode stub.clf a.png", 1, "too few bytes"),
        ("decode cube.clf a.gif", 2, "its extension is not one of"),
        ("decode cube.clf in.ppm", 1, "PNM cannot hold 12 bands; use .hdr"),
    ];
    for (line, status, cause) in cases {
        let said = scratch.fail(line, status);
        assert!(said.contains(cause), "{line}: {said}");
    }
    assert_eq!(["in.ppm", "in.raw", "cube.clf"].map(|name| scratch.read(name)), before);
    assert_eq!(scratch.list("."), ["cube.clf", "in.hdr", "in.ppm", "in.raw", "stub.clf"]);
}

#[test]
#[ignore = "needs ImageMagick and real data"]
fn every_sample_file_matches_imagemagick_or_is_refused() {
    // ImageMagick leaves the first premultiplied, and takes only one of the second's two bands.
    let judged_otherwise = ["minisblack-2c-8b-alpha.tiff", "test_two_ifds.tif"];
    let (mut refused, mut compared) = (Vec::new(), 0);
    let folders = ["pngsuite", "jpeg", "pnm", "tiff"]
        .map(|name| fs::read_dir(data("formats").join(name)).unwrap());
    for path in folders.into_iter().flatten().map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_str().unwrap();
        let Ok(ours) = cliffless_media::read(&path, &ReadOptions::default()) else {
            refused.push(name.to_owned());
            continue;
        };
        if judged_otherwise.contains(&name) {
            continue;
        }
        let (layout, bands): (_, &[usize]) = match ours.bands {
            Bands::Grey => ("gray:-", &[0]),
            Bands::GreyAlpha => ("rgba:-", &[0, 0, 0, 1]),
            Bands::Rgb => ("rgb:-", &[0, 1, 2]),
            _ => ("rgba:-", &[0, 1, 2, 3]),
        };
        let colours =
            if name.contains("cmyk") { "-colorspace sRGB" } else { "-set colorspace sRGB" };
        let options = format!("-auto-orient {colours} -depth 16 -endian LSB {layout}");
        let theirs =
            Command::new("convert").arg(&path).args(options.split(' ')).output().unwrap().stdout;
        let (area, scale) = (ours.width * ours.height, 65535.0 / ours.peak());
        assert_eq!(theirs.len(), area * bands.len() * 2, "{name}");
        let errors = theirs.as_chunks().0.iter().enumerate().map(|(at, &want)| {
            let got = ours.samples.get(bands[at % bands.len()] * area + at / bands.len());
            (got * scale - f64::from(u16::from_le_bytes(want))).abs()
        });
        let worst = errors.fold(0.0, f64::max);
        let is_rounded = ["jpg", "palette", "32bpp"].iter().any(|kind| name.contains(kind));
        assert!(worst <= if is_rounded { 257.0 } else { 1.0 }, "{name}: off by {worst} in 65535");
        compared += 1;
    }
    assert_eq!(refused, ["monkey12.jpg"]);
    assert!(compared > 200);
}

#[test]
#[ignore = "needs real data"]
fn real_deep_pictures_and_cubes_come_back_whole() {
    let scratch = Scratch::new();
    for name in [
        "deep/horsehead.fits",
        "deep/mr_12bit.pgm",
        "cube/corn_kernel.hdr",
        "formats/envi/ang20170323t202244_rdn_7000-7010.hdr",
    ] {
        assert!(scratch.command("encode").arg(data(name)).arg("a.clf").status().unwrap().success());
        let output = format!("out.{}", name.rsplit('.').next().unwrap());
        scratch.run(&format!("decode a.clf {output}"));
        assert!(
            read(&scratch, &output)
                == cliffless_media::read(data(name), &ReadOptions::default()).unwrap(),
            "{name}"
        );
    }
}
