//! Reads a sample in every way that might be meant, and words the advice.

use std::cmp::Reverse;

use cliffless_capture::guess::{Demodulated, Yield, compact_size, count, demodulated, other_file};
use cliffless_core::receive::ReceiveSettings;
use cliffless_link::{Chunk, Link, Reading, Sample};
use cliffless_protocol::wire::Header;

/// With so many packets and no better way to read them, a link is taken to work.
const ENOUGH_PACKETS: usize = 64;
/// So many of the ports or stations that were left out are searched, the busiest first.
const MOST_PARAMETERS: usize = 32;

#[derive(Debug, PartialEq)]
pub(super) enum Finding {
    Working,
    Unclear,
    Mistake(String),
}

/// A way of reading that beats the present one.
struct Better {
    packets: usize,
    /// The flags that it needs, unless they are the ones given.
    flags: Option<String>,
}

impl Better {
    fn and_flags(&self) -> String {
        self.flags.as_ref().map(|flags| format!(" and {flags}")).unwrap_or_default()
    }
}

pub(super) struct Examiner {
    pub link: Link,
    header: Header,
    packet_size: usize,
    /// Behind an inner code or soft symbols, packets cannot be counted here.
    sees_packets: bool,
}

impl Examiner {
    pub fn new(link: &Link, settings: &ReceiveSettings) -> Self {
        Self {
            link: link.clone(),
            header: settings.header,
            packet_size: settings.packet_size,
            sees_packets: settings.inner.is_none() && settings.soft.is_none(),
        }
    }

    pub fn examine(&self, sample: &Sample) -> Finding {
        let chunks = &sample.chunks;
        let present = count(chunks, self.header, self.packet_size);
        let heard: usize = chunks.iter().map(|chunk| chunk.bytes.len()).sum();
        let is_clean = present.packets > 0 && present.bytes >= heard - heard / 16;
        match (!is_clean).then(|| self.advice(sample, present)).flatten() {
            Some(advice) => Finding::Mistake(advice),
            None if present.packets >= ENOUGH_PACKETS => Finding::Working,
            // Nothing more would be learnt from more of the same.
            None if !self.sees_packets && chunks.len() >= ENOUGH_PACKETS => Finding::Working,
            None => Finding::Unclear,
        }
    }

    fn advice(&self, sample: &Sample, present: Yield) -> Option<String> {
        let readings = self.link.other_readings(sample);
        let (recognised, others) = readings.split_at(readings.partition_point(|r| r.is_recognised));
        // A wrong format can give some packets, as KISS does of raw ones with its marks by chance.
        let yield_of = |reading: &Reading| count(&reading.chunks, Header::Full, self.packet_size);
        let yields: Vec<Yield> = others.iter().map(yield_of).collect();
        let first_better = |readings: &[Reading]| {
            let is_unbeaten = |own: Yield| !yields.iter().any(|other| other.beats(own));
            let mut unbeaten = readings.iter().filter(|reading| is_unbeaten(yield_of(reading)));
            unbeaten.find_map(|reading| self.other_format(reading, present))
        };
        let mut advice =
            first_better(recognised).or_else(|| self.other_header(&sample.chunks, present));
        // Raw bytes would show what a port or a station was chosen to leave out.
        if sample.left_out.is_empty() {
            advice = advice.or_else(|| first_better(others));
        }
        if present.packets == 0 {
            advice = advice.or_else(|| self.other_parameter(sample));
            advice = advice.or_else(|| by_appearance(recognised.first(), sample));
            if self.sees_packets {
                advice = advice
                    .or_else(|| demodulated(&sample.chunks, self.packet_size).map(radio_advice));
            }
        }
        advice
    }

    fn other_format(&self, reading: &Reading, present: Yield) -> Option<String> {
        let better = self.better(&reading.chunks, present)?;
        Some(format!(
            "this looks like {}; read it with {}{}, which finds {} packets where this finds {}",
            reading.description,
            reading.link,
            better.and_flags(),
            better.packets,
            present.packets,
        ))
    }

    fn other_header(&self, chunks: &[Chunk], present: Yield) -> Option<String> {
        let Better { packets, flags } = self.better(chunks, present)?;
        Some(format!(
            "this looks like packets for {}, which finds {packets} of them where this finds {}",
            flags?, present.packets,
        ))
    }

    fn other_parameter(&self, sample: &Sample) -> Option<String> {
        let mut busiest = Vec::from_iter(&sample.left_out);
        busiest.sort_by_key(|(_, frames)| Reverse(frames.count));
        busiest.iter().take(MOST_PARAMETERS).find_map(|(parameter, frames)| {
            let flags = if self.sees_packets {
                self.better(&frames.examples, Yield::default())?.and_flags()
            } else {
                sample.chunks.is_empty().then(String::new)?
            };
            Some(format!(
                "it has found no packets so far, and left out {} frames that may be wanted; \
                 for those, read it with {parameter}{flags}",
                frames.count,
            ))
        })
    }

    /// Tries the full header, and then the compact one.
    fn better(&self, chunks: &[Chunk], present: Yield) -> Option<Better> {
        let attempt = |header, packet_size, flags: Option<String>| {
            let found = count(chunks, header, packet_size);
            found.beats(present).then_some(Better { packets: found.packets, flags })
        };
        let flags = (self.header != Header::Full).then(|| "--header full".into());
        if let Some(better) = attempt(Header::Full, self.packet_size, flags) {
            return Some(better);
        }
        // Junk passes a compact checksum now and then, so several packets must agree on a size.
        let size = compact_size(chunks)?;
        let is_given = self.header == Header::Compact && size == self.packet_size;
        let flags = (!is_given).then(|| format!("--header compact --packet-size {size}"));
        attempt(Header::Compact, size, flags)
    }
}

/// For input in which no way of reading finds packets.
fn by_appearance(recognised: Option<&Reading>, sample: &Sample) -> Option<String> {
    let has_frames = sample.chunks.iter().any(|chunk| chunk.framed);
    if let Some(Reading { description, link, .. }) = recognised.filter(|_| !has_frames) {
        return Some(format!("this looks like {description}; read it with {link}"));
    }
    other_file(&sample.bytes).map(Into::into)
}

fn radio_advice(Demodulated { soft, frame_size }: Demodulated) -> String {
    let inner = frame_size.map(|size| format!(" --inner auto --packet-size {size}"));
    let inner = inner.unwrap_or_default();
    match soft {
        Some(soft) => format!("this looks like soft symbols; read it with --soft {soft}{inner}"),
        None => format!("this looks like frames of an inner code; read it with{inner}"),
    }
}
