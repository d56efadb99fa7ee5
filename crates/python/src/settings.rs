//! From keywords to the core's settings.

use std::path::PathBuf;
use std::time::Duration;

use cliffless_codec::Region;
use cliffless_core::receive::ReceiveSettings;
use cliffless_core::send::{PictureBudget, Repair, Scheme, SendSettings};
use cliffless_plan::Profile;
use cliffless_protocol::wire::{Key, MAX_PACKET_SIZE};
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::calls::{Buffer, refusal};
use crate::keywords::{Keywords, at_most_one};

/// Files are put together in memory unless there is a spool, and are given in memory in any case.
const SPOOL_SIZE: u64 = 4_000_000_000;
/// Past the year 2100 since 1970. Milliseconds since then, given by mistake, are far more.
pub const MOST_SECONDS: f64 = 1e10;

/// How a sender protects and codes, which `plan` and `sim` take too.
pub fn sending(keywords: &mut Keywords<'_>) -> PyResult<SendSettings> {
    let mut settings = SendSettings::default();
    settings.packet_size = packet_size(keywords)?.unwrap_or(settings.packet_size);
    settings.header = keywords.parse("header")?.unwrap_or_default();
    settings.key = key(keywords)?;
    settings.encrypt = keywords.switch("encrypt")?;
    settings.expect = keywords.parse("expect")?.unwrap_or_default();
    settings.doubt = keywords.within("doubt", 0.0..=1.0)?.unwrap_or(settings.doubt);
    settings.optimiser = keywords.parse("optimiser")?.unwrap_or_default();
    settings.objective = keywords.parse("objective")?.unwrap_or_default();
    settings.floor = keywords.parse("floor")?;
    settings.inner = keywords.parse("inner")?;
    settings.decisions = keywords.parse("decisions")?.unwrap_or_default();
    settings.effort = keywords.parse("effort")?;
    settings.band_by_band = keywords.switch("band_by_band")?;
    let profile = keywords.take::<PathBuf>("profile")?.map(|path| Profile::read(&path));
    settings.profile = profile.transpose().map_err(refusal)?;
    Ok(settings)
}

pub fn scheme(keywords: &mut Keywords<'_>) -> PyResult<Scheme> {
    match keywords.take::<String>("scheme")?.as_deref() {
        None | Some("ulp") => Ok(Scheme::Ulp),
        Some("equal") => Ok(Scheme::Equal),
        Some("none") => Ok(Scheme::None),
        Some("independent") => Ok(Scheme::Independent),
        Some(other) => {
            Err(refusal(format!("scheme is ulp, equal, none or independent, not '{other}'")))
        }
    }
}

/// Sets what one picture or payload may spend.
pub fn budget(keywords: &mut Keywords<'_>, settings: &mut SendSettings) -> PyResult<()> {
    let budgets = [
        keywords.take("packets")?.map(PictureBudget::Packets),
        keywords.positive("bpp")?.map(PictureBudget::Bpp),
        keywords.positive("psnr")?.map(PictureBudget::Psnr),
    ];
    let budget = at_most_one("packets, bpp and psnr", budgets)?;
    let is_lossless = keywords.switch("lossless")?;
    // With a budget, these two make it a preview that later passes can finish.
    let bounds = [keywords.positive("max_error")?, is_lossless.then_some(0.0)];
    let bound = at_most_one("lossless and max_error", bounds)?;
    settings.budget = budget.or(is_lossless.then_some(PictureBudget::Lossless));
    settings.max_error = bound.filter(|_| settings.budget != Some(PictureBudget::Lossless));
    Ok(())
}

/// An integer is a number of packets, and a float a share of them.
pub fn repair(keywords: &mut Keywords<'_>) -> PyResult<Option<Repair>> {
    let Some(value) = keywords.take::<Bound<'_, PyAny>>("repair")? else { return Ok(None) };
    let share = || value.extract().ok().filter(|share: &f64| *share >= 0.0).map(Repair::Share);
    let repair = value.extract().ok().map(Repair::Packets).or_else(share);
    let rule = "repair is a number of packets, or a share of them such as 0.3";
    repair.map(Some).ok_or_else(|| refusal(format!("{rule}, not {value:?}")))
}

pub fn regions(keywords: &mut Keywords<'_>) -> PyResult<Vec<Region>> {
    let regions = keywords.take::<Vec<[u32; 4]>>("regions")?.unwrap_or_default();
    Ok(regions.into_iter().map(|[x, y, width, height]| Region { x, y, width, height }).collect())
}

pub fn receiving(keywords: &mut Keywords<'_>) -> PyResult<ReceiveSettings> {
    let mut settings = ReceiveSettings::default();
    settings.packet_size = packet_size(keywords)?.unwrap_or(settings.packet_size);
    settings.header = keywords.parse("header")?.unwrap_or_default();
    settings.key = key(keywords)?;
    settings.encrypt = keywords.switch("encrypt")?;
    settings.inner = keywords.parse("inner")?;
    settings.soft = keywords.parse("soft")?;
    let quiet = keywords.within("quiet", 0.001..=MOST_SECONDS)?;
    settings.quiet = quiet.map_or(settings.quiet, Duration::from_secs_f64);
    settings.max_samples = keywords.take("max_samples")?;
    settings.spool_size = keywords.take("spool_size")?.unwrap_or(SPOOL_SIZE);
    Ok(settings)
}

fn packet_size(keywords: &mut Keywords<'_>) -> PyResult<Option<usize>> {
    keywords.within("packet_size", 1..=MAX_PACKET_SIZE)
}

/// A key is the text of a key file, or its 32 bytes.
fn key(keywords: &mut Keywords<'_>) -> PyResult<Option<Key>> {
    let Some(value) = keywords.take::<Bound<'_, PyAny>>("key")? else { return Ok(None) };
    let key = match value.cast::<PyString>() {
        Ok(text) => text.to_cow()?.parse().ok(),
        Err(_) => <[u8; 32]>::try_from(value.extract::<Buffer>()?.0).ok().map(Key::from),
    };
    key.map(Some).ok_or_else(|| refusal("key is 32 bytes, or the 64 digits of a key file"))
}
