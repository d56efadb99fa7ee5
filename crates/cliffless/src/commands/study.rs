//! What `plan`, `sim` and `train` study: a source, a budget and a way to protect it. The flags mean
//! what they mean to `send`.

use std::path::Path;
use std::time::Duration;

use cliffless_channel::Channel;
use cliffless_codec::{Effort, Focus, Options};
use cliffless_core::source::{Goal, PictureBudget, Source};
use cliffless_daemon::{Failure, FramingArgs, ResultExt, Size};
use cliffless_link::LinkWriteOptions;
use cliffless_media::Raster;
use cliffless_plan::{Method, Protection};
use cliffless_sender::flags::{BudgetArgs, CodingArgs, PlanningArgs};

#[derive(clap::Args)]
pub struct StudyArgs {
    #[command(flatten)]
    pub framing: FramingArgs,
    #[command(flatten)]
    pub pacing: LinkWriteOptions,
    #[command(flatten)]
    pub budget: BudgetArgs,
    /// Bytes on the link, such as 50kB
    #[arg(long, value_name = "SIZE", group = "budget", conflicts_with_all = ["packets", "bpp", "psnr", "time"])]
    bytes: Option<Size>,
    /// Air time at --rate, such as 8min
    #[arg(long, value_parser = humantime::parse_duration, group = "budget", requires = "rate")]
    pub time: Option<Duration>,
    /// Share --bytes or --time among this many pictures like this one
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub pictures: Option<u32>,
    #[command(flatten)]
    pub planning: PlanningArgs,
    #[command(flatten)]
    pub coding: CodingArgs,
}

/// A file, coded as `send` would.
pub struct Subject {
    pub source: Source,
    pub goal: Goal,
    /// A user's payload has none.
    picture: Option<(Raster, Effort)>,
}

impl Subject {
    pub fn original(&self) -> Option<&Raster> {
        self.picture.as_ref().map(|(raster, _)| raster)
    }
}

impl StudyArgs {
    /// `expect` is the channel that all plans are for, if there is just one.
    pub fn protection(
        &self,
        method: Method,
        expect: Option<&Channel>,
    ) -> Result<Protection, Failure> {
        let protection = self.planning.protection(&self.framing, method)?;
        let protection = expect.into_iter().fold(protection, Protection::suited_to);
        protection.geometry(self.budget.packets.unwrap_or(1)).map_err(Failure::usage)?;
        if self.pictures.is_some() && self.bytes.is_none() && self.time.is_none() {
            return Err(Failure::usage(
                "--pictures shares out --bytes or --time; give one of them",
            ));
        }
        if self.time.is_some() && self.seconds_for(1, 1).is_none() {
            return Err(Failure::usage("--time needs a --rate that is not unlimited"));
        }
        Ok(protection)
    }

    pub fn read(&self, path: &Path, protection: &Protection) -> Result<Subject, Failure> {
        let size = protection.packet_size;
        let is_payload = self.coding.curve.is_some();
        let raster = (!is_payload).then(|| self.coding.picture.read(path)).transpose()?;
        let goal = self.goal(raster.as_ref(), size, protection)?;
        let picture = raster.map(|raster| {
            let effort = self.coding.effort_for(&raster, goal, size, self.pacing.rate);
            (raster, effort)
        });
        let source = self.code(path, picture.as_ref(), goal, protection)?;
        Ok(Subject { source, goal, picture })
    }

    /// The same file with the same effort, for another goal.
    pub fn recode(
        &self,
        path: &Path,
        subject: &Subject,
        goal: Goal,
        protection: &Protection,
    ) -> Result<Source, Failure> {
        self.code(path, subject.picture.as_ref(), goal, protection)
    }

    fn code(
        &self,
        path: &Path,
        picture: Option<&(Raster, Effort)>,
        goal: Goal,
        protection: &Protection,
    ) -> Result<Source, Failure> {
        let stop = goal.stop(protection)?;
        let source = if let Some((raster, effort)) = picture {
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            let regions = self.coding.regions.clone();
            let options = Options {
                quality_records: true,
                focus: (!regions.is_empty())
                    .then_some(Focus { from: 0, regions })
                    .into_iter()
                    .collect(),
                ..self.coding.picture.options(*effort, stop)
            };
            let is_lossless = self.budget.lossless.then_some(0.0);
            Source::bounded_picture(&name, raster, &options, self.coding.max_error.or(is_lossless))
        } else {
            let curve = self.coding.read_curve()?.expect("a payload has a curve");
            let bytes =
                std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            Source::payload(&name, bytes, &curve, stop)
        };
        source.with_context(|| path.display())
    }

    /// The goal in packets of any size, which need not be `--packet-size`.
    pub fn goal(
        &self,
        raster: Option<&Raster>,
        size: usize,
        protection: &Protection,
    ) -> Result<Goal, Failure> {
        let pictures = f64::from(self.pictures.unwrap_or(1));
        let packets =
            match (self.budget.packets, self.bytes, self.time.zip(self.seconds_for(1, size))) {
                (Some(packets), ..) => {
                    packets as f64 * self.framing.packet_size as f64 / size as f64
                }
                (_, Some(Size(bytes)), _) => bytes as f64 / pictures / size as f64,
                (.., Some((time, each))) => time.as_secs_f64() / pictures / each + 1e-9,
                _ => {
                    let whole = self.coding.max_error.map(|_| PictureBudget::Lossless);
                    let budget = self.budget.budget().or(whole);
                    return Ok(Goal::of(budget, raster, size, &protection.framing)?);
                }
            };
        Ok(Goal::Packets(packets as usize))
    }

    /// Doubt costs equal protection far more than ULP, which a comparison must not hide.
    pub fn doubt_note(&self) -> Option<String> {
        let percent = (self.planning.doubt.0 * 1e8).round() / 1e6;
        (percent > 0.0).then(|| {
            format!(
                "Every plan also hedges against a {percent}% chance of any loss at all, which costs \
                 equal protection most. To compare schemes as papers do, give --doubt 0."
            )
        })
    }

    /// The air time of some packets, if the link has a rate.
    pub fn seconds_for(&self, packets: usize, size: usize) -> Option<f64> {
        let LinkWriteOptions { rate, frame_time, duty_cycle, .. } = self.pacing;
        let each = rate?.seconds_for(size) + frame_time.unwrap_or_default().as_secs_f64();
        (each > 0.0).then(|| packets as f64 * each / duty_cycle.unwrap_or(1.0))
    }
}
