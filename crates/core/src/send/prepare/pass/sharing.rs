//! Shares a pass's packets among its catalogue, its files and its pictures.

use cliffless_plan::pass::{Reception, Spending, share};

use super::entrants::{CODING_MARGIN, Entrants};
use super::picture::PictureEntrant;
use super::{PassPreparer, Report, files};

/// The catalogue goes round this often, so that even a small part of a pass has every name.
const CATALOGUE_ROUNDS: usize = 16;
/// It takes no more than one part in this many of a pass, unless one round does.
const CATALOGUE_MOST_PART: usize = 12;
/// In a long pass it goes round more often, as long as it takes one part in this many.
const CATALOGUE_LEAST_PART: usize = 400;

/// Files leave the pictures one part in this many, or in the second many if they cannot wait for a
/// later pass.
const PICTURES_PART: usize = 2;
const PICTURES_PART_OF_ONLY_PASS: usize = 4;
/// Files that have been sent in full before get one part in this many, and what nothing else wants.
const REPEATS_PART: usize = 8;

/// The packets for a catalogue of so many pages, in a pass of `packets`.
pub fn catalogue_packets(pages: usize, packets: usize) -> usize {
    let usual = (pages * CATALOGUE_ROUNDS).min(packets / CATALOGUE_MOST_PART);
    usual.max(packets / CATALOGUE_LEAST_PART).max(pages).min(packets / 2)
}

impl PassPreparer {
    /// Sets each file's share of `packets`, and gives each picture's.
    pub(super) fn share_out(
        &mut self,
        Entrants { pictures, files }: &mut Entrants,
        packets: usize,
        link: &LinkOutlook,
        report: &mut Report<'_>,
    ) -> Vec<Spending> {
        let (can_resume, is_sent_once) =
            (self.preparer.state.is_some(), self.preparer.settings.send_once);
        let part = if can_resume { PICTURES_PART } else { PICTURES_PART_OF_ONLY_PASS };
        let wanted = pictures.iter().map(|it| it.most(is_sent_once)).fold(0, usize::saturating_add);
        let for_files = (packets - wanted.min(packets.div_ceil(part))) as u64;

        files::sort(files);
        let firsts = files.iter_mut().filter(|file| !file.is_repeat);
        let mut taken = files::give(firsts, for_files, can_resume);
        let for_repeats = (for_files - taken).min((packets / REPEATS_PART) as u64);
        taken +=
            files::give(files.iter_mut().filter(|file| file.is_repeat), for_repeats, can_resume);

        let for_pictures = packets - taken as usize;
        let spendings = self.share_among(pictures, for_pictures, link, report);
        let spare = for_pictures - spendings.iter().map(Spending::packets).sum::<usize>();
        files::give(files.iter_mut(), spare as u64, can_resume);
        spendings
    }

    /// A picture that takes all that has been coded of it is coded further, and all are weighed again.
    fn share_among(
        &mut self,
        pictures: &mut Vec<PictureEntrant>,
        packets: usize,
        link: &LinkOutlook,
        report: &mut Report<'_>,
    ) -> Vec<Spending> {
        let is_sent_once = self.preparer.settings.send_once;
        loop {
            let equal_share = packets / pictures.len().max(1);
            let prospects: Vec<_> = pictures
                .iter()
                .map(|it| it.prospect(link.rows, equal_share, is_sent_once))
                .collect();
            let spendings = share(&prospects, &link.reception, packets);
            let (mut shares, mut has_changed) = (spendings.iter(), false);
            pictures.retain_mut(|picture| {
                let coded = &picture.coded;
                let most = packets.min(coded.most);
                let takes_all = shares.next().is_some_and(|spending| spending.new >= coded.reach);
                if !takes_all || coded.is_to_the_end || coded.reach >= most {
                    return true;
                }
                has_changed = true;
                let further =
                    (coded.reach * CODING_MARGIN).max(CODING_MARGIN * equal_share).min(most);
                let outcome = self.code_further(picture, further, report.remarks);
                outcome.map_err(|error| report.fail(&picture.item, error)).is_ok()
            });
            if !has_changed {
                return spendings;
            }
        }
    }
}

/// What the link does for a picture's packets.
pub struct LinkOutlook {
    /// The bytes of a packet that can hold source.
    pub rows: usize,
    pub reception: Reception,
}
