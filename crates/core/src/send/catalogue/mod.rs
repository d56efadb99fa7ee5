//! The catalogue of items that go in turn, which grows as they do, and is also the heartbeat.
//!
//! | When | Its pages list |
//! |---|---|
//! | Before an object, unless that and those since the last page are short | What is new |
//! | At each heartbeat, and after each 256 packets of items | Some entries again |
//! | When there is a pause | What is new since the last pause, a few times |
//! | At the end | All of this sender's entries, a few times |

mod list;

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use cliffless_protocol::catalogue::{Entry, Heading, Progress, stored, usual_id};
use cliffless_protocol::inner::InnerCode;
use cliffless_protocol::wire::{Framing, Id, Kind};
use list::{EntryList, Stretch};

use super::batch::PacketBatch;
use super::error::SendSettingsError;
use super::settings::SendSettings;
use super::state::history::EarlierCatalogue;
use super::stream::inner::within_inner_code;

/// New entries wait for others until there are so many packets of items to each page.
const PACKETS_A_NEW_PAGE: u64 = 32;
const PACKETS_A_REPEAT: u64 = 256;
/// A heartbeat repeats as many pages as take this share of the link, up to so many. That is how
/// soon the names come again which an outage has taken.
const HEARTBEAT_SHARE: f64 = 0.01;
const MOST_PAGES_A_HEARTBEAT: usize = 32;
/// The queue has paused when it has been idle for this long.
const PAUSE: Duration = Duration::from_millis(200);
/// A sender begins with so many of the newest entries of earlier ones.
const RECALLED: u64 = 2048;
/// The chance with which a page that is sent at a pause or at the end is to arrive.
const CONFIDENCE: f64 = 0.99;
const FEWEST_COPIES: usize = 2;
const MOST_COPIES: usize = 6;
/// The end has enough pages to outlast a burst, up to this many.
const MOST_FOR_A_BURST: usize = 32;

/// Pages that are to list the entries at some places.
struct Sweep {
    places: Range<u64>,
    next: u64,
    /// It starts again until it has done so this often, and has had this many packets.
    times: usize,
    packets: usize,
}

/// What the queue of items is doing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum QueueActivity {
    Busy,
    Idle,
    /// It is idle, and will get no more.
    Finished,
}

pub(super) struct Announcer {
    id: Id,
    framing: Framing,
    packet_size: usize,
    batch_packets: usize,
    /// That of the last object.
    inner: Option<InnerCode>,
    heartbeat: Option<Duration>,
    next_heartbeat: Duration,
    pages_a_heartbeat: usize,
    /// How often a page is sent at a pause, and the fewest packets at the end.
    copies: usize,
    burst: usize,
    list: EntryList,
    /// The place of this sender's first entry. The next four count its entries.
    own_start: u64,
    total: u64,
    finished: u64,
    announced: u64,
    /// Those that have been repeated at a pause.
    closed: u64,
    has_ended: bool,
    paused_since: Option<Duration>,
    /// The packets of items since the last page of new entries, and since the last repeat.
    since_new: u64,
    since_repeat: u64,
    sweeps: VecDeque<Sweep>,
    /// Each with its catalogue's id.
    bodies: VecDeque<(Id, Vec<u8>)>,
}

impl Announcer {
    pub fn new(
        settings: &SendSettings,
        id: Id,
        earlier: Vec<EarlierCatalogue>,
    ) -> Result<Self, SendSettingsError> {
        let loss = settings.expect.mean_loss(settings.packet_size);
        let copies = ((1.0 - CONFIDENCE).ln() / loss.ln()).ceil() as usize;
        let burst = settings.expect.packets_for(1, settings.packet_size, CONFIDENCE);
        let between_heartbeats = settings.heartbeat.unwrap_or_default().as_secs_f64();
        let pages = settings.packets_a_second() * between_heartbeats * HEARTBEAT_SHARE;
        let list = EntryList::after(earlier);
        Ok(Self {
            id,
            framing: settings.protection()?.framing,
            packet_size: settings.packet_size,
            batch_packets: settings.batch_packets(),
            inner: if settings.heartbeat.is_some() { within_inner_code(settings)?.1 } else { None },
            heartbeat: settings.heartbeat,
            next_heartbeat: Duration::ZERO,
            pages_a_heartbeat: (pages as usize).clamp(1, MOST_PAGES_A_HEARTBEAT),
            copies: copies.clamp(FEWEST_COPIES, MOST_COPIES),
            burst: burst.map_or(MOST_FOR_A_BURST, |packets| packets.min(MOST_FOR_A_BURST)),
            own_start: list.places().end,
            list,
            total: 0,
            finished: 0,
            announced: 0,
            closed: 0,
            has_ended: false,
            paused_since: None,
            since_new: 0,
            since_repeat: 0,
            sweeps: VecDeque::new(),
            bodies: VecDeque::new(),
        })
    }

    /// The id that the first object in the catalogue is to have. Later ones count up from it.
    pub fn first_id(&self) -> Id {
        usual_id(self.id, 0)
    }

    /// Lists an object whose first turn, of so many packets, is next.
    pub fn begin(&mut self, entries: &[Entry], packets: u64, inner: Option<&InnerCode>) {
        let is_first = self.total == 0;
        if is_first {
            self.sweep(self.own_start.saturating_sub(RECALLED)..self.own_start, 1, 0);
        }
        for entry in entries {
            self.list.push(self.id, self.total, entry.clone());
            self.total += 1;
        }
        self.inner = inner.cloned();
        self.has_ended = false;
        self.paused_since = None;
        if is_first || self.since_new.saturating_add(packets) >= PACKETS_A_NEW_PAGE {
            self.sweep(self.own_places(self.announced), 1, 0);
            self.announced = self.total;
            self.since_new = 0;
        }
    }

    /// Says that the objects listed so far will have no more packets.
    pub fn finish(&mut self) {
        self.finished = self.total;
    }

    /// The pages that the state is to keep of its last `entries`.
    pub fn pages_to_store(&self, entries: &[Entry]) -> Vec<u8> {
        stored::seal(self.id, self.total - entries.len() as u64, entries)
    }

    pub fn count_item_packets(&mut self, packets: u64) {
        self.since_new += packets;
        self.since_repeat += packets;
    }

    /// Whether it has sent all that the end of the items calls for.
    pub fn has_ended(&self) -> bool {
        self.total == 0 || self.has_ended && !self.has_pages()
    }

    /// When it next has pages, unless that depends on the items.
    pub fn poll_timeout(&self, activity: QueueActivity) -> Option<Duration> {
        let end =
            (activity == QueueActivity::Finished && !self.has_ended()).then_some(Duration::ZERO);
        let pause = (activity == QueueActivity::Idle && self.closed < self.total)
            .then(|| self.paused_since.map_or(Duration::ZERO, |since| since + PAUSE));
        let pages = self.has_pages().then_some(Duration::ZERO);
        let heartbeat = self.heartbeat.map(|_| self.next_heartbeat);
        [end, pause, pages, heartbeat].into_iter().flatten().min()
    }

    pub fn poll_transmit(&mut self, now: Duration, activity: QueueActivity) -> Option<PacketBatch> {
        self.plan(now, activity);
        while self.bodies.len() < self.batch_packets && !self.sweeps.is_empty() {
            self.go_on_sweeping();
        }
        let count = Some(self.bodies.len().min(self.batch_packets)).filter(|&count| count > 0)?;
        let (room, mut batch) =
            (self.room(), PacketBatch::new(now, count, count * self.packet_size));
        for (catalogue, mut body) in self.bodies.drain(..count) {
            body.resize(room, 0);
            self.framing.seal(Kind::Catalogue, catalogue, &[&body], batch.buffer());
            batch.end_packet(self.inner.as_ref());
        }
        Some(batch)
    }

    fn plan(&mut self, now: Duration, activity: QueueActivity) {
        if activity == QueueActivity::Finished && !self.has_ended && self.total > 0 {
            self.has_ended = true;
            self.sweep(self.own_places(0), self.copies, self.burst);
        }
        let is_pause = activity == QueueActivity::Idle && self.closed < self.total;
        if is_pause && *self.paused_since.get_or_insert(now) + PAUSE <= now {
            self.sweep(self.own_places(self.closed), self.copies, 0);
            self.announced = self.total;
            self.closed = self.total;
            self.repeat(1);
        }
        if let Some(interval) = self.heartbeat.filter(|_| self.next_heartbeat <= now) {
            self.next_heartbeat = now + interval;
            self.repeat(self.pages_a_heartbeat);
        } else if self.total > 0 && self.since_repeat >= PACKETS_A_REPEAT {
            self.repeat(1);
        }
    }

    fn has_pages(&self) -> bool {
        !self.sweeps.is_empty() || !self.bodies.is_empty()
    }

    /// The places of this sender's entries from a number on.
    fn own_places(&self, first: u64) -> Range<u64> {
        self.own_start + first..self.own_start + self.total
    }

    fn sweep(&mut self, places: Range<u64>, times: usize, packets: usize) {
        if !places.is_empty() {
            self.sweeps.push_back(Sweep { next: places.start, places, times, packets });
        }
    }

    fn go_on_sweeping(&mut self) {
        let Some(mut sweep) = self.sweeps.pop_front() else { return };
        sweep.next = sweep.next.max(self.list.places().start);
        if sweep.next < sweep.places.end {
            let before = self.bodies.len();
            sweep.next += self.write_page(self.list.stretch_at(sweep.next));
            sweep.packets = sweep.packets.saturating_sub((self.bodies.len() - before).max(1));
        } else {
            return;
        }
        if sweep.next >= sweep.places.end {
            sweep.times = sweep.times.saturating_sub(1);
            sweep.next = sweep.places.start;
        }
        if sweep.times > 0 || sweep.packets > 0 {
            self.sweeps.push_front(sweep);
        }
    }

    /// Repeats entries until so many packets wait, or it has repeated as many as there are.
    fn repeat(&mut self, packets: usize) {
        self.since_repeat = 0;
        let Range { start, end } = self.list.places();
        let mut left = end - start;
        if left == 0 && self.bodies.is_empty() {
            self.write_page(Stretch {
                catalogue: self.id,
                first: 0,
                total: None,
                entries: Vec::new(),
            });
        }
        while left > 0 && self.bodies.len() < packets {
            let place = self.list.next_to_repeat();
            let entries = self.write_page(self.list.stretch_at(place));
            self.list.repeated(entries);
            left = left.saturating_sub(entries);
        }
    }

    /// Says how many of the entries found room on the page.
    fn write_page(&mut self, Stretch { catalogue, first, total, entries }: Stretch) -> u64 {
        let unfinished = if total.is_some() { 0 } else { self.total - self.finished };
        let progress = Some(Progress { unfinished, heartbeat: self.heartbeat });
        let heading = Heading { first, total: total.unwrap_or(self.total), progress };
        let mut bodies = Vec::new();
        let count = heading.write_page(&entries, self.room(), &mut bodies);
        self.bodies.extend(bodies.into_iter().map(|body| (catalogue, body)));
        count as u64
    }

    fn room(&self) -> usize {
        let packet_size = self.inner.as_ref().map_or(self.packet_size, InnerCode::packet_size);
        packet_size.saturating_sub(self.framing.overhead())
    }
}
