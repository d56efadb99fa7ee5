//! `demo`: the three daemons at work, with nothing to set up.

mod child;
mod compare;
mod jpeg;
mod live;
mod scene;
mod sheet;

use std::net::SocketAddr;
use std::path::PathBuf;

use cliffless_daemon::{CommonArgs, Failure, ResultExt, Share};
use cliffless_media::ReadOptions;
use tracing::level_filters::LevelFilter;

#[derive(clap::Args)]
pub struct Args {
    /// The picture or cube to send; without one the demo draws its own
    picture: Option<PathBuf>,

    /// The folder for the contact sheet
    #[arg(long, value_name = "DIR", default_value = "demo-out")]
    out: PathBuf,

    /// The shares of packets to lose
    #[arg(long, value_name = "PERCENT,..", value_delimiter = ',', value_parser = Share::chance)]
    #[arg(default_value = "0%,10%,30%,50%,65%,80%")]
    losses: Vec<Share>,

    /// The whole budget, in bits a pixel
    #[arg(long, value_name = "X", default_value_t = 1.0)]
    bpp: f64,

    /// Decides which packets are lost
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// How many times to draw each loss; the median is shown
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u8).range(1..))]
    draws: u8,

    /// Keep sending, and serve a page on which to change the loss and watch
    #[arg(long, conflicts_with_all = ["out", "losses", "draws", "scene"])]
    live: bool,

    /// Where to serve that page; a bare port binds to loopback [default: a free port]
    #[arg(long, value_name = "ADDRESS", requires = "live", value_parser = cliffless_daemon::http::parse_address)]
    http: Option<SocketAddr>,

    /// Print the page's address as a JSON event
    #[arg(long, requires = "live")]
    json: bool,

    /// Only write the demo's own picture to this file
    #[arg(long, value_name = "PATH", conflicts_with = "picture")]
    scene: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<(), Failure> {
    if let Some(path) = &args.scene {
        return Ok(cliffless_media::write(&scene::scene(), path)?);
    }
    if !(args.bpp > 0.0 && args.bpp <= 64.0) {
        return Err(Failure::usage("--bpp must be above 0, and at most 64"));
    }
    let given =
        args.picture.as_ref().map(|path| cliffless_media::read(path, &ReadOptions::default()));
    let source = given.transpose()?.unwrap_or_else(scene::scene);
    if args.live {
        return live::run(&args, &source);
    }
    std::fs::create_dir_all(&args.out)
        .with_context(|| format!("cannot create {}", args.out.display()))?;
    let picture = args.picture.clone().unwrap_or_else(|| args.out.join("scene.png"));
    if args.picture.is_none() {
        cliffless_media::write(&source, &picture)?;
    }
    let quiet = CommonArgs { log: LevelFilter::OFF, ..CommonArgs::default() };
    cliffless_daemon::run(&quiet, async |context| {
        let stop = context.shutdown;
        let outcome = tokio::task::block_in_place(|| compare::run(&args, &picture, &source, &stop));
        // Ctrl-C reaches the daemons too, and may end one before its time.
        if stop.is_cancelled() { Ok(()) } else { outcome }
    })
}
