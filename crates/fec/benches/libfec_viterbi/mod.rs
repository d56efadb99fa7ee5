//! libfec's Viterbi decoder, as an oracle and a peer, and noisy blocks to feed it.

use std::fs;
use std::process::Command;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Block;

/// Random messages, and their symbols after Gaussian noise. The symbols are odd, as only those
/// have an exact equal in libfec's scale, whose middle is 127.5.
pub fn noisy_blocks(block: &Block, count: usize, snr_db: f64) -> Vec<(Vec<u8>, Vec<i8>)> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(27);
    let deviation = (0.5 / 10f64.powf(snr_db / 10.0)).sqrt();
    let one = |_| {
        let message: Vec<u8> = (0..block.message_bits() / 8).map(|_| rng.random()).collect();
        let coded = block.encode(&message);
        let symbol = |i: usize| {
            let sent = f64::from(coded[i / 8] >> (7 - i % 8) & 1) * 2.0 - 1.0;
            // libfec only favours the zero start state, so a clear start holds it there.
            if i < 24 {
                return (127.0 * sent) as i8;
            }
            let radius = (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt();
            let noise = radius * (std::f64::consts::TAU * rng.random::<f64>()).cos();
            (40.0 * (sent + deviation * noise)).floor() as i8 | 1
        };
        (message, (0..block.channel_bits()).map(symbol).collect())
    };
    (0..count).map(one).collect()
}

/// libfec's messages and its CPU seconds, for a code of memory 6 and rate 8/16 or above in natural
/// order. None if libfec or a C compiler is missing.
pub fn decode(block: &Block, blocks: &[(Vec<u8>, Vec<i8>)]) -> Option<(Vec<Vec<u8>>, f64)> {
    let folder = tempfile::tempdir().ok()?;
    let [source, program, input] =
        ["driver.c", "driver", "in"].map(|name| folder.path().join(name));
    fs::write(&source, include_str!("driver.c")).ok()?;
    let mut compile = Command::new("cc");
    compile.args(["-O2", "-Wall", "-Wextra", "-Werror"]).arg(&source).arg("-o").arg(&program);
    compile.args(["-lfec", "-lm"]).output().ok()?.status.success().then_some(())?;

    let bits = block.message_bits();
    let mut depunctured = Vec::new();
    for (_, symbols) in blocks {
        let mut pairs = vec![[127, 128]; bits + 6];
        for (output, &symbol) in block.code().outputs().zip(symbols) {
            if let Some(pair) = pairs.get_mut(output / 4) {
                pair[output % 4] = ((i16::from(symbol) + 255) / 2) as u8;
            }
        }
        depunctured.extend(pairs.as_flattened());
    }
    fs::write::<_, Vec<u8>>(&input, depunctured).ok()?;
    let input = fs::File::open(input).ok()?;
    let done = Command::new(program).arg(bits.to_string()).stdin(input).output().ok()?;
    let messages = done.stdout.chunks(bits.div_ceil(8)).map(<[u8]>::to_vec).collect();
    Some((messages, String::from_utf8(done.stderr).ok()?.parse().ok()?))
}
