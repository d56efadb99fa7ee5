//! Ranks a transport stream's packets, and protects them and any other datagrams window by window.

use std::time::Duration;

use cliffless_daemon::Failure;
use cliffless_link::Chunk;
use cliffless_media::ts::{self, Aligner, Classifier, Pace, Piece};
use cliffless_plan::median_loss;
use cliffless_protocol::stream::{MAX_DATAGRAM, StreamSettings, StreamTotals, StreamTransmitter};
use cliffless_protocol::wire::{Header, Id};
use serde_json::{Value, json};
use tokio::time::{sleep, timeout_at};

use super::dispatch::Dispatch;
use super::input::{Input, Source};
use crate::Args;

/// After so small a batch of datagrams, a pause lets the next ones gather and saves wake-ups.
const SMALL_BATCH: usize = 16;
const PAUSE: Duration = Duration::from_micros(100);
/// Bytes that are not datagrams are taken in pieces of this size.
const PIECE: usize = 7 * ts::PACKET;
/// A file or pipe with so many bytes before its first transport packet is something else.
const MOST_JUNK: u64 = 1 << 20;
/// After so many windows, the user is told if they had fewer parity packets than this on average.
const ADVICE_AFTER: u64 = 50;
const ENOUGH_PARITY: f64 = 3.0;

pub(super) struct Transport {
    aligner: Aligner,
    /// When datagrams that might be the start of a transport stream stop waiting for the proof.
    undecided_until: Option<Duration>,
    coder: Coder,
    is_advice_due: bool,
}

struct Coder {
    classifier: Classifier,
    pace: Pace,
    transmitter: StreamTransmitter,
    /// Closed windows, and when they closed.
    bursts: Vec<(Duration, Vec<Vec<u8>>)>,
    latest: Duration,
    cells: [u64; 3],
    datagrams: u64,
    junk_bytes: u64,
}

impl Transport {
    pub fn new(args: &Args, id: Id) -> Result<Self, Failure> {
        let (framing, packet_size) = (args.framing.framing()?, args.framing.packet_size);
        let settings = StreamSettings {
            // Compact packets do not say how long they are.
            fixed_size: args.radio.inner.is_some()
                || framing.header() == Header::Compact && !args.to.is_framed(),
            framing,
            packet_size,
            overhead: args.stream.overhead.0,
            window: args.stream.window,
            expected_loss: median_loss(&args.protection.expect, packet_size),
        };
        let coder = Coder {
            classifier: Classifier::default(),
            pace: Pace::default(),
            transmitter: StreamTransmitter::new(settings, id).map_err(Failure::usage)?,
            bursts: Vec::new(),
            latest: Duration::ZERO,
            cells: [0; 3],
            datagrams: 0,
            junk_bytes: 0,
        };
        Ok(Self { aligner: Aligner::default(), undecided_until: None, coder, is_advice_due: true })
    }

    pub async fn send(mut self, mut input: Input, dispatch: &Dispatch) -> Result<Value, Failure> {
        loop {
            let wake =
                self.coder.transmitter.poll_timeout().into_iter().chain(self.undecided_until).min();
            let read = match wake.filter(|_| input.source != Source::Recording) {
                Some(wake) => timeout_at((input.start + wake).into(), input.read()).await,
                None => Ok(input.read().await),
            };
            let Some(chunks) = read.unwrap_or(Ok(Some(Vec::new())))? else { break };
            self.take(&input, &chunks);
            for (at, packets) in std::mem::take(&mut self.coder.bursts) {
                dispatch.push(at, packets).await;
            }
            if self.coder.junk_bytes > MOST_JUNK && self.coder.cells == [0; 3] {
                break;
            }
            if self.coder.transmitter.sent().windows >= ADVICE_AFTER {
                self.advise();
            }
            if input.source == Source::Live && (1..SMALL_BATCH).contains(&chunks.len()) {
                sleep(PAUSE).await;
            }
        }
        self.finish(&input, dispatch).await
    }

    fn take(&mut self, input: &Input, chunks: &[Chunk]) {
        let now = input.start.elapsed();
        for chunk in chunks {
            let mut take =
                |bytes| self.aligner.push(bytes, |piece| self.coder.take(input, now, piece));
            match chunk.framed {
                true => take(&chunk.bytes[..]),
                false => chunk.bytes.chunks(PIECE).for_each(take),
            }
        }
        let patience = self.aligner.patience().filter(|_| Coder::carries_datagrams(input));
        self.undecided_until = patience.map(|wait| self.undecided_until.unwrap_or(now + wait));
        if input.source != Source::Recording {
            if self.undecided_until.take_if(|until| *until <= now).is_some() {
                self.aligner.flush(|piece| self.coder.take(input, now, piece));
            }
            self.coder.collect(now);
        }
    }

    fn advise(&mut self) {
        let StreamTotals { windows, parity_packets, source_bytes, .. } =
            self.coder.transmitter.sent();
        let parity = parity_packets.iter().sum::<u64>() as f64 / windows as f64;
        if std::mem::take(&mut self.is_advice_due) && windows > 1 && parity < ENOUGH_PARITY {
            tracing::warn!(
                "a window holds about {} bytes, which pay for only {parity:.1} parity packets even when \
                 packets are shrunk; a longer --window or more --overhead would protect them better",
                source_bytes / windows
            );
        }
    }

    async fn finish(mut self, input: &Input, dispatch: &Dispatch) -> Result<Value, Failure> {
        let now = input.start.elapsed();
        self.aligner.flush(|piece| self.coder.take(input, now, piece));
        self.advise();
        let Coder { mut transmitter, mut bursts, latest, cells, datagrams, junk_bytes, .. } =
            self.coder;
        transmitter.close(latest);
        bursts.push((latest, transmitter.poll_transmit(latest)));
        for (at, packets) in bursts {
            dispatch.push(at, packets).await;
        }
        if junk_bytes > 0 && cells == [0; 3] && !input.is_stopped() {
            let advice = "ffmpeg makes them with -f mpegts or -f yuv4mpegpipe";
            return Err(Failure::new(format!(
                "{} is neither MPEG-TS nor Y4M; {advice}",
                input.link
            )));
        }
        let StreamTotals { windows, source_bytes, data_packets, parity_packets, .. } =
            transmitter.sent();
        Ok(json!({
            "bytes": source_bytes, "windows": windows, "transport_packets": cells, "datagrams": datagrams,
            "data_packets": data_packets, "parity_packets": parity_packets,
        }))
    }
}

impl Coder {
    /// A plain file or pipe has no boundaries to keep, so what is not MPEG-TS in it is junk.
    fn carries_datagrams(input: &Input) -> bool {
        input.link.is_framed() || input.source == Source::Live
    }

    fn take(&mut self, input: &Input, now: Duration, piece: Piece) {
        let stream_time = match piece {
            Piece::Packet(cell) if input.source != Source::Live => {
                let smooth = self.pace.time(ts::TsPacket(cell));
                if input.source == Source::Recording { smooth } else { self.pace.reference_time() }
            }
            _ => Duration::ZERO,
        };
        self.latest = self.latest.max(input.time(now, stream_time));
        self.collect(self.latest);
        match piece {
            Piece::Packet(cell) => {
                let class = self.classifier.classify(cell) as usize;
                self.transmitter.push_cell(self.latest, cell, class);
                self.cells[class] += 1;
            }
            Piece::Other(bytes)
                if Self::carries_datagrams(input) && bytes.len() <= MAX_DATAGRAM =>
            {
                self.transmitter.push_datagram(self.latest, bytes);
                self.datagrams += 1;
            }
            Piece::Other(bytes) => self.junk_bytes += bytes.len() as u64,
        }
        self.collect(self.latest);
    }

    fn collect(&mut self, now: Duration) {
        let at = self.transmitter.poll_timeout().map_or(now, |closes| closes.min(now));
        let packets = self.transmitter.poll_transmit(now);
        if !packets.is_empty() {
            self.bursts.push((at, packets));
        }
    }
}
