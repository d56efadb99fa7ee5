//! Progressive video: codes each Y4M frame with SPIHT, and protects it with ULP, to a bit rate.

use std::time::Duration;

use cliffless_channel::Arrivals;
use cliffless_codec::{Effort, Options, Stop};
use cliffless_core::source::Goal;
use cliffless_daemon::{Failure, ResultExt};
use cliffless_media::{Raster, y4m};
use cliffless_plan::{Budget, Curve, Plan, Protection};
use cliffless_protocol::video::{FRAME_HEADER, frame_packets};
use cliffless_protocol::wire::{Framing, Header, Id};
use cliffless_protocol::{Content, Geometry, Object};
use serde_json::{Value, json};
use tokio::runtime::Handle;

use super::dispatch::Dispatch;
use super::input::{Input, Source};
use crate::Args;

const USUAL_BPP: f64 = 0.5;
/// The part of `--rate` that frames fill, so that the link can catch up after a slow one.
const FILL: f64 = 0.97;
/// Packets shrink, down to a size, until a frame has this many: ULP needs some to work with.
const AMPLE_PACKETS: usize = 32;
const SMALL_PACKET: usize = 128;
/// Measuring a frame's curve takes several decodings, so one plan serves for this long.
const PLAN_LIFE: Duration = Duration::from_secs(1);
/// Above this many samples a second, only the fast effort keeps up on an ordinary core.
const NORMAL_EFFORT_LIMIT: f64 = 12e6;
const BEHIND: Duration = Duration::from_secs(1);

/// Codes frames until the input ends. It blocks, so it needs a thread of its own.
pub(super) fn send(
    args: &Args,
    id: Id,
    mut input: Input,
    dispatch: &Dispatch,
) -> Result<Value, Failure> {
    let (runtime, mut parser) = (Handle::current(), y4m::Parser::default());
    let (mut coder, mut frames, mut time) = (None::<Coder>, 0, Duration::ZERO);
    let mut can_keep_up = args.to.is_live() && input.source == Source::Recording;
    while let Some(chunks) = runtime.block_on(input.read())? {
        chunks.iter().for_each(|chunk| parser.push(&chunk.bytes));
        while !input.is_stopped()
            && let Some((header, picture)) = parser.frame().context(&input.link)?
        {
            let coder = match &mut coder {
                Some(coder) if coder.header == header => coder,
                Some(_) => {
                    return Err(Failure::new("the video's size, rate or colour space changed"));
                }
                None => coder.insert(Coder::new(args, header)?),
            };
            let packets = coder.code((id, frames), time, &picture)?;
            let now = input.start.elapsed();
            let at = input.time(now, time);
            if can_keep_up && now > at + BEHIND {
                tracing::warn!(
                    "coding is slower than the video; use --effort fast, or a smaller size"
                );
                can_keep_up = false;
            }
            runtime.block_on(dispatch.push(at, packets));
            (frames, time) = (frames + 1, time + header.interval());
        }
    }
    if parser.unfinished() > 0 && !input.is_stopped() {
        tracing::warn!("the video ends in the middle of a frame, which is not sent");
    }
    Ok(json!({"frames": frames}))
}

struct Coder {
    header: y4m::Header,
    framing: Framing,
    protection: Protection,
    geometry: Geometry,
    arrivals: Arrivals,
    effort: Effort,
    /// The plan, and the time in the video at which it lapses.
    plan: Option<(Plan, Duration)>,
}

impl Coder {
    fn new(args: &Args, header: y4m::Header) -> Result<Self, Failure> {
        let framing = args.framing.framing()?;
        if framing.header() == Header::Compact {
            return Err(Failure::usage("Y4M video needs --header full"));
        }
        if args.radio.inner.is_some() && args.budget.packets.is_none() {
            return Err(Failure::usage("Y4M video under --inner needs --packets, for each frame"));
        }
        let (packets, size) = budget(args, &header);
        let protection = Protection {
            packet_size: size.saturating_sub(FRAME_HEADER),
            repair: false,
            ..crate::prepare::protection(args)?
        };
        let geometry = protection.geometry(packets).context("a frame's budget")?;
        // A header with an absurd frame rate would make one frame's budget fill the memory.
        Goal::Packets(packets).stop(&protection).context("a frame's budget")?;
        let arrivals =
            args.protection.expect.arrivals(geometry.group_size(), geometry.groups(), size);
        let (seconds, (width, height)) = (header.interval().as_secs_f64(), header.picture_size());
        let is_heavy = (width * height) as f64 / seconds > NORMAL_EFFORT_LIMIT;
        let effort =
            args.coding.effort.unwrap_or(if is_heavy { Effort::Fast } else { Effort::Normal });
        let kilobits = 8.0 * packets as f64 * size as f64 / seconds / 1e3;
        tracing::info!(
            "Y4M video: {packets} packets of {size} bytes a frame, {kilobits:.0} kbit/s, effort {effort}"
        );
        Ok(Self { header, framing, protection, geometry, arrivals, effort, plan: None })
    }

    fn code(
        &mut self,
        frame: (Id, u64),
        time: Duration,
        picture: &Raster,
    ) -> Result<Vec<Vec<u8>>, Failure> {
        let current = self.plan.take().filter(|(_, lapses)| time < *lapses);
        let room = current.as_ref().map(|(plan, _)| plan.source_bytes(self.geometry.groups()));
        let stop = Stop::Bytes(room.unwrap_or(self.geometry.capacity()));
        let options =
            Options { effort: self.effort, stop, curve: current.is_none(), ..Options::default() };
        let embedded = cliffless_codec::encode(picture, &options).context("a frame's budget")?;
        let bytes = [self.header.pack(), embedded.bytes].concat();
        let (plan, lapses) = match current {
            Some(current) => current,
            None => {
                let curve = &Curve::new(embedded.curve, embedded.peak).behind(y4m::Header::PACKED);
                let object =
                    Object { content: Content::Frame, name: "", bytes: &bytes, check: None };
                let budget = Budget::Packets(self.geometry.packets());
                let plan = self
                    .protection
                    .plan(&object, curve, budget, &mut |_, _| self.arrivals.clone())?
                    .plan;
                // A frame that fits with room to spare, such as a black one, says little of the next.
                let is_typical = bytes.len() >= self.geometry.capacity();
                (plan, if is_typical { time + PLAN_LIFE } else { time })
            }
        };
        self.plan = Some((plan.clone(), lapses));
        Ok(frame_packets(&self.framing, frame, (self.geometry, plan), &bytes)?)
    }
}

/// The number and size of each frame's packets.
fn budget(args: &Args, header: &y4m::Header) -> (usize, usize) {
    let (largest, seconds) = (args.framing.packet_size, header.interval().as_secs_f64());
    let rate = args.pacing.rate.map(|rate| rate.bits_per_second()).filter(|rate| rate.is_finite());
    let bits = match (args.budget.packets, args.budget.bpp, rate) {
        (Some(packets), ..) => return (packets, largest),
        (_, None, Some(rate)) => FILL * rate * seconds * args.pacing.duty_cycle.unwrap_or(1.0),
        (_, bpp, _) => bpp.unwrap_or(USUAL_BPP) * header.pixels() as f64,
    };
    let bytes = (bits / 8.0) as usize;
    let packets = bytes.div_ceil((bytes / AMPLE_PACKETS).max(SMALL_PACKET).min(largest));
    (packets, bytes.checked_div(packets).unwrap_or(largest))
}
