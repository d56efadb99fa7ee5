//! Runs the program in a folder of its own, and reads what it prints.

mod browser;
mod daemon;
pub mod namespace;
pub mod sample;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use rand::{Rng, RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

pub use browser::Browser;
pub use daemon::{Daemon, PATIENCE};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_cliffless");

/// What the system says of a port that is taken.
pub const IN_USE: &str = if cfg!(windows) { "(os error 10048)" } else { "in use" };

/// A file of real data, for ignored tests.
pub fn data(name: &str) -> PathBuf {
    let folder = std::env::var_os("CLIFFLESS_DATA").expect("CLIFFLESS_DATA names the data folder");
    PathBuf::from(folder).join(name)
}

pub fn random_bytes(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    Xoshiro256PlusPlus::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

/// The packets of a capture that survive independent loss.
pub fn lose(capture: &[u8], packet_size: usize, loss: f64, seed: u64) -> Vec<u8> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    capture.chunks(packet_size).filter(|_| !rng.random_bool(loss)).flatten().copied().collect()
}

/// A PPM with smooth parts, edges and texture. Each seed gives a plainly different one.
pub fn picture(width: usize, height: usize, seed: u64) -> Vec<u8> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let waves: [[f64; 3]; 3] = rng.random();
    let mut file = format!("P6\n{width} {height}\n255\n").into_bytes();
    for at in 0..width * height {
        let (x, y) = ((at % width) as f64, (at / width) as f64);
        let detail = 30.0 * ((x / 23.0).sin() * (y / 17.0).cos()).signum();
        let detail = detail + rng.random_range(-6.0..6.0);
        let wave = |[across, down, phase]: [f64; 3]| (x * across + y * down) / 12.0 + 6.0 * phase;
        file.extend(waves.map(|band| (128.0 + 80.0 * wave(band).sin() + detail) as u8));
    }
    file
}

/// Polls until something is so. Only a hang runs out of patience.
pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "waited in vain until {what}");
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
}

/// Its `path` has `/` between folders on every system.
fn parse_event(line: &str) -> Value {
    let mut event: Value = serde_json::from_str(line).unwrap();
    if let Some(Value::String(path)) = event.get_mut("path") {
        *path = path.replace(std::path::MAIN_SEPARATOR, "/");
    }
    event
}

/// The events of one kind.
pub fn named<'a>(events: &'a [Value], kind: &str) -> Vec<&'a Value> {
    events.iter().filter(|event| event["event"] == kind).collect()
}

/// A temporary working folder. Command lines are split at spaces, and paths are relative to it.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    #[expect(clippy::new_without_default, reason = "it makes a folder")]
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The names in a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Runs a command that must succeed, and gives its standard output.
    pub fn run(&self, line: &str) -> String {
        String::from_utf8(self.finish(line, 0).stdout).unwrap()
    }

    /// Runs a command with `--json`, and gives its events.
    pub fn events(&self, line: &str) -> Vec<Value> {
        let printed = self.run(&format!("{line} --json"));
        printed.lines().map(parse_event).collect()
    }

    /// Runs a command that must exit with `status`, and gives its one `error:` line.
    pub fn fail(&self, line: &str, status: i32) -> String {
        let printed = String::from_utf8(self.finish(line, status).stderr).unwrap();
        let last = printed.lines().last().unwrap_or_default();
        assert!(last.starts_with("error: "), "{line}: {printed}");
        last.to_owned()
    }

    /// Starts a daemon with `--json`.
    pub fn start(&self, line: &str) -> Daemon {
        Daemon::start(self.command(line))
    }

    fn finish(&self, line: &str, status: i32) -> Output {
        let output = self.command(line).output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{line}: {log}");
        output
    }
}
