//! Makes a picture's share of a pass into objects: repair for earlier instalments, and a new one.

use cliffless_plan::Budget;
use cliffless_plan::pass::Spending;
use cliffless_protocol::catalogue::{Entry, EntryKind};
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;

use super::PassPreparer;
use super::picture::PictureEntrant;
use crate::send::error::ItemError;
use crate::send::item::Item;
use crate::send::notice::Remark;
use crate::send::outgoing::Outgoing;
use crate::send::pass::Member;
use crate::send::prepare::coded::Coder;
use crate::send::prepare::{changed_meanwhile, embedded, resume};
use crate::send::report::SendKind;
use crate::send::state::{Run, SavedFocus, SavedInstalment, SavedPasses};

impl PassPreparer {
    /// A picture's members of the pass, with their entries for its catalogue.
    pub(super) fn instalments(
        &mut self,
        picture: &PictureEntrant,
        spending: &Spending,
        remarks: &mut Vec<Remark>,
    ) -> Result<Vec<(Member, Entry)>, ItemError> {
        let mut objects = Vec::new();
        for (&(earlier, _), &packets) in picture.progress.unconfirmed.iter().zip(&spending.repair) {
            if packets > 0 {
                let check = Some(earlier.start_check);
                let from = picture.progress.next.map(|next| Bookmark {
                    offset: earlier.start,
                    check,
                    ..next
                });
                let object = self.repair(picture, Id(earlier.id), packets as u64, remarks)?;
                objects.extend(object.map(|object| (object, from.filter(|from| from.offset > 0))));
            }
        }
        if spending.new > 0 {
            objects.push((
                self.new_instalment(picture, spending.new, remarks)?,
                picture.progress.next,
            ));
        }
        let coded = &picture.coded;
        let is_picture = coded.kind == SendKind::Picture;
        let member = |(mut object, from): (Outgoing, Option<Bookmark>)| {
            if let Some(sending) = &mut object.announcement {
                sending.details.effort = is_picture.then(|| coded.recipe.effort.name());
                (sending.details.width, sending.details.height) = coded.size.unzip();
                sending.details.from = from;
                sending.details.curve = Some(coded.source.curve.clone());
            }
            let entry = Entry {
                id: object.id,
                continues: from.map(|from| from.id),
                kind: if is_picture { EntryKind::Picture } else { EntryKind::Payload },
                name: coded.source.name.clone(),
                packets: object.run.span.end,
            };
            let packets = object.run_length();
            (Member::new(object, packets), entry)
        };
        Ok(objects.into_iter().map(member).collect())
    }

    /// Packets of an earlier instalment that no pass has had. If its state is damaged there is a
    /// warning, and the next pass sends its bytes again.
    fn repair(
        &mut self,
        picture: &PictureEntrant,
        id: Id,
        packets: u64,
        remarks: &mut Vec<Remark>,
    ) -> Result<Option<Outgoing>, ItemError> {
        let (number, item) = &picture.item;
        let submitted = item.submitted_as(*number);
        let slot = picture.slot.as_ref().map(|slot| slot.instalment(id));
        let mut coder =
            Coder { slot: slot.as_ref(), ..self.preparer.coder(item, &submitted, id, remarks) };
        let Some((coded, run)) = resume(&mut coder)? else { return Ok(None) };
        let next = run.span.start + run.sent;
        Ok(Some(coder.outgoing(coded, Some(Run { span: next..next + packets, sent: 0 }))))
    }

    fn new_instalment(
        &mut self,
        picture: &PictureEntrant,
        packets: usize,
        remarks: &mut Vec<Remark>,
    ) -> Result<Outgoing, ItemError> {
        let PictureEntrant { item: (number, item), slot: passes, progress, coded: ahead } = picture;
        let item = Item { bookmark: progress.next, ..item.clone() };
        let submitted = item.submitted_as(*number);
        let coder = self.preparer.coder(&item, &submitted, self.ids.take(), remarks);
        let slot = passes.as_ref().map(|passes| passes.instalment(coder.id));
        let mut coder = Coder { slot: slot.as_ref(), ..coder };

        let start = progress.next_byte();
        let is_all = ahead.is_to_the_end && packets >= ahead.reach;
        let budget = if is_all { Budget::WholeSource } else { Budget::Packets(packets) };
        let room = packets.saturating_mul(coder.settings.packet_size);
        let source = ahead.source.clone().until(start.saturating_add(room));
        let coded = embedded::code(&mut coder, ahead.kind, source, budget)?;
        coder.save_origin(&ahead.recipe.focus)?;

        if let Some(passes) = passes {
            if !passes.is_for(&item, coder.settings).map_err(ItemError::Read)? {
                return Err(changed_meanwhile());
            }
            let heading = progress.next.map_or(0, |next| next.heading_length());
            let end = start + coded.bytes as usize - heading;
            let check = |length| Bookmark::after(coder.id, &ahead.source.bytes[..length]).check;
            let new = SavedInstalment {
                id: coder.id.0,
                start,
                end,
                start_check: check(start).unwrap_or_default(),
                end_check: check(end).unwrap_or_default(),
                needed: coded.maker.packets_needed(),
                packets: coded.span,
            };
            let earlier = progress.unconfirmed.iter().map(|&(instalment, _)| instalment);
            let saved = SavedPasses {
                first_id: progress.next.map_or(coder.id, |next| next.id).0,
                effort: ahead.recipe.effort.name().into(),
                has_released_layout: ahead.recipe.has_released_layout,
                focus: ahead.recipe.focus.iter().map(SavedFocus::from).collect(),
                instalments: earlier.chain([new]).collect(),
            };
            passes.save(&saved).map_err(ItemError::Save)?;
        }
        Ok(coder.outgoing(coded, None))
    }
}
