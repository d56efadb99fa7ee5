//! Finds the items that a request speaks of.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;

use super::contents::ContentsKind;
use super::item::{Item, ItemRequest};
use super::prepare::Recipe;
use super::settings::SendSettings;
use super::state::Origin;
use crate::request::{Request, Wanted};
use crate::storage::Storage;

/// What [`Sender::select`](super::Sender::select) makes of a request.
#[derive(Debug)]
#[non_exhaustive]
pub struct Selection {
    /// The items to submit, each set to go on from the ground's copy.
    pub items: Vec<Item>,
    /// The ends of the copies that are of none of the items.
    pub unmatched: Vec<Bookmark>,
}

pub(super) struct Lookup {
    pub settings: SendSettings,
    pub storage: Arc<dyn Storage>,
}

impl Lookup {
    /// The name and the path of each file that the state has a note of, and a request may mean.
    pub fn sent_before(&self, request: &Request) -> Vec<(String, PathBuf)> {
        let origins = Origin::load_all(&*self.storage);
        // With the short compact header, the ground has made up ids of its own.
        let knows_all = request.wanted.iter().all(|wanted| origins.contains_key(&wanted.held.id));
        let is_wanted = |id: Id| request.wanted.iter().any(|wanted| wanted.held.id == id);
        let origins = origins.into_iter().filter(|&(id, _)| !knows_all || is_wanted(id));
        let mut files: Vec<_> =
            origins.filter_map(|(_, origin)| Some((origin.name.clone(), origin.path()?))).collect();
        files.sort();
        files.dedup();
        files
    }

    pub fn select(&self, request: &Request, items: Vec<Item>, adds_new: bool) -> Selection {
        let origins = Origin::load_all(&*self.storage);
        let mut search = Search { settings: &self.settings, origins, open: Vec::new() };
        search.open.extend(&request.wanted);
        // Coding pictures is slow, so those that the state points to are tried first.
        let mut order: Vec<usize> = (0..items.len()).collect();
        order.sort_by_cached_key(|&at| {
            !search.open.iter().any(|it| search.is_noted(it, &items[at]))
        });
        let mut selected = BTreeMap::new();
        for at in order {
            let item = &items[at];
            let is_new =
                || !search.origins.is_empty() && !search.origins.values().any(|it| it.is_of(item));
            let new = (adds_new && is_new()).then(|| item.clone());
            selected.extend(search.take(item).or(new).map(|item| (at, item)));
        }
        let unmatched = search.open.iter().map(|wanted| wanted.held).collect();
        Selection { items: selected.into_values().collect(), unmatched }
    }
}

struct Search<'a> {
    settings: &'a SendSettings,
    origins: BTreeMap<Id, Origin>,
    /// The entries that no item has fitted yet.
    open: Vec<&'a Wanted>,
}

impl<'a> Search<'a> {
    /// Takes the entries that fit an item, and gives the item as the one with most bytes wants it.
    fn take(&mut self, item: &Item) -> Option<Item> {
        let picture_name = item.picture_name();
        let is_named =
            |wanted: &Wanted| wanted.may_be_named(&item.name) || wanted.may_be_named(&picture_name);
        let (mut fitting, mut to_check) = (Vec::new(), Vec::new());
        for &wanted in &self.open {
            let is_noted = self.is_noted(wanted, item);
            let has_proof = !wanted.is_from_start() && wanted.held.check.is_some();
            if has_proof && (is_noted || is_named(wanted)) {
                to_check.push(wanted);
            } else if is_noted || wanted.is_from_start() && is_named(wanted) {
                fitting.push(wanted);
            }
        }
        fitting.extend(self.with_its_bytes(item, to_check));
        self.open.retain(|wanted| !fitting.contains(wanted));
        Some(as_wanted(item, fitting.into_iter().max_by_key(|wanted| wanted.held.offset)?))
    }

    fn is_noted(&self, wanted: &Wanted, item: &Item) -> bool {
        self.origins.get(&wanted.held.id).is_some_and(|origin| origin.name == item.name)
    }

    /// The entries whose copies are the start of this item, in some coding of it.
    fn with_its_bytes(&self, item: &Item, mut entries: Vec<&'a Wanted>) -> Vec<&'a Wanted> {
        let Some(longest) = entries.iter().map(|wanted| wanted.held.offset).max() else {
            return entries;
        };
        if item.is_exact
            || !matches!(item.contents.kind(), ContentsKind::File | ContentsKind::Picture)
        {
            return Vec::new();
        }
        if item.curve.is_some() {
            let mut bytes = Vec::new();
            let read = item.contents.open().and_then(|mut file| file.read_to_end(&mut bytes));
            entries.retain(|wanted| read.is_ok() && wanted.held.fits(&bytes));
            return entries;
        }
        let Ok(Some(raster)) = item.contents.picture() else { return Vec::new() };
        let likeliest = self.settings.effort.unwrap_or_default();
        let mut starts: Vec<(Recipe, Vec<u8>)> = Vec::new();
        entries.retain(|wanted| {
            let origin = self.origins.get(&wanted.held.id);
            Recipe::candidates(&as_wanted(item, wanted), origin, likeliest).into_iter().any(
                |recipe| {
                    let at = starts.iter().position(|(known, _)| *known == recipe).unwrap_or_else(
                        || {
                            let start = recipe.start(&raster, self.settings, longest);
                            starts.push((recipe, start));
                            starts.len() - 1
                        },
                    );
                    wanted.held.fits(&starts[at].1)
                },
            )
        });
        entries
    }
}

fn as_wanted(item: &Item, wanted: &Wanted) -> Item {
    let regions = if wanted.regions.is_empty() { &item.regions } else { &wanted.regions };
    Item {
        bookmark: (!wanted.is_from_start()).then_some(wanted.held),
        regions: regions.clone(),
        request: Some(ItemRequest { psnr: wanted.psnr, earlier: wanted.earlier.clone() }),
        ..item.clone()
    }
}
