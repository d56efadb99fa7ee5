//! What the soak sends, and the checks of all that comes out.

use std::fs;
use std::io::Read;
use std::net::{TcpListener, UdpSocket};
use std::sync::mpsc;

use rand::{Rng, RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub const STREAMS: u64 = 2;
const DATAGRAM_BYTES: usize = 200;
const SIDE: usize = 96;
const PGM: &str = "P5\n96 96\n255\n";

#[derive(Debug, Default)]
pub struct Outputs {
    files: u64,
    pictures: u64,
    datagrams: [u64; STREAMS as usize],
    whole_connections: u64,
    reset_connections: u64,
    pub wrong: u64,
}

/// Bytes that begin with their own seed, so that a copy can be checked without a record.
pub fn content(seed: u64) -> Vec<u8> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut bytes = vec![0; rng.random_range(200..40_000)];
    rng.fill_bytes(&mut bytes);
    bytes[..8].copy_from_slice(&seed.to_be_bytes());
    bytes
}

fn original_of(copy: &[u8]) -> Vec<u8> {
    copy.first_chunk().map_or(vec![0], |&seed| content(u64::from_be_bytes(seed)))
}

fn ramp(at: usize) -> u8 {
    (at % SIDE + at / SIDE) as u8
}

pub fn picture(tick: u64) -> Vec<u8> {
    let samples = content(tick).into_iter().cycle().take(SIDE * SIDE).enumerate();
    PGM.bytes().chain(samples.map(|(at, noise)| ramp(at) + noise / 16)).collect()
}

/// Its seed tells which stream it is of.
pub fn datagram(tick: u64, stream: u64) -> Vec<u8> {
    content(tick * STREAMS + stream)[..DATAGRAM_BYTES].to_vec()
}

/// What a connection brought.
pub struct Connection {
    bytes: Vec<u8>,
    was_reset: bool,
}

/// Reads each connection to its end, on a thread of its own.
pub fn serve(server: TcpListener) -> mpsc::Receiver<Connection> {
    let (ended, connections) = mpsc::channel();
    std::thread::spawn(move || {
        for mut stream in server.incoming().flatten() {
            let ended = ended.clone();
            std::thread::spawn(move || {
                let mut bytes = Vec::new();
                let was_reset = stream.read_to_end(&mut bytes).is_err();
                ended.send(Connection { bytes, was_reset })
            });
        }
    });
    connections
}

impl Outputs {
    pub fn check_files(&mut self, folder: &str) {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            // Working folders, and files that a better version has just replaced.
            let Ok(copy) = fs::read(entry.path()) else { continue };
            let is_right = if let Some(samples) = copy.strip_prefix(PGM.as_bytes()) {
                self.pictures += 1;
                let error = |(at, &value): (usize, &u8)| usize::from(value.abs_diff(ramp(at) + 8));
                samples.len() == SIDE * SIDE
                    && samples.iter().enumerate().map(error).sum::<usize>() < 8 * SIDE * SIDE
            } else {
                self.files += 1;
                copy == original_of(&copy)
            };
            self.count(is_right, entry.path().display());
            let _ = fs::remove_file(entry.path());
        }
    }

    pub fn check_stream(&mut self, stream: u64, player: &UdpSocket) {
        let mut room = [0; 2048];
        while let Ok(length) = player.recv(&mut room) {
            self.datagrams[stream as usize] += 1;
            let seed = u64::from_be_bytes(*room.first_chunk().expect("it is long enough"));
            self.count(room[..length] == datagram(seed / STREAMS, stream), "a datagram");
        }
    }

    /// One that ends cleanly must be whole, and one that is reset must be right as far as it goes.
    pub fn check_connection(&mut self, Connection { bytes, was_reset }: Connection) {
        let sent = original_of(&bytes);
        if was_reset {
            self.reset_connections += 1;
            self.count(
                bytes.len() < size_of::<u64>() || sent.starts_with(&bytes),
                "a reset connection",
            );
        } else {
            self.whole_connections += 1;
            self.count(bytes == sent, "a whole connection");
        }
    }

    fn count(&mut self, is_right: bool, what: impl std::fmt::Display) {
        if !is_right {
            println!("wrong: {what}");
            self.wrong += 1;
        }
    }
}
