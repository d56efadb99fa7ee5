//! Refuses the settings of a data diode where they do not go with the others.

use cliffless_protocol::inner::Choice;
use cliffless_protocol::wire::Header;

use super::error::SendSettingsError;
use super::settings::SendSettings;

/// Heartbeats leave the link at least this many packets' time apart.
const PACKETS_A_HEARTBEAT: f64 = 2.0;

pub(super) fn check_diode(settings: &SendSettings) -> Result<(), SendSettingsError> {
    let flags = [
        ("--bundle", settings.bundle),
        ("--heartbeat", settings.heartbeat.is_some()),
        ("--tunnel", settings.tunnel),
    ];
    for (flag, _) in flags.into_iter().filter(|&(_, is_given)| is_given) {
        if settings.header == Header::Compact {
            return Err(SendSettingsError::NeedsFullHeader(flag));
        } else if settings.time.is_some() {
            return Err(SendSettingsError::NotForPass(flag));
        } else if settings.stream.is_some() && settings.delay.is_none() {
            return Err(SendSettingsError::NeedsDelay(flag));
        }
    }
    let shortest_heartbeat = PACKETS_A_HEARTBEAT * settings.seconds_a_packet();
    if settings.heartbeat.is_some_and(|time| time.as_secs_f64() < shortest_heartbeat) {
        Err(SendSettingsError::HeartbeatTooShort(shortest_heartbeat))
    } else if settings.inner == Some(Choice::Auto)
        && (settings.tunnel || settings.heartbeat.is_some())
    {
        Err(SendSettingsError::AutoInnerForDiode)
    } else if settings.bundle && settings.is_carousel() {
        Err(SendSettingsError::BundleForever)
    } else if settings.remove_sent && settings.time.is_some() && !settings.send_once {
        Err(SendSettingsError::RemovalInPass)
    } else {
        Ok(())
    }
}
