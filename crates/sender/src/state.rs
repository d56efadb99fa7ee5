//! The `--state` folder: what a later run needs to go on with the same object.
//!
//! Each object has `KEY.json`, and an embedded one has its coded bytes in `KEY.bytes`. The key
//! covers the file and the flags that shape its packets, so a change to either starts afresh.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cliffless_daemon::{Failure, ResultExt};
use cliffless_media::{companions, replace_file};
use cliffless_plan::Level;
use cliffless_protocol::{Check, Content};
use serde::{Deserialize, Serialize};

use crate::Args;
use crate::job::{Run, Stamp};
use crate::sources::Item;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Coding {
    Embedded(Layout),
    Independent { packets: usize },
    File { hash: [u8; 32] },
}

/// All but its bytes that makes an embedded object's packets what they are.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub content: Content,
    pub name: String,
    pub check: Option<Check>,
    pub packets: usize,
    pub levels: Vec<Level>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    pub id: u32,
    pub coding: Coding,
    /// The inner code, which `--inner auto` must not choose again.
    pub inner: Option<String>,
    pub run: Run,
}

pub(crate) struct State {
    folder: PathBuf,
    /// The flags that shape packets.
    shape: String,
    lock: Arc<File>,
}

impl State {
    pub fn open(args: &Args) -> Result<Option<Self>, Failure> {
        let Some(folder) = &args.state else { return Ok(None) };
        let lock = fs::create_dir_all(folder).and_then(|()| File::create(folder.join("lock")));
        let lock = lock.with_context(|| format!("cannot write to {}", folder.display()))?;
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Failure::new(format!("another sender is using {}", folder.display())));
        }
        let Args { framing, budget, coding, .. } = args;
        let shape = serde_json::json!([
            [framing.packet_size, framing.header.to_string(), framing.key_file.is_some()],
            [budget.packets, budget.bpp, budget.psnr, budget.lossless],
            [
                args.exact,
                coding.curve.is_some(),
                coding.picture.strip_metadata,
                coding.picture.bands_first
            ],
            args.radio.inner.map(|choice| choice.to_string()),
            [
                args.protection.scheme as u8,
                coding.effort.map(|effort| effort.name()),
                coding.picture.band_by_band
            ],
            args.bookmark.map(|bookmark| bookmark.to_string()),
        ]);
        Ok(Some(Self { folder: folder.clone(), shape: shape.to_string(), lock: Arc::new(lock) }))
    }

    pub fn place_of(&self, item: &Item) -> io::Result<Place> {
        let mut key = blake3::Hasher::new();
        write!(key, "{}\n{}\n", self.shape, item.name)?;
        for path in companions(&item.path).iter().chain([&item.path]) {
            let stamp = Stamp::of(&path.metadata()?)?;
            let (size, time) = (stamp.length, stamp.nanoseconds());
            writeln!(key, "{} {size} {time}", path.canonicalize()?.display())?;
        }
        Ok(Place {
            stem: self.folder.join(&key.finalize().to_hex()[..32]),
            _lock: self.lock.clone(),
        })
    }
}

/// Where one object's state is, or will be.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    stem: PathBuf,
    _lock: Arc<File>,
}

impl Place {
    /// The record and coded bytes of an earlier run, if there was one.
    pub fn load(&self) -> Result<Option<(Record, Vec<u8>)>, Failure> {
        let path = self.stem.with_extension("json");
        if !path.exists() {
            return Ok(None);
        }
        let read = || -> Result<_, Failure> {
            let record: Record = serde_json::from_slice(&fs::read(&path)?)?;
            let has_bytes = !matches!(record.coding, Coding::File { .. });
            let bytes =
                has_bytes.then(|| fs::read(self.stem.with_extension("bytes"))).transpose()?;
            Ok(Some((record, bytes.unwrap_or_default())))
        };
        read().with_context(|| format!("cannot resume from {}", path.display()))
    }

    pub fn save_bytes(&self, bytes: &[u8]) -> Result<(), Failure> {
        write(&self.stem.with_extension("bytes"), bytes)
    }
}

/// One object's state, which is kept up to date as it is sent.
pub(crate) struct Entry {
    pub place: Place,
    pub record: Record,
}

impl Entry {
    pub fn save(&mut self, run: Run) -> Result<(), Failure> {
        self.record.run = run;
        write(&self.place.stem.with_extension("json"), &serde_json::to_vec(&self.record)?)
    }

    pub fn remove(self) {
        for extension in ["json", "bytes"] {
            let _ = fs::remove_file(self.place.stem.with_extension(extension));
        }
    }
}

fn write(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    // Senders in the field lose power.
    let fill = |out: &mut io::BufWriter<File>| {
        out.write_all(bytes).and_then(|()| out.flush()).and_then(|()| out.get_ref().sync_data())
    };
    replace_file(path, fill).with_context(|| format!("cannot write {}", path.display()))
}
