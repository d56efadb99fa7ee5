//! Cho et al., section 5: video with and without proactive bypass, on a processor that is too slow.

use std::time::Duration;

use cliffless_channel::{Channel, Emulator, derive_seed};
use cliffless_media::ts::{PACKET, TsPacket};
use cliffless_protocol::prsb::{CpuLimits, GovernorCounts};

use super::{Error, Experiment, Setup};
use crate::video::{Judge, Played, Reception, StreamProtection, Timed, ffmpeg, transmit};
use crate::{Cell, Estimate, Plot, Report, Series, Table, in_parallel};

pub(super) const EXPERIMENT: Experiment = Experiment {
    name: "cho",
    summary: "Cho et al., Figure 8: video with and without bypass. Needs ffmpeg and a clip",
    run,
};

const TRIALS: usize = 5;
const DEADLINE: Duration = Duration::from_millis(100);
/// The paper's time to repair the stream of one deadline, at 5% of bits wrong.
const REPAIR_TIME: Duration = Duration::from_millis(350);
const SECONDS: u64 = 12;
/// The channel is calm and then in a burst, by turns, for this long each.
const SPELL: Duration = Duration::from_secs(2);
const CALM: &str = "zorzi:ber=0.005,doppler=2e-5";
const BURST: &str = "zorzi:ber=0.05,doppler=2e-5";
/// A third for parity, and our headers.
const OVERHEAD: f64 = 0.5;
/// Short slices are the error resilience that the paper's decoder relies on.
const ENCODING: &str = "-i - -c:v libx264 -threads 1 -b:v 215k -maxrate 215k -bufsize 150k -g 30 \
    -bf 0 -sc_threshold 0 -x264-params slice-max-size=170 -muxrate 294k -pcr_period 80 \
    -pat_period 0.4 -f mpegts -";

struct System {
    name: &'static str,
    paper: Option<f64>,
    is_slow: bool,
    bypass: bool,
    corrects_errors: bool,
}

const PRSB: System =
    System { name: "PRSB", paper: Some(32.40), is_slow: true, bypass: true, corrects_errors: true };
const NO_BYPASS: System = System { name: "No bypass", paper: Some(16.01), bypass: false, ..PRSB };
const SYSTEMS: [System; 5] = [
    PRSB,
    NO_BYPASS,
    System { name: "Erasures only, PRSB", paper: None, corrects_errors: false, ..PRSB },
    System { name: "Erasures only, no bypass", paper: None, corrects_errors: false, ..NO_BYPASS },
    System { name: "A desktop processor", paper: None, is_slow: false, ..PRSB },
];

fn run(setup: &Setup) -> Result<Report, Error> {
    let (name, original) = original(setup)?;
    let stream = ffmpeg(ENCODING.split_whitespace(), &original)?;
    let judge = Judge::new(&original, &stream)?;
    let settings = StreamProtection {
        packet_size: 1200,
        overhead: OVERHEAD,
        window: DEADLINE,
        expected_loss: 0.1,
    };
    let sent = transmit(&stream, settings)?;
    let (calm, burst): (Channel, Channel) = (CALM.parse()?, BURST.parse()?);
    let slowness = slowness(&damage(&sent, [&burst, &burst], setup.seed));

    let trials = setup.trials.unwrap_or(TRIALS);
    let trial = |index: usize| {
        let heard =
            damage(&sent, [&calm, &burst], derive_seed(setup.seed, (index % trials) as u64));
        let played = SYSTEMS[index / trials].reception(slowness).receive(&heard);
        judge.psnrs(&shown(&played)).map(|psnrs| (psnrs, played.counts))
    };
    let results = in_parallel(SYSTEMS.len() * trials, setup.threads, trial);
    let results = results.into_iter().collect::<Result<Vec<_>, _>>()?;

    let columns = ["Receiver", "Paper (dB)", "Ours (dB)", "Late (%)", "Bypassed (%)"];
    let mut table = Table::new("cho", "Mean luma PSNR of the decoded frames", &columns);
    let mut plot =
        Plot::new("cho", "The first trial (Cho et al., figure 8)", "Frame", "Luma PSNR (dB)");
    let mut means = Vec::new();
    for (system, results) in SYSTEMS.iter().zip(results.chunks(trials)) {
        let psnr =
            Estimate::mean(&results.iter().map(|(psnrs, _)| mean(psnrs)).collect::<Vec<_>>());
        let total =
            |part: fn(&GovernorCounts) -> u64| results.iter().map(|(_, counts)| part(counts)).sum();
        let percent =
            |yes: u64, no: u64| Cell::Number(100.0 * yes as f64 / (yes + no).max(1) as f64, 1);
        table.push([
            Cell::text(system.name),
            system.paper.map_or(Cell::Empty, Cell::decibels),
            Cell::Estimate(psnr, 2),
            percent(total(|counts| counts.missed), total(|counts| counts.on_time)),
            percent(
                total(GovernorCounts::bypassed),
                total(|counts| counts.stages.iter().map(|stage| stage.run).sum()),
            ),
        ]);
        if system.paper.is_some() {
            let points = (0..).map(f64::from).zip(results[0].0.iter().copied());
            plot.series.push(Series::new(system.name, points));
        }
        means.push(psnr.value);
    }
    let clean = mean(&judge.psnrs(&stream)?);
    let notes = vec![
        format!("{name}: {SECONDS} s of H.264 in a 294 kbit/s stream, {clean:.2} dB with no loss."),
        format!("The channel is {CALM} and {BURST} by turns, {SPELL:?} each."),
        format!(
            "In a burst, {DEADLINE:?} of stream takes the processor {REPAIR_TIME:?} to repair."
        ),
        "After a missed deadline the player holds its picture until the next key frame.".into(),
        format!(
            "Over {trials} trials PRSB gains {:.2} dB; the paper has 16.39.",
            means[0] - means[1]
        ),
    ];
    Ok(Report { notes, tables: vec![table], plots: vec![plot] })
}

/// The first video in the data, "carphone" for choice, looped and scaled to a telephone's screen.
fn original(setup: &Setup) -> Result<(String, Vec<u8>), Error> {
    let videos = setup.files().into_iter().filter(|path| {
        let extension = path.extension().and_then(|text| text.to_str());
        matches!(extension, Some("mp4" | "mkv" | "mov" | "avi" | "webm" | "ts" | "y4m"))
    });
    let path = videos.min_by_key(|path| !path.to_string_lossy().contains("carphone"));
    let path =
        path.ok_or("no video was found: give --data a clip, such as the carphone sequence")?;
    let (input, seconds) = (format!("file:{}", path.display()), SECONDS.to_string());
    let input = ["-stream_loop", "-1", "-i", &input, "-t", &seconds];
    let output = "-an -s 176x144 -pix_fmt yuv420p -f yuv4mpegpipe -".split(' ');
    let video = ffmpeg(input.into_iter().chain(output), &[])?;
    Ok((path.file_name().unwrap_or_default().to_string_lossy().into(), video))
}

fn damage(sent: &Timed, channels: [&Channel; 2], seed: u64) -> Timed {
    let mut emulators = [0, 1].map(|n| Emulator::for_trial(channels[n], seed, n as u64));
    let mut heard = sent.clone();
    for (at, packet) in &mut heard {
        emulators[at.div_duration_f64(SPELL) as usize % 2].damage(packet);
    }
    heard
}

/// How slow a processor must be for repair to take the paper's time, on a link that is all burst.
fn slowness(heard: &Timed) -> f64 {
    let counts = NO_BYPASS.reception(1.0).receive(heard).counts;
    let repair: Duration = counts.stages.iter().map(|stage| stage.cpu).sum();
    REPAIR_TIME.div_duration_f64(DEADLINE) * SECONDS as f64 / repair.as_secs_f64()
}

impl System {
    fn reception(&self, slowness: f64) -> Reception {
        Reception {
            deadline: DEADLINE,
            limits: CpuLimits { cpu_share: None, bypass: self.bypass },
            slowness: if self.is_slow { slowness } else { 1.0 },
            corrects_errors: self.corrects_errors,
        }
    }
}

/// What reaches the decoder of a player that a late packet resets, until a key frame is on time.
fn shown(played: &Played) -> Vec<u8> {
    let (mut stream, mut is_running) = (Vec::new(), true);
    for (datagram, on_time) in &played.datagrams {
        for packet in datagram.as_chunks::<PACKET>().0 {
            is_running = *on_time && (is_running || TsPacket(packet).is_random_access());
            if is_running {
                stream.extend(packet);
            }
        }
    }
    stream
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
