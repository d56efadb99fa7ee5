//! Counts the frames that hold nothing of ours.

use std::collections::VecDeque;

/// The most frames that one packet is taken to be spread over.
const MOST_PIECES: usize = 4096;

/// A link's count of other people's datagrams and frames.
#[derive(Clone, Debug, Default)]
pub struct ForeignFrames {
    count: u64,
    /// The lengths of the frames since the last that gave something, the latest last.
    recent: VecDeque<usize>,
}

impl ForeignFrames {
    /// The count so far. It falls when frames turn out to be the first pieces of a packet.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Notes a frame of `length` bytes. If it gave any packet, intact or not, `first_packet` is
    /// how many of the link's bytes the first one took.
    pub fn hear(&mut self, length: usize, first_packet: Option<usize>) {
        let Some(packet_length) = first_packet else {
            if self.recent.len() == MOST_PIECES {
                self.recent.pop_front();
            }
            self.recent.push_back(length);
            self.count += 1;
            return;
        };
        let mut covered = length;
        while covered < packet_length
            && let Some(piece) = self.recent.pop_back()
        {
            covered += piece;
            self.count -= 1;
        }
        self.recent.clear();
    }
}
