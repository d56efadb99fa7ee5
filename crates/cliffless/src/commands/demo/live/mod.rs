//! `demo --live`: the picture again and again through two links, and a page that sets their loss.

mod lane;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use cliffless_daemon::http::axum::body::Bytes;
use cliffless_daemon::http::axum::extract::{Path as Segment, State};
use cliffless_daemon::http::axum::http::StatusCode;
use cliffless_daemon::http::axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use cliffless_daemon::http::axum::response::IntoResponse;
use cliffless_daemon::http::axum::routing::{get, post};
use cliffless_daemon::http::axum::{Json, Router};
use cliffless_daemon::{CommonArgs, Context, Failure, Share};
use cliffless_media::{BandChoice, Raster, Samples};
use cliffless_receiver::{asset, shared_assets};
use serde_json::{Value, json};

use super::{Args, compare};
use lane::DemoLane;

/// Unequal and equal protection, each with the flags of its plan.
const SCHEMES: [(&str, &str); 2] = [("ulp", ""), ("equal", compare::EQUAL_PLAN)];
/// A larger picture is shrunk, so that the slider answers at once.
const LONGEST_SIDE: usize = 1024;
const PACKET_SIZE: usize = 256;
const ROUND_SECONDS: f64 = 0.7;
const FIRST_LOSS: Share = Share(0.1);
/// What the plot shows for an exact copy.
const BEST_PSNR: f64 = 60.0;

/// What the page shows.
struct Board {
    loss: Share,
    round: u64,
    packets: usize,
    results: Vec<LaneOutcome>,
}

#[derive(Default)]
struct LaneOutcome {
    page: String,
    arrived: u64,
    png: Option<Bytes>,
    /// The last PSNR at each number of packets arrived.
    curve: BTreeMap<u64, f64>,
}

#[derive(Clone)]
struct Shared(Arc<Mutex<Board>>);

impl Shared {
    fn board(&self) -> MutexGuard<'_, Board> {
        self.0.lock().expect("nothing panics while it holds the board")
    }
}

pub fn run(args: &Args, source: &Raster) -> Result<(), Failure> {
    let source = cliffless_media::preview(source, BandChoice::Auto, LONGEST_SIDE);
    let packets = (source.bytes_at(args.bpp) / PACKET_SIZE).max(compare::LEAST_PACKETS);
    let shared = Shared(Arc::new(Mutex::new(Board {
        loss: FIRST_LOSS,
        round: 0,
        packets,
        results: Vec::new(),
    })));
    let address = args.http.unwrap_or(SocketAddr::from(([127, 0, 0, 1], 0)));
    let (common, seed) =
        (CommonArgs { http: Some(address), json: args.json, ..CommonArgs::default() }, args.seed);
    cliffless_daemon::run(&common, async |context| {
        context.serve_http(routes(shared.clone()));
        let _ = writeln!(
            io::stderr(),
            "Open the demo's page in a browser, and drag the loss up. Ctrl-C ends it."
        );
        tokio::task::spawn_blocking(move || repeat(&source, seed, &shared, &context)).await?
    })
}

fn repeat(source: &Raster, seed: u64, shared: &Shared, context: &Context) -> Result<(), Failure> {
    let folder = tempfile::tempdir()?;
    let picture = folder.path().join("picture.png");
    cliffless_media::write(source, &picture)?;
    let lanes = SCHEMES.into_iter().map(|scheme| DemoLane::start(scheme, folder.path(), seed));
    let mut lanes = lanes.collect::<Result<Vec<_>, _>>()?;
    while !context.shutdown.is_cancelled() {
        if let Err(failure) = round(&mut lanes, &picture, source, shared) {
            // Ctrl-C reaches the daemons too, and perhaps first.
            std::thread::sleep(Duration::from_millis(200));
            return if context.shutdown.is_cancelled() { Ok(()) } else { Err(failure) };
        }
    }
    Ok(())
}

/// The loss changes only between rounds, so proxies with one seed lose the same packets.
fn round(
    lanes: &mut [DemoLane],
    picture: &Path,
    source: &Raster,
    shared: &Shared,
) -> Result<(), Failure> {
    let Board { loss, packets, .. } = *shared.board();
    let rate = ((packets * PACKET_SIZE * 8) as f64 / ROUND_SECONDS).round();
    let flags = &format!("--packets {packets} --packet-size {PACKET_SIZE} --rate {rate}bit");
    let copies = std::thread::scope(|scope| {
        let running: Vec<_> = lanes
            .iter_mut()
            .map(|lane| scope.spawn(move || lane.round(picture, flags, loss)))
            .collect();
        running
            .into_iter()
            .map(|lane| lane.join().expect("a round does not panic"))
            .collect::<Result<Vec<_>, _>>()
    })?;
    let grey = Raster { samples: Samples::U8(vec![128; source.samples.len()]), ..source.clone() };
    let mut board = shared.board();
    board.round += 1;
    board.results.resize_with(lanes.len(), LaneOutcome::default);
    for ((outcome, lane), (copy, arrived)) in board.results.iter_mut().zip(lanes).zip(copies) {
        outcome.curve.insert(
            arrived,
            cliffless_media::psnr(source, copy.as_ref().unwrap_or(&grey)).min(BEST_PSNR),
        );
        outcome.png = copy
            .map(|copy| cliffless_media::preview_png(&copy, BandChoice::Auto, LONGEST_SIDE).into());
        (outcome.page, outcome.arrived) = (lane.page.clone(), arrived);
    }
    Ok(())
}

fn routes(shared: Shared) -> Router {
    Router::new()
        .route("/state", get(state))
        .route("/loss", post(set_loss))
        .route("/pictures/{scheme}", get(picture))
        .with_state(shared)
        .merge(shared_assets())
        .merge(asset("/", include_str!("page/index.html")))
        .merge(asset("/demo.js", include_str!("page/demo.js")))
}

async fn state(State(shared): State<Shared>) -> Json<Value> {
    let board = shared.board();
    let lane = |(scheme, LaneOutcome { page, arrived, png, curve }): (&str, &LaneOutcome)| {
        json!({
            "scheme": scheme, "receiver": page, "arrived": arrived, "psnr": curve[arrived],
            "has_picture": png.is_some(), "curve": curve.iter().collect::<Vec<_>>(),
        })
    };
    let packets = board.packets;
    let setting = format!(
        "Both send {packets} packets of {PACKET_SIZE} bytes. Unequal protection plans for an \
         unknown link, and equal for 35% loss. A missing picture counts as grey."
    );
    let lanes: Vec<Value> =
        SCHEMES.map(|scheme| scheme.0).into_iter().zip(&board.results).map(lane).collect();
    Json(
        json!({"loss": board.loss.0 * 100.0, "round": board.round, "packets": packets, "setting": setting, "lanes": lanes}),
    )
}

async fn set_loss(State(shared): State<Shared>, body: String) -> Result<(), (StatusCode, String)> {
    shared.board().loss = Share::chance(&body).map_err(|cause| (StatusCode::BAD_REQUEST, cause))?;
    Ok(())
}

async fn picture(
    State(shared): State<Shared>,
    Segment(scheme): Segment<String>,
) -> Result<impl IntoResponse, StatusCode> {
    let lane = SCHEMES.iter().position(|known| known.0 == scheme);
    let png = lane.and_then(|lane| shared.board().results.get(lane)?.png.clone());
    Ok((
        [(CONTENT_TYPE, "image/png"), (CACHE_CONTROL, "no-store")],
        png.ok_or(StatusCode::NOT_FOUND)?,
    ))
}
