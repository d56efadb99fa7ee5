//! Files that every later version, on every processor, must decode to the same samples.
//!
//! They were made from the pictures in `scenes`.

use cliffless_codec::{Effort, clf};
use cliffless_media::{Bands, Raster, Samples};

use crate::scenes::{picture, shown, values};

fn floats() -> Raster {
    let samples = values(14, 11, 5).enumerate();
    let samples =
        samples.map(|(index, value)| if index % 14 == 3 { -1.0 } else { f32::from(value) / 7.0 });
    let mut raster = Raster::new(14, 11, Bands::Spectral(5), Samples::F32(samples.collect()));
    (raster.no_data, raster.metadata) = (Some(-1.0), vec![("wavelength".into(), "{1, 2}".into())]);
    raster
}

/// FNV-1a over the samples.
fn fingerprint(raster: &Raster) -> u64 {
    let samples = (0..raster.samples.len()).map(|index| raster.samples.get(index) as u64);
    samples
        .fold(0xcbf2_9ce4_8422_2325, |hash, sample| (hash ^ sample).wrapping_mul(0x100_0000_01b3))
}

fn golden(name: &str, effort: Effort) -> Raster {
    let path = format!("{}/tests/golden/{name}-{effort}.clf", env!("CARGO_MANIFEST_DIR"));
    shown(clf::unwrap(&std::fs::read(path).unwrap()).unwrap())
}

#[test]
fn lossy_files_give_the_samples_they_always_have() {
    let of_effort =
        |effort| ["colour", "cube", "lanes"].map(|name| fingerprint(&golden(name, effort)));
    let fingerprints = Effort::WAVELET.map(of_effort);
    assert_eq!(fingerprints, FINGERPRINTS);
}

#[test]
fn tiny_files_give_the_samples_they_always_have() {
    let fingerprints = ["colour", "jpeg"].map(|name| fingerprint(&golden(name, Effort::Tiny)));
    assert_eq!(fingerprints, [0xe7a3_e584_46d0_fd81, 0x94e9_ce77_21d1_21ef]);
}

const FINGERPRINTS: [[u64; 3]; 4] = [
    [0x7a86_6da9_05f7_4138, 0x953a_f44f_4654_9221, 0xf22e_d1e3_703a_e345],
    [0xa315_aa90_e2cd_3c16, 0xddf8_f0ea_3369_2059, 0xf976_8cfd_256a_124b],
    [0x5647_32f9_2aab_3080, 0x12d4_2c5b_4542_d3eb, 0xbaea_7914_e72d_8374],
    [0x79bb_6392_6a1a_5aab, 0x8ac8_91d4_da71_2825, 0x0884_2c60_2e1c_7bf1],
];

#[test]
fn lossless_files_give_their_sources() {
    for effort in Effort::WAVELET {
        assert_eq!(golden("alpha", effort), picture(23, 18, Bands::Rgba));
        assert_eq!(golden("wide", effort), picture(300, 4, Bands::Grey));
        assert_eq!(golden("floats", effort), floats());
    }
}
