//! Progressive video: each frame is an embedded object, shown on time at whatever prefix has come.
//!
//! ```text
//! body    several groups(1 bit) frame(15 bits), and then the body of a Group or Groups packet
//! ```
//!
//! All the frames of a stream have one id.

use std::collections::BTreeMap;
use std::time::Duration;

use cliffless_plan::{Curve, Plan};

use crate::group::{Assembly, Body};
use crate::prsb::{Allowance, Governor};
use crate::wire::{Framing, Id, Kind, Packet};
use crate::{Content, Geometry, Object, SendError, Transmission};

/// What a frame's packet has beyond a picture's. Its geometry is that of packets so much smaller.
pub const FRAME_HEADER: usize = 2;
const SEVERAL_GROUPS: u16 = 1 << 15;
/// A frame stops waiting when so many follow it, or when those that wait hold this many bytes.
const MOST_FRAMES: usize = 64;
const MOST_MEMORY: usize = 64 << 20;
/// Another sender takes over after this one's silence for so long, or for so many of its packets.
const SILENCE: Duration = Duration::from_millis(200);
const RIVAL_PACKETS: usize = 256;
/// A frame further back than this is no straggler: the stream has started over.
const LONG_AGO: i64 = 64;

/// The packets of one frame. `framing` has the full header.
pub fn frame_packets(
    framing: &Framing,
    (id, number): (Id, u64),
    (geometry, plan): (Geometry, Plan),
    bytes: &[u8],
) -> Result<Vec<Vec<u8>>, SendError> {
    let curve = &Curve::new(Vec::new(), 1.0);
    let object = Object { content: Content::Frame, name: "", bytes, curve, check: None };
    let field =
        (number as u16 & !SEVERAL_GROUPS) | (u16::from(geometry.groups() > 1) * SEVERAL_GROUPS);
    let reseal = |picture_packet: Vec<u8>| {
        let mut packet = Vec::new();
        let body = Framing::FULL.open_unchecked(&picture_packet).ok()?.body;
        framing.seal(Kind::Frame, id, &[&field.to_be_bytes(), body], &mut packet);
        Some(packet)
    };
    let mut transmission = Transmission::new(id, Framing::FULL, geometry, plan, &object)?;
    Ok(transmission.packets().into_iter().filter_map(reseal).collect())
}

/// The frame's field, the group's fields, the payload, and whether there are several groups.
fn read<'a>(packet: &Packet<'a>) -> Option<(u16, Body, &'a [u8], bool)> {
    let (&field, body) = packet.body.split_first_chunk()?;
    let field = u16::from_be_bytes(field);
    let kind = if field & SEVERAL_GROUPS == 0 { Kind::Group } else { Kind::Groups };
    let (body, payload, several_groups) = Body::read(&Packet { kind, body, ..*packet })?;
    Some((field, body, payload, several_groups))
}

/// The frame and group that a packet is in, and its index there.
pub(crate) fn place(packet: &Packet) -> Option<(usize, u8)> {
    let (field, Body::Shard(at), ..) = read(packet)? else { return None };
    Some((at.group << 16 | usize::from(field), at.shard))
}

/// A frame that is to be decoded now.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    /// How many frames before it were not heard at all.
    pub skipped: u64,
    /// As much of its start as could be recovered, which may be nothing.
    pub bytes: Vec<u8>,
    /// When to show it, and when that is late.
    pub release: Duration,
    pub due: Duration,
    /// Whether the next frame is already due to be decoded too.
    pub is_overtaken: bool,
}

struct Arriving {
    assembly: Assembly,
    several_groups: bool,
    bypassed: bool,
    first_heard: Duration,
    last_heard: Duration,
}

/// The receiving end. It follows one sender at a time.
pub struct Receiver {
    deadline: Duration,
    governor: Governor,
    /// The sender's id, and when it was last heard.
    sender: Option<(Id, Duration)>,
    rival_packets: usize,
    frames: BTreeMap<i64, Arriving>,
    /// The number of the newest frame heard, and of the last one given.
    newest: i64,
    given: Option<i64>,
    ended: bool,
}

impl Receiver {
    /// `deadline` runs from a frame's first packet, unless a slow link is still bringing the rest.
    pub fn new(deadline: Duration, governor: Governor) -> Self {
        let (sender, rival_packets, frames, newest, given, ended) = Default::default();
        Self { deadline, governor, sender, rival_packets, frames, newest, given, ended }
    }

    /// Takes an intact packet of kind [`Kind::Frame`]. `now` is when it arrived.
    pub fn handle_packet(&mut self, now: Duration, packet: &Packet) {
        let Some((field, body, payload, several_groups)) = read(packet) else { return };
        let Some(number) = self.number(now, packet.id, field) else { return };
        let frame = self.frames.entry(number).or_insert_with(|| {
            let assembly = Assembly::new(payload.len(), several_groups);
            Arriving {
                assembly,
                several_groups,
                bypassed: false,
                first_heard: now,
                last_heard: now,
            }
        });
        if (frame.assembly.map().rows, frame.several_groups) == (payload.len(), several_groups)
            && frame.assembly.insert(body, payload) == crate::Verdict::Used
        {
            frame.last_heard = now;
        }
    }

    /// Says that no more packets will come, so that nothing waits for them.
    pub fn finish(&mut self) {
        self.ended = true;
    }

    /// When the next frame stops waiting for packets, if decoding it will take `lead`.
    pub fn poll_timeout(&self, lead: Duration) -> Option<Duration> {
        self.frames.values().next().map(|frame| self.start(frame, lead))
    }

    /// The next frame, once it is whole or can wait no longer.
    pub fn poll_frame(&mut self, now: Duration, lead: Duration) -> Option<Frame> {
        let memory: usize = self.frames.values().map(|frame| frame.assembly.memory()).sum();
        let is_full = self.frames.len() > MOST_FRAMES || memory > MOST_MEMORY;
        let (&number, frame) = self.frames.first_key_value()?;
        let is_followed = self.frames.len() > 1 && frame.last_heard + self.deadline / 10 <= now;
        let has_waited = self.ended || is_full || is_followed || self.start(frame, lead) <= now;
        let release = frame.first_heard + (self.deadline - self.margin());
        let due = (frame.first_heard + self.deadline).max(frame.last_heard + self.deadline / 2);

        let mut entry = self.frames.first_entry()?;
        let Arriving { assembly, bypassed, .. } = entry.get_mut();
        if !*bypassed {
            let allowance = Allowance::new(Some(&self.governor), Some(due));
            assembly.advance(has_waited, &allowance);
            *bypassed = allowance.has_bypassed();
        }
        let is_next = self.given.is_none_or(|given| given + 1 == number);
        if !(has_waited || is_next && assembly.is_complete()) {
            return None;
        }
        let bytes = entry.remove().assembly.prefix().map(|prefix| prefix.bytes).unwrap_or_default();
        let skipped = self.given.replace(number).map_or(0, |given| (number - given - 1) as u64);
        let is_overtaken =
            self.poll_timeout(lead).is_some_and(|start| start <= self.governor.now());
        Some(Frame { skipped, bytes, release, due, is_overtaken })
    }

    fn margin(&self) -> Duration {
        self.deadline / 5
    }

    fn start(&self, frame: &Arriving, lead: Duration) -> Duration {
        let wait = (self.deadline - self.margin()).saturating_sub(lead);
        (frame.first_heard + wait).max(frame.last_heard + self.deadline / 10)
    }

    /// The frame's place in the output, unless that has passed or it is a rival's.
    fn number(&mut self, now: Duration, id: Id, field: u16) -> Option<i64> {
        let ahead = (field.wrapping_sub(self.newest as u16) << 1).cast_signed() >> 1;
        let mut number = self.newest + i64::from(ahead);
        let oldest = self.given.unwrap_or(self.newest) - LONG_AGO;
        if self.sender.is_none_or(|(followed, _)| followed != id || number < oldest) {
            self.rival_packets += 1;
            let is_silent = self.sender.is_none_or(|(_, heard)| heard + SILENCE <= now);
            if !is_silent && self.rival_packets <= RIVAL_PACKETS {
                return None;
            }
            (number, self.newest, self.given) = (field.into(), field.into(), None);
            self.frames.clear();
        }
        (self.sender, self.rival_packets) = (Some((id, now)), 0);
        self.newest = self.newest.max(number);
        self.given.is_none_or(|given| number > given).then_some(number)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use cliffless_plan::Level;
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::prsb::{Limits, Processor, Simulated};

    const MS: Duration = Duration::from_millis(1);

    fn source(number: u64) -> Vec<u8> {
        (0..900).map(|at| (number * 7 + at) as u8).collect()
    }

    /// Twenty packets over 20 ms, with levels that need 2, 10 and 18 of them.
    fn packets(id: u32, number: u64, sent: Duration) -> Vec<(Duration, Vec<u8>)> {
        let geometry = Geometry::new(&Framing::FULL, 106 - FRAME_HEADER, 20, false).unwrap();
        let plan = Plan { levels: [2, 10, 18].map(|k| Level { k, rows: 30 }).into() };
        let packets =
            frame_packets(&Framing::FULL, (Id(id), number), (geometry, plan), &source(number));
        (0..).map(|n| sent + n * MS).zip(packets.unwrap()).collect()
    }

    fn receive(link: impl IntoIterator<Item = (Duration, Vec<u8>)>) -> Vec<Frame> {
        let processor = Arc::new(Simulated::new(1.0));
        let mut receiver =
            Receiver::new(100 * MS, Governor::new(Limits::default(), processor.clone()));
        let (mut link, mut frames, lead) = (link.into_iter().peekable(), Vec::new(), 30 * MS);
        while let Some(now) =
            link.peek().map(|next| next.0).into_iter().chain(receiver.poll_timeout(lead)).min()
        {
            processor.advance_to(now);
            if let Some((_, packet)) = link.next_if(|next| next.0 <= now) {
                receiver.handle_packet(now, &Framing::FULL.open(&packet).unwrap());
            }
            while let Some(frame) = receiver.poll_frame(now, lead) {
                assert!(processor.now() + lead <= frame.due);
                frames.push(frame);
            }
        }
        frames
    }

    #[test]
    fn loss_shortens_a_frame_and_only_silence_skips_one() {
        let first = 32_766;
        let heard = [20, 18, 10, 2, 0, 0, 20].into_iter().zip(0..).flat_map(|(heard, n)| {
            let packets = packets(1, first + u64::from(n), n * 40 * MS);
            assert!(packets.iter().all(|(_, packet)| packet.len() == 106));
            packets.into_iter().skip(20 - heard)
        });
        let frames = receive(heard);
        let shapes: Vec<_> =
            frames.iter().map(|frame| (frame.skipped, frame.bytes.len())).collect();
        assert_eq!(shapes, [(0, 892), (0, 892), (0, 352), (0, 57), (2, 892)]);
        for (frame, n) in frames.iter().zip([0, 1, 2, 3, 6]) {
            assert!(source(first + n).starts_with(&frame.bytes));
        }
    }

    #[test]
    fn a_restarted_sender_takes_over_and_a_rival_does_not() {
        let sent = [(1, 7, 0), (2, 0, 30), (1, 8, 40), (2, 1, 70), (3, 0, 500), (3, 1, 540)];
        let mut link: Vec<_> =
            sent.iter().flat_map(|&(id, n, at)| packets(id, n, at * MS)).collect();
        link.sort();
        let starts: Vec<_> = receive(link).iter().map(|frame| frame.bytes[0] / 7).collect();
        assert_eq!(starts, [7, 8, 0, 1]);
    }

    #[test]
    fn forged_packets_never_panic() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let forge = |n: u32| {
            let body: Vec<u8> =
                (0..rng.random_range(0..3) * 9).map(|_| rng.random::<u8>() & 0x83).collect();
            let mut packet = Vec::new();
            Framing::FULL.seal(Kind::Frame, Id(1), &[&body], &mut packet);
            (n * MS, packet)
        };
        assert!(!receive((0..20_000).map(forge)).is_empty());
    }
}
