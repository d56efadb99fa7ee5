//! ISA-L as a peer. It is looked for under `$ISAL_PREFIX`, and then in the system's folders.

use std::process::Command;
use std::{env, fs};

use cliffless_fec::rs::interpolate;

/// A folder with the compiled driver.
pub struct IsaL(tempfile::TempDir);

impl IsaL {
    /// None if ISA-L or a C compiler is missing.
    pub fn find() -> Option<Self> {
        let folder = tempfile::tempdir().ok()?;
        fs::write(folder.path().join("driver.c"), include_str!("driver.c")).ok()?;
        let mut compile = Command::new("cc");
        compile.current_dir(&folder).args(["-O2", "-Wall", "-Wextra", "driver.c", "-o", "driver"]);
        if let Ok(prefix) = env::var("ISAL_PREFIX") {
            let prefix = fs::canonicalize(prefix).ok()?.display().to_string();
            compile.args([format!("-I{prefix}/include"), format!("-L{prefix}/lib")]);
            compile.arg(format!("-Wl,-rpath,{prefix}/lib"));
        }
        compile.arg("-lisal").output().ok()?.status.success().then_some(Self(folder))
    }

    /// The `wanted` shards back to back, and the seconds that they take. ISA-L expands the matrix
    /// into its tables, but is given the matrix for free.
    pub fn run(&self, known: &[(u8, &[u8])], wanted: &[u8]) -> Option<(Vec<u8>, f64)> {
        let [program, input] = ["driver", "input"].map(|name| self.0.path().join(name));
        let mut bytes = matrix(known, wanted);
        bytes.extend(known.iter().flat_map(|shard| shard.1));
        fs::write(&input, bytes).ok()?;
        let sizes = [known.len(), wanted.len(), known[0].1.len()].map(|size| size.to_string());
        let input = fs::File::open(input).ok()?;
        let done = Command::new(program).args(sizes).stdin(input).output().ok()?;
        Some((done.stdout, String::from_utf8(done.stderr).ok()?.parse().ok()?))
    }
}

/// Interpolating the identity matrix gives the coefficients.
fn matrix(known: &[(u8, &[u8])], wanted: &[u8]) -> Vec<u8> {
    let k = known.len();
    let identity: Vec<_> = (0..k * k).map(|at| u8::from(at / k == at % k)).collect();
    let units: Vec<_> = known.iter().map(|shard| shard.0).zip(identity.chunks(k)).collect();
    let mut matrix = vec![0; k * wanted.len()];
    interpolate(&units, &mut wanted.iter().copied().zip(matrix.chunks_mut(k)).collect::<Vec<_>>());
    matrix
}
