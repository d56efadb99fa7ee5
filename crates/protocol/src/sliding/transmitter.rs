//! Puts the flows' data and parity on the link, by priority and at the link's rate.

use std::ops::RangeInclusive;
use std::time::Duration;

use cliffless_fec::sliding::Parity;
use cliffless_wire::sliding::{MAX_FLOWS, MAX_SYMBOL, SlidingHeader};

use super::air::{Air, Airtime};
use super::backlog::Marks;
use super::encoder::{FlowEncoder, FlowTotals, PacketShape};
use super::sharing::{LinkLoss, ParityPolicy, share};
use super::symbol::{PIECE_HEAD, SYMBOL_HEAD};
use super::{MARGIN, stamp};
use crate::stream::MAX_DATAGRAM;
use crate::wire::{Framing, Header, Id, Kind, MAX_PACKET_SIZE};

/// Any shorter would be spent on margins. Stamps could not tell a much longer one from the past.
const DELAYS: RangeInclusive<Duration> = Duration::from_millis(10)..=Duration::from_secs(30);
/// The quotas are worked out afresh this often.
const REVIEW_TIME: Duration = Duration::from_millis(20);
/// At high rates packets leave in batches this far apart, which saves waking for each.
const BATCH_TIME: Duration = Duration::from_millis(2);
/// Parity goes before data that would still leave within this part of the delay.
const PATIENCE: f64 = 0.5;
/// A key frame takes much of its delay to send, and its parity would find no time at all between the
/// frames that wait behind it. So those wait longer.
const KEY_FRAME_PATIENCE: f64 = 0.8;
/// Spare parity stops at this [strength](super::sharing::strength), which survives some 80% loss.
const AMPLE_STRENGTH: f64 = 4.0;
/// A flow has room while its backlog lasts no more than this part of the delay, and is no larger
/// than this: a link without a rate may still be slow to take its packets.
const ROOM_PART: u32 = 8;
const ROOM_BYTES: usize = 64 << 10;
/// The part of a link that an encoder is advised to fill, as its frames are not all alike.
const ADVISED_FILL: f64 = 0.9;

/// How flows are cut into packets.
#[derive(Clone, Debug)]
pub struct SlidingSettings {
    /// The envelope of the packets.
    pub framing: Framing,
    /// The largest packet.
    pub packet_size: usize,
    /// Whether every packet must have that size, as under an inner code.
    pub fixed_size: bool,
    /// The most that a datagram may take from here to the receiver's output.
    pub delay: Duration,
    /// How many flows there are. The first has the highest priority.
    pub flows: usize,
}

/// Which of the [`SlidingSettings`] is impossible.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum SlidingSettingsError {
    /// The packet is too small for a symbol, or too large.
    #[error("--delay needs packets of {least} to {most} bytes, not {size}")]
    PacketSize {
        /// The size asked for.
        size: usize,
        /// The smallest size that would do.
        least: usize,
        /// The largest.
        most: usize,
    },
    /// The delay is too short or too long.
    #[error("--delay is from 10 ms to 30 s, not {0:?}")]
    Delay(Duration),
    /// There are no flows, or too many.
    #[error("a link carries 1 to {MAX_FLOWS} streams, not {0}")]
    Flows(usize),
    /// Compact packets do not say how long they are.
    #[error("--delay needs the full header")]
    CompactHeader,
}

/// The sending end of the sliding-window code.
#[derive(Debug)]
pub struct SlidingTransmitter {
    framing: Framing,
    id: Id,
    delay: Duration,
    flows: Vec<FlowEncoder>,
    air: Air,
    /// At high rates, nothing leaves before this once the link has been found full.
    next_batch: Duration,
    policy: ParityPolicy,
    next_review: Duration,
    /// The next packet's.
    number: u16,
    is_closing: bool,
    /// Whether the flows have been given the parity for their end.
    is_closed: bool,
}

impl SlidingTransmitter {
    /// A transmitter with nothing to send yet.
    pub fn new(
        settings: SlidingSettings,
        id: Id,
        airtime: Airtime,
        policy: ParityPolicy,
    ) -> Result<Self, SlidingSettingsError> {
        let SlidingSettings { framing, packet_size: size, fixed_size, delay, flows } = settings;
        let header_bytes = framing.overhead() + SlidingHeader::BYTES;
        let least = header_bytes + SYMBOL_HEAD + 2 * PIECE_HEAD;
        let most = if fixed_size { header_bytes + MAX_SYMBOL } else { MAX_PACKET_SIZE };
        if framing.header() == Header::Compact {
            return Err(SlidingSettingsError::CompactHeader);
        }
        if !(least..=most).contains(&size) {
            return Err(SlidingSettingsError::PacketSize { size, least, most });
        }
        if !DELAYS.contains(&delay) {
            return Err(SlidingSettingsError::Delay(delay));
        }
        if !(1..=MAX_FLOWS).contains(&flows) {
            return Err(SlidingSettingsError::Flows(flows));
        }
        let largest_symbol = MAX_SYMBOL.min(size - header_bytes);
        let shape = PacketShape { header_bytes, largest_symbol, is_fixed: fixed_size };
        Ok(Self {
            framing,
            id,
            delay,
            flows: (0..flows).map(|_| FlowEncoder::new(shape, delay)).collect(),
            air: Air { airtime, free_at: Duration::ZERO },
            next_batch: Duration::ZERO,
            policy,
            next_review: Duration::ZERO,
            number: 0,
            is_closing: false,
            is_closed: false,
        })
    }

    /// Changes the link's rate and the amount of parity, from the next packet on.
    pub fn retune(&mut self, airtime: Airtime, policy: ParityPolicy) {
        self.air.airtime = airtime;
        self.policy = policy;
        self.next_review = Duration::ZERO;
    }

    /// Each flow's totals.
    pub fn totals(&self) -> impl Iterator<Item = FlowTotals> {
        self.flows.iter().map(FlowEncoder::totals)
    }

    /// Takes a datagram, which comes out whole and in time or not at all. If the link cannot carry
    /// all that waits in time, the flow's least important datagrams are dropped.
    ///
    /// # Panics
    /// If there is no such flow, or it is longer than [`MAX_DATAGRAM`].
    pub fn push(&mut self, now: Duration, flow: usize, datagram: Vec<u8>, marks: Marks) {
        assert!(datagram.len() <= MAX_DATAGRAM);
        self.drop_stale(now, flow);
        self.flows[flow].push(now, datagram, marks);
        if self.air.airtime.is_limited() {
            let busy = self.air.free_at.saturating_sub(now);
            let time = (self.delay - MARGIN).saturating_sub(busy).as_secs_f64();
            // The last symbol only has to begin in time.
            let room = time * self.room_for(now, flow) + self.flows[flow].symbol_size as f64;
            self.flows[flow].backlog.shed_to(room as usize);
        }
    }

    /// Whether a flow's next datagram would leave soon. A source that can wait should, until then.
    pub fn has_room(&self, flow: usize) -> bool {
        let size = self.flows[flow].backlog.size();
        size <= ROOM_BYTES && self.wait_for(flow, size) <= self.delay / ROOM_PART
    }

    /// Says that nothing more will be pushed.
    pub fn close(&mut self) {
        self.is_closing = true;
    }

    /// Drops all that waits for the link, and counts it.
    pub fn abandon(&mut self) {
        self.flows.iter_mut().for_each(|flow| flow.backlog.drop_all());
    }

    /// Whether it is closed, and has no more to send.
    pub fn is_done(&self) -> bool {
        self.is_closed && self.flows.iter().all(FlowEncoder::is_idle) && self.neediest().is_none()
    }

    /// When the link next takes a packet.
    pub fn free_at(&self) -> Duration {
        self.air.free_at.max(self.next_batch)
    }

    /// Notes a packet of this size that is none of ours, and takes up the link from `now`.
    pub fn occupy(&mut self, now: Duration, size: usize) {
        self.air.occupy(now, size);
    }

    /// When there is next something to send, if nothing more is pushed.
    pub fn poll_timeout(&self) -> Option<Duration> {
        let owed = self.flows.iter().filter_map(FlowEncoder::poll_timeout);
        let spare = self.flows.iter().filter(|_| self.fills_link()).filter_map(|flow| {
            if flow.strength()? < AMPLE_STRENGTH { Some(Duration::ZERO) } else { flow.slides_at() }
        });
        let closing = self.can_close().then_some(Duration::ZERO);
        Some(owed.chain(spare).chain(closing).min()?.max(self.free_at()))
    }

    /// Appends the next packet of data or of allotted parity, and says whether one was due.
    pub fn poll_transmit(&mut self, now: Duration, packet: &mut Vec<u8>) -> bool {
        if now < self.free_at() {
            if self.flows.iter().any(|flow| flow.backlog.is_busy()) && self.next_batch <= now {
                self.next_batch = now + BATCH_TIME;
            }
            return false;
        }
        self.review(now);
        if self.can_close() {
            self.flows.iter_mut().for_each(FlowEncoder::close);
            self.is_closed = true;
        }
        (0..self.flows.len()).any(|flow| self.transmit_of(now, flow, packet))
    }

    /// Appends a packet of parity that fills the link, and says whether there is one. Call it only
    /// when [`Self::poll_transmit`] has given nothing.
    pub fn poll_spare(&mut self, now: Duration, packet: &mut Vec<u8>) -> bool {
        let Some(flow) = self.neediest().filter(|_| self.free_at() <= now) else { return false };
        let parity = self.flows[flow].spare_parity(self.number.into());
        parity.map(|parity| self.seal_parity(now, flow, &parity, packet)).is_some()
    }

    /// The bits a second that the last flow's source can give, with parity to survive `expected`
    /// if the overhead is not set. It is None on a link without a limit.
    pub fn advised_rate(&self, now: Duration, expected: LinkLoss) -> Option<f64> {
        let last = self.flows.len() - 1;
        let flow = Some(&self.flows[last]).filter(|_| self.air.airtime.is_limited())?;
        let room = self.room_for(now, last);
        let window = room * self.delay.as_secs_f64() / flow.symbol_size as f64;
        let loss = self.policy.reported.or(self.policy.fills_link.then_some(expected));
        // Parity's share of the window depends a little on how much of it is data.
        let ratio = |loss: LinkLoss| loss.parity_ratio(window / (1.0 + loss.parity_ratio(window)));
        let with_headers = room * flow.packet_size() as f64 / flow.symbol_size as f64;
        let bytes = match loss {
            Some(loss) => room / (1.0 + ratio(loss)),
            None => room.min(with_headers / (1.0 + self.policy.overhead)),
        };
        Some(8.0 * ADVISED_FILL * bytes)
    }

    fn transmit_of(&mut self, now: Duration, flow: usize, packet: &mut Vec<u8>) -> bool {
        self.drop_stale(now, flow);
        self.flows[flow].advance(now);
        let backlog = &self.flows[flow].backlog;
        let data_delay = backlog.age(now) + self.wait_for(flow, backlog.size());
        let encoder = &mut self.flows[flow];
        let patience = if encoder.is_after_key_frame() { KEY_FRAME_PATIENCE } else { PATIENCE };
        let can_data_wait = data_delay <= self.delay.mul_f64(patience);
        let is_parity_first = can_data_wait && encoder.has_parity();
        if !is_parity_first && let Some((number, symbol)) = encoder.next_symbol(now) {
            self.seal(now, flow, number..number, &symbol, packet);
            return true;
        }
        let parity = encoder.next_parity(self.number.into());
        parity.map(|parity| self.seal_parity(now, flow, &parity, packet)).is_some()
    }

    fn seal_parity(&mut self, now: Duration, flow: usize, parity: &Parity, packet: &mut Vec<u8>) {
        self.seal(now, flow, parity.window.clone(), &parity.sum, packet);
    }

    /// `covered` is empty for a symbol, and begins at its number.
    fn seal(
        &mut self,
        now: Duration,
        flow: usize,
        covered: std::ops::Range<i64>,
        payload: &[u8],
        packet: &mut Vec<u8>,
    ) {
        let header = SlidingHeader {
            number: self.number,
            stamp: stamp(now),
            flow: flow as u8,
            covered: (covered.end - covered.start) as u16,
            symbol: covered.start as u32,
        };
        let start = packet.len();
        self.framing.seal(Kind::Sliding, self.id, &[&header.write(), payload], packet);
        self.air.occupy(now, packet.len() - start);
        self.number = self.number.wrapping_add(1);
    }

    fn review(&mut self, now: Duration) {
        if now < self.next_review {
            return;
        }
        self.next_review = now + REVIEW_TIME;
        let traffic: Vec<_> = self.flows.iter().map(|flow| flow.traffic(now)).collect();
        let capacity = self.air.airtime.capacity(self.flows[self.flows.len() - 1].packet_size());
        let quotas = share(self.policy, capacity, &traffic);
        self.flows.iter_mut().zip(quotas).for_each(|(flow, quota)| flow.set_quota(now, quota));
    }

    /// The bytes of symbols a second that the earlier flows leave to this one.
    fn room_for(&self, now: Duration, flow: usize) -> f64 {
        let earlier = self.flows[..flow].iter().map(|flow| flow.traffic(now));
        let taken: f64 = earlier.map(|traffic| traffic.source + traffic.overhead).sum();
        let (symbol, packet) = (self.flows[flow].symbol_size, self.flows[flow].packet_size());
        (self.air.airtime.capacity(packet) - taken).max(0.0) * symbol as f64 / packet as f64
    }

    /// How long it is until the last symbol of so many bytes begins, if the flow has the link.
    fn wait_for(&self, flow: usize, size: usize) -> Duration {
        wait(&self.air.airtime, self.flows[flow].symbol_size, self.flows[flow].packet_size(), size)
    }

    fn drop_stale(&mut self, now: Duration, flow: usize) {
        let (airtime, flow) = (&self.air.airtime, &mut self.flows[flow]);
        let (symbol_size, packet_size) = (flow.symbol_size, flow.packet_size());
        flow.backlog.drop_stale(now, |size| wait(airtime, symbol_size, packet_size, size));
    }

    fn fills_link(&self) -> bool {
        self.policy.fills_link && self.air.airtime.is_limited()
    }

    /// The flow that spare parity would help most.
    fn neediest(&self) -> Option<usize> {
        let flows = self.flows.iter().enumerate().filter(|_| self.fills_link());
        let strengths = flows.filter_map(|(index, flow)| Some((index, flow.strength()?)));
        let weakest = strengths.min_by(|(_, a), (_, b)| a.total_cmp(b));
        weakest.filter(|&(_, strength)| strength < AMPLE_STRENGTH).map(|(index, _)| index)
    }

    fn can_close(&self) -> bool {
        self.is_closing && !self.is_closed && self.flows.iter().all(|it| it.backlog.size() == 0)
    }
}

fn wait(airtime: &Airtime, symbol_size: usize, packet_size: usize, size: usize) -> Duration {
    let packets_before = size.saturating_sub(1) / (symbol_size - SYMBOL_HEAD);
    Duration::from_secs_f64(packets_before as f64 * airtime.seconds(packet_size))
}
