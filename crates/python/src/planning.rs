//! What a transmission will give: worked out by `plan`, and measured by `sim`.

use std::path::PathBuf;

use cliffless_core::send::{PictureBudget, SendSettings};
use cliffless_core::source::{Goal, InnerOptions, Source, coding_options};
use cliffless_media::Raster;
use cliffless_plan::{Budget, Forecast, Method, Planned, Protection};
use cliffless_sim::{Advice, Axis, Sweep, scheme_named};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use serde_json::Value;

use crate::calls::{open, refusal, unlocked};
use crate::keywords::{Keywords, at_most_one};
use crate::picture::GivenPicture;
use crate::{channel, sender, settings};

/// A curve stands for a payload of its length, which is made in memory.
const LONGEST_CURVE: usize = 1 << 30;
const MOST_TRIALS: usize = 10_000_000;
const STEPS: std::ops::RangeInclusive<usize> = 2..=1000;

/// The quality at each prefix of a payload from an embedded codec of your own.
///
/// For each length in `bytes`, give either its `mse` or its `psnr`. `peak` is the largest sample
/// value, which relates the two.
#[pyclass(frozen, module = "cliffless")]
pub struct Curve(pub cliffless_plan::Curve);

#[pymethods]
impl Curve {
    #[new]
    #[pyo3(signature = (bytes, *, mse = None, psnr = None, peak = 255.0))]
    fn new(
        bytes: Vec<f64>,
        mse: Option<Vec<f64>>,
        psnr: Option<Vec<f64>>,
        peak: f64,
    ) -> PyResult<Self> {
        let columns = [mse.map(|all| ("mse", all)), psnr.map(|all| ("psnr", all))];
        let (name, qualities) =
            at_most_one("mse and psnr", columns)?.ok_or_else(|| refusal("give mse or psnr"))?;
        if qualities.len() != bytes.len() {
            let (lengths, count) = (bytes.len(), qualities.len());
            return Err(refusal(format!("bytes has {lengths} values, and {name} has {count}")));
        }
        // As a table, it gets all the checks of a curve's file.
        let rows =
            bytes.iter().zip(qualities).map(|(length, quality)| format!("\n{length},{quality}"));
        let table = format!("bytes,{name}{}", rows.collect::<String>());
        cliffless_plan::Curve::from_csv(&table, checked_peak(peak)?).map(Self).map_err(refusal)
    }

    /// Reads a CSV file, as `cliffless send --curve` does.
    #[staticmethod]
    #[pyo3(signature = (path, *, peak = 255.0))]
    fn read(path: PathBuf, peak: f64) -> PyResult<Self> {
        open(&path)?;
        cliffless_plan::Curve::read(&path, checked_peak(peak)?).map(Self).map_err(refusal)
    }

    /// The PSNR in dB of a prefix of this many bytes.
    fn psnr_at(&self, bytes: usize) -> f64 {
        self.0.psnr_at(bytes)
    }
}

fn checked_peak(peak: f64) -> PyResult<f64> {
    let is_valid = peak > 0.0 && peak.is_finite();
    is_valid.then_some(peak).ok_or_else(|| refusal(format!("peak is above 0, not {peak}")))
}

/// How a sender would share out its packets, and what the expected channel would leave of them.
#[pyclass(frozen, module = "cliffless")]
pub struct Plan {
    planned: Planned,
    forecast: Forecast,
}

#[pymethods]
impl Plan {
    /// The packets in all, with headers and parity.
    #[getter]
    fn packets(&self) -> usize {
        self.planned.geometry.packets()
    }

    /// The groups of up to 255 packets that they form.
    #[getter]
    fn groups(&self) -> usize {
        self.planned.geometry.groups()
    }

    /// For each level, strongest first: the packets of a group that repair it, and its bytes in
    /// each packet. A plan for a "cutoff" has stages instead, and no levels.
    #[getter]
    fn levels(&self) -> Vec<(usize, usize)> {
        self.planned.plan.levels.iter().map(|level| (level.k, level.rows)).collect()
    }

    /// The PSNR in dB of the expected error.
    #[getter]
    fn psnr(&self) -> f64 {
        self.forecast.psnr()
    }

    /// The PSNR in dB that a share of transmissions reaches, such as 0.99.
    fn psnr_reached_by(&self, share: f64) -> PyResult<f64> {
        if !(0.0..=1.0).contains(&share) {
            return Err(refusal(format!("a share is from 0 to 1, not {share}")));
        }
        Ok(self.forecast.psnr_reached_by(share))
    }

    /// The PSNR in dB that any `arrived` packets of each group are sure to give.
    fn psnr_with(&self, arrived: usize) -> f64 {
        self.planned.curve.psnr_at(self.planned.prefix_at(arrived))
    }

    fn __repr__(&self) -> String {
        format!("<Plan of {} packets, for {:.2} dB>", self.packets(), self.psnr())
    }
}

/// What is studied.
pub enum Subject {
    Picture(GivenPicture),
    Curve(cliffless_plan::Curve),
}

impl FromPyObject<'_, '_> for Subject {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(match object.cast::<Curve>() {
            Ok(curve) => Self::Curve(curve.get().0.clone()),
            Err(_) => Self::Picture(object.extract()?),
        })
    }
}

/// A subject, coded as a sender with some settings would.
struct Study {
    source: Source,
    budget: Budget,
    protection: Protection,
    inner: Option<InnerOptions>,
}

impl Subject {
    fn raster(&self) -> Option<&Raster> {
        if let Self::Picture(picture) = self { Some(&picture.raster) } else { None }
    }

    fn study(&self, settings: &SendSettings) -> PyResult<Study> {
        sender::start(settings.clone(), 0)?;
        let protection = settings.protection().map_err(refusal)?.suited_to(&settings.expect);
        let budget = settings.budget.or(settings.max_error.map(|_| PictureBudget::Lossless));
        let goal = Goal::of(budget, self.raster(), settings.packet_size, &protection.framing);
        let goal = goal.map_err(refusal)?;
        let stop = goal.stop(&protection).map_err(refusal)?;
        let source = match self {
            Self::Picture(GivenPicture { raster, name }) => {
                let effort = settings.effort.unwrap_or_default();
                let mut options = coding_options(effort, stop, settings.band_by_band);
                options.quality_records = true;
                Source::bounded_picture(name, raster, &options, settings.max_error)
            }
            Self::Curve(curve) if curve.end() > LONGEST_CURVE => {
                return Err(refusal(format!("a curve may have {LONGEST_CURVE} bytes at most")));
            }
            Self::Curve(curve) => Source::payload("", vec![0; curve.end()], curve, stop),
        };
        let inner =
            settings.inner.map(|choice| InnerOptions { choice, decisions: settings.decisions });
        Ok(Study { source: source.map_err(refusal)?, budget: goal.budget(), protection, inner })
    }
}

/// Works out the plan for a picture, a cube or a `Curve`, and the quality to expect of it.
///
/// It takes the keywords of a `Sender`, and the budget of `Sender.picture`. To plan for equal
/// protection or none, give `optimiser`.
#[pyfunction]
#[pyo3(signature = (source, **keywords))]
pub fn plan(
    py: Python<'_>,
    source: Subject,
    keywords: Option<Bound<'_, PyDict>>,
) -> PyResult<Plan> {
    let mut keywords = Keywords::new(keywords);
    let mut settings = settings::sending(&mut keywords)?;
    settings::budget(&mut keywords, &mut settings)?;
    keywords.finish()?;
    unlocked(py, || {
        let Study { source, budget, protection, inner } = &source.study(&settings)?;
        let advice = Advice {
            source,
            protection,
            channel: &settings.expect,
            budget: *budget,
            inner: *inner,
        };
        let planned = advice.plan().map_err(refusal)?;
        Ok(Plan { forecast: planned.forecast(), planned })
    })
}

/// Measures schemes on channels, in seeded trials on real packets. It gives a dictionary for each
/// pair, with the columns of `cliffless sim --json`.
///
/// `channels` is one or a list. A range such as "binomial:loss=0..50%" stands for `steps` of them.
/// `schemes` are "ulp", "equal" and "none" by default, and a `profile` is tried beside them. Without
/// `expect`, each plan is for the channel that it meets. The other keywords are `trials`, `seed`,
/// and those of `plan`.
#[pyfunction]
#[pyo3(signature = (source, channels, **keywords))]
pub fn sim<'py>(
    source: Subject,
    channels: &Bound<'py, PyAny>,
    keywords: Option<Bound<'py, PyDict>>,
) -> PyResult<Bound<'py, PyAny>> {
    let mut keywords = Keywords::new(keywords);
    let mut settings = settings::sending(&mut keywords)?;
    settings::budget(&mut keywords, &mut settings)?;
    let expect = keywords.parse("expect")?;
    let schemes: Option<Vec<String>> = keywords.take("schemes")?;
    let schemes = schemes.unwrap_or_else(|| ["ulp", "equal", "none"].map(String::from).into());
    let steps = keywords.within("steps", STEPS)?.unwrap_or(6);
    let trials = keywords.within("trials", 1..=MOST_TRIALS)?;
    let seed = keywords.take("seed")?.unwrap_or(0);
    keywords.finish()?;
    let texts = channel_texts(channels)?;
    if texts.is_empty() || schemes.is_empty() && settings.profile.is_none() {
        return Err(refusal("give at least one channel and one scheme"));
    }

    let rows: Value = unlocked(channels.py(), || {
        let axis = Axis::new(&texts, steps).map_err(refusal)?;
        if expect.is_none() && axis.channels.iter().all(|channel| channel.ends_early()) {
            settings.expect = axis.channels[0].clone();
        }
        let Study { source: coded, budget, protection, inner } = source.study(&settings)?;
        let mut compared = Vec::new();
        for scheme in &schemes {
            let (name, optimiser) = scheme_named(scheme).map_err(refusal)?;
            compared.push((
                name,
                Protection { method: Method::Optimise(optimiser), ..protection.clone() },
            ));
        }
        compared.extend(settings.profile.is_some().then(|| ("static".into(), protection)));
        let usual = Sweep::new(&coded, source.raster(), budget, compared, inner, axis);
        let mut sweep = Sweep { expect, seed, ..usual };
        if let Some(trials) = trials {
            sweep.fix_trials(trials);
        }
        Ok(sweep.report(&sweep.run().map_err(refusal)?).tables[0].to_json())
    })?;
    channels.py().import("json")?.call_method1("loads", (rows.to_string(),))
}

fn channel_texts(channels: &Bound<'_, PyAny>) -> PyResult<Vec<String>> {
    if channels.is_instance_of::<PyString>() || channels.is_instance_of::<channel::Channel>() {
        return Ok(vec![channels.to_string()]);
    }
    channels.try_iter()?.map(|channel| Ok(channel?.to_string())).collect()
}
