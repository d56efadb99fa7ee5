//! Endless examples for the `max` effort's models, which `training/train.py` reads from a pipe.

use std::io::{self, Write};

use cliffless_codec::Stop;
use cliffless_codec::training::{observe_some, tiles};
use cliffless_media::{Raster, Samples};
use rand::Rng;

use crate::corpus::Corpus;
use crate::truths::with_truths;

/// Writes tiles as little-endian numbers, each picked with a chance in proportion to its error.
pub fn cascade(corpus: &mut Corpus, out: &mut impl Write) -> io::Result<()> {
    const TILES_A_PICTURE: f32 = 3.0;
    loop {
        let (raster, options, budget) = corpus.draw_widely();
        let tiles = tiles(&raster, &options, budget, corpus.rng.random());
        let total: f32 = tiles.iter().map(|tile| tile.error).sum();
        for tile in tiles {
            if corpus.rng.random::<f32>() * total < TILES_A_PICTURE * tile.error {
                let bytes: Vec<_> = tile.numbers.into_iter().map(i16::to_le_bytes).collect();
                out.write_all(bytes.as_flattened())?;
            }
        }
    }
}

/// Writes the network's inputs, which first layer they go to, and for each kind of decision its
/// truth: 1 or -1, or 0 if it was not made.
pub fn chances(corpus: &mut Corpus, out: &mut impl Write) -> io::Result<()> {
    /// High rates make far more decisions, so one more in a row is skipped for each such length.
    const BYTES_A_SKIP: usize = 20_000;
    const LOSSLESS_SHARE: f64 = 0.06;
    loop {
        let (mut raster, mut options, mut budget) = corpus.draw_widely();
        if corpus.rng.random_bool(LOSSLESS_SHARE) {
            (raster, options.stop, budget) = (coarsened(raster), Stop::Lossless, 4 * budget);
        }
        let observations = observe_some(&raster, &options, budget, 2 + budget / BYTES_A_SKIP);
        for (seen, truths) in with_truths(&observations) {
            let truths = truths.map(|truth| truth.map_or(0, |truth| 2 * i8::from(truth) - 1));
            out.write_all(&seen.inputs.map(i8::cast_unsigned))?;
            out.write_all(&[seen.network as u8])?;
            out.write_all(&truths.map(i8::cast_unsigned))?;
        }
    }
}

/// A variation with about eight bits a sample, so that a lossless stream of it reaches its end.
fn coarsened(mut raster: Raster) -> Raster {
    if let Samples::I16(samples) = &mut raster.samples {
        samples.iter_mut().for_each(|sample| *sample >>= 7);
    }
    raster
}
