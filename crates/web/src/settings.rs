//! The few settings that the page has, and a guess at them.

use std::fmt::Display;
use std::str::FromStr;

use cliffless_capture::Chunk;
use cliffless_capture::guess::{Demodulated, compact_size, count, demodulated};
use cliffless_core::receive::ReceiveSettings;
use cliffless_protocol::wire::{Header, MAX_PACKET_SIZE};
use cliffless_view::Refusal;
use serde::{Deserialize, Serialize};

/// WebAssembly has 4 GB at most, in which are also the files to save and the picture being decoded.
const SPOOL_SIZE: u64 = 1_000_000_000;

/// The flags of `cliffless recv`, as they are typed. One that is empty has its default.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct LinkSettings {
    header: String,
    packet_size: String,
    inner: String,
    soft: String,
    /// The text of a key file.
    #[serde(skip_serializing)]
    key: String,
}

impl LinkSettings {
    pub(crate) fn parse(&self) -> Result<ReceiveSettings, Refusal> {
        let mut settings = ReceiveSettings::default();
        settings.header = field("Header", &self.header)?.unwrap_or_default();
        settings.packet_size =
            field("Packet size", &self.packet_size)?.unwrap_or(settings.packet_size);
        if !(1..=MAX_PACKET_SIZE).contains(&settings.packet_size) {
            return Err(Refusal::wrong(format!("Packet size: it is 1 to {MAX_PACKET_SIZE} bytes")));
        }
        settings.inner = field("Inner code", &self.inner)?;
        settings.soft = field("Input", &self.soft)?;
        settings.key = field("Key", &self.key)?;
        settings.spool_size = SPOOL_SIZE;
        // Nothing is played here, so a stream is kept whole, as a file.
        settings.streams = true;
        settings.replay = true;
        Ok(settings)
    }

    /// Settings that would find far more in a sample than the `present` ones, which have `found` so
    /// many packets.
    pub(crate) fn better_for(
        sample: &[Chunk],
        present: &ReceiveSettings,
        found: u64,
    ) -> Option<Self> {
        // Junk passes a compact checksum now and then, so even wrong settings may find a few.
        let finds_more = |header, size| count(sample, header, size).packets as u64 > 2 * found;
        let is_plain = present.inner.is_none() && present.soft.is_none();
        if finds_more(Header::Full, present.packet_size) {
            return (present.header != Header::Full || !is_plain).then(Self::default);
        }
        if let Some(size) = compact_size(sample).filter(|&size| finds_more(Header::Compact, size)) {
            let header = Header::Compact.to_string();
            return Some(Self { header, packet_size: size.to_string(), ..Self::default() });
        }
        let is_worth_trying = is_plain && found == 0;
        let Demodulated { soft, frame_size } =
            is_worth_trying.then(|| demodulated(sample, present.packet_size))??;
        Some(Self {
            packet_size: frame_size.map(|size| size.to_string()).unwrap_or_default(),
            inner: frame_size.map(|_| "auto".into()).unwrap_or_default(),
            soft: soft.map(|soft| soft.to_string()).unwrap_or_default(),
            ..Self::default()
        })
    }
}

fn field<T: FromStr<Err: Display>>(label: &str, text: &str) -> Result<Option<T>, Refusal> {
    let text = Some(text.trim()).filter(|text| !text.is_empty());
    text.map(str::parse).transpose().map_err(|error| Refusal::wrong(format!("{label}: {error}")))
}
