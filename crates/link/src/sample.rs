//! Keeps a bounded sample of what a link gives, from which to tell why nothing decodes.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use tokio::sync::Notify;

use crate::{Chunk, LeftOut};

/// A sample takes no more bytes, or no more chunks, once they weigh this much.
const FULL: usize = 512 << 10;
/// Only a few frames are kept of each port or station that is left out, so that a busy one does
/// not crowd out the rest.
const EXAMPLES: usize = 16;

/// A stretch of a link's input.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    /// Its first bytes, before the link's format reads them. UDP has none.
    pub bytes: Vec<u8>,
    /// Whether the link has unpacked those from gzip.
    pub was_gzipped: bool,
    /// What the format gave.
    pub chunks: Vec<Chunk>,
    /// What it left out, by the parameter that would have let it through.
    pub left_out: BTreeMap<String, LeftOutFrames>,
    chunk_weight: usize,
}

/// The frames of one port or station that a link leaves out.
#[derive(Clone, Debug, Default)]
pub struct LeftOutFrames {
    /// How many there were.
    pub count: u64,
    /// The first few.
    pub examples: Vec<Chunk>,
}

impl Sample {
    fn is_full(&self) -> bool {
        self.bytes.len().max(self.chunk_weight) >= FULL
    }

    fn add(&mut self, bytes: &[u8], chunks: &[Chunk], left_out: &[LeftOut]) {
        if self.bytes.len() < FULL {
            self.bytes.extend_from_slice(bytes);
        }
        self.chunks.extend_from_slice(chunks);
        self.chunk_weight += chunks.iter().map(Chunk::weight).sum::<usize>();
        for LeftOut { chunk, parameter } in left_out {
            let frames = self.left_out.entry(parameter.clone()).or_default();
            frames.count += 1;
            if frames.examples.len() < EXAMPLES {
                frames.examples.push(chunk.clone());
                self.chunk_weight += chunk.weight();
            }
        }
    }
}

/// Give a clone to a reader in its [`LinkReadOptions`](crate::LinkReadOptions).
#[derive(Clone, Debug)]
pub struct Sampler {
    /// It is `None` once no more is wanted.
    sample: Arc<Mutex<Option<Sample>>>,
    has_grown: Arc<Notify>,
}

impl Default for Sampler {
    fn default() -> Self {
        Self { sample: Arc::new(Mutex::new(Some(Sample::default()))), has_grown: Arc::default() }
    }
}

impl Sampler {
    fn lock(&self) -> MutexGuard<'_, Option<Sample>> {
        self.sample.lock().expect("sampling does not panic")
    }

    pub(crate) fn add(&self, bytes: &[u8], chunks: &[Chunk], left_out: &[LeftOut]) {
        if let Some(sample) = self.lock().as_mut().filter(|sample| sample.chunk_weight < FULL) {
            sample.add(bytes, chunks, left_out);
            self.has_grown.notify_one();
        }
    }

    pub(crate) fn note_gzip(&self) {
        self.lock().iter_mut().for_each(|sample| sample.was_gzipped = true);
    }

    /// Waits until something has been added since the last wait.
    pub async fn grown(&self) {
        self.has_grown.notified().await;
    }

    /// The sample so far, unless sampling has stopped. A full one makes room for the next.
    pub fn sample(&self) -> Option<Sample> {
        let mut sample = self.lock();
        let sample = sample.as_mut()?;
        let next = Sample { was_gzipped: sample.was_gzipped, ..Sample::default() };
        Some(if sample.is_full() { std::mem::replace(sample, next) } else { sample.clone() })
    }

    /// Frees the sample, and keeps no more. It says whether this call was the one that stopped it.
    pub fn stop(&self) -> bool {
        self.lock().take().is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_is_bounded_even_by_empty_datagrams_and_then_starts_afresh() {
        let sampler = Sampler::default();
        let empty = [Chunk::packet("".into())];
        (0..100_000).for_each(|_| sampler.add(&[], &empty, &[]));
        assert_eq!(sampler.sample().unwrap().chunks.len(), FULL.div_ceil(empty[0].weight()));
        sampler.add(b"next", &[], &[]);
        assert_eq!(sampler.sample().unwrap().bytes, b"next");
        assert!(sampler.stop() && sampler.sample().is_none());
    }

    #[test]
    fn a_busy_port_does_not_hide_one_that_comes_later() {
        let (sampler, bytes) = (Sampler::default(), [0; 1000]);
        for parameter in std::iter::repeat_n("port=443", 5000).chain(["port=7000"]) {
            let chunk = Chunk::packet(bytes.to_vec().into());
            sampler.add(&bytes, &[], &[LeftOut { chunk, parameter: parameter.into() }]);
        }
        let left_out = sampler.sample().unwrap().left_out;
        assert_eq!((left_out["port=443"].count, left_out["port=7000"].examples.len()), (5000, 1));
    }
}
