//! Codes and decodes video with the ffmpeg program.

use std::io::{self, Write};
use std::process::{Command, Stdio};

use cliffless_media::ts::{self, PACKET};
use cliffless_media::{decibels, y4m};

/// Runs ffmpeg on `input`, and gives its standard output.
pub fn ffmpeg<'a>(
    arguments: impl IntoIterator<Item = &'a str>,
    input: &[u8],
) -> io::Result<Vec<u8>> {
    let mut command = Command::new("ffmpeg");
    command.args(["-v", "fatal", "-threads", "1"]).args(arguments);
    let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut child =
        child.map_err(|error| io::Error::other(format!("cannot run ffmpeg: {error}")))?;
    let pipe = child.stdin.take();
    let done = std::thread::scope(|scope| {
        // It may stop reading early, and then its status tells why.
        scope.spawn(|| pipe.map(|mut pipe| pipe.write_all(input)));
        child.wait_with_output()
    })?;
    let complaint = String::from_utf8_lossy(&done.stderr);
    match done.status.success() {
        true => Ok(done.stdout),
        false => Err(io::Error::other(format!("ffmpeg failed: {}", complaint.trim()))),
    }
}

/// Compares what a damaged stream shows with its original video, frame by frame.
#[derive(Debug)]
pub struct Judge {
    /// The luma of each original frame.
    frames: Vec<Vec<u8>>,
    /// Puts decoded frames in their places, holding the last one where some are missing.
    timing: String,
}

impl Judge {
    /// `original` is 8-bit Y4M, and `stream` is what was sent of it.
    pub fn new(original: &[u8], stream: &[u8]) -> io::Result<Self> {
        let (mut parser, mut frames, mut rate) = (y4m::Parser::default(), Vec::new(), 0.0);
        for piece in original.chunks(1 << 16) {
            parser.push(piece);
            while let Some((header, picture)) = parser.frame().map_err(io::Error::other)? {
                let cliffless_media::Samples::U8(mut samples) = picture.samples else { continue };
                samples.truncate(header.pixels());
                frames.push(samples);
                rate = 1.0 / header.interval().as_secs_f64();
            }
        }
        let start =
            stream.as_chunks().0.iter().find_map(first_picture_time).filter(|_| !frames.is_empty());
        let start = start.ok_or_else(|| io::Error::other("the video has no frames"))?;
        Ok(Self { frames, timing: format!("extractplanes=y,fps=fps={rate}:start_time={start}") })
    }

    /// Each frame's luma PSNR.
    pub fn psnrs(&self, stream: &[u8]) -> io::Result<Vec<f64>> {
        let count = self.frames.len().to_string();
        let input = "-max_error_rate 1 -copyts -f mpegts -i - -an -f rawvideo".split(' ');
        let shown = ffmpeg(input.chain(["-vf", &self.timing, "-frames:v", &count, "-"]), stream)?;
        let grey = vec![128; self.frames[0].len()];
        let shown: Vec<_> = shown.chunks_exact(grey.len()).collect();
        let psnr = |(number, original): (usize, &Vec<u8>)| {
            let frame = shown.get(number).or(shown.last()).copied().unwrap_or(&grey);
            let errors = frame.iter().zip(original).map(|(&a, &b)| u64::from(a.abs_diff(b)).pow(2));
            decibels(errors.sum::<u64>() as f64 / grey.len() as f64, 255.0)
        };
        Ok(self.frames.iter().enumerate().map(psnr).collect())
    }
}

/// The presentation time in seconds, if a picture starts in this packet.
fn first_picture_time(packet: &[u8; PACKET]) -> Option<f64> {
    let &[0, 0, 1, 0xe0..=0xef, _, _, _, 0x80..=0xff, _, a, b, c, d, e, ..] =
        ts::TsPacket(packet).payload()
    else {
        return None;
    };
    let fifteen = |high, low| u64::from(u16::from_be_bytes([high, low]) >> 1);
    let ticks = u64::from(a >> 1 & 7) << 30 | fifteen(b, c) << 15 | fifteen(d, e);
    Some(ticks as f64 / 90_000.0)
}
