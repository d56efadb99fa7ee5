//! The call of `send` that makes the very plan that was shown.

use std::path::PathBuf;

use cliffless_channel::Channel;
use cliffless_core::source::{DEFAULT_DOUBT, Goal};
use cliffless_daemon::FramingArgs;
use cliffless_media::ReadOptions;
use cliffless_plan::{Objective, Optimiser};
use cliffless_protocol::wire::Header;
use cliffless_sender::flags::CodingArgs;
use cliffless_sim::Air;

use super::Args;
use crate::commands::study::StudyArgs;
use crate::commands::system::quoted;

pub fn send_command(args: &Args, air: &Air, goal: Goal) -> String {
    let StudyArgs { framing, pacing, planning, coding, .. } = &args.study;
    let picture = &coding.picture;
    let path = |path: &Option<PathBuf>| path.as_ref().map(|path| path.display().to_string());
    let is_baseline = matches!(args.optimiser, Optimiser::Equal | Optimiser::None);
    let flags = [
        ("packet-size", unless(framing.packet_size, FramingArgs::DEFAULT_PACKET_SIZE)),
        ("header", unless(framing.header, Header::default())),
        ("inner", air.layout().map(|layout| layout.code().to_string())),
        ("decisions", air.layout().and(unless(args.radio.decisions, "soft"))),
        ("key-file", path(&framing.key_file)),
        ("expect", unless(&args.expect, Channel::DEFAULT)),
        ("doubt", unless(planning.doubt.0, DEFAULT_DOUBT)),
        (
            if is_baseline { "scheme" } else { "optimiser" },
            unless(args.optimiser, Optimiser::default()),
        ),
        ("profile", path(&args.profile)),
        ("objective", unless(planning.objective, Objective::default())),
        ("floor", planning.floor.map(|floor| format!("{}:{}", floor.share, floor.psnr))),
        ("curve", path(&coding.curve)),
        ("peak", unless(coding.peak, CodingArgs::DEFAULT_PEAK)),
        ("effort", coding.effort.map(|effort| effort.to_string())),
        ("max-error", coding.max_error.map(|error| error.to_string())),
        ("bayer", picture.bayer.map(|pattern| pattern.to_string())),
        ("max-samples", unless(picture.max_samples, ReadOptions::DEFAULT_MAX_SAMPLES)),
        ("rate", pacing.rate.and_then(|rate| unless(rate.bits_per_second(), f64::INFINITY))),
        ("frame-time", pacing.frame_time.map(|time| humantime::format_duration(time).to_string())),
        ("duty-cycle", pacing.duty_cycle.map(|share| share.to_string())),
    ];
    let switches = [
        ("lossless", args.study.budget.lossless && goal != Goal::Lossless),
        ("band-by-band", picture.band_by_band),
        ("strip-metadata", picture.strip_metadata),
        ("bands-first", picture.bands_first),
    ];
    let budget = match goal {
        Goal::Packets(packets) => format!(" --packets {packets}"),
        Goal::Psnr(psnr) => format!(" --psnr {psnr}"),
        Goal::Lossless if coding.max_error.is_some() => String::new(),
        Goal::Lossless => " --lossless".into(),
    };
    let mut command =
        format!("cliffless send {} --to LINK{budget}", quoted(args.paths[0].display()));
    command.extend(
        flags.into_iter().filter_map(|(name, value)| Some(format!(" --{name} {}", quoted(value?)))),
    );
    command
        .extend(switches.iter().filter(|(_, is_on)| *is_on).map(|(name, _)| format!(" --{name}")));
    command.extend(coding.regions.iter().map(|region| format!(" --region {region}")));
    command
}

/// A flag's value, unless it is the default.
fn unless(value: impl ToString, default: impl ToString) -> Option<String> {
    Some(value.to_string()).filter(|value| *value != default.to_string())
}
