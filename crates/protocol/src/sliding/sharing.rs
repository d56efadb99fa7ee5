//! How much parity each flow is allowed, and the size of its symbols.

use crate::stream::parity_to_survive;

/// Each flow but the last is made to survive this...
const PRIORITY_LOSS: LinkLoss = LinkLoss { share: 0.5, burst: 1.0 };
/// ...while together they take no more than this part of the link's parity.
const PRIORITY_PART: f64 = 1.0 / 3.0;
/// Parity that fills a link gets this part of the room as its due, up to this share of the source. So
/// it keeps its place between the frames of a burst, and before items. The rest is spare.
const ALLOTTED_FILL: f64 = 0.8;
const MOST_ALLOTTED_FILL: f64 = 2.0;
/// Reported loss is taken to be within these, as a clean link may fade before the next report, and
/// parity for a dead one would have no end.
const LEAST_LOSS: f64 = 0.02;
const MOST_LOSS: f64 = 0.7;
/// Symbols shrink until a window has this many, since a longer code is a stronger one...
const AMPLE_WINDOW: f64 = 96.0;
/// ...or until the headers of a packet take this part of the overhead. That counts 28 bytes of IP
/// and UDP, as the link pays for them too.
const HEADERS_PART: f64 = 1.0 / 7.0;
const IP_AND_UDP: usize = 28;
/// Below this size, datagrams are cut into so many symbols that few survive when repair fails.
const SMALLEST_SYMBOL: f64 = 384.0;

/// How a link loses packets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinkLoss {
    /// The share of them that it loses.
    pub share: f64,
    /// How many it loses in a row, on average.
    pub burst: f64,
}

impl LinkLoss {
    /// The parity packets for each symbol with which a window of so many survives this.
    pub(super) fn parity_ratio(self, window: f64) -> f64 {
        let loss = self.share.clamp(LEAST_LOSS, MOST_LOSS);
        // Bursts make packets fail together, as if there were fewer and larger ones.
        let together = (self.burst * (1.0 - loss)).max(1.0);
        let independent = (window / together).max(1.0);
        parity_to_survive(independent, loss) / independent
    }
}

/// What sets the amount of parity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ParityPolicy {
    /// What the link carries beyond the flows' own bytes, as a share of them, headers included.
    pub overhead: f64,
    /// Whether more parity fills the time that a limited link has left.
    pub fills_link: bool,
    /// The loss that the receiver reports. Parity for that takes the place of `overhead`.
    pub reported: Option<LinkLoss>,
}

/// What a flow has carried of late, in bytes a second.
#[derive(Clone, Copy, Debug)]
pub(super) struct Traffic {
    pub source: f64,
    /// Its headers and the parity that it was allotted.
    pub overhead: f64,
}

/// What one flow may spend. Shares are of the source's bytes, and pay for the headers too.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Quota {
    /// The share that it gets, unless a loss is reported.
    share: f64,
    reported: Option<LinkLoss>,
    /// The most that it gets for its priority.
    priority_share: f64,
    /// What the link has room for, beyond this flow and those before it.
    room_share: f64,
    fills_link: bool,
}

/// A symbol that is to be allotted its parity.
pub(super) struct SymbolCost {
    pub source_bytes: usize,
    /// The rest of its packet.
    pub header_bytes: usize,
    pub parity_packet_size: usize,
    /// How many symbols the flow's window usually has.
    pub window: f64,
}

impl Quota {
    /// The bytes of parity for a symbol. They are negative if its headers pass its share.
    pub fn parity_for(&self, symbol: &SymbolCost) -> f64 {
        let of_share = |share: f64| share * symbol.source_bytes as f64 - symbol.header_bytes as f64;
        let to_survive =
            |loss: LinkLoss| loss.parity_ratio(symbol.window) * symbol.parity_packet_size as f64;
        let usual = self.reported.map_or(of_share(self.share), to_survive);
        usual.max(to_survive(PRIORITY_LOSS).min(of_share(self.priority_share)))
    }

    /// The best size of symbol for a flow with so many bytes in its window, if packets had no limit.
    pub fn symbol_size(&self, window_bytes: f64, header_bytes: usize) -> f64 {
        let usual = self.reported.map_or(self.share, |loss| loss.parity_ratio(AMPLE_WINDOW));
        let wanted = if self.fills_link { f64::INFINITY } else { usual };
        let overhead = wanted.min(self.room_share).max(0.0);
        let thrifty = (header_bytes + IP_AND_UDP) as f64 / HEADERS_PART / overhead;
        (window_bytes / AMPLE_WINDOW).max(thrifty).max(SMALLEST_SYMBOL)
    }
}

/// How well a window of so many symbols is protected by so many parity packets: 1 if it survives
/// what a flow with priority is made to.
pub(super) fn strength(symbols: usize, parity_packets: usize) -> f64 {
    parity_packets as f64 / parity_to_survive(symbols as f64, PRIORITY_LOSS.share)
}

/// Each flow's quota, on a link that carries `capacity` bytes a second.
pub(super) fn share(policy: ParityPolicy, capacity: f64, flows: &[Traffic]) -> Vec<Quota> {
    let Some((last, earlier)) = flows.split_last() else { return Vec::new() };
    let fills_link = policy.fills_link && capacity.is_finite();
    let earlier_source: f64 = earlier.iter().map(|flow| flow.source).sum();
    let earned = policy.overhead * (earlier_source + last.source);
    // On a full link it is the last flow that gives way, so its bytes are not taken off.
    let parity = if fills_link { capacity - earlier_source } else { earned };
    let (mut for_priority, mut room) = (PRIORITY_PART * parity, capacity);
    let quota = |flow: &Traffic, room: f64| Quota {
        share: policy.overhead,
        reported: policy.reported,
        priority_share: 0.0,
        room_share: room / flow.source.max(1.0) - 1.0,
        fills_link,
    };

    let mut quotas = Vec::new();
    for flow in earlier {
        let priority_share = for_priority.max(0.0) / flow.source.max(1.0);
        quotas.push(Quota { priority_share, ..quota(flow, room) });
        for_priority -= flow.overhead;
        room -= flow.source + flow.overhead;
    }
    let mut last_quota = quota(last, room);
    if fills_link {
        let allotted = (ALLOTTED_FILL * last_quota.room_share).min(MOST_ALLOTTED_FILL);
        last_quota.share = last_quota.share.max(allotted);
    } else {
        let taken: f64 = earlier.iter().map(|flow| flow.overhead).sum();
        let owed_by_last = taken - policy.overhead * earlier_source;
        last_quota.share -= (owed_by_last / last.source.max(1.0)).clamp(0.0, policy.overhead);
    }
    quotas.push(last_quota);
    quotas
}
