//! The tagged chunks that carry several lanes, and records, in one stream.

use crate::focus::FocusRecords;
use crate::header::CodestreamHeader;
use crate::quality::{self, Quality};
use crate::varint::{put_varint, take_length};

/// Tags below this are a full chunk of that lane. Every other tag is followed by a length.
pub(crate) const LAST_OF_LANE: u8 = 32;
pub(crate) const STAGE: u8 = 64;
pub(crate) const METADATA: u8 = 65;
pub(crate) const MISSING: u8 = 66;
pub(crate) const RESIDUE: u8 = 67;
pub(crate) const SECONDARY_METADATA: u8 = 68;
pub(crate) const SECONDARY_FOLLOWS: u8 = 69;
pub(crate) const LAYER_BYTES: u8 = 70;
/// This tag and those after it are not of the span that a quality record describes.
pub(crate) const QUALITY: u8 = 71;
pub(crate) const PEAK: u8 = 72;
pub(crate) const FOCUS: u8 = 73;
pub(crate) const LAYER: u8 = 74;
pub(crate) const WEIGHTS: u8 = 75;

/// Appends a record with its tag and its length.
pub(crate) fn put_record(stream: &mut Vec<u8>, tag: u8, record: &[u8]) {
    stream.push(tag);
    put_varint(stream, record.len() as u64);
    stream.extend_from_slice(record);
}

/// The size of a lane's next full chunk, after `sent` bytes. Chunks grow, so that the lanes keep
/// in step at the start and their tags cost little later.
pub(crate) fn chunk_size(lanes: usize, sent: usize) -> usize {
    (if lanes == 1 { 64 } else { 8 } + sent / 8).min(2048)
}

/// What a prefix holds after its header.
#[derive(Debug, Default)]
pub(crate) struct PrefixContents<'a> {
    /// Each lane's chunks.
    pub lanes: Vec<Vec<&'a [u8]>>,
    pub stages: Vec<&'a [u8]>,
    pub metadata: Option<&'a [u8]>,
    pub secondary_metadata: Option<&'a [u8]>,
    pub missing: Option<&'a [u8]>,
    /// Of use in part, unlike the records above.
    pub residue: Option<&'a [u8]>,
    pub has_whole_residue: bool,
    /// Whether the stream has said that it has secondary metadata.
    pub expects_secondary_metadata: bool,
    /// The latest quality record, and how much of its span has come.
    quality: Option<&'a [u8]>,
    span_bytes: usize,
    /// The peak for PSNR, if it is the range of the source's samples.
    pub peak: Option<f64>,
    pub focus: FocusRecords,
}

impl<'a> PrefixContents<'a> {
    /// Splits a prefix whose header has this length.
    pub fn parse(header: &CodestreamHeader, prefix: &'a [u8], header_length: usize) -> Self {
        let mut body = &prefix[header_length..];
        if !header.is_chunked() {
            return Self { lanes: vec![vec![body]], ..Self::default() };
        }
        let lanes = header.layout().lanes;
        let mut contents = Self { lanes: vec![Vec::new(); lanes], ..Self::default() };
        let mut sent = vec![0; lanes];
        while let Some(&tag) = body.split_off_first() {
            let start = prefix.len() - body.len() - 1;
            let lane = Some(usize::from(tag % LAST_OF_LANE)).filter(|&lane| lane < lanes);
            let length = match tag {
                ..LAST_OF_LANE => lane.map(|lane| chunk_size(lanes, sent[lane])),
                _ => take_length(&mut body),
            };
            let Some(length) = length else { break };
            let chunk;
            (chunk, body) = body.split_at(length.min(body.len()));
            if tag < QUALITY {
                contents.span_bytes += prefix.len() - body.len() - start;
            }
            match (tag, lane) {
                (..STAGE, Some(lane)) => {
                    sent[lane] += chunk.len();
                    contents.lanes[lane].push(chunk);
                }
                (RESIDUE, _) => {
                    contents.residue = Some(chunk);
                    contents.has_whole_residue = chunk.len() == length;
                }
                (LAYER_BYTES, _) => contents.focus.layer_bytes.extend_from_slice(chunk),
                _ if chunk.len() < length => {}
                _ => contents.take_record(header, tag, chunk, start),
            }
        }
        contents
    }

    /// Takes note of a whole record, whose tag is at `start` in the stream.
    fn take_record(&mut self, header: &CodestreamHeader, tag: u8, record: &'a [u8], start: usize) {
        match tag {
            STAGE if self.stages.len() < header.stage_count => self.stages.push(record),
            METADATA => self.metadata = Some(record),
            SECONDARY_METADATA => self.secondary_metadata = Some(record),
            SECONDARY_FOLLOWS => self.expects_secondary_metadata = true,
            MISSING => self.missing = Some(record),
            QUALITY => (self.quality, self.span_bytes) = (Some(record), 0),
            PEAK => self.peak = record.try_into().ok().map(f64::from_le_bytes),
            FOCUS => self.focus.take_change(record),
            LAYER => self.focus.start_layer(header, start),
            WEIGHTS => self.focus.take_weights(record),
            // Later versions may add records that this one can do without.
            _ => {}
        }
    }

    /// What the quality records say of this prefix.
    pub fn quality(&self) -> Option<Quality> {
        quality::from_record(self.quality?, self.span_bytes)
    }

    /// Whether the source has missing samples, and their places come later.
    pub fn lacks_missing(&self, header: &CodestreamHeader) -> bool {
        header.has_missing && self.missing.is_none()
    }
}
