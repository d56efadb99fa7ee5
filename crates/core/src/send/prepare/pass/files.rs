//! The exact files of a pass. Each is of no use until all of it has arrived.

use crate::send::outgoing::Outgoing;
use crate::send::pass::NumberedItem;

/// An exact file that could have a share of a pass.
pub struct FileEntrant {
    pub item: NumberedItem,
    pub object: Outgoing,
    /// Whether an earlier pass has sent all of it, and the ground has not asked for more.
    pub is_repeat: bool,
    /// The packets that it has been given.
    pub share: u64,
}

impl FileEntrant {
    /// `sends_once` says that a file which has been sent in full gets no more.
    pub fn new(item: NumberedItem, mut object: Outgoing, sends_once: bool) -> Self {
        if object.is_run_over() && !sends_once {
            object.next_run();
        }
        let is_repeat = object.run.span.start > 0 && item.1.request.is_none();
        Self { item, object, is_repeat, share: 0 }
    }

    /// The packets of its run that it has not been given.
    pub fn unmet(&self) -> u64 {
        self.object.run_length().saturating_sub(self.object.run.sent + self.share)
    }
}

/// Puts first those that have had fewest runs, and of those the soonest done.
pub fn sort(files: &mut [FileEntrant]) {
    files
        .sort_by_key(|file| (file.object.run.span.start / file.object.stride.max(1), file.unmet()));
}

/// Gives up to `room` packets to files in order, and says how many they took. One that does not fit
/// gets a part only if it `can_resume` in a later pass.
pub fn give<'a>(
    files: impl Iterator<Item = &'a mut FileEntrant>,
    room: u64,
    can_resume: bool,
) -> u64 {
    let mut left = room;
    for file in files {
        if can_resume || file.unmet() <= left {
            let given = file.unmet().min(left);
            file.share += given;
            left -= given;
        }
    }
    room - left
}
