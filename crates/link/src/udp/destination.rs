//! Where datagrams go: an address, a name that may move, or whoever spoke last.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::Instant;

use crate::address::Host;
use crate::stream::CarrierTask;

const FRESH_FOR: Duration = Duration::from_secs(2);
/// After a silence the old address is the more doubtful, so a packet waits this long for the new.
const PATIENCE: Duration = Duration::from_millis(250);

pub(super) enum UdpPeer {
    Fixed(SocketAddr),
    Named(ResolvedHost),
    LastHeard(watch::Receiver<Option<SocketAddr>>),
}

impl UdpPeer {
    pub(super) fn new(host: &Host, address: SocketAddr) -> Self {
        match host.name.parse::<IpAddr>() {
            Ok(_) => Self::Fixed(address),
            Err(_) => Self::Named(ResolvedHost {
                host: host.clone(),
                address,
                asked: Instant::now(),
                lookup: None,
            }),
        }
    }

    pub(super) async fn current(&mut self) -> Option<SocketAddr> {
        match self {
            Self::Fixed(address) => Some(*address),
            Self::Named(name) => Some(name.current().await),
            Self::LastHeard(peer) => *peer.borrow(),
        }
    }
}

/// A host name and its last known address. While packets flow, a task looks it up again.
pub(super) struct ResolvedHost {
    host: Host,
    address: SocketAddr,
    asked: Instant,
    lookup: Option<CarrierTask<io::Result<Vec<SocketAddr>>>>,
}

impl ResolvedHost {
    async fn current(&mut self) -> SocketAddr {
        let age = self.asked.elapsed();
        let after_silence = age > 2 * FRESH_FOR;
        self.lookup.take_if(|CarrierTask(lookup)| after_silence && lookup.is_finished());
        let starts = self.lookup.is_none() && age > FRESH_FOR;
        if starts {
            let host = self.host.clone();
            self.lookup = Some(CarrierTask(tokio::spawn(async move { host.resolve().await })));
            self.asked = Instant::now();
        }
        if let Some(CarrierTask(lookup)) = &mut self.lookup
            && (lookup.is_finished() || starts && after_silence)
            && let Ok(answer) = tokio::time::timeout(PATIENCE, lookup).await
        {
            self.lookup = None;
            self.adopt(answer.unwrap_or_else(|error| Err(error.into())));
        }
        self.address
    }

    fn adopt(&mut self, answer: io::Result<Vec<SocketAddr>>) {
        let name = &self.host.name;
        match answer {
            Ok(found) if found.contains(&self.address) => {}
            Ok(found) => {
                self.address = found[0];
                tracing::info!("{name} has moved to {}", self.address.ip());
            }
            Err(error) => tracing::warn!("{name} stays at {}: {error}", self.address.ip()),
        }
    }
}
