//! Passes on a tunnel's connections, but for any that is a replay.

use std::time::Duration;

use cliffless_protocol::tunnel::{TunnelAssembler, TunnelEvent, TunnelNews};

use super::event::ReceiveLog;
use super::replays::ReplayGuard;
use super::{ReceiveEvent, ReceiveWarning};

/// Acts on the assembler's next news, and says whether there was any.
pub(super) fn step(
    assembler: &mut TunnelAssembler,
    now: Duration,
    replays: Option<&mut ReplayGuard>,
    log: &mut ReceiveLog,
) -> bool {
    let Some(news) = assembler.poll(now) else { return false };
    let counts = &mut log.counts.tunnel;
    match news {
        TunnelNews::Opened { id, nonce } => match replays.zip(nonce) {
            Some((replays, nonce)) if replays.is_spent(id, nonce) => {
                assembler.abandon(id);
                log.counts.replayed += 1;
                log.warn(ReceiveWarning::Replayed(id));
            }
            guarded => {
                counts.connections += 1;
                guarded.into_iter().for_each(|(replays, nonce)| replays.spend(id, nonce, log));
            }
        },
        TunnelNews::Event(event) => {
            match &event {
                TunnelEvent::Bytes { bytes, .. } => counts.bytes += bytes.len() as u64,
                TunnelEvent::Ended { reset: Some(_), .. } => counts.resets += 1,
                TunnelEvent::Missed(count) => counts.missed = counts.missed.saturating_add(*count),
                _ => {}
            }
            log.emit(ReceiveEvent::Tunnel(event));
        }
    }
    true
}
