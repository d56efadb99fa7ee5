//! Reads the items of a pass, and codes each picture as far as its share may reach.

use super::files::FileEntrant;
use super::picture::{CodedAhead, FEWEST_PACKETS, PictureEntrant};
use super::progress::Progress;
use super::{PassPreparer, Report};
use crate::send::error::ItemError;
use crate::send::notice::{Remark, SendWarning};
use crate::send::pass::NumberedItem;
use crate::send::prepare::Carriage;
use crate::send::state::PassesSlot;

/// A picture is first coded for this many equal shares, and then for so many times more each time
/// that it would take them all.
pub const CODING_MARGIN: usize = 2;

/// The items that could have a share of a pass.
#[derive(Default)]
pub struct Entrants {
    pub pictures: Vec<PictureEntrant>,
    pub files: Vec<FileEntrant>,
}

/// An item whose state has been read.
struct Applicant {
    item: NumberedItem,
    slot: Option<PassesSlot>,
    progress: Progress,
}

impl PassPreparer {
    /// Where the pictures are too many for `packets`, those of which least has been sent get in.
    pub(super) fn entrants(
        &mut self,
        items: Vec<NumberedItem>,
        packets: usize,
        report: &mut Report<'_>,
    ) -> Entrants {
        let mut applicants = Vec::new();
        for item in items {
            match self.applicant(&item, report.remarks) {
                Ok(applicant) => applicants.push(applicant),
                Err(error) => report.fail(&item, error),
            }
        }
        applicants.sort_by_key(|it| (!it.progress.is_new(), it.progress.next_byte()));
        let most_pictures = (packets / FEWEST_PACKETS).max(1);
        let equal_share = packets / applicants.len().clamp(1, most_pictures);
        let mut entrants = Entrants::default();
        for applicant in applicants {
            let item = applicant.item.clone();
            let has_room = entrants.pictures.len() < most_pictures;
            if let Err(error) = self.admit(applicant, has_room, equal_share, &mut entrants, report)
            {
                report.fail(&item, error);
            }
        }
        entrants.pictures.sort_by_key(|picture| picture.item.0);
        entrants
    }

    fn applicant(
        &self,
        item: &NumberedItem,
        remarks: &mut Vec<Remark>,
    ) -> Result<Applicant, ItemError> {
        let (number, contents) = item;
        let (settings, state) = (&self.preparer.settings, self.preparer.state.clone());
        let slot = state.map(|storage| PassesSlot::of(contents, settings, storage));
        let slot = slot.transpose().map_err(ItemError::Read)?;
        let progress = Progress::of(contents, slot.as_ref())?.unwrap_or_else(|error| {
            let item = contents.submitted_as(*number);
            remarks.push(Remark::Warning(SendWarning::DamagedState { item, error }));
            Progress::default()
        });
        Ok(Applicant { item: item.clone(), slot, progress })
    }

    fn admit(
        &mut self,
        Applicant { item, slot, mut progress }: Applicant,
        has_room: bool,
        equal_share: usize,
        entrants: &mut Entrants,
        report: &mut Report<'_>,
    ) -> Result<(), ItemError> {
        let (number, contents) = item.clone();
        let submitted = contents.submitted_as(number);
        if !has_room && !progress.is_new() {
            report.crowded_out.push(item);
            return Ok(());
        }
        let carriage = Carriage::of(&contents, self.preparer.settings.scheme)?;
        if let Carriage::File(code) = carriage {
            let (preparer, id) = (&mut self.preparer, self.ids.take());
            let object =
                preparer.resume_or_code(&contents, &submitted, id, code, report.remarks)?;
            entrants.files.push(FileEntrant::new(item, object, preparer.settings.send_once));
        } else if has_room {
            let mut coder =
                self.preparer.coder(&contents, &submitted, super::NO_ID, report.remarks);
            let packets = CODING_MARGIN * equal_share;
            let coded =
                CodedAhead::new(&mut coder, &carriage, &mut progress, packets, equal_share)?;
            entrants.pictures.push(PictureEntrant { item, slot, progress, coded });
        } else {
            report.crowded_out.push(item);
        }
        Ok(())
    }

    /// Codes a picture again, for `packets` more packets.
    pub(super) fn code_further(
        &mut self,
        picture: &mut PictureEntrant,
        packets: usize,
        remarks: &mut Vec<Remark>,
    ) -> Result<(), ItemError> {
        let (number, item) = &picture.item;
        let submitted = item.submitted_as(*number);
        let carriage = Carriage::of(item, self.preparer.settings.scheme)?;
        let mut coder = self.preparer.coder(item, &submitted, super::NO_ID, remarks);
        picture.progress.recipe = Some(picture.coded.recipe.clone());
        picture.coded =
            CodedAhead::new(&mut coder, &carriage, &mut picture.progress, packets, packets)?;
        Ok(())
    }
}
