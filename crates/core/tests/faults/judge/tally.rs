//! What the scenarios came to, which shows that they still reach what they are meant to.

use cliffless_core::receive::{Delivered, Reason, Status};

macro_rules! tally {
    ($($name:ident),*; $($rare:ident),*) => {
        #[derive(Debug, Default, PartialEq, Eq)]
        pub struct Tally {
            $(pub $name: u64,)*
            $(pub $rare: u64,)*
        }

        impl Tally {
            pub fn add(&mut self, other: &Self) {
                $(self.$name += other.$name;)*
                $(self.$rare += other.$rare;)*
            }

            pub fn saw_everything(&self) -> bool {
                $(self.$name > 0)&&*
            }
        }
    };
}

tally! {
    exact_files, large_files, exact_pictures, complete, partial, refined, independent, stream_outputs,
    evicted, cut_by_deadline, dropped_from_spool, failed_writes, bad_records, receiver_crashes,
    resumed, in_passes, noted, confirmed, compact_deliveries, merged, mixes_found;
    // These need not happen.
    twins_mixed_with_warning, twins_mixed_partial, twins_mixed_complete
}

impl Tally {
    pub fn count_delivery(&mut self, delivered: &Delivered, is_refined: bool) {
        match delivered.status {
            Status::Exact if delivered.is_picture => self.exact_pictures += 1,
            Status::Exact if delivered.bytes == crate::cargo::LARGE_FILE as u64 => {
                self.large_files += 1
            }
            Status::Exact => self.exact_files += 1,
            Status::Complete => self.complete += 1,
            _ => self.partial += 1,
        }
        self.refined += u64::from(is_refined);
    }

    /// A delivery that is not right must be of [twins](super::twins).
    pub fn count_compact(&mut self, status: Status, is_right: bool, is_doubted: bool) {
        self.compact_deliveries += 1;
        match status {
            _ if is_right => {}
            Status::Partial if is_doubted => self.twins_mixed_with_warning += 1,
            Status::Partial => self.twins_mixed_partial += 1,
            _ => self.twins_mixed_complete += 1,
        }
    }

    pub fn count_reason(&mut self, reason: Reason) {
        self.evicted += u64::from(reason == Reason::Evicted);
        self.cut_by_deadline += u64::from(reason == Reason::Deadline);
    }
}
