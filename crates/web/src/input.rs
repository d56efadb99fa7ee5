//! One thing that the user has given: a capture, a TNC or a `.clf` file.

use cliffless_capture::{CaptureReader, Chunk, guess};
use cliffless_codec::clf;
use cliffless_core::receive::ReceiveSettings;
use cliffless_view::Station;

use crate::LinkSettings;

/// Chunks are kept up to this weight, to tell from them which settings they need.
const SAMPLE_WEIGHT: usize = 512 << 10;
/// With so many packets found, the settings are right.
const ENOUGH_PACKETS: u64 = 64;
const LARGEST_CODED_FILE: usize = 256_000_000;

pub(crate) struct Input {
    pub name: String,
    pub station: Station,
    /// A `.clf` file has no packets, and so no row among the stations.
    pub is_station: bool,
    contents: Contents,
    /// What to say if it has no packets.
    advice: Option<&'static str>,
    sample: Vec<Chunk>,
    sample_weight: usize,
    /// The weight that the sample had when it was last looked at.
    looked_at: usize,
    /// Settings that would find more in it.
    pub suggestion: Option<LinkSettings>,
}

enum Contents {
    Capture(CaptureReader),
    CodedFile(Vec<u8>),
    /// It has ended, or cannot be read any further.
    Ended,
}

impl Input {
    pub fn open(name: String, path: &str, start: &[u8]) -> Self {
        let contents = match start.starts_with(&clf::MAGIC) {
            true => Contents::CodedFile(Vec::new()),
            false => Contents::Capture(CaptureReader::new(path, start)),
        };
        Self {
            station: Station::new(name.clone()),
            is_station: matches!(contents, Contents::Capture(_)),
            name,
            contents,
            advice: guess::other_file(start),
            sample: Vec::new(),
            sample_weight: 0,
            looked_at: 0,
            suggestion: None,
        }
    }

    /// Gives `hear` the chunks that some more bytes complete.
    pub fn push(&mut self, bytes: &[u8], mut hear: impl FnMut(&Chunk)) {
        let outcome = match &mut self.contents {
            Contents::Capture(reader) => {
                let hear = |chunk: Chunk| {
                    hear(&chunk);
                    if self.sample_weight < SAMPLE_WEIGHT {
                        self.sample_weight += chunk.weight();
                        self.sample.push(chunk);
                    }
                };
                reader.push(bytes, hear).map_err(|error| error.to_string())
            }
            Contents::CodedFile(file) if file.len() + bytes.len() > LARGEST_CODED_FILE => {
                Err(format!("a .clf file may have {LARGEST_CODED_FILE} bytes here"))
            }
            Contents::CodedFile(file) => {
                file.extend_from_slice(bytes);
                Ok(())
            }
            Contents::Ended => Ok(()),
        };
        if let Err(cause) = outcome {
            tracing::warn!("{cause}; the rest is not read");
            self.contents = Contents::Ended;
        }
    }

    /// Gives `hear` the last chunks of a capture, or else gives all of a `.clf` file.
    pub fn close(&mut self, mut hear: impl FnMut(&Chunk)) -> Option<Vec<u8>> {
        match std::mem::replace(&mut self.contents, Contents::Ended) {
            Contents::Capture(reader) => {
                if let Err(error) = reader.finish(|chunk| hear(&chunk)) {
                    tracing::warn!("{error}");
                }
                None
            }
            Contents::CodedFile(file) => Some(file),
            Contents::Ended => None,
        }
    }

    /// Looks for better settings, now that the `present` ones have `found` so many packets in it.
    pub fn review(&mut self, present: &ReceiveSettings, found: u64) {
        if found >= ENOUGH_PACKETS {
            self.suggestion = None;
            self.sample = Vec::new();
            self.sample_weight = SAMPLE_WEIGHT;
        } else if self.looked_at < self.sample_weight {
            self.suggestion = LinkSettings::better_for(&self.sample, present, found);
            // A TNC may hear other traffic for hours before ours, so a new sample is begun.
            if self.suggestion.is_none() && self.sample_weight >= SAMPLE_WEIGHT {
                self.sample.clear();
                self.sample_weight = 0;
            }
        }
        self.looked_at = self.sample_weight;
    }

    /// What to tell the user if it has ended with no packet found.
    pub fn advice(&self) -> &'static str {
        self.advice.unwrap_or("no packets were found in it with these link settings")
    }
}
