//! GStreamer's SMPTE 2022-1 FEC. Its real encoder and decoder run on files, so its decoder may wait
//! for ever, and its output is put in order for it.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::Outcome;
use crate::clip::{RTP_HEADER, VIDEO_TYPE, sequence_number};

type Packets = Vec<Vec<u8>>;

const CAPS: &str = "application/x-rtp-stream,media=video,clock-rate=90000";
const FEC_TYPE: u8 = 96;
/// Where a FEC packet says which packets it covers: the first, their spacing and their count.
const FIRST_COVERED: usize = RTP_HEADER;
const SPACING: usize = RTP_HEADER + 13;
const COUNT: usize = RTP_HEADER + 14;

pub fn is_installed() -> bool {
    gstreamer(Path::new("."), "fakesrc num-buffers=0 ! rtpstreampay ! fakesink").is_ok()
}

/// The RTP packets with their row and column FEC, each FEC packet after the last that it covers.
pub fn encode(media: &[Vec<u8>], side: usize) -> Outcome<Packets> {
    let folder = tempfile::tempdir()?;
    // The encoder sends a matrix's columns during the next, so some padding has to follow.
    let padding = (media.len()..)
        .take(2 * side * side)
        .map(|number| [&[0x80, VIDEO_TYPE][..], &(number as u16).to_be_bytes(), &[0; 9]].concat());
    let padding: Packets = padding.collect();
    write(&folder.path().join("media"), media.iter().chain(&padding))?;
    let pipeline = format!(
        "filesrc location=media ! {CAPS},encoding-name=H264,payload={VIDEO_TYPE} ! rtpstreamdepay \
         ! rtpst2022-1-fecenc name=fec rows={side} columns={side} pt={FEC_TYPE} \
         fec.src ! fakesink async=false \
         fec.fec_0 ! rtpstreampay ! filesink location=columns async=false \
         fec.fec_1 ! rtpstreampay ! filesink location=rows async=false"
    );
    gstreamer(folder.path(), &pipeline)?;
    let mut placed: Vec<_> = media.iter().cloned().enumerate().collect();
    for file in ["columns", "rows"] {
        for packet in read(&folder.path().join(file))? {
            let first = u16::from_be_bytes([packet[FIRST_COVERED], packet[FIRST_COVERED + 1]]);
            let span = usize::from(packet[SPACING]) * (usize::from(packet[COUNT]) - 1);
            placed.push((usize::from(first) + span, packet));
        }
    }
    placed.sort_by_key(|(place, _)| *place);
    placed.retain(|(place, _)| *place < media.len());
    Ok(placed.into_iter().map(|(_, packet)| packet).collect())
}

pub fn decode<'a>(heard: impl Iterator<Item = &'a Vec<u8>>) -> Outcome<Packets> {
    let folder = tempfile::tempdir()?;
    write(&folder.path().join("heard"), heard)?;
    let pipeline = format!(
        "filesrc location=heard ! {CAPS} ! rtpstreamdepay ! rtpptdemux name=split \
         split.src_{VIDEO_TYPE} ! rtpst2022-1-fecdec name=fec size-time=100000000000 \
         ! rtpstreampay ! filesink location=repaired async=false split.src_{FEC_TYPE} ! fec.fec_0"
    );
    gstreamer(folder.path(), &pipeline)?;
    let repaired = read(&folder.path().join("repaired"))?.into_iter();
    let in_order: BTreeMap<_, _> = repaired.map(|it| (sequence_number(&it), it)).collect();
    Ok(in_order.into_values().collect())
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
