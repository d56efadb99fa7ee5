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

    /// Whether it would do something with another item at once.
    fn wants_item(&self) -> bool;

    /// Whether nothing is left to send or to save.
    fn is_idle(&self) -> bool;

    /// Takes what one of its jobs gave.
    fn handle_outcome(&mut self, outcome: SendOutcome);

    fn handle_sent(&mut self, packets: u64);

    fn poll_transmit(&mut self, now: Duration) -> Option<PacketBatch>;

    /// Takes it that no more packets will leave.
    fn stop(&mut self);

    /// Does all that can be done until the driver gives something more.
    fn advance(&mut self, reports: &Reports, outbox: &mut Outbox);
}
