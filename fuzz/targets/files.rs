//! The readers of picture and cube files. A null byte parts an ENVI header from its samples.

#![no_main]

use std::fs;
use std::sync::LazyLock;

use cliffless_media::{ReadOptions, read};

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let path = FOLDER.path().join(if input.starts_with(b"ENVI") { "cube.hdr" } else { "picture" });
    let end = input.iter().position(|&byte| byte == 0).filter(|_| input.starts_with(b"ENVI"));
    let (content, samples) = input.split_at(end.unwrap_or(input.len()));
    fs::write(&path, content).unwrap();
    if end.is_some() {
        fs::write(path.with_extension("raw"), &samples[1..]).unwrap();
    }
    if let Ok(raster) = read(&path, &ReadOptions { max_samples: 1 << 16, ..ReadOptions::default() })
    {
        assert_eq!(raster.samples.len(), raster.width * raster.height * raster.bands.count());
    }
});
