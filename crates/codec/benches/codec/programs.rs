//! Round trips through each codec as a program: one thread, from a file to a file.
//!
//! Ours runs as a child too, so that every time includes starting a process and its files.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use cliffless_codec::{Effort, Limits, Options, Stop, clf, decode, encode};
use cliffless_media::{Bands, Raster, ReadOptions, read, write};
use nix::sys::resource::UsageWho;

use crate::{BenchResult, cpu_seconds};

pub const CHILD: &str = "--as-program";
/// In a command, this stands for the script that runs the current libavif, which Pillow has.
const AVIF: &str = "avif.py";

#[derive(Clone, Copy, PartialEq)]
pub enum ComparedCodec {
    OpenJpeg,
    OpenJph,
    /// At this speed; 0 is the slowest.
    Avif(u8),
    Ours(Effort),
}

pub struct RoundTrip {
    pub bytes: usize,
    pub copy: Raster,
    /// CPU seconds to encode, and to decode.
    pub seconds: [f64; 2],
}

impl RoundTrip {
    /// Keeps the lesser of its own times and those of the same trip made again.
    pub fn keep_least(&mut self, again: &Self) {
        self.seconds = [0, 1].map(|way| self.seconds[way].min(again.seconds[way]));
    }
}

impl ComparedCodec {
    pub const ALL: [Self; 8] = [
        Self::OpenJpeg,
        Self::Avif(6),
        Self::Avif(2),
        Self::OpenJph,
        Self::Ours(Effort::Fast),
        Self::Ours(Effort::Normal),
        Self::Ours(Effort::Best),
        Self::Ours(Effort::Max),
    ];

    pub fn name(self) -> String {
        match self {
            Self::OpenJpeg => "OpenJPEG".into(),
            Self::OpenJph => "OpenJPH".into(),
            Self::Avif(speed) => format!("AVIF, speed {speed}"),
            Self::Ours(effort) => effort.to_string(),
        }
    }

    /// Whether its programs can be found. If not, it says so.
    pub fn is_installed(self) -> bool {
        let programs: &[&str] = match self {
            Self::OpenJpeg => &["opj_compress", "opj_decompress"],
            Self::OpenJph => &["ojph_compress", "ojph_expand"],
            Self::Avif(_) => {
                let fault = run(AVIF, ".".into()).err();
                return fault
                    .inspect(|fault| println!("Skipped {}: {fault}", self.name()))
                    .is_none();
            }
            Self::Ours(_) => &[],
        };
        let folders: Vec<_> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
        let is_absent = |name: &&&str| !folders.iter().any(|folder| folder.join(name).is_file());
        let absent = programs.iter().find(is_absent);
        absent.inspect(|name| println!("Skipped {}: {name} is not in PATH.", self.name())).is_none()
    }

    /// The setting that gives about `bytes`. OpenJPH and AVIF have no rate control, so theirs is a
    /// quantiser; AVIF's are too far apart to be found this way.
    pub fn setting_for(self, raster: &Raster, bytes: usize) -> BenchResult<f64> {
        if self != Self::OpenJph {
            return Ok(bytes as f64);
        }
        let (mut fine, mut coarse) = (1e-4_f64, 0.5);
        for _ in 0..12 {
            let step = (fine * coarse).sqrt();
            *(if self.trip(raster, step)?.bytes > bytes { &mut fine } else { &mut coarse }) = step;
        }
        Ok(coarse)
    }

    pub fn trip(self, raster: &Raster, setting: f64) -> BenchResult<RoundTrip> {
        let plain = if raster.bands == Bands::Grey { "pgm" } else { "ppm" };
        let ratio = raster.samples.len() as f64 / setting;
        let commands = match self {
            Self::OpenJpeg => [
                format!("opj_compress -i in.{plain} -o coded.j2c -I -n 6 -C x -r {ratio}"),
                format!("opj_decompress -i coded.j2c -o out.{plain}"),
            ],
            Self::OpenJph => [
                format!("ojph_compress -i in.{plain} -o coded.j2c -qstep {setting}"),
                format!("ojph_expand -i coded.j2c -o out.{plain}"),
            ],
            Self::Avif(speed) => [
                format!("{AVIF} in.{plain} coded.avif {speed} {setting}"),
                format!("{AVIF} coded.avif out.{plain}"),
            ],
            Self::Ours(effort) => [
                format!("{CHILD} in.{plain} coded.clf {effort} {setting}"),
                format!("{CHILD} coded.clf out.{plain}"),
            ],
        };
        let folder = tempfile::tempdir()?;
        let path = |name: &str| folder.path().join(name);
        write(raster, path(&format!("in.{plain}")))?;
        let [encoding, decoding] = commands.each_ref().map(|command| run(command, path("")));
        // Starting Python is no part of the codec's cost.
        let start = if matches!(self, Self::Avif(_)) { run(AVIF, path(""))? } else { 0.0 };
        let seconds = [encoding? - start, decoding? - start];
        let copy = read(path(&format!("out.{plain}")), &ReadOptions::default())?;
        let coded = commands[1].split(' ').find(|word| word.starts_with("coded."));
        let bytes = fs::metadata(path(coded.ok_or("no coded file")?))?.len() as usize;
        Ok(RoundTrip { bytes, copy, seconds })
    }
}

/// The CPU seconds that a command takes.
fn run(line: &str, folder: PathBuf) -> BenchResult<f64> {
    let mut words = line.split(' ');
    let (program, first) = match words.next().unwrap_or_default() {
        CHILD => (env::current_exe()?, Some(CHILD)),
        AVIF => ("python3".into(), Some(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/avif.py"))),
        program => (program.into(), None),
    };
    let mut command = Command::new(program);
    // Cargo's library path would send the loader through folders that a user does not have.
    command.args(first).args(words).current_dir(folder).env_remove("LD_LIBRARY_PATH");
    let before = cpu_seconds(UsageWho::RUSAGE_CHILDREN)?;
    let done = command.output()?;
    if !done.status.success() {
        return Err(format!("{line}: {}", String::from_utf8_lossy(&done.stderr).trim()).into());
    }
    Ok(cpu_seconds(UsageWho::RUSAGE_CHILDREN)? - before)
}

/// What `cliffless encode` and `cliffless decode` do.
pub fn child(job: &[String]) -> BenchResult {
    match job {
        [input, output, effort, bytes] => {
            let (effort, stop) =
                (effort.parse()?, Stop::Bytes(bytes.parse::<usize>()? - clf::MAGIC.len()));
            let options = Options { effort, stop, threads: 1, curve: false, ..Options::default() };
            let stream = encode(&read(input, &ReadOptions::default())?, &options)?.bytes;
            Ok(fs::write(output, clf::wrap(&stream))?)
        }
        [input, output] => {
            let limits = Limits { threads: 1, ..Limits::default() };
            Ok(write(&decode(clf::unwrap(&fs::read(input)?)?, &limits)?, output)?)
        }
        _ => Err("not a job".into()),
    }
}
