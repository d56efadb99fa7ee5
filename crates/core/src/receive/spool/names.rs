//! The names under which the spool keeps things.
//!
//! ```text
//! KEY/N.packets  a journal: packets back to back, as in a `file:` capture
//! KEY/blocks     a file's decoded blocks, each in its place
//! KEY/checks     a record for each of those, with its number and its checksum
//! KEY/finished   the first release's list of them: only their numbers, four bytes each
//! KEY/end        an offset(8), and what was cut from `blocks` there to leave only the file
//! KEY/reported   there if the last run said all that it could of the object
//! delivered/ID   the longest prefix delivered of a picture or payload, as a record
//! catalogue      a journal of pages, with each entry that was new or had changed
//! receipts       a record for each exact file that has been delivered
//! accounts       a record of what catalogues have listed, and has not been delivered
//! replays        a record for each object that has been delivered from encrypted packets
//! ```

use cliffless_protocol::ObjectKey;
use cliffless_protocol::wire::Id;

pub const JOURNAL_ENDING: &str = ".packets";
pub const REPORTED: &str = "reported";
pub const DELIVERED: &str = "delivered";
pub const CATALOGUE: &str = "catalogue";
pub const RECEIPTS: &str = "receipts";
pub const ACCOUNTS: &str = "accounts";
pub const REPLAYS: &str = "replays";

pub fn journal(key: ObjectKey, number: u32) -> String {
    format!("{key}/{number}{JOURNAL_ENDING}")
}

pub fn blocks(key: ObjectKey) -> String {
    format!("{key}/blocks")
}

pub fn checks(key: ObjectKey) -> String {
    format!("{key}/checks")
}

pub fn finished(key: ObjectKey) -> String {
    format!("{key}/finished")
}

pub fn end(key: ObjectKey) -> String {
    format!("{key}/end")
}

pub fn reported(key: ObjectKey) -> String {
    format!("{key}/{REPORTED}")
}

pub fn delivered(id: Id) -> String {
    format!("{DELIVERED}/{id}")
}
