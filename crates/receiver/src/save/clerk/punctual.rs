//! Shows a picture by its deadline from a shorter prefix, and from all of it when there is time.

use cliffless_protocol::prsb::Stage;
use cliffless_protocol::{Content, Delivery, Reason};

use super::{Clerk, Job};
use crate::deadline::PictureWork;

impl Clerk {
    pub(super) fn attempt_in_time(&mut self, job: Job) {
        self.leftovers.shortened.remove(job.key());
        let Job::Embedded(mut delivery @ Delivery { due: Some(due), .. }) = job else {
            return self.attempt(job);
        };
        let governor = self.timing.governor.clone();
        if delivery.prefix.content == Content::Picture {
            let (work, length) = (
                PictureWork::of(&delivery.prefix.bytes, Stage::Picture),
                delivery.prefix.bytes.len(),
            );
            self.timing.expect_pictures_of(work.at(length));
            let fitting = work.fit(length, &governor, Stage::Picture, due);
            if fitting < length {
                self.leftovers.shortened.push(Job::Embedded(delivery.clone()));
                delivery.prefix.bytes.truncate(fitting);
                delivery.reason = Reason::Deadline;
            }
            let save = || (self.attempt(Job::Embedded(delivery)), work.at(fitting));
            governor.measure(Stage::Picture, save);
        } else {
            self.attempt(Job::Embedded(delivery));
        }
        governor.count_delivery(governor.now(), due);
        while self.leftovers.shortened.is_full() {
            self.finish_shortened();
        }
    }

    /// Saves the oldest shortened picture in full, and says whether there was one.
    pub(super) fn finish_shortened(&mut self) -> bool {
        self.leftovers.shortened.pop().map(|job| self.attempt(job)).is_some()
    }
}
