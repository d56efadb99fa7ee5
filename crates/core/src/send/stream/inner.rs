//! A stream under an inner code.

use cliffless_plan::inner::CodedChannel;
use cliffless_protocol::inner::{Choice, InnerCode};

use crate::send::error::SendSettingsError;
use crate::send::settings::SendSettings;

/// The loss under an inner code is worked out from this many frames, so that it is a percentage.
const SAMPLE_FRAMES: usize = 100;

/// The settings as they apply within the inner code, and that code: packets are made as for a
/// smaller, cleaner link, and then wrapped.
pub fn within_inner_code(
    settings: &SendSettings,
) -> Result<(SendSettings, Option<InnerCode>), SendSettingsError> {
    let mut within = settings.clone();
    let code = match settings.inner {
        None => return Ok((within, None)),
        Some(Choice::Auto) => return Err(SendSettingsError::AutoInnerForStream),
        Some(Choice::Fixed(code)) => InnerCode::new(code, settings.header, settings.packet_size),
    };
    let code = code.map_err(SendSettingsError::packets)?;
    within.packet_size = code.packet_size();
    within.link_overhead += code.frame_size() - code.packet_size();
    if !settings.expect.noises().is_empty() {
        let mut channel = CodedChannel::new(settings.expect.clone(), settings.decisions);
        let lost = SAMPLE_FRAMES as f64 - channel.arrivals(&code, SAMPLE_FRAMES, 1).mean();
        let cleaner = format!("binomial:loss={:.4}%", lost.max(0.0)).parse();
        within.expect = cleaner.map_err(|_| SendSettingsError::OutOfRange("expect"))?;
    }
    Ok((within, Some(code)))
}
