//! A camera that feeds a live stream, and what a player may be given of it.

use std::collections::HashSet;

use rand::Rng;

use crate::Random;
use crate::cargo::random_bytes;

const CELL: usize = 188;
const VIDEO_HEADER: &str = "YUV4MPEG2 W16 H16 F25:1 Ip A1:1 Cmono\n";
const FRAME_HEADER: &str = "FRAME\n";
const FRAME_SAMPLES: usize = 16 * 16;
/// Frames are flat, and their levels so far apart that any decoding tells which was sent.
const LEVELS: [u8; 2] = [40, 200];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamKind {
    Datagrams,
    Transport,
    RaggedTransport,
    Video,
}

pub struct Camera {
    kind: StreamKind,
    /// The datagrams, or the transport packets, that it has made.
    made: HashSet<Vec<u8>>,
    turns: usize,
}

impl Camera {
    pub fn new(kind: StreamKind) -> Self {
        Self { kind, made: HashSet::new(), turns: 0 }
    }

    /// The next datagrams for the sender.
    pub fn next(&mut self, random: &mut Random) -> Vec<Vec<u8>> {
        self.turns += 1;
        match self.kind {
            StreamKind::Datagrams => {
                // No transport stream begins with a zero.
                let datagram =
                    [vec![0], random_bytes(random.random_range(0..400), random)].concat();
                self.made.insert(datagram.clone());
                vec![datagram]
            }
            // The first ones are in step, so that the sender has no doubt of what they are.
            StreamKind::RaggedTransport if self.turns > 2 => {
                let cut_anywhere = |_| {
                    let mut first = self.cells(2, random);
                    let second = first.split_off(random.random_range(1..first.len()));
                    [first, second]
                };
                (0..16).flat_map(cut_anywhere).collect()
            }
            StreamKind::Transport | StreamKind::RaggedTransport => vec![self.cells(7, random)],
            StreamKind::Video => {
                let header = if self.turns == 1 { VIDEO_HEADER } else { "" };
                let frame = [LEVELS[self.turns % 2]; FRAME_SAMPLES];
                vec![[header.as_bytes(), FRAME_HEADER.as_bytes(), &frame].concat()]
            }
        }
    }

    fn cells(&mut self, count: usize, random: &mut Random) -> Vec<u8> {
        (0..count).flat_map(|_| self.cell(random)).collect()
    }

    fn cell(&mut self, random: &mut Random) -> Vec<u8> {
        let counter = self.made.len() as u8 % 16;
        let cell = [vec![0x47, 1, 0, 0x10 + counter], random_bytes(CELL - 4, random)].concat();
        self.made.insert(cell.clone());
        cell
    }

    /// Whether the receiver's output is something that the camera made.
    pub fn has_made(&self, output: &[u8]) -> bool {
        match self.kind {
            StreamKind::Datagrams => self.made.contains(output),
            StreamKind::Transport | StreamKind::RaggedTransport => {
                output.chunks(CELL).all(|cell| self.made.contains(cell))
            }
            StreamKind::Video => {
                let start = output.len().saturating_sub(FRAME_SAMPLES);
                let (headers, samples) = output.split_at(start);
                let is_near = |level: u8| samples.iter().all(|sample| sample.abs_diff(level) < 80);
                headers.ends_with(FRAME_HEADER.as_bytes()) && LEVELS.into_iter().any(is_near)
            }
        }
    }
}
