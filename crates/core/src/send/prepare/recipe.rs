//! The choices that decide a picture's coded bytes, and how to find those of the ground's copy.
//!
//! A bookmark holds only a checksum, so the sender codes the picture in each way that an earlier
//! pass may have used until the bytes fit.

use std::borrow::Cow;

use cliffless_codec::{Effort, Focus, Options, Region, Stop, encode};
use cliffless_media::Raster;
use cliffless_protocol::refine::Bookmark;

use crate::send::error::ItemError;
use crate::send::item::Item;
use crate::send::settings::SendSettings;
use crate::send::state::Origin;
use crate::source::{Source, coding_options, stop_within};

/// All that decides a picture's bytes, beside the settings. Its budget never does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Recipe {
    pub effort: Effort,
    /// Release 0.1.0 wrote no quality records, and read less metadata.
    pub has_released_layout: bool,
    pub focus: Vec<Focus>,
}

impl Recipe {
    /// That of a picture of which the ground has nothing.
    pub fn new(effort: Effort) -> Self {
        Self { effort, has_released_layout: false, focus: Vec::new() }
    }

    /// Every one that may have given the ground's copy of an item, the likeliest first.
    pub fn candidates(item: &Item, origin: Option<&Origin>, likeliest: Effort) -> Vec<Self> {
        let told = item.request.as_ref().map(|request| request.earlier.clone());
        let from_the_start = Self::new(likeliest).favouring(&item.regions, 0).focus;
        let histories =
            told.into_iter().chain(origin.map(Origin::focus)).chain([Vec::new(), from_the_start]);
        let layouts = histories.map(|focus| (false, focus)).chain([(true, Vec::new())]);
        let mut recipes = Vec::new();
        for (has_released_layout, focus) in layouts {
            for effort in [likeliest].into_iter().chain(Effort::ALL) {
                let recipe = Self { effort, has_released_layout, focus: focus.clone() };
                if !recipes.contains(&recipe) {
                    recipes.push(recipe);
                }
            }
        }
        recipes
    }

    /// The first of `candidates` that gives the ground's copy. Without a checksum, that is any.
    pub fn of_copy(
        candidates: Vec<Self>,
        raster: &Raster,
        settings: &SendSettings,
        copy: Bookmark,
    ) -> Result<Self, ItemError> {
        let gives_the_copy = |recipe: &Self| {
            copy.check.is_none() || copy.fits(&recipe.start(raster, settings, copy.offset))
        };
        candidates.into_iter().find(gives_the_copy).ok_or(ItemError::OtherPicture(copy))
    }

    /// The same bytes before `offset`, and from there on most of them for `regions`, if any.
    #[must_use]
    pub fn favouring(mut self, regions: &[Region], offset: usize) -> Self {
        self.focus.retain(|focus| focus.from < offset);
        if self.focus.last().map_or(&[][..], |last| &last.regions) != regions {
            self.focus.push(Focus { from: offset, regions: regions.to_vec() });
        }
        self
    }

    /// At least the first `length` bytes, or fewer if the picture cannot give them.
    pub fn start(&self, raster: &Raster, settings: &SendSettings, length: usize) -> Vec<u8> {
        let stop = settings.error_bound().map_or(Stop::Bytes(length), stop_within);
        let options = Options { curve: false, ..self.options(settings, stop) };
        encode(&self.as_read(raster), &options).map(|coded| coded.bytes).unwrap_or_default()
    }

    /// The picture's bytes as far as `stop`, with their curve.
    pub fn code(
        &self,
        name: &str,
        raster: &Raster,
        settings: &SendSettings,
        stop: Stop,
    ) -> Result<Source, ItemError> {
        if self.has_released_layout && !self.focus.is_empty() {
            return Err(ItemError::RegionOnReleasedCopy);
        }
        let (options, bound) = (self.options(settings, stop), settings.error_bound());
        Source::bounded_picture(name, &self.as_read(raster), &options, bound).map_err(ItemError::of)
    }

    fn options(&self, settings: &SendSettings, stop: Stop) -> Options {
        Options {
            quality_records: !self.has_released_layout,
            focus: self.focus.clone(),
            ..coding_options(self.effort, stop, settings.band_by_band)
        }
    }

    fn as_read<'a>(&self, raster: &'a Raster) -> Cow<'a, Raster> {
        let released = self.has_released_layout.then(|| raster.as_released()).flatten();
        released.map_or(Cow::Borrowed(raster), Cow::Owned)
    }
}
