//! Decoded video after packet loss, beside the codes that drones and broadcasters use. All get the
//! same bytes on the link, with 28 of IP and UDP for each packet. Time is simulated.
//!
//! The clip is Big Buck Bunny under `$CLIFFLESS_DATA`, or the file that `$CLIFFLESS_CLIP` names.

mod clip;
mod codes;
mod smpte;

use std::env::var_os;
use std::error::Error;
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use cliffless_sim::video::Timed;
use clip::Clip;
use codes::{Code, DELAY, link_bytes};
use rand::{Rng, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

const TRIALS: u64 = 40;
/// The mean bytes on the link between two fades, and in one.
const CLEAR_BYTES: f64 = 72_000.0;
const FADE_BYTES: f64 = 8_000.0;
/// The encoder's buffer in kbit: four frames, and then half of what a link of `RATE` carries in the delay.
const USUAL_BUFFER: u32 = 190;
const SMALL_BUFFER: u32 = 100;
const RATE: f64 = 2e6;
/// This matrix has as much parity as a block code of 8 in 12.
const SMPTE_SIDE: usize = 4;

#[derive(Clone, Copy)]
enum Trouble {
    /// Each packet is lost with this chance.
    Loss(f64),
    /// They go by bytes, so that no packet size is favoured.
    Fades,
}

impl Trouble {
    fn name(self) -> String {
        match self {
            Self::Loss(loss) => format!("{:.0}% loss", 100.0 * loss),
            Self::Fades => "fades".into(),
        }
    }

    /// Says of each packet in turn, by its size, whether it arrives.
    fn channel(self, trial: u64) -> impl FnMut(usize) -> bool {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(trial);
        let (mut is_clear, mut bytes_left) = (false, 0.0);
        move |size| match self {
            Self::Loss(loss) => !random.random_bool(loss),
            Self::Fades => {
                bytes_left -= size as f64;
                while bytes_left < 0.0 {
                    is_clear = !is_clear;
                    let mean = if is_clear { CLEAR_BYTES } else { FADE_BYTES };
                    bytes_left += mean * random.sample::<f64, _>(Exp1);
                }
                is_clear
            }
        }
    }
}

fn main() -> Outcome<()> {
    let usual = var_os("CLIFFLESS_DATA").map(|it| PathBuf::from(it).join("video/bigbuckbunny.mp4"));
    let Some(path) = var_os("CLIFFLESS_CLIP").map(PathBuf::from).or(usual) else {
        println!("Drone video: skipped, as CLIFFLESS_DATA is not set");
        return Ok(());
    };
    let clip = Clip::new(&path, USUAL_BUFFER)?;
    let whole: Vec<_> = clip.rtp.iter().map(|(_, datagram)| datagram.clone()).collect();
    println!("Mean luma PSNR in dB, with its standard error over {TRIALS} trials");
    println!("With no loss it is {:.2}", clip.psnr(&whole)?);

    let peer = Code::ideal_block(&clip.rtp, 12);
    let budget = link_bytes(&peer.link);
    let mut codes = vec![("8 of 12", peer)];
    if smpte::is_installed() {
        codes.push(("SMPTE 2022-1", Code::smpte(&clip.rtp, SMPTE_SIDE)?));
    } else {
        println!("GStreamer is absent (Debian: gstreamer1.0-tools, gstreamer1.0-plugins-good)");
    }
    codes.push(("our block code", Code::ours(&[&clip.rtp], None, budget)?));
    codes.push(("--delay 100ms", Code::ours(&[&clip.rtp], Some(DELAY), budget)?));
    let troubles = [Trouble::Loss(0.1), Trouble::Loss(0.2), Trouble::Loss(0.3), Trouble::Fades];
    table(&clip, "RTP", &troubles, &codes)?;
    telemetry_beside(&clip.rtp, budget)?;

    let stream = &clip.transport_stream;
    let peer = Code::ideal_block(stream, 24);
    let budget = link_bytes(&peer.link);
    let codes = [
        ("8 of 24", peer),
        ("our block code", Code::ours(&[stream], None, budget)?),
        ("--delay 100ms", Code::ours(&[stream], Some(DELAY), budget)?),
    ];
    table(&clip, "MPEG-TS", &[Trouble::Loss(0.5), Trouble::Loss(0.6)], &codes)?;

    for buffer in [USUAL_BUFFER, SMALL_BUFFER] {
        let clip = Clip::new(&path, buffer)?;
        let codes = [("--rate 2Mbit", Code::ours_at_rate(&clip.rtp, RATE)?)];
        let troubles = [0.0, 0.15, 0.3, 0.5].map(Trouble::Loss);
        table(&clip, &format!("{buffer} kbit buffer"), &troubles, &codes)?;
    }
    Ok(())
}

fn table(clip: &Clip, title: &str, troubles: &[Trouble], codes: &[(&str, Code)]) -> Outcome<()> {
    let names: String = troubles.iter().map(|trouble| format!("{:>14}", trouble.name())).collect();
    println!("\n{title:<16}{:>10}{:>13}{names}", "link bytes", "clean delay");
    for (name, code) in codes {
        let mut delays: Vec<_> = code.play(|_| true)?.into_iter().filter_map(|it| it.0).collect();
        delays.sort_unstable();
        let delay =
            delays.get(delays.len() / 2).map_or("-".into(), |median| format!("{median:.1?}"));
        print!("{name:<16}{:>10}{delay:>13}", link_bytes(&code.link));
        for &trouble in troubles {
            let (mean, error) = over_trials(|trial| {
                let played = code.play(trouble.channel(trial))?.into_iter();
                let in_time = played.filter(|(delay, _)| delay.is_none_or(|delay| delay <= DELAY));
                clip.psnr(&in_time.map(|(_, datagram)| datagram).collect::<Vec<_>>())
            })?;
            print!("{mean:>7.2} ± {error:.2}");
        }
        println!();
    }
    Ok(())
}

/// Fifty datagrams of 40 bytes a second go first, within the same link bytes.
fn telemetry_beside(video: &Timed, budget: usize) -> Outcome<()> {
    let reading =
        |number: u32| (Duration::from_millis(20) * number, number.to_be_bytes().repeat(10));
    let telemetry: Timed = (0..500).map(reading).collect();
    let code = Code::ours(&[&telemetry, video], Some(DELAY), budget)?;
    let (share, _) = over_trials(|trial| {
        let played = code.play(Trouble::Loss(0.4).channel(trial))?;
        let in_time = played.iter().filter(|(delay, _)| delay.is_some_and(|delay| delay <= DELAY));
        Ok(in_time.count() as f64 / telemetry.len() as f64)
    })?;
    println!("Telemetry beside it, at 40% loss: {:.2}% in time", 100.0 * share);
    Ok(())
}

/// The mean and its standard error. Two threads share the trials.
fn over_trials(measure: impl Fn(u64) -> Outcome<f64> + Sync) -> Outcome<(f64, f64)> {
    let every_other = |first| (first..TRIALS).step_by(2).map(&measure).collect::<Outcome<Vec<_>>>();
    let (even, odd) = thread::scope(|scope| {
        let odd = scope.spawn(|| every_other(1));
        (every_other(0), odd.join())
    });
    let values = [even?, odd.map_err(|_| "a trial has failed")??].concat();
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    Ok((mean, (variance / count).sqrt()))
}
