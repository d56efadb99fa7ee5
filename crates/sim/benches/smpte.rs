//! Decoded video after packet loss, beside GStreamer's SMPTE 2022-1 FEC with the same link bytes.
//!
//! The peer's real encoder and decoder run on files. Its decoder may wait for ever, and its output
//! is put in order for it. Both sides count 28 bytes of IP and UDP for each packet.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use cliffless_channel::{Channel, Emulator};
use cliffless_media::ts::{Pace, TsPacket};
use cliffless_plan::median_loss;
use cliffless_protocol::prsb::CpuLimits;
use cliffless_sim::video::{Judge, Reception, StreamProtection, Timed, ffmpeg, transmit};

type Outcome<T> = Result<T, Box<dyn Error>>;
type Packets = Vec<Vec<u8>>;

/// Each loss in percent, and its trials. Rare failures take more to measure.
const LOSSES: [(u32, u64); 4] = [(5, 8), (10, 8), (20, 3), (30, 3)];
const PAYLOAD: usize = 7 * 188;
/// Like the peer's, our packets hold seven transport packets.
const PACKET_SIZE: usize = 1400;
const DEADLINE: Duration = Duration::from_millis(100);
const RTP_HEADER: usize = 12;
const IP_AND_UDP: usize = 28;
const CAPS: &str = "application/x-rtp-stream,media=video,clock-rate=90000";

fn main() -> Outcome<()> {
    let Some(data) = std::env::var_os("CLIFFLESS_DATA").map(PathBuf::from) else {
        println!("SMPTE 2022-1: skipped, as CLIFFLESS_DATA is not set");
        return Ok(());
    };
    let folder = tempfile::tempdir()?;
    if gstreamer(folder.path(), "fakesrc num-buffers=0 ! rtpstreampay ! fakesink").is_err() {
        println!("GStreamer is absent (Debian: gstreamer1.0-tools, gstreamer1.0-plugins-good)");
        return Ok(());
    }
    let stream = fs::read(data.join("video/bigbuckbunny.ts"))?;
    let original = data.join("video/bigbuckbunny.mp4");
    let original = ffmpeg(["-i", &original.to_string_lossy(), "-f", "yuv4mpegpipe", "-"], &[])?;
    let judge = Judge::new(&{ original }, &stream)?;
    let clean = judge.psnrs(&stream)?;
    let mean = |psnrs: &[f64]| psnrs.iter().sum::<f64>() / psnrs.len() as f64;
    let quality = |heard: Vec<u8>| -> Outcome<f64> {
        Ok(if heard == stream { mean(&clean) } else { mean(&judge.psnrs(&heard)?) })
    };
    println!("Mean luma PSNR in dB; {:.2} with no loss", mean(&clean));

    let mut pace = Pace::default();
    let length =
        stream.as_chunks().0.iter().fold(Duration::ZERO, |_, cell| pace.time(TsPacket(cell)));
    for side in [10, 5] {
        let theirs = encode(folder.path(), &stream, side)?;
        let budget = link_bytes(theirs.iter());
        // The peer sends a matrix's columns during the next, so its delay is that of two matrices.
        let matrix = length * (side * side) as u32 / (stream.len() / PAYLOAD) as u32;
        let window = matrix * 3 / 2;
        let overhead = 100.0 * (budget as f64 / stream.len() as f64 - 1.0);
        let delays = [2 * matrix, window + DEADLINE / 2].map(|delay| delay.as_millis());
        println!(
            "{side} x {side} matrix, {overhead:.1}% overhead; delays {} and {} ms",
            delays[0], delays[1]
        );
        println!("  loss  SMPTE 2022-1    ours  ours, told the loss  ours, in 100 ms");
        let usual = median_loss(&Channel::default(), PACKET_SIZE);
        for (loss, trials) in LOSSES {
            let channel: Channel = format!("binomial:loss={loss}%").parse()?;
            let told = median_loss(&channel, PACKET_SIZE);
            let ours = [(window, usual), (window, told), (Duration::from_millis(40), usual)];
            let ours =
                ours.map(|(window, expected_loss)| within(&stream, window, expected_loss, budget));
            let mut sums = [0.0; 4];
            for trial in 0..trials {
                let mut emulator = Emulator::for_trial(&channel, 1, trial);
                let heard = theirs.iter().filter(|packet| emulator.passes(packet.len()));
                sums[0] += quality(decode(folder.path(), heard)?)?;
                for (sum, sent) in sums[1..].iter_mut().zip(&ours) {
                    let mut heard = sent.clone()?;
                    heard.retain(|(_, packet)| emulator.passes(packet.len()));
                    *sum += quality(receive(&heard))?;
                }
            }
            let [peer, usual, told, prompt] = sums.map(|sum| sum / trials as f64);
            println!("  {loss:>3}% {peer:>13.2} {usual:>7.2} {told:>20.2} {prompt:>16.2}");
        }
    }
    Ok(())
}

fn link_bytes<'a>(packets: impl Iterator<Item = &'a Vec<u8>>) -> usize {
    packets.map(|packet| packet.len() + IP_AND_UDP).sum()
}

/// Our packets, at the largest overhead that keeps them within `budget`.
fn within(
    stream: &[u8],
    window: Duration,
    expected_loss: f64,
    budget: usize,
) -> Result<Timed, &'static str> {
    let (mut low, mut high, mut best) = (0.0, 1.0, Err("no overhead fits"));
    for _ in 0..9 {
        let overhead = f64::midpoint(low, high);
        let settings =
            StreamProtection { packet_size: PACKET_SIZE, overhead, window, expected_loss };
        match transmit(stream, settings) {
            Ok(sent) if link_bytes(sent.iter().map(|(_, packet)| packet)) <= budget => {
                (low, best) = (overhead, Ok(sent))
            }
            _ => high = overhead,
        }
    }
    best
}

fn receive(heard: &Timed) -> Vec<u8> {
    let (deadline, limits) = (DEADLINE, CpuLimits::default());
    let played =
        Reception { deadline, limits, slowness: 1.0, corrects_errors: true }.receive(heard);
    played.datagrams.into_iter().flat_map(|(datagram, _)| datagram).collect()
}

/// The stream as RTP with its row and column FEC, each FEC packet after the last that it covers.
fn encode(folder: &Path, stream: &[u8], side: usize) -> Outcome<Packets> {
    let count = stream.len().div_ceil(PAYLOAD);
    // The encoder sends a matrix's columns during the next, so some padding has to follow.
    let payloads =
        stream.chunks(PAYLOAD).chain(std::iter::repeat_n(&[0; PAYLOAD][..], 2 * side * side));
    let rtp =
        |(n, payload): (u16, &[u8])| [&[0x80, 33][..], &n.to_be_bytes(), &[0; 8], payload].concat();
    let media: Packets = (0..=u16::MAX).zip(payloads).map(rtp).collect();
    write(&folder.join("media"), media.iter())?;
    let pipeline = format!(
        "filesrc location=media ! {CAPS},encoding-name=MP2T,payload=33 ! rtpstreamdepay \
         ! rtpst2022-1-fecenc name=fec rows={side} columns={side} fec.src ! fakesink async=false \
         fec.fec_0 ! rtpstreampay ! filesink location=columns async=false \
         fec.fec_1 ! rtpstreampay ! filesink location=rows async=false"
    );
    gstreamer(folder, &pipeline)?;
    let mut placed: Vec<_> = media.into_iter().enumerate().collect();
    for packet in [read(&folder.join("columns"))?, read(&folder.join("rows"))?].concat() {
        let first = usize::from(u16::from_be_bytes([packet[12], packet[13]]));
        placed.push((first + usize::from(packet[25]) * (usize::from(packet[26]) - 1), packet));
    }
    placed.sort_by_key(|(place, _)| *place);
    Ok(placed
        .into_iter()
        .take_while(|(place, _)| *place < count)
        .map(|(_, packet)| packet)
        .collect())
}

fn decode<'a>(folder: &Path, heard: impl Iterator<Item = &'a Vec<u8>>) -> Outcome<Vec<u8>> {
    write(&folder.join("heard"), heard)?;
    let pipeline = format!(
        "filesrc location=heard ! {CAPS} ! rtpstreamdepay ! rtpptdemux name=split \
         split.src_33 ! rtpst2022-1-fecdec name=fec size-time=100000000000 ! rtpstreampay \
         ! filesink location=repaired async=false split.src_96 ! fec.fec_0"
    );
    gstreamer(folder, &pipeline)?;
    let numbered = |mut packet: Vec<u8>| ([packet[2], packet[3]], packet.split_off(RTP_HEADER));
    let in_order: BTreeMap<_, _> =
        read(&folder.join("repaired"))?.into_iter().map(numbered).collect();
    Ok(in_order.into_values().flatten().collect())
}

fn gstreamer(folder: &Path, pipeline: &str) -> Outcome<()> {
    let mut command = Command::new("gst-launch-1.0");
    command.arg("-q").args(pipeline.split_whitespace()).current_dir(folder).stderr(Stdio::null());
    Ok(command
        .status()?
        .success()
        .then_some(())
        .ok_or(format!("GStreamer failed on {pipeline}"))?)
}

/// RFC 4571: each packet follows its length.
fn write<'a>(path: &Path, packets: impl Iterator<Item = &'a Vec<u8>>) -> Outcome<()> {
    let framed =
        packets.flat_map(|packet| [&(packet.len() as u16).to_be_bytes(), &packet[..]].concat());
    Ok(fs::write(path, framed.collect::<Vec<_>>())?)
}

fn read(path: &Path) -> Outcome<Packets> {
    let (bytes, mut packets) = (fs::read(path)?, Vec::new());
    let mut rest = &bytes[..];
    while let Some((&length, after)) = rest.split_first_chunk() {
        let packet;
        (packet, rest) = after.split_at(u16::from_be_bytes(length).into());
        packets.push(packet.to_vec());
    }
    Ok(packets)
}
