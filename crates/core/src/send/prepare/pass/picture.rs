//! A picture or payload in a pass: coded far enough to weigh it, and then made into objects.

use cliffless_codec::{Effort, Stop};
use cliffless_media::Raster;
use cliffless_plan::Budget;
use cliffless_plan::pass::Prospect;
use cliffless_protocol::refine::Bookmark;

use super::progress::Progress;
use crate::send::error::ItemError;
use crate::send::notice::{Remark, SendWarning};
use crate::send::pass::NumberedItem;
use crate::send::prepare::coded::Coder;
use crate::send::prepare::{Carriage, Recipe, embedded, picture};
use crate::send::report::SendKind;
use crate::send::state::PassesSlot;
use crate::source::{Goal, PictureBudget, Source};
use crate::storage::record::RecordError;

/// With fewer packets, a fade could leave nothing of a new picture.
pub const FEWEST_PACKETS: usize = 8;
/// A new picture gets at least one part in this many of an equal share.
const LEAST_PART: usize = 4;
/// And room for this many times the bytes that it takes to show anything.
const LEAST_TIMES_SHORTEST: usize = 4;
/// And for this many times the bytes up to the end of its metadata, as parity takes some.
const LEAST_TIMES_METADATA: usize = 2;
/// One pass gives earlier instalments at most this many times the packets that they need. Weighing
/// each picture for a whole pass would take time as the square of their number.
const MOST_TIMES_NEEDED: u64 = 4;
/// Past this many bits a pixel, more air does not pay for a slower effort.
const AMPLE_BPP: f64 = 2.0;

/// A picture or payload that could have a share of a pass.
pub struct PictureEntrant {
    /// Its bookmark is where its next instalment begins.
    pub item: NumberedItem,
    pub slot: Option<PassesSlot>,
    pub progress: Progress,
    pub coded: CodedAhead,
}

/// As much of a picture as its share could hold.
pub struct CodedAhead {
    pub kind: SendKind,
    /// From its very first byte.
    pub source: Source,
    pub recipe: Recipe,
    /// A picture's width and height.
    pub size: Option<(usize, usize)>,
    /// The most packets that the user's budget gives it.
    pub ceiling: Option<usize>,
    /// That, or else the most that one object can have.
    pub most: usize,
    /// The most packets that the new bytes are good for.
    pub reach: usize,
    /// Whether those would bring the last of its bytes through.
    pub is_to_the_end: bool,
}

impl CodedAhead {
    /// Codes enough for `packets` more packets. `equal_share` decides the effort of a new picture.
    /// A state that turns out not to fit the picture is dropped from `progress`, with a warning.
    pub fn new(
        coder: &mut Coder<'_>,
        carriage: &Carriage<'_>,
        progress: &mut Progress,
        packets: usize,
        equal_share: usize,
    ) -> Result<Self, ItemError> {
        let raster = if let Carriage::Picture(raster) = carriage { Some(&**raster) } else { None };
        let goal = coder.goal(raster)?;
        let has_size = matches!(
            coder.settings.budget,
            Some(PictureBudget::Packets(_) | PictureBudget::Bpp(_))
        );
        let ceiling = goal.packets().filter(|_| has_size);
        let most =
            ceiling.unwrap_or(Goal::most_packets(coder.settings.packet_size, coder.framing()));
        let packets = packets.min(most);
        let Stop::Bytes(room) = coder.stop(Goal::Packets(packets))? else {
            unreachable!("packets hold a number of bytes")
        };
        let length = progress.next_byte().saturating_add(room);
        let (kind, recipe, source) = match (carriage, raster) {
            (Carriage::Payload(curve), _) => {
                let source = embedded::read_payload(coder, curve, Stop::Lossless)?;
                (SendKind::Payload, Recipe::new(Effort::default()), source.until(length))
            }
            (_, raster) => {
                let raster = raster.ok_or(ItemError::FileWithBookmark)?;
                let recipe = recipe(coder, raster, progress, equal_share.min(packets))?;
                let name = coder.item.picture_name();
                let source = recipe.code(&name, raster, coder.settings, Stop::Bytes(length))?;
                if progress.recipe.is_none() {
                    picture::warn_of_caveats(coder, raster, recipe.effort);
                }
                (SendKind::Picture, recipe, source)
            }
        };
        if let Some(next) = progress.next.filter(|next| !next.fits(&source.bytes)) {
            if progress.recipe.is_none() {
                return Err(ItemError::OtherBytes(next));
            }
            let (item, error) = (coder.submitted.clone(), RecordError::Damaged);
            coder.remarks.push(Remark::Warning(SendWarning::DamagedState { item, error }));
            *progress = Progress::default();
            return Self::new(coder, carriage, progress, packets, equal_share);
        }
        let quality =
            if let Goal::Psnr(psnr) = goal { Some(psnr) } else { coder.item.wanted_psnr() };
        let source = source.until_psnr(quality);
        let is_to_the_end = source.bytes.len() < length;
        let mut reach = packets;
        if is_to_the_end {
            reach = packets_for_all(coder, kind, &source, progress.next).unwrap_or(usize::MAX);
        }
        let size = raster.map(|raster| (raster.width, raster.height));
        Ok(Self { kind, source, recipe, size, ceiling, most, reach, is_to_the_end })
    }
}

fn recipe(
    coder: &Coder<'_>,
    raster: &Raster,
    progress: &Progress,
    packets: usize,
) -> Result<Recipe, ItemError> {
    let recipe = match &progress.recipe {
        Some(saved) => saved.clone(),
        None => {
            // A share that is far more than the picture needs is not time that it spends on the air.
            let enough = raster.bytes_at(AMPLE_BPP) / coder.settings.packet_size;
            picture::recipe(coder, raster, Goal::Packets(packets.min(enough.max(FEWEST_PACKETS))))?
        }
    };
    Ok(recipe.favouring(&coder.item.regions, progress.next_byte()))
}

/// The packets in which all of a source after `from` would arrive, if any number would do.
fn packets_for_all(
    coder: &mut Coder<'_>,
    kind: SendKind,
    source: &Source,
    from: Option<Bookmark>,
) -> Option<usize> {
    if source.bytes.len() <= from.map_or(0, |from| from.offset) {
        return Some(0);
    }
    let item = crate::send::Item { bookmark: from, ..coder.item.clone() };
    let mut trial = Coder {
        item: &item,
        planner: &mut *coder.planner,
        slot: None,
        // Nothing that a trial has to say is passed on.
        remarks: &mut Vec::new(),
        has_told_of_parity: &mut true,
        ..*coder
    };
    let coded = embedded::code(&mut trial, kind, source.clone(), Budget::WholeSource).ok()?;
    Some(coded.span as usize)
}

impl PictureEntrant {
    /// The most packets that it may have in this pass. Where each item `is_sent_once`, its ceiling
    /// is for all its passes together.
    pub fn most(&self, is_sent_once: bool) -> usize {
        let spent = if is_sent_once { self.progress.packets_sent() as usize } else { 0 };
        let allowed =
            self.coded.ceiling.map_or(usize::MAX, |ceiling| ceiling.saturating_sub(spent));
        if self.progress.unconfirmed.is_empty() { allowed.min(self.coded.reach) } else { allowed }
    }

    /// The packets that should bring the next part of its metadata, on which no curve puts a value.
    fn packets_for_metadata(&self, rows: usize) -> Option<usize> {
        let (source, next_byte) = (&self.coded.source, self.progress.next_byte());
        let end = source.next_metadata_end(next_byte.max(source.shortest()))?;
        Some((LEAST_TIMES_METADATA * (end - next_byte)).div_ceil(rows))
    }

    pub fn prospect(&self, rows: usize, equal_share: usize, is_sent_once: bool) -> Prospect<'_> {
        let most = self.most(is_sent_once);
        let to_show = (LEAST_TIMES_SHORTEST * self.coded.source.shortest()).div_ceil(rows);
        let for_metadata = self.packets_for_metadata(rows).filter(|&it| it <= equal_share);
        let least = (equal_share / LEAST_PART).max(FEWEST_PACKETS).max(to_show);
        let least = least.max(for_metadata.unwrap_or(0));
        // A picture that the ground has asked for gets something too, if there is any more of it.
        let is_owed = self.progress.is_new() || self.progress.unconfirmed.is_empty();
        let needed: u64 = self.progress.unconfirmed.iter().map(|(it, _)| it.needed).sum();
        let most = most.min(self.coded.reach.saturating_add((MOST_TIMES_NEEDED * needed) as usize));
        Prospect {
            curve: &self.coded.source.curve,
            earlier: self.progress.instalments(),
            next_byte: self.progress.next_byte(),
            rows,
            least: if is_owed { least.min(equal_share).min(most) } else { 0 },
            most,
            most_new: self.coded.reach,
        }
    }
}
