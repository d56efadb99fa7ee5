//! One picture's packets, and what a receiver makes of them when none is lost.

use serde_json::Value;

use super::{Scratch, named, picture};

pub struct Sample {
    /// The command that sends the same picture again, but for `--to`.
    pub send: String,
    pub packets: Vec<Vec<u8>>,
    whole: Vec<u8>,
}

impl Sample {
    /// Every sample's file is called `photo.ppm`, and the seed picks what it shows.
    pub fn new(scratch: &Scratch, seed: u64, packets: usize, size: usize) -> Self {
        let folder = format!("sample-{seed}-{packets}-{size}");
        scratch.write(&format!("{folder}/photo.ppm"), picture(160, 120, seed));
        // The default effort depends on the rate, and would change the picture.
        let budget = format!("--packets {packets} --packet-size {size} --effort normal");
        let send = format!("send {folder}/photo.ppm {budget}");
        scratch.run(&format!("{send} --to file:{folder}/sent"));
        scratch.run(&format!("recv --from file:{folder}/sent --out {folder}/out"));
        let packets = scratch.read(&format!("{folder}/sent")).chunks(size).map(Vec::from).collect();
        Self { send, packets, whole: scratch.read(&format!("{folder}/out/photo.png")) }
    }

    /// How many objects among these events ended as this picture, at its best.
    pub fn copies(&self, scratch: &Scratch, events: &[Value]) -> usize {
        let is_whole = |event: &&Value| scratch.read(event["path"].as_str().unwrap()) == self.whole;
        last_deliveries(events).into_iter().filter(is_whole).count()
    }
}

/// The last delivery of each object.
pub fn last_deliveries(events: &[Value]) -> Vec<&Value> {
    let by_id = named(events, "delivered").into_iter().map(|event| (event["id"].as_str(), event));
    by_id.collect::<std::collections::BTreeMap<_, _>>().into_values().collect()
}
