//! Channels, to try packets on.

use std::sync::Mutex;

use cliffless_channel::{self as channel, Emulator, Fate};
use cliffless_protocol::wire::MAX_PACKET_SIZE;
use pyo3::prelude::*;

use crate::calls::{Buffer, lock, refusal, unlocked};
use crate::keywords::within;

/// The planner's statistics are for one group of packets.
const MOST_IN_A_GROUP: usize = 255;

/// A model of a link, in the notation of the command line, such as "gilbert:loss=10%,burst=8".
///
/// The same `seed` gives the same losses, which are those of `cliffless proxy --seed`. It can be
/// given wherever a channel's text can.
#[pyclass(frozen, module = "cliffless")]
pub struct Channel {
    model: channel::Channel,
    seed: u64,
    state: Mutex<ChannelState>,
}

struct ChannelState {
    link: Emulator,
    transmissions: u64,
}

#[pymethods]
impl Channel {
    #[new]
    #[pyo3(signature = (notation, seed = None))]
    fn new(py: Python<'_>, notation: String, seed: Option<u64>) -> PyResult<Self> {
        let seed = seed.unwrap_or_else(rand::random);
        unlocked(py, || {
            let model: channel::Channel = notation.parse().map_err(refusal)?;
            let link = Emulator::new(std::slice::from_ref(&model), seed);
            Ok(Self { model, seed, state: Mutex::new(ChannelState { link, transmissions: 0 }) })
        })
    }

    /// The packets that come out, with any bit errors in them. Each call goes on where the last one
    /// ended, but for a "cutoff", to which each call is one transmission.
    fn apply(&self, py: Python<'_>, packets: &Bound<'_, PyAny>) -> PyResult<Vec<Vec<u8>>> {
        let packets = packets.try_iter()?.map(|packet| Ok(packet?.extract::<Buffer>()?.0));
        let mut packets = packets.collect::<PyResult<Vec<_>>>()?;
        unlocked(py, || {
            let ChannelState { link, transmissions } = &mut *lock(&self.state);
            if self.model.ends_early() {
                *link = Emulator::for_transmission(
                    &self.model,
                    self.seed,
                    *transmissions,
                    packets.len(),
                );
                *transmissions += 1;
            }
            packets.retain_mut(|packet| link.damage(packet) != Fate::Lost);
            Ok(packets)
        })
    }

    /// The share of packets of this size that are lost or damaged in the long run.
    #[pyo3(signature = (packet_size = 1200))]
    fn mean_loss(&self, py: Python<'_>, packet_size: usize) -> PyResult<f64> {
        within("packet_size", packet_size, 1..=MAX_PACKET_SIZE)?;
        unlocked(py, || Ok(self.model.mean_loss(packet_size)))
    }

    /// The chances that 0, 1, ... all of up to 255 packets arrive intact, as the planner has them.
    #[pyo3(signature = (packets, packet_size = 1200))]
    fn arrivals(&self, py: Python<'_>, packets: usize, packet_size: usize) -> PyResult<Vec<f64>> {
        within("packets", packets, 1..=MOST_IN_A_GROUP)?;
        within("packet_size", packet_size, 1..=MAX_PACKET_SIZE)?;
        unlocked(py, || {
            Ok(self.model.arrivals(packets, 1, packet_size).with_end().chances().to_vec())
        })
    }

    fn __str__(&self) -> String {
        self.model.to_string()
    }

    fn __repr__(&self) -> String {
        format!("Channel({:?}, seed={})", self.model.to_string(), self.seed)
    }
}
