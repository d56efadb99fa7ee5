//! Cuts transport packets out of datagrams or bytes, and lets other traffic through as it came.
//!
//! No datagram is judged by how it begins, as a stream may be cut before any byte. A bare transport
//! stream keeps its step from one datagram to the next, and packets inside RTP or the like do not.

use std::time::Duration;

use super::{PACKET, SYNC};

/// What comes with each packet, and is dropped.
#[derive(Clone, Copy, Debug)]
struct Wrapping {
    /// The bytes before the packet.
    lead: usize,
    /// The bytes from the start of one packet to the next.
    stride: usize,
}

const BARE: Wrapping = Wrapping { lead: 0, stride: PACKET };
/// DVB's parity follows each packet.
const DVB: Wrapping = Wrapping { lead: 0, stride: PACKET + 16 };
/// Camcorders and Blu-ray discs put a time stamp before each packet.
const M2TS: Wrapping = Wrapping { lead: 4, stride: PACKET + 4 };

/// In a datagram, four bytes before a packet may as well be a header that its reader needs.
fn wrappings(is_datagram: bool) -> &'static [Wrapping] {
    if is_datagram { &[BARE, DVB] } else { &[BARE, DVB, M2TS] }
}

/// Random bytes have this many sync bytes in step about once in 10^10 datagrams.
const PROOF: usize = 5;
/// Enough bytes to hold that proof after a partial packet.
const UNDECIDED: usize = (PROOF + 1) * DVB.stride;
/// How long a datagram waits for that proof if it is likely to come, and if it is only possible.
const LONG_WAIT: Duration = Duration::from_millis(200);
const SHORT_WAIT: Duration = Duration::from_millis(2);

/// What an [`Aligner`] found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    /// One whole transport packet, from its sync byte on.
    Packet(&'a [u8; PACKET]),
    /// A datagram that is no part of a bare transport stream, such as RTP or telemetry.
    Other(&'a [u8]),
    /// Part of a transport packet whose start or end never came.
    Broken(&'a [u8]),
}

/// What the source has last been found to give.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Source {
    #[default]
    Unknown,
    Packets,
    Other,
}

/// Where the first packet's wrapping starts, and what it is.
#[derive(Clone, Copy)]
struct Step {
    start: usize,
    wrapping: Wrapping,
}

/// Finds the packets of a transport stream, wherever its datagrams or reads are cut.
#[derive(Debug, Default)]
pub struct Aligner {
    source: Source,
    /// Known while the sync bytes keep coming.
    wrapping: Option<Wrapping>,
    buffer: Vec<u8>,
    /// Where each datagram in `buffer` ends, while the wrapping is unknown.
    ends: Vec<usize>,
}

impl Aligner {
    /// Takes the next datagram, or the next bytes of a pipe or file.
    pub fn push(&mut self, bytes: &[u8], is_datagram: bool, mut found: impl FnMut(Piece)) {
        let carried = self.buffer.len();
        self.buffer.extend_from_slice(bytes);
        let mut at = self.cut(0, &mut found);
        if self.wrapping.is_some() && !self.in_step(at) {
            self.wrapping = None;
            if at < carried {
                found(Piece::Broken(&self.buffer[at..carried]));
                at = carried;
            }
        }
        while self.wrapping.is_none()
            && let Some(Step { start, wrapping }) = self.find_step(at, is_datagram)
        {
            let passed = self.pass_datagrams_before(start, at, &mut found);
            match &self.buffer[passed..start] {
                [] => {}
                // The start of this packet has been passed on as it came, so its end is too.
                end if self.source == Source::Other => found(Piece::Other(end)),
                end => found(Piece::Broken(end)),
            }
            self.ends.clear();
            self.source = Source::Packets;
            self.wrapping = Some(wrapping);
            at = self.cut(start, &mut found);
            self.wrapping = self.wrapping.filter(|_| self.in_step(at));
        }
        self.buffer.drain(..at);
        if self.wrapping.is_none() {
            self.ends.push(self.buffer.len());
            let passed = self.pass_datagrams_before(self.ruled_out(is_datagram), 0, &mut found);
            self.buffer.drain(..passed);
            self.ends.iter_mut().for_each(|end| *end -= passed);
        }
    }

    /// If datagrams are held that may yet prove to be a transport stream, how long to wait for more.
    pub fn patience(&self) -> Option<Duration> {
        let end = *self.ends.first()?;
        let fills_it =
            |&wrapping: &Wrapping| end % wrapping.stride == 0 && steps(&self.buffer, wrapping) > 0;
        let is_whole_packets = wrappings(true).iter().any(fills_it);
        let is_likely = match self.source {
            Source::Unknown => is_whole_packets || proofs(&self.buffer, 0, true).next().is_some(),
            Source::Packets => true,
            Source::Other => is_whole_packets,
        };
        Some(if is_likely { LONG_WAIT } else { SHORT_WAIT })
    }

    /// Gives up waiting for that proof, and passes them on as they came.
    pub fn flush(&mut self, mut found: impl FnMut(Piece)) {
        let passed = self.pass_datagrams_before(usize::MAX, 0, &mut found);
        self.buffer.drain(..passed);
    }

    /// The bytes that are held. After a flush, they are the start of a packet.
    pub fn unfinished(&self) -> usize {
        self.buffer.len()
    }

    /// Reports the whole packets in step from `at`, and gives where they end.
    fn cut(&self, mut at: usize, found: &mut impl FnMut(Piece)) -> usize {
        while let Some(Wrapping { lead, stride }) = self.wrapping
            && let Some(packet) = self.buffer[at..].get(lead..stride).and_then(<[u8]>::first_chunk)
            && self.in_step(at)
        {
            found(Piece::Packet(packet));
            at += stride;
        }
        at
    }

    /// Whether a packet starts at `at`, as far as the buffer can tell.
    fn in_step(&self, at: usize) -> bool {
        let Wrapping { lead, stride } = self.wrapping.unwrap_or(BARE);
        let mut starts = self.buffer[at..].iter().skip(lead).step_by(stride);
        starts.next().is_none_or(|&byte| byte == SYNC) && starts.next().is_none_or(|&b| b == SYNC)
    }

    /// The first packet from `from` on, if the bytes prove a bare transport stream.
    fn find_step(&self, from: usize, is_datagram: bool) -> Option<Step> {
        let is_bare =
            |step: &Step| !is_datagram || step.start == from || self.meets_an_end(step.start);
        let Step { mut start, wrapping } = proofs(&self.buffer, from, is_datagram).find(is_bare)?;
        let stride = wrapping.stride;
        while start >= from + stride && steps(&self.buffer[start - stride..], wrapping) > 0 {
            start -= stride;
        }
        Some(Step { start, wrapping })
    }

    /// Whether a datagram ends just before the packet at `start`, or within it. An end within its
    /// parity does not count, as those bytes could be the next datagram's header.
    fn meets_an_end(&self, start: usize) -> bool {
        let next = self.ends.partition_point(|&end| end < start);
        self.ends.get(next).is_some_and(|&end| end < start + PACKET)
    }

    /// The first place where a transport stream could still begin.
    fn ruled_out(&self, is_datagram: bool) -> usize {
        let length = self.buffer.len();
        let possible = |&at: &usize| {
            let rest = &self.buffer[at..];
            wrappings(is_datagram).iter().any(|&wrapping| {
                steps(rest, wrapping)
                    == rest.len().saturating_sub(wrapping.lead).div_ceil(wrapping.stride)
            })
        };
        let first = (length.saturating_sub(UNDECIDED)..length).find(possible);
        first.unwrap_or(length)
    }

    fn pass_datagrams_before(
        &mut self,
        limit: usize,
        mut start: usize,
        found: &mut impl FnMut(Piece),
    ) -> usize {
        let count = self.ends.partition_point(|&end| end <= limit);
        for end in self.ends.drain(..count) {
            found(Piece::Other(&self.buffer[start..end]));
            self.source = Source::Other;
            start = end;
        }
        start
    }
}

/// Each place, from `from` on, where [`PROOF`] packets lie in step.
fn proofs(bytes: &[u8], from: usize, is_datagram: bool) -> impl Iterator<Item = Step> {
    let syncs = (from..bytes.len()).filter(|&at| bytes[at] == SYNC);
    let candidates = syncs.flat_map(move |sync| {
        let fitting =
            wrappings(is_datagram).iter().filter(move |wrapping| sync >= from + wrapping.lead);
        fitting.map(move |&wrapping| Step { start: sync - wrapping.lead, wrapping })
    });
    candidates.filter(|step| steps(&bytes[step.start..], step.wrapping) == PROOF)
}

/// How many plausible headers lie in step from the start, up to [`PROOF`].
fn steps(bytes: &[u8], Wrapping { lead, stride }: Wrapping) -> usize {
    // A packet has a payload, an adaptation field or both.
    let plausible =
        |packet: &&[u8]| packet[0] == SYNC && packet.get(3).is_none_or(|flags| flags & 0x30 != 0);
    bytes.get(lead..).unwrap_or_default().chunks(stride).take(PROOF).take_while(plausible).count()
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::ts::packet;

    type Pieces = Vec<Vec<u8>>;

    fn noise(rng: &mut impl Rng, length: usize) -> Vec<u8> {
        (0..length).map(|_| rng.random()).collect()
    }

    fn packets(count: usize) -> Pieces {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        (0..count).map(|_| packet(256, false, &[], &noise(&mut rng, 180)).to_vec()).collect()
    }

    /// The transport packets, and the other datagrams.
    fn align<'a>(datagrams: impl IntoIterator<Item = &'a [u8]>) -> (Pieces, Pieces) {
        let (mut aligner, mut packets, mut others) = (Aligner::default(), Vec::new(), Vec::new());
        let mut keep = |piece: Piece| match piece {
            Piece::Packet(packet) => packets.push(packet.to_vec()),
            Piece::Other(datagram) => others.push(datagram.to_vec()),
            Piece::Broken(_) => {}
        };
        for datagram in datagrams {
            aligner.push(datagram, true, &mut keep);
            assert!(aligner.buffer.len() <= 2 * UNDECIDED + 65_536);
        }
        aligner.flush(&mut keep);
        (packets, others)
    }

    #[test]
    fn packets_are_found_however_the_stream_is_cut() {
        let sent = packets(300);
        for padding in [0, 16] {
            let padded = sent.iter().map(|packet| [packet, &vec![0xa5; padding][..]].concat());
            let bytes: Vec<u8> = padded.flatten().collect();
            for size in [1, 100, 188, 204, 1316, 1328, 1472, 65_000] {
                assert_eq!(align(bytes.chunks(size)), (sent.clone(), vec![]), "cut at {size}");
            }
        }
    }

    #[test]
    fn a_file_of_stamped_packets_gives_them_all_and_nothing_else() {
        let sent = packets(300);
        // The stamps' bytes pass through the value of a sync byte, and stay there for a while.
        for first_stamp in [0, 0x0046_fff0, 0x4700_0010_u32] {
            let stamps = (first_stamp..).step_by(3).map(u32::to_be_bytes);
            let bytes: Vec<u8> = stamps
                .zip(&sent)
                .flat_map(|(stamp, packet)| [&stamp, &packet[..]].concat())
                .collect();
            for size in [1, 2, 100, 192, 1316, 65_000] {
                let (mut aligner, mut found) = (Aligner::default(), Vec::new());
                for read in bytes.chunks(size) {
                    aligner.push(read, false, |piece| match piece {
                        Piece::Packet(packet) => found.push(packet.to_vec()),
                        other => panic!("{other:?}"),
                    });
                }
                assert!(found == sent && aligner.unfinished() == 0, "{first_stamp:x} by {size}");
            }
        }
    }

    #[test]
    fn a_late_start_and_a_lost_datagram_cost_only_the_packets_that_they_cut() {
        let sent = packets(100);
        let bytes = sent.concat();
        let datagrams = bytes.chunks(1472).enumerate().filter(|(n, _)| ![0, 5].contains(n));
        let want = [&sent[8..39], &sent[47..]].concat();
        assert_eq!(align(datagrams.map(|(_, datagram)| datagram)), (want, vec![]));
    }

    #[test]
    fn a_datagram_that_looks_like_rtp_is_still_part_of_its_stream() {
        for first in 0x80..0x90 {
            let header = 12 + 4 * usize::from(first & 0x0f);
            for whole_before in [0, 1, 7] {
                let cut = (whole_before + 1) * PACKET - header;
                let mut bytes = packets(30).concat();
                bytes[cut] = first;
                let end = cut + header + 3 * PACKET;
                let (found, others) = align([&bytes[..cut], &bytes[cut..end], &bytes[end..]]);
                assert!(found.concat() == bytes && others.is_empty(), "{first} at {cut}");
            }
        }
    }

    #[test]
    fn packets_behind_any_header_stay_in_their_datagrams() {
        for (header, count, trailer) in
            [(12, 1, 0), (16, 1, 0), (12, 7, 0), (12, 7, 4), (5, 9, 0), (4, 1, 0)]
        {
            let wrap = |inside: &[Vec<u8>]| {
                [vec![0x80; header], inside.concat(), vec![4; trailer]].concat()
            };
            let sent: Pieces = packets(126).chunks(count).map(wrap).collect();
            assert_eq!(align(sent.iter().map(Vec::as_slice)), (vec![], sent));
        }
    }

    #[test]
    fn no_byte_is_lost_when_the_proof_comes_after_the_wait_for_it() {
        let bytes = packets(40).concat();
        for slow_datagrams in 1..8 {
            let (mut aligner, mut output) = (Aligner::default(), Vec::<u8>::new());
            let mut keep = |piece: Piece| match piece {
                Piece::Packet(packet) => output.extend(packet),
                Piece::Other(datagram) => output.extend(datagram),
                Piece::Broken(_) => {}
            };
            for (number, datagram) in bytes.chunks(500).enumerate() {
                aligner.push(datagram, true, &mut keep);
                if number < slow_datagrams {
                    aligner.flush(&mut keep);
                }
            }
            assert!(output == bytes && aligner.source == Source::Packets);
        }
    }

    #[test]
    fn other_datagrams_keep_their_boundaries() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        let mut sent = vec![vec![], vec![SYNC; 1880], b"G".to_vec(), vec![]];
        for sequence in 0..20 {
            let header = [0x80, 33, 0, sequence, 0, 0, 0, 0, 1, 2, 3, 4];
            sent.push([&header[..], &packets(7).concat()].concat());
        }
        for _ in 0..2000 {
            let length = rng.random_range(0..2000) >> rng.random_range(0..6);
            sent.push(noise(&mut rng, length));
        }
        assert_eq!(align(sent.iter().map(Vec::as_slice)), (vec![], sent));
    }

    #[test]
    fn junk_among_packets_never_panics_and_the_stream_is_found_again() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        let sent = packets(40);
        for _ in 0..300 {
            let mut bytes = Vec::new();
            for _ in 0..5 {
                let length = rng.random_range(0..3000);
                bytes.extend(&sent.concat()[rng.random_range(0..188)..][..length]);
                bytes.extend(noise(&mut rng, length % 300));
            }
            bytes.extend(sent.concat());
            let (found, _) = align(bytes.chunks(rng.random_range(1..3000)));
            assert!(found.ends_with(&sent[2..]));
        }
    }
}
