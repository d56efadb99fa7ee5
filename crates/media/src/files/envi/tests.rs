use std::fs;

use crate::{Bands, Raster, ReadOptions, Samples, companions, read};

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
    for (header, data) in
        [("a.hdr", "a"), ("a.bil.hdr", "a.bil"), ("a.1.hdr", "a.1.raw"), ("A.HDR", "A.DAT")]
    {
        let folder = tempfile::tempdir().unwrap();
        let (header, data) = (folder.path().join(header), folder.path().join(data));
        fs::write(&header, HEADER).unwrap();
        fs::write(&data, DATA).unwrap();
        assert_eq!(read(&data, &ReadOptions::default()).unwrap(), cube(HEADER, &DATA).unwrap());
        assert_eq!(companions(&header), [data]);
    }
}
