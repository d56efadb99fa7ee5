//! The sender, which gives all of an item's packets at once.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use cliffless_core::send::{self, Item, SendEvent, SendSettings};
use cliffless_core::storage::MemoryStorage;
use cliffless_media::Raster;
use cliffless_wire::envelope::Ids;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::calls::{Buffer, lock, open, refusal, unlocked};
use crate::keywords::Keywords;
use crate::picture::{GivenPicture, as_path};
use crate::planning::Curve;
use crate::settings;

/// Nothing is paced, so the time stands still.
const NOW: Duration = Duration::ZERO;
/// The packets of one call may come to this many bytes, as they are all in memory.
const MOST_BYTES: u64 = 4_000_000_000;

type Packets = Vec<Vec<u8>>;

/// Turns pictures, cubes and files into packets, for a link of your own.
///
/// The keywords are the flags of `cliffless send`, with the same defaults: `packet_size`, `header`,
/// `key`, `encrypt`, `expect`, `doubt`, `scheme`, `optimiser`, `objective`, `floor`, `profile`,
/// `inner`, `decisions`, `effort`, `band_by_band` and `seed`. A `key` is 32 bytes or the text of a
/// key file, and `doubt` is from 0 to 1. Two senders with one `seed` use the same ids, so give one
/// only for a trial.
#[pyclass(frozen, module = "cliffless")]
pub struct Sender {
    settings: SendSettings,
    seed: u64,
    /// Ids follow one another, as the few bits of them in the compact header need.
    ids: Mutex<Ids>,
}

#[pymethods]
impl Sender {
    #[new]
    #[pyo3(signature = (**keywords))]
    fn new(py: Python<'_>, keywords: Option<Bound<'_, PyDict>>) -> PyResult<Self> {
        let mut keywords = Keywords::new(keywords);
        let mut settings = settings::sending(&mut keywords)?;
        settings.scheme = settings::scheme(&mut keywords)?;
        let seed = keywords.take("seed")?.unwrap_or_else(rand::random);
        keywords.finish()?;
        unlocked(py, || start(settings.clone(), seed))?;
        Ok(Self { settings, seed, ids: Mutex::new(Ids::new(seed, None)) })
    }

    /// The packets of a picture or cube, in the order in which to send them.
    ///
    /// `name` has no extension. The budget is one of `packets`, `bpp` (2 by default) and `psnr`.
    /// `lossless` or `max_error` sends all that it takes, or with a budget a preview of that.
    /// `regions` to favour are each (x, y, width, height). `continuing` is the `bookmark` of a
    /// `Delivery`, after which this goes on. `repair` adds packets: so many if it is an int, or else
    /// a share such as 0.3.
    #[pyo3(signature = (picture, name = None, **keywords))]
    fn picture(
        &self,
        py: Python<'_>,
        picture: GivenPicture,
        name: Option<String>,
        keywords: Option<Bound<'_, PyDict>>,
    ) -> PyResult<Packets> {
        let mut keywords = Keywords::new(keywords);
        let raster: Raster = Arc::unwrap_or_clone(picture.raster);
        let item = Item::picture(name.unwrap_or(picture.name), raster);
        let item = item.favouring(settings::regions(&mut keywords)?);
        self.send_embedded(py, item, keywords)
    }

    /// The packets of bytes from an embedded codec of your own, of which any prefix is useful.
    ///
    /// They go whole unless `packets` or `psnr` is given. It takes `continuing` and `repair` too.
    #[pyo3(signature = (data, curve, name = None, **keywords))]
    fn payload(
        &self,
        py: Python<'_>,
        data: Buffer,
        curve: &Curve,
        name: Option<String>,
        keywords: Option<Bound<'_, PyDict>>,
    ) -> PyResult<Packets> {
        let item = Item::file(name.unwrap_or_default(), data.0).with_curve(curve.0.clone());
        self.send_embedded(py, item, Keywords::new(keywords))
    }

    /// The packets of some bytes, or of the file at a path, which arrive exactly or not at all.
    ///
    /// Without `repair`, there are enough for the expected channel.
    #[pyo3(signature = (data, name = None, **keywords))]
    fn file(
        &self,
        data: &Bound<'_, PyAny>,
        name: Option<String>,
        keywords: Option<Bound<'_, PyDict>>,
    ) -> PyResult<Packets> {
        let item = match as_path(data)? {
            Some(path) => {
                let own_name = path.file_name().unwrap_or_default().to_string_lossy();
                let (mut file, mut bytes) = (open(&path)?, Vec::new());
                let read = data.py().detach(|| std::io::Read::read_to_end(&mut file, &mut bytes));
                read.map_err(|error| crate::calls::file_error(&path, &error))?;
                Item::file(name.unwrap_or(own_name.into_owned()), bytes)
            }
            None => Item::file(name.unwrap_or_default(), data.extract::<Buffer>()?.0),
        };
        self.send(data.py(), item.exact(), self.settings.clone(), Keywords::new(keywords))
    }
}

impl Sender {
    fn send_embedded(
        &self,
        py: Python<'_>,
        mut item: Item,
        mut keywords: Keywords<'_>,
    ) -> PyResult<Packets> {
        let mut settings = self.settings.clone();
        settings::budget(&mut keywords, &mut settings)?;
        if let Some(bookmark) = keywords.parse("continuing")? {
            item = item.continuing(bookmark);
        }
        self.send(py, item, settings, keywords)
    }

    fn send(
        &self,
        py: Python<'_>,
        item: Item,
        mut settings: SendSettings,
        mut keywords: Keywords<'_>,
    ) -> PyResult<Packets> {
        settings.repair = settings::repair(&mut keywords)?;
        keywords.finish()?;
        unlocked(py, || {
            settings.first_id = Some(lock(&self.ids).take());
            all_packets(item, settings, self.seed)
        })
    }
}

/// It fails if the settings do not go together.
pub fn start(settings: SendSettings, seed: u64) -> PyResult<send::Sender> {
    send::Sender::new(settings, seed, Arc::new(MemoryStorage::new())).map_err(refusal)
}

fn all_packets(item: Item, settings: SendSettings, seed: u64) -> PyResult<Packets> {
    let most_packets = MOST_BYTES / settings.packet_size as u64;
    let (mut sender, mut packets) = (start(settings, seed)?, Vec::new());
    sender.submit(item);
    sender.finish(NOW);
    loop {
        while let Some(event) = sender.poll_event() {
            match event {
                SendEvent::Work(job) => sender.handle_result(job.run()),
                SendEvent::Failed(failed) => return Err(refusal(failed.error)),
                SendEvent::Warning(warning) => tracing::warn!("{warning}"),
                SendEvent::Sending(sending) if sending.packets > most_packets => {
                    let count = sending.packets;
                    return Err(refusal(format!(
                        "{count} packets are past the limit of {most_packets}"
                    )));
                }
                _ => {}
            }
        }
        if sender.is_done() {
            return Ok(packets);
        }
        if let Some(batch) = sender.poll_transmit(NOW) {
            packets.extend(batch.packets().map(<[u8]>::to_vec));
            sender.handle_sent(batch.len());
        }
    }
}
