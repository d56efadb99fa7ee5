use std::fs;

use crate::files::tests::{through, with_facts};
use crate::{Bands, Raster, ReadOptions, Samples, companions, read, write};

const HEADER: &str = "ENVI\ndescription = {a field; by the river}\nsamples = 2\nlines = 2\nbands = 2\n\
    data type = 1\ninterleave = bsq\nwavelength = {450.5, 550}\ndata ignore value = 0\n";
const DATA: [u8; 8] = [0, 1, 2, 3, 4, 5, 6, 7];

fn cube(header: impl AsRef<[u8]>, data: &[u8]) -> Result<Raster, String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.hdr"), header).unwrap();
    fs::write(folder.path().join("a.img"), data).unwrap();
    read(folder.path().join("a.hdr"), &ReadOptions::default())
        .map_err(|error| error.problem.to_string())
}

#[test]
fn line_ends_case_spacing_and_comments_change_nothing() {
    let want = cube(HEADER, &DATA).unwrap();
    assert_eq!((want.fact("wavelength"), want.no_data), (Some("{450.5,550}"), Some(0.0)));
    let restyled = "; saved by hand\n envi \n\nDescription={\n a field; by\tthe river }\nSAMPLES\t=2 ; across\n\
        Lines   =  2\n# bands = 7\n;lines = {9\nbands=2\nData  Type = 1\nInterleave = BSQ\nWavelength =\n\
        { 450.5 , ; blue\n; 500,\n 550,\n}\nDATA_IGNORE_VALUE = 0.0";
    let wide: Vec<u8> =
        format!("\u{feff}{HEADER}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        restyled.to_owned(),
        restyled.replace('\n', "\r\n"),
        restyled.replace('\n', "\r"),
        format!("\u{feff}{HEADER}"),
    ];
    for header in texts.map(String::into_bytes).into_iter().chain([wide]) {
        assert_eq!(
            cube(&header, &DATA).as_ref(),
            Ok(&want),
            "{}",
            String::from_utf8_lossy(&header)
        );
    }
}

#[test]
fn every_interleave_and_byte_order_gives_the_same_bands() {
    let stored: [(&str, [i16; 8]); 3] = [
        ("bsq", [0, 1, 2, 3, 4, 5, 6, -7]),
        ("bil", [0, 1, 4, 5, 2, 3, 6, -7]),
        ("bip", [0, 4, 1, 5, 2, 6, 3, -7]),
    ];
    for (interleave, values) in stored {
        for (order, bytes) in [(0, values.map(i16::to_le_bytes)), (1, values.map(i16::to_be_bytes))]
        {
            let header = HEADER.replace("bsq", interleave).replace("type = 1", "type = 2");
            let header = format!("{header}byte order = {order}\nheader offset = 3\n");
            let got = cube(header, &[b"pad", bytes.as_flattened()].concat()).unwrap();
            assert_eq!(got.samples, Samples::I16(stored[0].1.to_vec()), "{interleave} {order}");
        }
    }
}

#[test]
fn an_esri_header_is_read_too() {
    let header = "BYTEORDER M\nLAYOUT BIL\nNROWS 2\nNCOLS 1\nNBANDS 2\nNBITS 16\nWAVELENGTHS\n900\n901.5\nWAVELENGTHS_END\n";
    let got = cube(header, &DATA).unwrap();
    assert_eq!((got.bands, got.fact("wavelength")), (Bands::Spectral(2), Some("{900,901.5}")));
    assert_eq!(got.samples, Samples::U16(vec![0x0001, 0x0405, 0x0203, 0x0607]));
}

#[test]
fn what_an_esri_header_leaves_unsaid_is_guessed_as_gdal_does() {
    let data = [0xd8, 0xf1, 0, 0];
    let cases = [
        ("NCOLS 2\nNBITS 16\nNODATA -9999", Samples::I16(vec![-9999, 0])),
        ("NCOLS 2\nNODATA 0", Samples::U16(vec![55537, 0])),
        ("NCOLS 2\nBYTEORDER LSBFIRST", Samples::U16(vec![0xf1d8, 0])),
        ("NCOLS 4\nNBITS 8\nNODATA -9999", Samples::U8(data.to_vec())),
        ("NCOLS 1", Samples::F32(vec![f32::from_be_bytes(data)])),
    ];
    for (lines, want) in cases {
        assert_eq!(cube(format!("NROWS 1\n{lines}"), &data).unwrap().samples, want, "{lines}");
    }
    let grid = cube("nrows 4\nncols 1\nxllcorner 10\nyllcorner 20\ncellsize 2", &data).unwrap();
    assert_eq!(grid.fact("map info"), Some("{Arbitrary, 1.5, 1.5, 11, 27, 2, 2}"));
}

#[test]
fn text_keeps_its_spaces_and_a_special_file_type_is_kept() {
    let lines =
        "file type = ENVI Classification\nsensor type = A;B  C ; note\nband names = {x  1, y}\n";
    let got = cube(format!("{HEADER}{lines}"), &DATA).unwrap();
    let kept = [
        ("file type", "ENVI Classification"),
        ("sensor type", "A;B  C"),
        ("band names", "{x  1, y}"),
    ];
    assert_eq!(got.metadata[2..], with_facts(&got, &kept).metadata);
    assert_eq!(through(&got, "hdr").fact("band names"), Some("{x  1, y}"));
    assert_eq!(through(&got, "hdr").fact("file type"), Some("ENVI Classification"));
    let released = with_facts(&got, &[("sensor type", "A"), ("band names", "{x 1, y}")]);
    assert_eq!(got.as_released().unwrap().metadata[2..], released.metadata);
}

#[test]
fn a_header_beside_a_tiff_adds_to_it() {
    let picture = Raster::new(2, 2, Bands::Spectral(2), Samples::U8(DATA.to_vec()));
    for name in ["a.hdr", "a.tif.hdr"] {
        let folder = tempfile::tempdir().unwrap();
        let (header, tiff) = (folder.path().join(name), folder.path().join("a.tif"));
        fs::write(&header, "ENVI\nfile type = TIFF\nwavelength = {4, 5}").unwrap();
        write(&picture, &tiff).unwrap();
        for path in [&header, &tiff] {
            let got = read(path, &ReadOptions::default()).unwrap();
            assert_eq!(got, with_facts(&picture, &[("wavelength", "{4,5}")]));
            assert_eq!(got.as_released().as_ref(), Some(&picture));
        }
    }
}

#[test]
fn a_data_file_of_any_name_is_taken_only_if_no_other_could_be_it() {
    let folder = tempfile::tempdir().unwrap();
    let put = |name: &str, content: &[u8]| fs::write(folder.path().join(name), content).unwrap();
    let found = || companions(folder.path().join("a.hdr"));
    put("a.hdr", HEADER.as_bytes());
    put("a.log", &DATA[1..]);
    put("a.png", &DATA);
    assert!(found().is_empty());
    put("a.one", &DATA);
    assert_eq!(found(), [folder.path().join("a.one")]);
    put("a.two", &DATA);
    assert!(found().is_empty());
    put("a.hdr", format!("{HEADER}data file = C:\\scans\\a.two").as_bytes());
    assert_eq!(found(), [folder.path().join("a.two")]);
}

#[test]
fn doubtful_headers_are_refused_with_the_cause() {
    let cases = [
        ("lines = 2", "", "no \"lines\""),
        ("lines = 2", "lines = 2,0", "\"lines\" is \"2,0\""),
        ("lines = 2", "lines = 2\nlines = 1", "both \"2\" and \"1\""),
        ("lines = 2", "lines = 3", "has 8 bytes, but the header describes 12"),
        ("interleave = bsq", "", "no \"interleave\""),
        ("type = 1", "type = 6", "complex"),
        ("550}", "550", "\"wavelength\" has no closing brace"),
        ("river}", "river", "\"description\" has no closing brace"),
        ("bsq", "bsq\nfile compression = 1", "file compression"),
    ];
    for (old, new, cause) in cases {
        let message = cube(HEADER.replace(old, new), &DATA).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn either_file_names_the_cube() {
    for (header, data) in [
        ("a.hdr", "a"),
        ("a.bil.hdr", "a.bil"),
        ("a.1.hdr", "a.1.raw"),
        ("A.HDR", "A.DAT"),
        ("a.hdr", "a.envi"),
        ("a.hdr", "a.Rfl"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let (header, data) = (folder.path().join(header), folder.path().join(data));
        fs::write(&header, HEADER).unwrap();
        fs::write(&data, DATA).unwrap();
        assert_eq!(read(&data, &ReadOptions::default()).unwrap(), cube(HEADER, &DATA).unwrap());
        assert_eq!(companions(&header), [data]);
    }
}
