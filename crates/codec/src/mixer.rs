//! Takes turns between the main stream's chunks and a layer's bytes.

use std::ops::Range;

use crate::Progress;
use crate::chunks::{LAYER_BYTES, chunk_size, put_record};
use crate::curve::GainCurve;
use crate::spans::Woven;
use crate::weave::{PieceEnd, Weaver};

/// A layer's chunks are at least the longest whose length takes one byte.
const LEAST_LAYER_CHUNK: usize = 127;

/// How far the mixer has got. Setting it back undoes the turns since then.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cursor {
    /// How many of the main stream's chunks and records have gone.
    main_pieces: usize,
    /// How many bytes of its lanes have gone since the layer started.
    main_bytes: usize,
    layer_bytes: usize,
}

struct GrowingLayer {
    weaver: Weaver,
    /// Its part of the bytes, below 1.
    share: f64,
}

pub(crate) struct Mixer {
    pub main: Weaver,
    header_length: usize,
    layer: Option<GrowingLayer>,
    pub cursor: Cursor,
}

impl Mixer {
    /// Takes a main stream that has only its header so far.
    pub fn new(main: Weaver) -> Self {
        Self { header_length: main.bytes.len(), main, layer: None, cursor: Cursor::default() }
    }

    pub fn start_layer(&mut self, weaver: Weaver, share: f64) {
        self.layer = Some(GrowingLayer { weaver, share });
        (self.cursor.main_bytes, self.cursor.layer_bytes) = (0, 0);
    }

    pub fn stop_layer(&mut self) {
        self.layer = None;
    }

    /// Whether a layer has bytes left to send.
    pub fn has_layer(&mut self) -> bool {
        !self.next_of_layer().is_empty()
    }

    /// Whether the main stream has ended, which ends the layer too.
    pub fn has_ended(&mut self) -> bool {
        self.next_of_main().is_none()
    }

    /// Has the main stream's threads code its part of the next so many bytes.
    pub fn code_ahead(&mut self, bytes: usize) {
        let share = self.layer.as_ref().map_or(0.0, |layer| layer.share);
        let length = self.main_length() + (bytes as f64 * (1.0 - share)) as usize;
        self.main.extend_to(length, &Progress::default());
    }

    /// Appends the next chunk or record, unless the stream has ended.
    pub fn append_to(&mut self, out: &mut Woven) -> Option<()> {
        let PieceEnd { length, is_record } = self.next_of_main()?;
        let (of_main, of_layer) = (self.main_length()..length, self.next_of_layer());
        // Counting half of the main chunk keeps the layer as often ahead of its share as behind.
        let main_bytes = (self.cursor.main_bytes + of_main.len() / 2) as f64;
        let layer_bytes = self.cursor.layer_bytes as f64;
        let is_behind =
            |layer: &&GrowingLayer| layer_bytes < layer.share * (layer_bytes + main_bytes);
        match self.layer.as_ref().filter(is_behind) {
            // A record, such as the metadata, does not wait for a layer.
            Some(layer) if !is_record && !of_layer.is_empty() => {
                put_record(&mut out.bytes, LAYER_BYTES, &layer.weaver.bytes[of_layer.clone()]);
                self.cursor.layer_bytes = of_layer.end;
                tally(out, &layer.weaver, of_layer);
            }
            _ => {
                out.bytes.extend_from_slice(&self.main.bytes[of_main.clone()]);
                self.cursor.main_pieces += 1;
                self.cursor.main_bytes += if is_record { 0 } else { of_main.len() };
                tally(out, &self.main, of_main);
            }
        }
        Some(())
    }

    fn main_length(&self) -> usize {
        let last = self.cursor.main_pieces.checked_sub(1);
        last.map_or(self.header_length, |last| self.main.ends[last].length)
    }

    fn next_of_main(&mut self) -> Option<PieceEnd> {
        self.main.extend_to(self.main_length() + 1, &Progress::default());
        self.main.ends.get(self.cursor.main_pieces).copied()
    }

    fn next_of_layer(&mut self) -> Range<usize> {
        let start = self.cursor.layer_bytes;
        let Some(GrowingLayer { weaver, .. }) = &mut self.layer else { return start..start };
        let end = start + chunk_size(1, start).max(LEAST_LAYER_CHUNK);
        weaver.extend_to(end, &Progress::default());
        start..end.min(weaver.bytes.len())
    }
}

/// Extends the tally over the last bytes of `out`, which are this part of a weaver's.
fn tally(out: &mut Woven, weaver: &Weaver, part: Range<usize>) {
    let (start, gains) = (out.bytes.len() - part.len(), GainCurve(&weaver.gains));
    let before = out.gain() - gains.gain(part.start);
    out.hold_gain(start);
    let later = &weaver.gains[weaver.gains.partition_point(|&(at, _)| at <= part.start)..];
    let bends = later.iter().copied().take_while(|&(at, _)| at < part.end);
    for (at, gain) in bends.chain([(part.end, gains.gain(part.end))]) {
        out.gains.push((start + at - part.start, before + gain));
    }
}
