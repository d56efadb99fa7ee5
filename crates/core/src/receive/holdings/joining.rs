//! Joins an object's record to the bytes that have not been delivered into it, and stores nothing.

use std::ops::Range;

use cliffless_codec::{DecodeError, Limits, trees};
use cliffless_media::Raster;
use cliffless_protocol::ObjectKey;
use cliffless_protocol::wire::Id;

use super::Arriving;
use crate::receive::ReceiveWarning;
use crate::receive::delivery::{DeliveryRecord, Records, SourcePiece};

/// Bytes of an object that lie outside its record.
enum Addition {
    /// A continuation that waits in the record under this id.
    Waiting(Id),
    /// A transmission, and the end of its bytes.
    Undelivered(ObjectKey, usize),
}

/// An object's record, with all joined to it that its prefix reaches.
pub(super) struct Joined {
    pub record: DeliveryRecord,
    /// The bytes that it does not reach, in order.
    pub waiting: Vec<Range<usize>>,
    pub warnings: Vec<ReceiveWarning>,
}

impl Joined {
    /// Each `undelivered` transmission is `read` in its turn, as they may not all fit in memory.
    pub fn new(
        records: &Records,
        id: Id,
        mut record: DeliveryRecord,
        undelivered: impl Iterator<Item = (ObjectKey, Range<usize>)>,
        read: impl Fn(ObjectKey) -> Option<Arriving>,
    ) -> Self {
        let later = record.later.iter().map(|it| (it.offset, Addition::Waiting(Id(it.record))));
        let undelivered =
            undelivered.map(|(key, span)| (span.start, Addition::Undelivered(key, span.end)));
        let mut additions: Vec<_> = later.chain(undelivered).collect();
        additions.sort_by_key(|&(offset, _)| offset);
        let (mut waiting, mut warnings) = (Vec::new(), Vec::new());
        for (offset, addition) in additions {
            let reach = record.start.bytes.len();
            let pieces = match addition {
                Addition::Undelivered(_, end) if offset > reach || end <= reach => {
                    waiting.push(offset..end);
                    continue;
                }
                Addition::Undelivered(key, _) => read(key).iter().filter_map(piece_of).collect(),
                Addition::Waiting(pass) => match records.read(pass) {
                    Ok(own) => own.unwrap_or_default().waiting,
                    Err(warning) => {
                        warnings.push(warning);
                        continue;
                    }
                },
            };
            for piece in pieces {
                if piece.offset > reach {
                    waiting.push(span_of(&piece));
                } else {
                    record.join(id, piece);
                }
            }
        }
        waiting.extend(record.waiting.iter().map(span_of));
        waiting.retain(|span| span.start > record.start.bytes.len());
        Self { record, waiting: without_overlaps(waiting), warnings }
    }
}

/// It gets no hash, as only a receiver that has checked one may call an object exact.
fn piece_of(arriving: &Arriving) -> Option<SourcePiece> {
    let (from, bytes) = arriving.piece()?;
    Some(SourcePiece {
        offset: from.offset,
        after: from.check,
        complete: arriving.prefix.as_ref()?.is_complete(),
        check: None,
        bytes: bytes.to_vec(),
    })
}

fn span_of(piece: &SourcePiece) -> Range<usize> {
    piece.offset..piece.offset.saturating_add(piece.bytes.len())
}

fn without_overlaps(mut spans: Vec<Range<usize>>) -> Vec<Range<usize>> {
    spans.sort_by_key(|span| span.start);
    spans.dedup_by(|next, last| {
        let overlaps = next.start <= last.end;
        if overlaps {
            last.end = last.end.max(next.end);
        }
        overlaps
    });
    spans
}

/// Decodes the pictures of a [`Survey`](super::Survey), on any thread.
#[derive(Clone)]
pub struct PictureReader(pub(super) Records);

impl PictureReader {
    /// The picture that the bytes kept of an object give, with those that are `arriving` for it.
    pub fn decode(
        &self,
        id: Id,
        arriving: &[Arriving],
        limits: impl Fn(u64) -> Limits,
    ) -> Result<Raster, DecodeError> {
        // The survey has warned of a record that cannot be read.
        let record = self.0.read(id).ok().flatten().unwrap_or_default();
        if !record.bodies.is_empty() {
            let bytes = record.bodies.iter().map(|body| body.len() as u64).sum();
            let bodies = record.bodies.iter().map(|body| &body[..]);
            return Ok(trees::decode(bodies, &limits(bytes))?.raster);
        }
        let own = arriving.iter().filter_map(|arriving| match arriving.place()? {
            (object, span) if object == id => Some((arriving.key, span)),
            _ => None,
        });
        let read = |key| arriving.iter().find(|arriving| arriving.key == key).cloned();
        let joined = Joined::new(&self.0, id, record, own, read);
        let bytes = &joined.record.start.bytes;
        cliffless_codec::decode(bytes, &limits(bytes.len() as u64))
    }
}
