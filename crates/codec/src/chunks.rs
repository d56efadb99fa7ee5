//! The tagged chunks that carry several lanes, and records, in one stream.

use crate::header::CodestreamHeader;
use crate::varint::take_length;

/// Tags below this are a full chunk of that lane. Every other tag is followed by a length.
pub(crate) const LAST_OF_LANE: u8 = 32;
pub(crate) const STAGE: u8 = 64;
pub(crate) const METADATA: u8 = 65;
pub(crate) const MISSING: u8 = 66;
pub(crate) const RESIDUE: u8 = 67;
pub(crate) const SECONDARY_METADATA: u8 = 68;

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
    /// The only record that is of use in part.
    pub residue: Option<&'a [u8]>,
}

impl<'a> PrefixContents<'a> {
    pub fn parse(header: &CodestreamHeader, mut body: &'a [u8]) -> Self {
        if !header.is_chunked() {
            return Self { lanes: vec![vec![body]], ..Self::default() };
        }
        let lanes = header.layout().lanes;
        let mut contents = Self { lanes: vec![Vec::new(); lanes], ..Self::default() };
        let mut sent = vec![0; lanes];
        while let Some(&tag) = body.split_off_first() {
            let lane = Some(usize::from(tag % LAST_OF_LANE)).filter(|&lane| lane < lanes);
            let length = match tag {
                ..LAST_OF_LANE => lane.map(|lane| chunk_size(lanes, sent[lane])),
                _ => take_length(&mut body),
            };
            let Some(length) = length else { break };
            let chunk;
            (chunk, body) = body.split_at(length.min(body.len()));
            match (tag, lane) {
                (..STAGE, Some(lane)) => {
                    sent[lane] += chunk.len();
                    contents.lanes[lane].push(chunk);
                }
                (RESIDUE, _) => contents.residue = Some(chunk),
                _ if chunk.len() < length => {}
                (STAGE, _) if contents.stages.len() < header.stage_count => {
                    contents.stages.push(chunk)
                }
                (METADATA, _) => contents.metadata = Some(chunk),
                (SECONDARY_METADATA, _) => contents.secondary_metadata = Some(chunk),
                (MISSING, _) => contents.missing = Some(chunk),
                // Later versions may add records that this one can do without.
                _ => {}
            }
        }
        contents
    }
}
