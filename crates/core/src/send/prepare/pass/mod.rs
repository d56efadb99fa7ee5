//! Turns items into a pass. It runs as a job.
//!
//! ```text
//! items ─ entrants ─▶ pictures, coded ahead ─ sharing ─▶ instalments ─┬─▶ members, and their
//!                     files ──────────────────────┴──────────────────┘    catalogue
//! ```

mod catalogue;
mod entrants;
mod files;
mod instalments;
mod picture;
mod progress;
mod sharing;

use std::time::Duration;

use cliffless_channel::Channel;
use cliffless_plan::pass::Spending;
use cliffless_protocol::catalogue::{Entry, EntryKind};
use cliffless_protocol::inner::InnerCode;
use cliffless_protocol::wire::{Id, Ids};
use files::FileEntrant;
use picture::PictureEntrant;
use sharing::LinkOutlook;

use super::{Preparer, origins};
use crate::send::error::ItemError;
use crate::send::notice::{Remark, SendNotice, SendWarning};
use crate::send::pass::{AfterPass, CataloguePages, Member, NumberedItem, Pass};
use crate::send::report::FailedItem;
use crate::send::state::{ItemState, Origin};

/// For a picture that is only being weighed.
const NO_ID: Id = Id(0);

/// The items of a pass to prepare.
pub struct PassOrder {
    pub items: Vec<NumberedItem>,
    /// The channel that the receiver has reported, if it has.
    pub reported: Option<Channel>,
}

pub struct PreparedPass {
    /// There is none if no item has anything to send.
    pub pass: Option<Pass>,
    pub failed: Vec<FailedItem>,
    pub after: AfterPass,
}

pub struct PassPreparer {
    pub preparer: Preparer,
    pub ids: Ids,
}

/// What has become of the items so far.
struct Report<'a> {
    remarks: &'a mut Vec<Remark>,
    members: Vec<Member>,
    entries: Vec<Entry>,
    failed: Vec<FailedItem>,
    after: AfterPass,
    /// Those that need more room than the pass has.
    crowded_out: Vec<NumberedItem>,
    pictures: usize,
    files: usize,
    resting: usize,
}

impl Report<'_> {
    fn fail(&mut self, (number, item): &NumberedItem, error: ItemError) {
        self.failed.push(FailedItem { item: item.submitted_as(*number), error });
    }

    fn add(&mut self, member: Member, entry: Entry) {
        self.members.push(member);
        self.entries.push(entry);
    }
}

impl PassPreparer {
    pub fn prepare(&mut self, order: PassOrder, remarks: &mut Vec<Remark>) -> PreparedPass {
        if let Some(reported) = order.reported {
            self.preparer.planner.follow(reported);
        }
        let mut report = Report {
            remarks,
            members: Vec::new(),
            entries: Vec::new(),
            failed: Vec::new(),
            after: AfterPass::default(),
            crowded_out: Vec::new(),
            pictures: 0,
            files: 0,
            resting: 0,
        };
        let packets = self.preparer.settings.pass_packets().unwrap_or_default();
        let is_answer = order.items.iter().any(|(_, item)| item.request.is_some());
        let mut entrants = self.entrants(order.items, packets, &mut report);
        let mut guessed = catalogue::guessed_entries(&entrants);
        let mut reminders = self.load_reminders(report.remarks);
        let due = if is_answer { reminders.take_due(&guessed) } else { Vec::new() };
        guessed.extend_from_slice(&due);

        // A link whose inner code cannot be chosen has failed every item by now.
        let inner = self.preparer.planner.code_for_file().unwrap_or_default();
        let guessed_pages = self.pages(NO_ID, inner.as_ref(), &guessed).len();
        let for_catalogue = sharing::catalogue_packets(guessed_pages, packets);
        let link = LinkOutlook {
            rows: self
                .preparer
                .planner
                .within(inner.as_ref())
                .geometry(1)
                .map_or(1, |it| it.rows()),
            reception: self.preparer.planner.reception(inner.as_ref()),
        };
        let spendings = self.share_out(&mut entrants, packets - for_catalogue, &link, &mut report);
        for (picture, spending) in entrants.pictures.into_iter().zip(spendings) {
            if let Err(error) = self.add_picture(&picture, &spending, &mut report) {
                report.fail(&picture.item, error);
            }
        }
        entrants.files.into_iter().for_each(|file| self.add_file(file, &mut report));
        if !report.members.is_empty() {
            reminders.note(&report.entries);
            self.save_reminders(&reminders, report.remarks);
            report.entries.extend(due);
        }
        self.conclude(report, inner, for_catalogue)
    }

    fn add_picture(
        &mut self,
        picture: &PictureEntrant,
        spending: &Spending,
        report: &mut Report<'_>,
    ) -> Result<(), ItemError> {
        let packets = spending.packets();
        let most = picture.most(self.preparer.settings.send_once);
        if packets == 0 && most > 0 && picture.progress.is_new() {
            report.crowded_out.push(picture.item.clone());
            return Ok(());
        }
        let (number, item) = &picture.item;
        let state = picture.slot.clone().map(ItemState::Passes);
        let note = self.preparer.note(item, &item.submitted_as(*number), state)?;
        for (member, entry) in self.instalments(picture, spending, report.remarks)? {
            report.add(member, entry);
        }
        report.pictures += usize::from(packets > 0);
        report.resting += usize::from(packets == 0);
        let has_all_gone = picture.coded.is_to_the_end && spending.new >= picture.coded.reach;
        match note {
            Some(note) if packets == 0 || has_all_gone || packets >= most => {
                report.after.notes.push(note);
            }
            Some(_) => report.after.unfinished.push(picture.item.clone()),
            None => {}
        }
        Ok(())
    }

    fn add_file(&self, mut file: FileEntrant, report: &mut Report<'_>) {
        if file.unmet() == 0 {
            report.after.notes.extend(file.object.note.take());
        } else if !file.is_repeat {
            report.crowded_out.push(file.item.clone());
        }
        if file.share == 0 {
            report.resting += usize::from(file.is_repeat);
            return;
        }
        let FileEntrant { item, object, share, .. } = file;
        if let Some(storage) = origins(&self.preparer.state, &self.preparer.settings)
            && let Err(error) = Origin::save(storage, object.id, &item.1, &[])
        {
            return report.fail(&item, ItemError::Save(error));
        }
        let packets = object.packets_sent() + share;
        let entry = Entry {
            id: object.id,
            continues: None,
            kind: EntryKind::File,
            name: item.1.name,
            packets,
        };
        report.files += 1;
        report.add(Member::new(object, share), entry);
    }

    fn conclude(
        &mut self,
        mut report: Report<'_>,
        inner: Option<InnerCode>,
        for_catalogue: usize,
    ) -> PreparedPass {
        let crowded_out = std::mem::take(&mut report.crowded_out);
        // After an empty pass, the next would be no different.
        if self.preparer.state.is_none() || report.members.is_empty() {
            crowded_out.iter().for_each(|item| report.fail(item, ItemError::NoRoomInPass));
        } else if !crowded_out.is_empty() {
            report.remarks.push(Remark::Warning(SendWarning::LeftForLaterPass(crowded_out.len())));
            if self.preparer.settings.send_once {
                report.after.unfinished.extend(crowded_out);
            }
        }
        let Report {
            remarks, members, entries, mut failed, after, pictures, files, resting, ..
        } = report;
        failed.sort_by_key(|failed| failed.item.number);
        let of_members: u64 = members.iter().map(|member| member.packets).sum();
        let id = self.ids.take();
        let pages = self.pages(id, inner.as_ref(), &entries);
        let whole_pass = self.preparer.settings.pass_packets().unwrap_or_default();
        // A pass that its items do not fill needs its catalogue less often.
        let for_catalogue = if of_members as usize + for_catalogue < whole_pass {
            sharing::catalogue_packets(pages.len(), of_members as usize + pages.len())
                .min(for_catalogue)
        } else {
            for_catalogue
        };
        let catalogue = CataloguePages { pages, inner, packets: for_catalogue as u64 };
        let packets = if members.is_empty() { 0 } else { of_members + catalogue.packets };
        let seconds = packets as f64 * self.preparer.settings.seconds_a_packet();
        let time = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        // If every item has failed, their errors say all.
        if packets > 0 || resting > 0 {
            let notice = SendNotice::Pass { packets, time, pictures, files, resting };
            remarks.push(Remark::Notice(notice));
        }
        let pass = (!members.is_empty()).then(|| Pass::new(members, catalogue));
        PreparedPass { pass, failed, after }
    }
}
