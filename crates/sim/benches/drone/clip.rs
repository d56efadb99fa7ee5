//! A clip as a drone sends it, and the quality of what a player shows from part of it.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use cliffless_media::ts::{PACKET, SYNC, TsPacket};
use cliffless_sim::video::{Judge, Timed, ffmpeg};

use crate::Outcome;

pub const RTP_HEADER: usize = 12;
pub const VIDEO_TYPE: u8 = 97;
const FPS: u32 = 25;
const FRAMES: u32 = 250;
const TICKS_A_FRAME: u32 = 90_000 / FPS;
const KBIT: u32 = 1190;
const MTU: usize = 1400;
const START_CODE: [u8; 3] = [0, 0, 1];
const DELIMITER: u8 = 9;
/// RFC 6184's FU-A, and the flags of its first and last fragment.
const FRAGMENT: u8 = 28;
const FIRST: u8 = 0x80;
const LAST: u8 = 0x40;
const MARKER: u8 = 0x80;
/// ffmpeg begins a transport stream with this many tables, and gives the video this PID.
const TABLES: usize = 3;
const VIDEO_PID: u16 = 0x100;

pub struct Clip {
    /// Each frame's datagrams come at once, as RTP and as MPEG-TS.
    pub rtp: Timed,
    pub transport_stream: Timed,
    tables: Vec<u8>,
    judge_of_rtp: Judge,
    judge_of_transport_stream: Judge,
}

impl Clip {
    /// Ten seconds at 640 x 360 from x264: no delay, a key frame each second, four slices a frame.
    /// The encoder's buffer, in kbit, bounds the size of a frame.
    pub fn new(path: &Path, buffer: u32) -> Outcome<Self> {
        let run = |line: &str, input: &[u8]| ffmpeg(line.split_whitespace(), input);
        let scale = format!("-vf setpts=N/{FPS}/TB,scale=640:360 -r {FPS} -frames:v {FRAMES}");
        let input = ["-stream_loop", "-1", "-i", &path.to_string_lossy()].map(str::to_owned);
        let output = scale.split(' ').chain("-an -pix_fmt yuv420p -f yuv4mpegpipe -".split(' '));
        let original = ffmpeg(input.iter().map(String::as_str).chain(output), &[])?;
        let coding = format!(
            "-i - -c:v libx264 -threads 1 -preset veryfast -tune zerolatency -b:v {KBIT}k \
             -x264-params slices=4:keyint={FPS}:scenecut=0:vbv-maxrate={KBIT}:vbv-bufsize={buffer} \
             -f mpegts -"
        );
        let stream = run(&coding, &original)?;
        let rtp = packetise(&run("-i - -c copy -f h264 -", &stream)?);
        let tables = stream[..TABLES * PACKET].to_vec();
        let whole = multiplex(&tables, rtp.iter().map(|(_, datagram)| datagram));
        Ok(Self {
            judge_of_rtp: Judge::new(&original, &whole)?,
            judge_of_transport_stream: Judge::new(&original, &stream)?,
            transport_stream: by_frame(&stream),
            rtp,
            tables,
        })
    }

    /// The mean luma PSNR from these datagrams of either kind, which are in order.
    pub fn psnr(&self, datagrams: &[Vec<u8>]) -> Outcome<f64> {
        let psnrs = match datagrams.first() {
            Some(first) if first[0] == SYNC => {
                self.judge_of_transport_stream.psnrs(&datagrams.concat())?
            }
            _ => self.judge_of_rtp.psnrs(&multiplex(&self.tables, datagrams.iter()))?,
        };
        Ok(psnrs.iter().sum::<f64>() / psnrs.len() as f64)
    }
}

pub fn sequence_number(datagram: &[u8]) -> u16 {
    u16::from_be_bytes([datagram[2], datagram[3]])
}

fn frame_time(frame: u32) -> Duration {
    Duration::from_secs(1) * frame / FPS
}

fn by_frame(stream: &[u8]) -> Timed {
    let starts_picture =
        |packet: &[u8; PACKET]| TsPacket(packet).payload().starts_with(&[0, 0, 1, 0xe0]);
    let frames = stream.as_chunks().0.chunk_by(|_, next| !starts_picture(next));
    let mut datagrams = Timed::new();
    // The first run is the tables.
    for (number, packets) in (0_u32..).zip(frames) {
        let time = frame_time(number.saturating_sub(1));
        datagrams.extend(packets.chunks(7).map(|run| (time, run.as_flattened().to_vec())));
    }
    datagrams
}

/// RFC 6184: single units, and fragments of longer ones.
fn packetise(h264: &[u8]) -> Timed {
    let starts: Vec<_> =
        (0..h264.len()).filter(|&at| h264[at..].starts_with(&START_CODE)).collect();
    let mut frames: Vec<Vec<Vec<u8>>> = Vec::new();
    for (&start, end) in starts.iter().zip(starts[1..].iter().copied().chain([h264.len()])) {
        let unit = &h264[start + START_CODE.len()..end];
        let unit = &unit[..=unit.iter().rposition(|&byte| byte != 0).unwrap_or(0)];
        match frames.last_mut() {
            Some(frame) if unit[0] & 0x1f != DELIMITER => frame.extend(payloads(unit)),
            _ => frames.push(Vec::new()),
        }
    }
    let mut datagrams = Timed::new();
    for (frame, payloads) in (0..).zip(frames) {
        for (index, payload) in payloads.iter().enumerate() {
            let marker = if index + 1 == payloads.len() { MARKER } else { 0 };
            let number = (datagrams.len() as u16).to_be_bytes();
            let stamp = (frame * TICKS_A_FRAME).to_be_bytes();
            let parts = [&[0x80, marker | VIDEO_TYPE][..], &number, &stamp, &[0; 4], payload];
            datagrams.push((frame_time(frame), parts.concat()));
        }
    }
    datagrams
}

fn payloads(unit: &[u8]) -> Vec<Vec<u8>> {
    if unit.len() <= MTU - RTP_HEADER {
        return vec![unit.to_vec()];
    }
    let pieces = unit[1..].chunks(MTU - RTP_HEADER - 2);
    let last = pieces.len() - 1;
    let fragment = |(index, piece): (usize, &[u8])| {
        let flags = if index == 0 { FIRST } else { 0 } | if index == last { LAST } else { 0 };
        [&[unit[0] & 0xe0 | FRAGMENT, flags | unit[0] & 0x1f], piece].concat()
    };
    pieces.enumerate().map(fragment).collect()
}

/// What arrived of each frame. A slice is kept up to its first missing fragment.
fn frames_of<'a>(datagrams: impl Iterator<Item = &'a Vec<u8>>) -> BTreeMap<u32, Vec<u8>> {
    let mut frames: BTreeMap<u32, Vec<u8>> = BTreeMap::new();
    let mut next_fragment = None;
    for datagram in datagrams {
        let stamp = u32::from_be_bytes([datagram[4], datagram[5], datagram[6], datagram[7]]);
        let (number, payload) = (sequence_number(datagram), &datagram[RTP_HEADER..]);
        let bytes = match *payload {
            [first, ..] if first & 0x1f != FRAGMENT => [&START_CODE, payload].concat(),
            [first, flags, ..] if flags & FIRST != 0 => {
                [&START_CODE[..], &[first & 0xe0 | flags & 0x1f], &payload[2..]].concat()
            }
            _ if next_fragment == Some(number) => payload[2..].to_vec(),
            _ => continue,
        };
        next_fragment = Some(number + 1);
        frames.entry(stamp).or_default().extend(bytes);
    }
    frames
}

/// Puts the frames in a transport stream, from which ffmpeg learns the time of each.
fn multiplex<'a>(tables: &[u8], datagrams: impl Iterator<Item = &'a Vec<u8>>) -> Vec<u8> {
    const ROOM: usize = PACKET - 4;
    let (mut stream, mut counter) = (tables.to_vec(), 0);
    for (stamp, frame) in frames_of(datagrams) {
        let fifteen = |bits: u32| ((bits as u16) << 1 | 1).to_be_bytes();
        let header = [0, 0, 1, 0xe0, 0, 0, 0x80, 0x80, 5, 0x21];
        let delimiter = [0, 0, 0, 1, DELIMITER, 0xf0];
        let mut bytes =
            [&header[..], &fifteen(stamp >> 15), &fifteen(stamp), &delimiter, &frame].concat();
        // H.264 allows zeros after a unit.
        bytes.resize(bytes.len().next_multiple_of(ROOM), 0);
        for (index, piece) in bytes.chunks(ROOM).enumerate() {
            let [high, low] = (VIDEO_PID | u16::from(index == 0) << 14).to_be_bytes();
            stream.extend([SYNC, high, low, 0x10 | counter]);
            stream.extend_from_slice(piece);
            counter = (counter + 1) % 16;
        }
    }
    stream
}
