//! How far earlier passes have got with a picture, by the ground's word or else by the state.

use cliffless_codec::Focus;
use cliffless_plan::pass::Instalment;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;

use crate::send::error::ItemError;
use crate::send::item::Item;
use crate::send::prepare::Recipe;
use crate::send::state::{PassesSlot, SavedInstalment, SavedPasses};
use crate::storage::record::RecordError;

#[derive(Default)]
pub struct Progress {
    /// Where the next instalment begins, unless it is the first.
    pub next: Option<Bookmark>,
    /// How the bytes before that were coded, if the state knows.
    pub recipe: Option<Recipe>,
    /// The instalments that the ground may lack, each with how many of its packets have left.
    pub unconfirmed: Vec<(SavedInstalment, u64)>,
}

impl Progress {
    /// The inner error says that the state is of no use.
    pub fn of(
        item: &Item,
        slot: Option<&PassesSlot>,
    ) -> Result<Result<Self, RecordError>, ItemError> {
        let is_told = item.bookmark.is_some() || item.request.is_some();
        let told = Self { next: item.bookmark, ..Self::default() };
        let Some(slot) = slot.filter(|_| !is_told) else { return Ok(Ok(told)) };
        match slot.load().map_err(ItemError::Resume)? {
            Some(Ok(saved)) => Self::saved(saved, slot).map(|it| it.ok_or(RecordError::Damaged)),
            Some(Err(error)) => Ok(Err(error)),
            None => Ok(Ok(told)),
        }
    }

    fn saved(saved: SavedPasses, slot: &PassesSlot) -> Result<Option<Self>, ItemError> {
        let Ok(effort) = saved.effort.parse() else { return Ok(None) };
        let at = |offset, check| Bookmark { id: Id(saved.first_id), offset, check: Some(check) };
        let mut progress = Self::default();
        for instalment in saved.instalments {
            let sent =
                slot.instalment(Id(instalment.id)).packets_sent().map_err(ItemError::Resume)?;
            // With no record of its own, its pass never began, so its bytes are still to send.
            let Some(sent) = sent else {
                progress.next = Some(at(instalment.start, instalment.start_check));
                break;
            };
            progress.next = Some(at(instalment.end, instalment.end_check));
            progress.unconfirmed.push((instalment, sent));
        }
        progress.next = progress.next.filter(|next| next.offset > 0);
        let focus = saved.focus.iter().map(Focus::from).collect();
        let recipe = Recipe { effort, has_released_layout: saved.has_released_layout, focus };
        progress.recipe = progress.next.and(Some(recipe));
        Ok(Some(progress))
    }

    /// The first byte that has not been sent.
    pub fn next_byte(&self) -> usize {
        self.next.map_or(0, |next| next.offset)
    }

    /// The packets that have left of the unconfirmed instalments.
    pub fn packets_sent(&self) -> u64 {
        self.unconfirmed.iter().map(|&(_, sent)| sent).sum()
    }

    /// Whether it is yet to have a first pass: it has had none, or one that was cut short.
    pub fn is_new(&self) -> bool {
        match self.unconfirmed.first() {
            Some(&(first, sent)) => first.start == 0 && sent < first.needed,
            None => self.next.is_none(),
        }
    }

    /// The unconfirmed instalments, as the planner takes them.
    pub fn instalments(&self) -> Vec<Instalment> {
        let planned =
            |&(SavedInstalment { start, end, needed, packets, .. }, in_all): &(_, u64)| {
                let sent = in_all.min(packets);
                Instalment { start, end, needed, sent, added: in_all - sent }
            };
        self.unconfirmed.iter().map(planned).collect()
    }
}
