//! Files as users have them: what is said of them, and how they compare with GDAL's and astropy's reading.

use std::fs::File;
use std::process::Command;

use cliffless_media::{Bands, Raster, ReadOptions, Samples};

#[cfg(unix)]
use crate::support::data;
use crate::support::{Scratch, named, picture, random_bytes};

/// Runs a command that must succeed, and gives its warnings.
fn warnings(scratch: &Scratch, line: &str) -> Vec<String> {
    let output = scratch.command(line).output().unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{line}: {log}");
    log.lines().filter(|line| line.contains("WARN")).map(str::to_owned).collect()
}

fn read(scratch: &Scratch, name: &str) -> Raster {
    cliffless_media::read(scratch.path(name), &ReadOptions::default()).unwrap()
}

/// A FITS unit of 64 x 45 bytes of noise, which fill its one block of data.
fn fits_unit(first_card: &str, cards: &[&str]) -> Vec<u8> {
    let fixed = [first_card, "BITPIX  = 8", "NAXIS   = 2", "NAXIS1  = 64", "NAXIS2  = 45"];
    let all = fixed.iter().chain(cards).chain(&["END"]);
    let header: String = all.map(|card| format!("{card:80}")).collect();
    [format!("{header:2880}").into_bytes(), random_bytes(1, 2880)].concat()
}

fn fits(cards: &[&str]) -> Vec<u8> {
    fits_unit("SIMPLE  = T", cards)
}

fn jpeg(scratch: &Scratch) -> Vec<u8> {
    scratch.write("source.ppm", picture(64, 48, 1));
    cliffless_media::write(&read(scratch, "source.ppm"), scratch.path("source.jpg")).unwrap();
    scratch.read("source.jpg")
}

#[test]
fn what_is_left_out_or_ignored_gets_one_warning_that_names_it() {
    let scratch = Scratch::new();
    let jpeg = jpeg(&scratch);
    let thermal = [&b"\xff\xe1\x10\x07FLIR\0"[..], &[7; 4096]].concat();
    let table = fits_unit("XTENSION= 'BINTABLE'", &["EXTNAME = 'STARS'"]);
    let card = |seed| format!("HISTORY {}", hex::encode(random_bytes(seed, 36)));
    let history: Vec<_> = (0..25).map(card).collect();
    let history: Vec<_> = history.iter().map(String::as_str).collect();
    let cases: [(&str, Vec<u8>, &[&str]); 9] = [
        ("padded.jpg", [&jpeg[..], &[0; 500]].concat(), &[]),
        ("raw.jpg", [&jpeg[..], &[7; 500]].concat(), &["500 bytes after", "--exact"]),
        ("unended.jpg", [&jpeg[..jpeg.len() - 2], &[7; 500]].concat(), &["after", "--exact"]),
        ("hot.jpg", [&jpeg[..2], &thermal, &jpeg[2..]].concat(), &["FLIR", "--exact"]),
        ("two.fits", [fits(&[]), table].concat(), &["STARS", "--exact"]),
        ("cfa.fits", fits(&["BAYERPAT= 'GBRG'"]), &["BAYERPAT", "--bayer GBRG"]),
        ("long.fits", fits(&history), &["secondary metadata"]),
        ("photo.heic", random_bytes(3, 9000), &["not read as a picture", "packets"]),
        ("notes.txt", random_bytes(3, 9000), &[]),
    ];
    for (name, content, words) in cases {
        scratch.write(name, content);
        let send = format!("send {name} --to file:sent --packet-size 200");
        let said = warnings(&scratch, &format!("{send} --packets 4 --expect clean"));
        assert_eq!(said.len(), words.len().min(1), "{name}: {said:?}");
        assert!(
            words.iter().all(|word| said[0].contains(word) && said[0].contains(name)),
            "{said:?}"
        );
        assert_eq!(warnings(&scratch, &format!("{send} --exact")), [""; 0]);
    }
}

#[test]
fn a_long_header_does_not_crowd_out_the_coordinates() {
    let scratch = Scratch::new();
    let card = |seed| format!("HIERARCH ESO {seed} = '{}'", hex::encode(random_bytes(seed, 25)));
    let cards: Vec<_> = (0..25).map(card).chain(["CRVAL1  = 83.8".into()]).collect();
    scratch.write("sky.fits", fits(&cards.iter().map(String::as_str).collect::<Vec<_>>()));
    scratch.run("send sky.fits --packets 4 --packet-size 200 --expect clean --to file:sent");
    scratch.run("recv --from file:sent --out out");
    assert_eq!(read(&scratch, "out/sky.fits").fact("fits crval1"), Some("83.8"));
}

#[test]
fn no_file_of_many_loses_data_unnamed() {
    let scratch = Scratch::new();
    let with_trailer = [jpeg(&scratch), vec![7; 500]].concat();
    (0..15).for_each(|number| scratch.write(&format!("many/{number}.jpg"), &with_trailer));
    assert_eq!(warnings(&scratch, "send many --packets 2 --to file:sent").len(), 15);
}

#[test]
fn a_mosaic_arrives_as_one_with_its_pattern() {
    let scratch = Scratch::new();
    scratch.write("sky.fits", fits(&[]));
    scratch.run("send sky.fits --bayer grbg --lossless --to file:sent");
    let events = scratch.events("recv --from file:sent --out out");
    assert_eq!(named(&events, "delivered")[0]["status"], "exact");
    let got = read(&scratch, "out/sky.fits");
    assert_eq!((got.bands, got.bayer_pattern()), (Bands::Grey, "GRBG".parse().ok()));
    assert_eq!(got.samples, read(&scratch, "sky.fits").samples);
    let refusal = scratch.fail("send sky.fits --bayer RGGB --scheme independent --to file:sent", 2);
    assert!(refusal.contains("--bayer"), "{refusal}");
}

#[test]
fn standard_input_goes_as_a_file_of_its_name_would() {
    let scratch = Scratch::new();
    let jpeg = jpeg(&scratch);
    for (name, pass) in [("cam/still.jpg", 0), ("still.bin", 1), ("still.bin", 2)] {
        let mut send = scratch
            .command(&format!("send - --name {name} --state state --to file:sent{pass} --json"));
        let output = send.stdin(File::open(scratch.path("source.jpg")).unwrap()).output().unwrap();
        assert_eq!(
            String::from_utf8(output.stdout).unwrap().contains("\"resumed\":true"),
            pass == 2
        );
    }
    scratch.run("recv --from file:sent0 --from file:sent1 --out out");
    assert_eq!(scratch.read("out/still.bin"), jpeg);
    let got = read(&scratch, "out/cam/still.png");
    assert!(cliffless_media::psnr(&read(&scratch, "source.jpg"), &got) > 35.0);
    for line in ["-", "source.jpg --name a.jpg", "- source.jpg --name a.jpg"] {
        assert!(scratch.fail(&format!("send {line} --to file:sent"), 2).contains("standard input"));
    }
}

#[test]
fn a_token_of_the_first_release_fits_though_more_metadata_is_read() {
    let scratch = Scratch::new();
    let cards = ["OBJECT  = 'M31' / name", "HIERARCH ESO DET DIT = 1.5", "HISTORY dark"];
    scratch.write("sky.fits", fits(&cards));
    let header = "ENVI\nsamples = 64\nlines = 45\nbands = 1\ndata type = 1\n\
        file type = ENVI Classification\nband names = {two  spaces}\n";
    scratch.write("map.hdr", header);
    scratch.write("map.raw", random_bytes(1, 2880));
    // The first release reported these for prefixes that reach past the metadata.
    for (name, budget, token) in [
        ("sky.fits", "--packets 1", "e57de46d:1161:93e97268"),
        ("sky.fits", "--lossless", "9bf19054:690:1777e952"),
        ("map.hdr", "--packets 1", "7d564372:1161:952c8114"),
    ] {
        let send = format!("send {name} {budget} --to file:sent --continue");
        let events = scratch.events(&format!("{send} {token}"));
        assert_eq!(named(&events, "sending")[0]["kind"], "continuation");
        scratch.fail(&format!("{send} {}00000000", &token[..token.len() - 8]), 1);
    }
}

fn tool(scratch: &Scratch, line: &str) -> String {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.args(words).current_dir(scratch.path(""));
    let output = command.env("GDAL_PAM_ENABLED", "NO").output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(
        output.status.success(),
        "{line}: {printed}{}",
        String::from_utf8_lossy(&output.stderr)
    );
    printed
}

/// GDAL's reading of a file, through ENVI's raw samples.
fn as_gdal_reads(scratch: &Scratch, options: &str, name: &str) -> Samples {
    tool(scratch, &format!("gdal_translate -of ENVI {options} {name} gdal.raw"));
    read(scratch, "gdal.hdr").samples
}

#[test]
#[ignore = "needs GDAL"]
fn cloud_optimised_geotiff_in_every_compression_reads_as_in_gdal() {
    let scratch = Scratch::new();
    scratch.write("a.ppm", picture(200, 150, 1));
    // The window reaches past the picture, so that whole tiles are empty.
    let cog = "gdal_translate a.ppm a.tif -of COG -co BLOCKSIZE=128 -co SPARSE_OK=YES -srcwin -140 0 330 150";
    let forms = [
        "",
        "-ot Int16 -a_nodata -9999 -b 1 -b 2",
        "-ot Float32 -scale 0 255 -1 1 -a_nodata -9 -b 1",
    ];
    let lossless = ["LZW", "DEFLATE", "ZSTD", "LZMA", "LERC", "LERC_ZSTD"].into_iter();
    let mut cases: Vec<_> = lossless.flat_map(|method| forms.map(|form| (method, form))).collect();
    cases.extend([
        ("JPEG", ""),
        ("WEBP", ""),
        ("WEBP", "-b 1 -b 2 -b 3 -b 1 -colorinterp_4 alpha"),
    ]);
    for (method, form) in cases {
        tool(&scratch, &format!("{cog} {form} -co COMPRESS={method} -co PREDICTOR=YES"));
        let (ours, theirs) =
            (read(&scratch, "a.tif").samples, as_gdal_reads(&scratch, "", "a.tif"));
        assert_eq!((ours.len(), ours.type_name()), (theirs.len(), theirs.type_name()));
        let worst =
            (0..ours.len()).map(|at| (ours.get(at) - theirs.get(at)).abs()).fold(0.0, f64::max);
        assert!(
            worst <= if method == "JPEG" { 1.0 } else { 0.0 },
            "{method} {form}: off by {worst}"
        );
    }
}

/// Sends a sample file losslessly, and gives the path of the copy.
#[cfg(unix)]
fn copy_of(scratch: &Scratch, source: &str) -> String {
    scratch.run(&format!("send {source} --lossless --effort fast --expect clean --to file:sent"));
    let events = scratch.events("recv --from file:sent --out out");
    named(&events, "delivered")[0]["path"].as_str().unwrap().replace(".hdr", ".raw")
}

#[cfg(unix)]
#[test]
#[ignore = "needs GDAL and real data"]
fn gdal_finds_the_same_map_in_a_copy() {
    let scratch = Scratch::new();
    std::os::unix::fs::symlink(data("formats/faults"), scratch.path("in")).unwrap();
    let facts = |name: &str| {
        let info: serde_json::Value =
            serde_json::from_str(&tool(&scratch, &format!("gdalinfo -json {name}"))).unwrap();
        let paths = [
            "/geoTransform",
            "/coordinateSystem",
            "/metadata/RPC",
            "/bands/0/unit",
            "/bands/0/scale",
        ];
        paths.map(|path| {
            info.pointer(path).filter(|fact| !fact.to_string().contains("Arbitrary")).cloned()
        })
    };
    for (sent, opened, keeps_values) in [
        ("five_bands_mercator.tif", "five_bands_mercator.tif", true),
        ("rpc.tif", "rpc.tif", true),
        ("packbits_with_predictor_tag.tif", "packbits_with_predictor_tag.tif", true),
        ("palette_no_data.tif", "palette_no_data.tif", false),
        ("min_is_white_no_data.tif", "min_is_white_no_data.tif", false),
        ("feet.hdr", "feet.img", true),
        ("gtopo.hdr", "gtopo.bil", true),
        ("esri_float.hdr", "esri_float.flt", true),
    ] {
        let (source, copy) = (format!("in/{opened}"), copy_of(&scratch, &format!("in/{sent}")));
        assert_eq!(facts(&copy), facts(&source), "{sent}");
        for options in ["-b mask -ot Byte"].into_iter().chain(keeps_values.then_some("")) {
            let [want, got] = [&source, &copy].map(|name| as_gdal_reads(&scratch, options, name));
            assert!(got == want, "{sent} {options}");
        }
    }
}

#[cfg(unix)]
#[test]
#[ignore = "needs astropy and real data"]
fn astropy_finds_the_same_cards_and_samples_in_a_copy() {
    let scratch = Scratch::new();
    std::os::unix::fs::symlink(data(""), scratch.path("in")).unwrap();
    // These say how the samples are stored, and so are written anew.
    let structural = ["SIMPLE", "BITPIX", "EXTEND", "BSCALE", "BZERO"];
    let cards = |name: &str| {
        let table = tool(&scratch, &format!("fitsheader -e 0 -t ascii.csv {name}"));
        let mut cards: Vec<_> = table.lines().map(|line| line.replace(name, "")).collect();
        cards.retain(|card| !structural.iter().any(|keyword| card.contains(keyword)));
        cards
    };
    for name in
        ["formats/faults/hierarch.fits", "formats/faults/stokes_axis.fits", "deep/horsehead.fits"]
    {
        let source = format!("in/{name}");
        let copy = copy_of(&scratch, &source);
        assert_eq!(cards(&copy), cards(&source));
        // It counts those cards too, so its exit status says nothing of the samples.
        let mut compare = Command::new("fitsdiff");
        let report = compare.args([&source, &copy]).current_dir(scratch.path("")).output().unwrap();
        let report = String::from_utf8(report.stdout).unwrap();
        assert!(
            report.contains(&copy) && !report.contains("Data contains differences"),
            "{report}"
        );
    }
}
