//! A stream under an inner code: its packets are made as for a smaller, cleaner link, then wrapped.

use cliffless_daemon::Failure;
use cliffless_plan::inner::CodedChannel;
use cliffless_protocol::inner::{Choice, InnerCode};

use crate::Args;

/// The flags as they apply within the inner code, and that code.
pub(super) fn within(args: &Args) -> Result<(Args, Option<InnerCode>), Failure> {
    let mut args = args.clone();
    let layout = match args.radio.inner {
        None => return Ok((args, None)),
        Some(Choice::Auto) => return Err(Failure::usage("a stream needs a fixed --inner rate")),
        Some(Choice::Fixed(code)) => {
            InnerCode::new(code, args.framing.header, args.framing.packet_size)
        }
    };
    let layout = layout.map_err(Failure::usage)?;
    args.framing.packet_size = layout.packet_size();
    let expect = &mut args.protection.expect;
    if !expect.noises().is_empty() {
        let arrivals =
            CodedChannel::new(expect.clone(), args.radio.decisions).arrivals(&layout, 100, 1);
        *expect = format!("binomial:loss={:.4}%", (100.0 - arrivals.mean()).max(0.0)).parse()?;
    }
    Ok((args, Some(layout)))
}
