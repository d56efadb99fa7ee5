//! AX.25 and KISS, for a radio that is behind a TNC.

use core::ffi::c_char;

use cliffless_flight::ax25::{self, Callsign, MOST_DIGIPEATERS};
use cliffless_flight::{Error, kiss};

use crate::pointers::{buffer, slice, text};
use crate::status;

/// Writes the header of an AX.25 UI frame, which goes right before each packet, and gives its
/// length: 16 bytes, and 7 more for each digipeater.
///
/// A callsign is such as "N0CALL-11". A `destination` of NULL is CQ. `via` is NULL, or up to 8
/// callsigns with commas between them.
///
/// # Safety
/// As for `cliffless_init`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cliffless_ax25_header(
    source: *const c_char,
    destination: *const c_char,
    via: *const c_char,
    out: *mut u8,
    out_length: usize,
) -> i32 {
    status(|| {
        // SAFETY: the caller promises it.
        let [source, destination, via] =
            [source, destination, via].map(|start| unsafe { text(start, Error::Callsign) });
        let parse = |text: &str| text.parse::<Callsign>().map_err(|_| Error::Callsign);
        let destination = match destination? {
            "" => Callsign::CQ,
            given => parse(given)?,
        };
        let (mut digipeaters, mut count) = ([Callsign::CQ; MOST_DIGIPEATERS], 0);
        for callsign in via?.split_terminator(',') {
            *digipeaters.get_mut(count).ok_or(Error::Setting)? = parse(callsign)?;
            count += 1;
        }
        let header = ax25::header(destination, parse(source?)?, &digipeaters[..count]);
        let header = header.ok_or(Error::Setting)?;
        // SAFETY: the caller promises it.
        let out = unsafe { buffer(out, out_length) }?.get_mut(..header.len());
        out.ok_or(Error::BufferTooSmall)?.copy_from_slice(&header);
        Ok(header.len())
    })
}

/// Writes a KISS data frame for a TNC's `port`, from 0 to 15, and gives its length. That is at most
/// twice `length`, plus 4.
///
/// # Safety
/// `out` does not overlap `bytes`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cliffless_kiss_frame(
    port: u8,
    bytes: *const u8,
    length: usize,
    out: *mut u8,
    out_length: usize,
) -> i32 {
    status(|| {
        if port >= kiss::PORTS {
            return Err(Error::Setting);
        }
        // SAFETY: the caller promises it.
        let (bytes, out) = unsafe { (slice(bytes, length)?, buffer(out, out_length)?) };
        let mut count = 0;
        kiss::write_frame(port, &[bytes], |byte| {
            if let Some(place) = out.get_mut(count) {
                *place = byte;
            }
            count += 1;
        });
        if count <= out_length { Ok(count) } else { Err(Error::BufferTooSmall) }
    })
}
