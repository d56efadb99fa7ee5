//! The things that are sent, and what their deliveries must be.

use cliffless_codec::trees::{self, Forest};
use cliffless_codec::{Effort, Limits, Options, Stop};
use cliffless_core::receive::Arrival;
use cliffless_core::send::{Item, PictureBudget, Scheme};
use cliffless_media::{Bands, Loss, Raster, Samples};
use cliffless_protocol::wire::Framing;
use rand::Rng;

use crate::Random;
use crate::scenario::Scenario;

pub const EFFORT: Effort = Effort::Fast;
/// More symbols of the smallest packets than one block holds.
pub const LARGE_FILE: usize = 400_000;

/// The share of files among the items.
const FILES: f64 = 0.35;
/// How many of a scenario's other items are pictures, on average. They travel as payloads do, and
/// coding one costs more than all the rest of a scenario.
const PICTURES: f64 = 0.4;

pub struct Cargo {
    pub item: Item,
    original: Original,
}

enum Original {
    File(Vec<u8>),
    Payload(Vec<u8>),
    /// With all that the codec could make of it.
    Picture {
        raster: Raster,
        coded: Vec<u8>,
    },
    /// With what all of its packets decode to.
    Independent {
        whole: Option<Raster>,
    },
}

impl Cargo {
    pub fn draw(number: usize, scenario: &Scenario, random: &mut Random) -> Self {
        let name = format!("item{number}");
        let is_large = scenario.has_large_file && number == 0;
        if is_large || !scenario.has_short_ids() && random.random_bool(FILES) {
            let length = if is_large { LARGE_FILE } else { random.random_range(0..6000) };
            let bytes = random_bytes(length, random);
            return Self { item: Item::file(name, bytes.clone()), original: Original::File(bytes) };
        }
        if scenario.scheme == Scheme::Independent
            || random.random_bool(PICTURES / scenario.items as f64)
        {
            return Self::picture(name, scenario, random);
        }
        let bytes = random_bytes(random.random_range(100..5000), random);
        let point = |step: usize| (bytes.len() * step / 16, 3000.0 / (1.0 + 4.0 * step as f64));
        let item = Item::payload(name, bytes.clone(), (0..=16).map(point), 255.0);
        Self { item, original: Original::Payload(bytes) }
    }

    fn picture(name: String, scenario: &Scenario, random: &mut Random) -> Self {
        // Among many, all have one size, as a camera's do, so that they can be mixed up.
        let mut side = || if scenario.items > 10 { 16 } else { random.random_range(16..36) };
        let (width, height) = (side(), side());
        let slope = random.random_range(1..6);
        let sample = |at: usize| {
            ((at % width * slope + at / width * 2) as u8).wrapping_add(random.random_range(0..24))
        };
        let raster = Raster::new(
            width,
            height,
            Bands::Grey,
            Samples::U8((0..width * height).map(sample).collect()),
        );
        let item = Item::picture(&name, raster.clone());
        let original = match (scenario.scheme, scenario.budget) {
            (Scheme::Independent, PictureBudget::Packets(packets)) => {
                let framing = Framing::new(scenario.header, scenario.send_settings().key).unwrap();
                let room = scenario.packet_size - framing.overhead();
                let bodies = Forest::new(&raster, packets, room, name.as_bytes())
                    .and_then(|forest| forest.pack(room));
                let decode = |bodies: Vec<Vec<u8>>| {
                    let mut whole =
                        trees::decode(bodies.iter().map(Vec::as_slice), &limits()).ok()?;
                    whole.raster.mark_as_lossy(Loss::default());
                    Some(whole)
                };
                Original::Independent {
                    whole: bodies.ok().and_then(decode).map(|whole| whole.raster),
                }
            }
            (_, budget) => {
                let stop = if budget == PictureBudget::Lossless {
                    Stop::Lossless
                } else {
                    Stop::Bytes(1 << 20)
                };
                let options = Options {
                    effort: EFFORT,
                    stop,
                    curve: false,
                    quality_records: true,
                    ..Options::default()
                };
                let coded = cliffless_codec::encode(&raster, &options).unwrap().bytes;
                Original::Picture { raster, coded }
            }
        };
        Self { item, original }
    }

    /// Whether it is what the first `bytes` of this cargo give. Of independent packets, that can be
    /// told only when they are all there.
    pub fn begins_with(&self, arrival: &Arrival, bytes: usize, is_complete: bool) -> bool {
        match (&self.original, arrival) {
            (Original::File(sent), Arrival::Bytes(got)) => sent == got,
            (Original::Payload(sent), Arrival::Bytes(got)) => {
                got.len() == bytes && sent.starts_with(got)
            }
            (Original::Picture { coded, .. }, Arrival::Picture(got)) => {
                let decode = |prefix| cliffless_codec::decode_marked(prefix, &limits()).ok();
                coded.get(..bytes).and_then(decode).as_ref() == Some(got)
            }
            (Original::Independent { whole }, Arrival::Picture(got)) => {
                !is_complete || whole.as_ref() == Some(got)
            }
            _ => false,
        }
    }

    pub fn is_exactly(&self, arrival: &Arrival) -> bool {
        match (&self.original, arrival) {
            (Original::File(sent) | Original::Payload(sent), Arrival::Bytes(got)) => sent == got,
            (Original::Picture { raster, .. }, Arrival::Picture(got)) => raster == got,
            _ => false,
        }
    }
}

fn limits() -> Limits {
    Limits { threads: 1, ..Limits::default() }
}

pub fn random_bytes(length: usize, random: &mut Random) -> Vec<u8> {
    let mut bytes = vec![0; length];
    random.fill(&mut bytes[..]);
    bytes
}
