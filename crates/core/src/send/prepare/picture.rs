//! Codes as much of a picture or cube as its budget could hold.

use std::borrow::Cow;

use cliffless_codec::{Effort, Stop, TinyCaveat};
use cliffless_media::Raster;

use super::coded::{Coded, Coder};
use super::recipe::Recipe;
use super::{embedded, independent};
use crate::send::error::ItemError;
use crate::send::notice::{Remark, SendNotice, SendWarning};
use crate::send::report::SendKind;
use crate::send::settings::Scheme;
use crate::send::state::Origin;
use crate::source::Goal;

pub fn code(coder: &mut Coder<'_>, raster: Cow<'_, Raster>) -> Result<Coded, ItemError> {
    let (name, goal) = (coder.item.picture_name(), coder.goal(Some(&raster))?);
    let (width, height) = (raster.width, raster.height);
    let mut coded = match (coder.settings.scheme, goal) {
        (Scheme::Independent, _) if raster.is_mosaic => {
            return Err(ItemError::NotForIndependent("--bayer"));
        }
        (Scheme::Independent, Goal::Packets(packets)) => {
            independent::code(coder, &name, &raster, packets)?
        }
        (Scheme::Independent, Goal::Psnr(_)) => return Err(ItemError::NotForIndependent("--psnr")),
        (Scheme::Independent, Goal::Lossless) => {
            return Err(ItemError::NotForIndependent("--lossless"));
        }
        _ => code_embedded(coder, &name, raster, goal)?,
    };
    coded.details.width = Some(width);
    coded.details.height = Some(height);
    Ok(coded)
}

fn code_embedded(
    coder: &mut Coder<'_>,
    name: &str,
    raster: Cow<'_, Raster>,
    goal: Goal,
) -> Result<Coded, ItemError> {
    let (settings, item) = (coder.settings, coder.item);
    let held = item.bookmark.map_or(0, |bookmark| bookmark.offset);
    let stop = match coder.stop(goal)? {
        Stop::Bytes(room) => Stop::Bytes(room.saturating_add(held)),
        stop => stop,
    };
    let recipe = recipe(coder, &raster, goal)?.favouring(&item.regions, held);
    if recipe.effort == Effort::Best && settings.effort.is_none() {
        coder.remarks.push(Remark::Notice(SendNotice::BestEffort(coder.submitted.clone())));
    }
    let source = recipe.code(name, &raster, settings, stop)?.until_psnr(item.wanted_psnr());
    warn_of_caveats(coder, &raster, recipe.effort);
    // The samples of a large file need not be in memory beside its packets.
    drop(raster);
    let mut coded = embedded::code(coder, SendKind::Picture, source, goal.budget())?;
    coder.save_origin(&recipe.focus)?;
    coded.details.effort = Some(recipe.effort.name());
    Ok(coded)
}

/// Says what the `tiny` effort leaves out of a picture, unless an earlier pass has sent its start.
pub fn warn_of_caveats(coder: &mut Coder<'_>, raster: &Raster, effort: Effort) {
    if effort == Effort::Tiny && coder.item.bookmark.is_none() {
        let warning = |caveat| SendWarning::TinyCaveat { item: coder.submitted.clone(), caveat };
        coder.remarks.extend(TinyCaveat::of(raster).into_iter().map(warning).map(Remark::Warning));
    }
}

/// The recipe of the receiver's copy, as this pass may have another rate than that one, or else
/// the one that suits the goal.
pub fn recipe(coder: &Coder<'_>, raster: &Raster, goal: Goal) -> Result<Recipe, ItemError> {
    let settings = coder.settings;
    let affordable = || goal.affordable_effort(raster, settings.packet_size, settings.rate);
    let effort = settings.effort.unwrap_or_else(affordable);
    let Some(copy) = coder.item.bookmark else { return Ok(Recipe::new(effort)) };
    let origin = coder.origins.and_then(|storage| Origin::load(storage, copy.id));
    let candidates = Recipe::candidates(coder.item, origin.as_ref(), effort);
    Recipe::of_copy(candidates, raster, settings, copy)
}
