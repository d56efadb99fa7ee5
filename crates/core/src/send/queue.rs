//! What a sender asks of the part that holds its items, whether they go in turn or share passes.

use std::time::Duration;

use super::batch::PacketBatch;
use super::event::Outbox;
use super::feedback::Reports;
use super::item::Item;
use super::job::SendOutcome;

pub(super) trait ItemQueue: Send {
    /// Queues an item, and gives its number.
    fn submit(&mut self, item: Item) -> u64;

    /// Lets the items that have been submitted go, where they wait for each other.
    fn release(&mut self) {}

    /// Says that no more items will come.
    fn finish(&mut self) {
        self.release();
    }

    /// Whether it would do something with another item at once.
    fn wants_item(&self) -> bool;

    /// Whether nothing is left to send or to save.
    fn is_idle(&self) -> bool;

    /// Takes what one of its jobs gave.
    fn handle_outcome(&mut self, outcome: SendOutcome);

    fn handle_sent(&mut self, packets: u64);

    fn poll_transmit(&mut self, now: Duration) -> Option<PacketBatch>;

    /// Pages of a catalogue that grows, which are no item's packets and go before them.
    fn poll_catalogue(&mut self, _now: Duration) -> Option<PacketBatch> {
        None
    }

    /// When [`Self::poll_catalogue`] will have pages, if no item brings that about.
    fn catalogue_timeout(&self) -> Option<Duration> {
        None
    }

    /// When to call [`Self::handle_timeout`].
    fn poll_timeout(&self) -> Option<Duration> {
        None
    }

    fn handle_timeout(&mut self, _now: Duration) {}

    /// Takes it that no more packets will leave.
    fn stop(&mut self);

    /// Does all that can be done until the driver gives something more.
    fn advance(&mut self, reports: &Reports, outbox: &mut Outbox);
}
