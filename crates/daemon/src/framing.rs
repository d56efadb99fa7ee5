//! The flags on which both ends of a link must agree.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use cliffless_protocol::wire::{Framing, Header, Key, MAX_PACKET_SIZE};

use crate::{Failure, ResultExt, system};

/// Flatten these into the arguments of anything that makes or reads packets.
#[derive(Clone, Debug, clap::Args)]
pub struct FramingArgs {
    /// A packet's size on the link, everything included
    #[arg(long, value_name = "BYTES", default_value_t = Self::DEFAULT_PACKET_SIZE, value_parser = packet_size)]
    pub packet_size: usize,

    /// full, or compact for tiny frames: one group, short-lived ids, no LT and no keys
    #[arg(long, value_name = "KIND", default_value_t)]
    pub header: Header,

    /// A key from `cliffless keygen`, with which every packet is authenticated
    #[arg(long, value_name = "PATH")]
    pub key_file: Option<PathBuf>,
}

impl FramingArgs {
    /// The bytes in a packet when `--packet-size` is not given.
    pub const DEFAULT_PACKET_SIZE: usize = 1200;

    /// Reads the key, if there is one.
    pub fn key(&self) -> Result<Option<Key>, Failure> {
        let read = |path| read_key(path).with_context(|| format!("key file {}", path.display()));
        self.key_file.as_deref().map(read).transpose()
    }

    /// The envelope, with the key if there is one.
    pub fn framing(&self) -> Result<Framing, Failure> {
        Framing::new(self.header, self.key()?).map_err(Failure::usage)
    }
}

fn packet_size(text: &str) -> Result<usize, String> {
    let size = text.parse().ok().filter(|size| (1..=MAX_PACKET_SIZE).contains(size));
    size.ok_or_else(|| format!("expected a number of bytes up to {MAX_PACKET_SIZE}"))
}

fn read_key(path: &Path) -> Result<Key, Failure> {
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    if system::is_readable_by_all(&file.metadata()?) {
        tracing::warn!("every user of this machine can read the key in {}", path.display());
    }
    file.take(4096).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).parse()?)
}
