//! Codes each frame of a video as a picture, and protects it with ULP, to a bit rate.

use std::error::Error;
use std::time::Duration;

use cliffless_channel::Arrivals;
use cliffless_codec::{Effort, Options, Stop, encode};
use cliffless_media::{Raster, y4m};
use cliffless_plan::{Budget, Curve, Protection};
use cliffless_protocol::video::{FRAME_HEADER, frame_packets};
use cliffless_protocol::wire::{Header, Id};
use cliffless_protocol::{Content, Geometry, Object, Plan};

use crate::send::error::StreamInputError;
use crate::send::notice::{Remark, SendNotice};
use crate::send::settings::SendSettings;
use crate::source::{Goal, PictureBudget};

/// A frame's bits a pixel, when there is neither a budget nor a rate.
const USUAL_BPP: f64 = 0.5;
/// The part of the rate that frames fill, so that the link can catch up after a slow one.
const FILL: f64 = 0.97;
/// Packets shrink, down to a size, until a frame has this many: ULP needs some to work with.
const AMPLE_PACKETS: usize = 32;
const SMALL_PACKET: usize = 128;
/// Measuring a frame's curve takes several decodings, so one plan serves for this long.
const PLAN_LIFE: Duration = Duration::from_secs(1);
/// Above this many samples a second, only the fast effort keeps up on an ordinary core.
const NORMAL_EFFORT_LIMIT: f64 = 12e6;

/// The work of coding the next frame.
pub struct CodeFrame {
    pub coder: Box<FrameCoder>,
    pub header: y4m::Header,
    pub picture: Raster,
}

/// What [`CodeFrame`] gives.
pub struct CodedFrame {
    pub coder: Box<FrameCoder>,
    /// The frame's time in the video.
    pub time: Duration,
    pub packets: Result<Vec<Vec<u8>>, StreamInputError>,
}

impl CodeFrame {
    pub fn run(self, remarks: &mut Vec<Remark>) -> CodedFrame {
        let Self { mut coder, header, picture } = self;
        let time = coder.time;
        let packets = coder.code(header, &picture, remarks);
        coder.move_on(header);
        CodedFrame { coder, time, packets }
    }
}

/// Codes the frames of one video, in order.
pub struct FrameCoder {
    settings: SendSettings,
    protection: Protection,
    id: Id,
    /// It is known from the first frame on.
    budget: Option<FrameBudget>,
    plan: Option<Plan>,
    /// The time in the video from which `plan` is not used.
    plan_lapses: Duration,
    /// The next frame's number, and its time in the video.
    number: u64,
    time: Duration,
}

impl FrameCoder {
    pub fn new(settings: SendSettings, protection: Protection, id: Id) -> Self {
        Self {
            settings,
            protection,
            id,
            budget: None,
            plan: None,
            plan_lapses: Duration::ZERO,
            number: 0,
            time: Duration::ZERO,
        }
    }

    /// The next frame's time in the video.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// Counts a frame, whether it was coded or not.
    pub fn move_on(&mut self, header: y4m::Header) {
        self.number += 1;
        self.time += header.interval();
    }

    fn code(
        &mut self,
        header: y4m::Header,
        picture: &Raster,
        remarks: &mut Vec<Remark>,
    ) -> Result<Vec<Vec<u8>>, StreamInputError> {
        let budget = match &mut self.budget {
            Some(budget) if budget.header == header => budget,
            Some(_) => return Err(StreamInputError::VideoChanged),
            none => {
                none.insert(FrameBudget::new(&self.settings, &self.protection, header, remarks)?)
            }
        };
        let FrameBudget { protection, geometry, arrivals, effort, .. } = &*budget;
        let current = self.plan.take().filter(|_| self.time < self.plan_lapses);
        let room = current.as_ref().map(|plan| plan.source_bytes(geometry.groups()));
        let stop = Stop::Bytes(room.unwrap_or(geometry.capacity()));
        let options =
            Options { effort: *effort, stop, curve: current.is_none(), ..Options::default() };
        let embedded = encode(picture, &options).map_err(bad_budget)?;
        let bytes = [header.pack(), embedded.bytes].concat();
        let plan = match current {
            Some(plan) => plan,
            None => {
                // A frame that fits with room to spare, such as a black one, says little of the next.
                let is_typical = bytes.len() >= geometry.capacity();
                self.plan_lapses = if is_typical { self.time + PLAN_LIFE } else { self.time };
                let curve = Curve::new(embedded.curve, embedded.peak).behind(y4m::Header::PACKED);
                let frame =
                    Object { content: Content::Frame, name: "", bytes: &bytes, check: None };
                let packets = Budget::Packets(geometry.packets());
                let planned =
                    protection.plan(&frame, &curve, packets, &mut |_, _| arrivals.clone());
                planned.map_err(|error| StreamInputError::Coding(error.into()))?.plan
            }
        };
        self.plan = Some(plan.clone());
        frame_packets(&protection.framing, self.id, self.number, *geometry, plan, &bytes)
            .map_err(|error| StreamInputError::Coding(error.into()))
    }
}

/// What each frame of one size and rate gets.
struct FrameBudget {
    header: y4m::Header,
    /// Its packets leave room for a frame's own header.
    protection: Protection,
    geometry: Geometry,
    arrivals: Arrivals,
    effort: Effort,
}

impl FrameBudget {
    fn new(
        settings: &SendSettings,
        link: &Protection,
        header: y4m::Header,
        remarks: &mut Vec<Remark>,
    ) -> Result<Self, StreamInputError> {
        if settings.header == Header::Compact {
            return Err(StreamInputError::CompactHeader);
        }
        if settings.inner.is_some() && !matches!(settings.budget, Some(PictureBudget::Packets(_))) {
            return Err(StreamInputError::InnerWithoutPackets);
        }
        let (packets, packet_size) = packets_of_frame(settings, &header);
        let protection =
            Protection { packet_size: packet_size.saturating_sub(FRAME_HEADER), ..link.clone() };
        let geometry = protection.geometry(packets).map_err(bad_budget)?;
        // A header with an absurd frame rate would make one frame's budget fill the memory.
        Goal::Packets(packets).stop(&protection).map_err(bad_budget)?;
        let arrivals =
            settings.expect.arrivals(geometry.group_size(), geometry.groups(), packet_size);
        // A link that ends takes all later frames with it, whatever their parity.
        let arrivals = arrivals.lasting();

        let seconds = header.interval().as_secs_f64();
        let (width, height) = header.picture_size();
        let is_heavy = (width * height) as f64 / seconds > NORMAL_EFFORT_LIMIT;
        let effort =
            settings.effort.unwrap_or(if is_heavy { Effort::Fast } else { Effort::Normal });
        let bits_per_second = 8.0 * packets as f64 * packet_size as f64 / seconds;
        let notice = SendNotice::FrameBudget { packets, packet_size, bits_per_second, effort };
        remarks.push(Remark::Notice(notice));
        Ok(Self { header, protection, geometry, arrivals, effort })
    }
}

/// The number and the size of each frame's packets.
fn packets_of_frame(settings: &SendSettings, header: &y4m::Header) -> (usize, usize) {
    let (largest, seconds) = (settings.packet_size, header.interval().as_secs_f64());
    let bits = match (settings.budget, settings.rate.filter(|rate| rate.is_finite())) {
        (Some(PictureBudget::Packets(packets)), _) => return (packets, largest),
        (Some(PictureBudget::Bpp(bpp)), _) => bpp * header.pixels() as f64,
        (_, Some(rate)) => FILL * rate * seconds * settings.duty_cycle,
        (_, None) => USUAL_BPP * header.pixels() as f64,
    };
    let bytes = (bits / 8.0) as usize;
    let packets = bytes.div_ceil((bytes / AMPLE_PACKETS).max(SMALL_PACKET).min(largest));
    (packets, bytes.checked_div(packets).unwrap_or(largest))
}

fn bad_budget(cause: impl Error + Send + Sync + 'static) -> StreamInputError {
    StreamInputError::FrameBudget(cause.into())
}
