//! Builds a stream with quality records or changes of focus, a span at a time.
//!
//! ```text
//! header │ span │ change  weights  layer  quality │ span │ weights  quality │ span ...
//! ```
//!
//! A span is the chunks that one quality record describes. Its length, and all that is measured of
//! it, depend on the bytes before it and never on the budget or on a later change of focus. Such a
//! change only cuts the span short.

use std::borrow::Cow;

use cliffless_media::Raster;

use crate::chunks::{self, put_record};
use crate::curve::{CurvePoint, ErrorMeter, GainCurve};
use crate::decode::Prefix;
use crate::focus::{self, Footprint};
use crate::header::CodestreamHeader;
use crate::mixer::Mixer;
use crate::prepare::prepare;
use crate::quality::Survey;
use crate::weave::Weaver;
use crate::{Focus, Options, Progress, Region, Stop};

/// The first bytes after the header are worth the most, so the first quality record follows them.
const UNDESCRIBED_BYTES: usize = 64;
/// The first span that is described reaches at least this far.
const FIRST_SPAN_END: usize = 1024;
/// Up to a byte for this many samples, coding ahead is cheaper than decoding, so spans are longer.
const SPARSE_SAMPLES_A_BYTE: u64 = 256;
/// From here on, a record's own bytes are next to nothing even beside a short span.
const SHORT_SPANS_FROM: usize = 64 << 10;
/// A rough picture of the whole comes before any layer.
const FIRST_LAYER_AFTER: usize = 512;
/// A layer's share of the bytes, and how much it rises with the part of the picture that it covers.
const LAYER_SHARE: f64 = 0.66;
const LAYER_SHARE_BY_AREA: f64 = 0.3;
/// Regions that cover more of the picture than this are better served by the main stream alone.
const MOST_LAYER_AREA: f64 = 0.75;

/// A stream's bytes, and what is known of their errors.
#[derive(Default)]
pub(crate) struct Woven {
    pub bytes: Vec<u8>,
    /// Prefix lengths, each with about how much squared error it has removed.
    pub gains: Vec<(usize, f64)>,
    /// The prefixes that have been decoded, by rising length.
    pub pins: Vec<CurvePoint>,
}

impl Woven {
    pub fn gain(&self) -> f64 {
        self.gains.last().map_or(0.0, |&(_, gain)| gain)
    }

    /// Notes that nothing more has been gained by this length.
    pub fn hold_gain(&mut self, length: usize) {
        if self.gains.last().is_none_or(|&(last, _)| last < length) {
            self.gains.push((length, self.gain()));
        }
    }

    fn truncate(&mut self, length: usize) {
        self.bytes.truncate(length);
        self.gains.retain(|&(at, _)| at <= length);
        self.pins.retain(|pin| pin.length <= length);
    }
}

pub(crate) struct Stream<'a> {
    source: &'a Raster,
    options: &'a Options,
    header: &'a CodestreamHeader,
    header_length: usize,
    meter: &'a ErrorMeter<'a>,
    mixer: Mixer,
    out: Woven,
    /// The changes of focus that are still to come.
    changes: &'a [Focus],
    regions: &'a [Region],
    /// The regions' layer, while it waits for its earliest start.
    waiting: Option<Footprint>,
    layers: usize,
    is_described: bool,
}

impl<'a> Stream<'a> {
    /// Takes a main stream that has only its header so far.
    pub fn new(
        source: &'a Raster,
        options: &'a Options,
        header: &'a CodestreamHeader,
        meter: &'a ErrorMeter<'a>,
        main: Weaver,
    ) -> Self {
        Self {
            source,
            options,
            header,
            header_length: main.bytes.len(),
            meter,
            out: Woven { bytes: main.bytes.clone(), ..Woven::default() },
            mixer: Mixer::new(main),
            changes: &options.focus,
            regions: &[],
            waiting: None,
            layers: 0,
            is_described: false,
        }
    }

    /// Whether it is just the main stream.
    fn is_plain(&self) -> bool {
        !self.options.quality_records && self.options.focus.is_empty()
    }

    pub fn bytes(&mut self) -> &mut Vec<u8> {
        if self.is_plain() { &mut self.mixer.main.bytes } else { &mut self.out.bytes }
    }

    pub fn finish(self) -> Woven {
        if !self.is_plain() {
            return self.out;
        }
        let Weaver { bytes, gains, .. } = self.mixer.main;
        Woven { bytes, gains, pins: Vec::new() }
    }

    /// Extends the stream to at least `length` bytes, or to its end.
    pub fn extend_to(&mut self, length: usize, progress: &Progress) {
        if self.is_plain() {
            return self.mixer.main.extend_to(length, progress);
        }
        let likely_end = length.min(self.source.samples.len());
        while self.out.bytes.len() < length {
            if self.mixer.has_ended() && (self.is_described || !self.options.quality_records) {
                break;
            }
            self.take_changes();
            let is_fading = self.reweigh();
            self.start_layer();
            self.add_span(is_fading);
            progress.report(self.out.bytes.len() as f64 / likely_end as f64);
        }
    }

    fn prefix(&self) -> Prefix<'_> {
        Prefix { header: self.header, header_length: self.header_length, bytes: &self.out.bytes }
    }

    /// The source as it is coded.
    fn planes(&self) -> Cow<'a, Raster> {
        match self.header.mosaic {
            Some(_) => Cow::Owned(self.source.to_mosaic_planes()),
            None => Cow::Borrowed(self.source),
        }
    }

    fn part_covered(&self, footprint: &Footprint) -> f64 {
        footprint.area() as f64 / (self.header.width * self.header.height) as f64
    }

    /// Writes the changes of focus that are due.
    fn take_changes(&mut self) {
        while let [change, later @ ..] = self.changes
            && change.from <= self.out.bytes.len()
        {
            self.changes = later;
            put_record(&mut self.out.bytes, chunks::FOCUS, &focus::to_record(change));
            if change.regions != self.regions {
                self.regions = &change.regions;
                self.mixer.stop_layer();
                let footprint = Footprint::new(self.header, self.regions);
                self.waiting = footprint.filter(|it| self.part_covered(it) <= MOST_LAYER_AREA);
            }
        }
    }

    /// Writes new weights for the layers that have stopped growing, and tells whether any shows.
    fn reweigh(&mut self) -> bool {
        if self.layers == 0 {
            return false;
        }
        let is_growing = self.mixer.has_layer();
        let stopped = self.layers - usize::from(is_growing);
        let any_shows = |weights: &[u8]| weights[..stopped].iter().any(|&weight| weight > 0);
        let records = self.prefix().contents().focus;
        let weights: Vec<u8> = records.layers.iter().map(|layer| layer.weight).collect();
        if !any_shows(&weights) {
            return false;
        }
        let mut decoder = self.meter.decoder.borrow_mut();
        let canvas = decoder.canvas(self.prefix(), &records).expect("a layer has weight");
        let main = decoder.main(self.prefix(), &Progress::default()).raster;
        let best = focus::best_weights(&self.planes(), &main, &canvas, &records.layers, is_growing);
        if best != weights {
            put_record(&mut self.out.bytes, chunks::WEIGHTS, &best);
        }
        any_shows(&best)
    }

    fn earliest_layer(&self) -> usize {
        focus::earliest_layer(self.header, self.layers).max(self.header_length + FIRST_LAYER_AFTER)
    }

    /// Starts the layer that waits, if its time has come.
    fn start_layer(&mut self) {
        let is_due = self.out.bytes.len() >= self.earliest_layer();
        let Some(footprint) = self.waiting.take_if(|_| is_due) else { return };
        let base = self.meter.decoder.borrow_mut().base(self.prefix());
        let residual = focus::residual(&self.planes(), &base, &footprint, self.header);
        let Options { effort, spectral, threads, .. } = *self.options;
        let stop = Stop::Bytes(usize::MAX);
        let options = Options { effort, stop, spectral, threads, ..Options::default() };
        let (header, mut weaver) =
            prepare(&residual, &options).expect("a part of a picture is within the limits");
        // The main stream will send it all again, so the layer spares the costly last planes.
        weaver.end_step = header.schedule().leaving(header.fraction_planes());
        let share = LAYER_SHARE + LAYER_SHARE_BY_AREA * self.part_covered(&footprint);
        self.mixer.start_layer(weaver, share);
        self.meter.model.take();
        self.layers += 1;
        put_record(&mut self.out.bytes, chunks::LAYER, &[]);
    }

    fn first_described(&self) -> usize {
        self.header.shortest(self.header_length).max(self.header_length + UNDESCRIBED_BYTES)
    }

    /// Where a span that starts here is to end. Each is coded to its end, whatever the budget.
    fn span_end(&self, start: usize, is_fading: bool) -> usize {
        let is_sparse = 4 * start as u64 <= self.header.samples() / SPARSE_SAMPLES_A_BYTE;
        let is_modelled = || self.meter.estimate(&GainCurve(&self.out.gains), start).is_some();
        let end = match start {
            _ if start < self.first_described() => self.first_described(),
            // The weights must follow the main stream as it catches up.
            _ if is_fading => start + start / 4,
            // A span that takes no decoding can be short, so that little is coded past the budget.
            _ if start >= SHORT_SPANS_FROM && is_modelled() => start + start / 16,
            _ if is_sparse => FIRST_SPAN_END.max(4 * start),
            _ => FIRST_SPAN_END.max(start.saturating_mul(2)),
        };
        if self.waiting.is_some() { end.min(self.earliest_layer()) } else { end }
    }

    /// Adds a span and its quality record, up to the chunk in which the focus next changes.
    fn add_span(&mut self, is_fading: bool) {
        let start = self.out.bytes.len();
        let end = self.span_end(start, is_fading);
        let needs_record = self.options.quality_records
            && (start >= self.first_described() || self.mixer.has_ended());
        self.out.hold_gain(start);
        self.mixer.code_ahead(end - start);
        let mut boundaries = vec![(start, self.mixer.cursor)];
        while self.out.bytes.len() < end && self.mixer.append_to(&mut self.out).is_some() {
            boundaries.push((self.out.bytes.len(), self.mixer.cursor));
        }
        let inserted = if needs_record { self.describe_from(start) } else { 0 };
        let next_change = self.changes.first().map_or(usize::MAX, |change| change.from);
        let cut = boundaries.into_iter().find(|(length, _)| length + inserted >= next_change);
        if let Some((length, cursor)) = cut {
            self.out.truncate(length + inserted);
            self.mixer.cursor = cursor;
        }
    }

    /// Puts a quality record before the bytes from `start` on, and tells how far that moves them.
    fn describe_from(&mut self, start: usize) -> usize {
        let Woven { bytes, gains, pins } = &mut self.out;
        let first_gain = gains.partition_point(|&(at, _)| at < start);
        let peak = self.header.implied_peak().unwrap_or_else(|| self.source.peak());
        let is_lossless = self.header.is_lossless();
        let survey =
            Survey { meter: self.meter, peak, is_lossless, bytes, gains: &gains[first_gain..] };
        let first = pins.pop_if(|pin| pin.length == start).unwrap_or_else(|| survey.measure(start));
        let (record, measured) = survey.record(first);

        let mut records = Vec::new();
        if !self.is_described && self.header.implied_peak().is_none() {
            put_record(&mut records, chunks::PEAK, &peak.to_le_bytes());
        }
        put_record(&mut records, chunks::QUALITY, &record);
        self.is_described = true;
        let inserted = records.len();
        bytes.splice(start..start, records);
        gains.insert(first_gain, gains[first_gain]);
        gains[first_gain + 1..].iter_mut().for_each(|(at, _)| *at += inserted);
        let moved = |pin: CurvePoint| CurvePoint { length: pin.length + inserted, ..pin };
        pins.extend(measured.into_iter().map(moved));
        inserted
    }
}
