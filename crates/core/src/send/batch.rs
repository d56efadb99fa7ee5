//! Packets that are ready for the link.

use std::fmt;
use std::ops::Range;
use std::time::Duration;

use cliffless_protocol::encryption::Encrypter;
use cliffless_protocol::inner::InnerCode;

/// Packets to send in order, which lie back to back in one allocation.
#[derive(Clone)]
pub struct PacketBatch {
    bytes: Vec<u8>,
    /// Where each packet ends.
    ends: Vec<usize>,
    /// Each packet's inner code, until [`Self::complete`]. It is empty if the link has none.
    codes: Vec<InnerCode>,
    due: Duration,
}

impl PacketBatch {
    /// An empty one, with room for `packets` packets of `bytes` in all.
    pub(super) fn new(due: Duration, packets: usize, bytes: usize) -> Self {
        let (bytes, ends) = (Vec::with_capacity(bytes), Vec::with_capacity(packets));
        Self { bytes, ends, codes: Vec::new(), due }
    }

    /// Sealed packets, each for a frame of the inner code if there is one.
    pub(super) fn of(due: Duration, packets: &[Vec<u8>], inner: Option<&InnerCode>) -> Self {
        let mut batch = Self::new(due, packets.len(), packets.iter().map(Vec::len).sum());
        for packet in packets {
            batch.bytes.extend_from_slice(packet);
            batch.end_packet(inner);
        }
        batch
    }

    /// Where the next packet is to be appended, before [`Self::end_packet`].
    pub(super) fn buffer(&mut self) -> &mut Vec<u8> {
        &mut self.bytes
    }

    /// Counts what has been appended as one packet, which is to go in a frame of the inner code.
    pub(super) fn end_packet(&mut self, inner: Option<&InnerCode>) {
        self.codes.extend(inner.cloned());
        self.ends.push(self.bytes.len());
    }

    /// Encrypts the packets, and then frames them. Every batch passes here as it leaves the sender.
    pub(super) fn complete(mut self, encrypter: Option<&mut Encrypter>) -> Self {
        if let Some(encrypter) = encrypter {
            (0..self.len())
                .for_each(|at| encrypter.encrypt(&mut self.bytes[range_of(&self.ends, at)]));
        }
        if self.codes.is_empty() {
            return self;
        }
        assert_eq!(self.codes.len(), self.len(), "all of a link's packets have an inner code");
        let bytes = self.codes.iter().map(InnerCode::frame_size).sum();
        let mut frames = Self::new(self.due, self.len(), bytes);
        for (packet, code) in self.packets().zip(&self.codes) {
            frames.bytes.extend(code.wrap(packet));
            frames.end_packet(None);
        }
        frames
    }

    /// Each packet, as it goes on the link.
    pub fn packets(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|index| &self.bytes[range_of(&self.ends, index)])
    }

    /// How many packets it has: at least one.
    #[expect(clippy::len_without_is_empty, reason = "a batch is never empty")]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The earliest time at which it should leave. That is later than the present only for a stream
    /// that is read faster than it plays.
    pub fn due(&self) -> Duration {
        self.due
    }

    /// All the bytes, and where each packet lies in them, so that a driver need not copy them.
    #[doc(hidden)]
    pub fn into_parts(self) -> (Vec<u8>, impl ExactSizeIterator<Item = Range<usize>>) {
        let ends = self.ends;
        (self.bytes, (0..ends.len()).map(move |index| range_of(&ends, index)))
    }
}

fn range_of(ends: &[usize], index: usize) -> Range<usize> {
    let start = if index == 0 { 0 } else { ends[index - 1] };
    start..ends[index]
}

impl fmt::Debug for PacketBatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PacketBatch")
            .field("packets", &self.len())
            .field("due", &self.due)
            .finish_non_exhaustive()
    }
}
