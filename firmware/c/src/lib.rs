//! The C interface of `cliffless-flight`. `include/cliffless.h` is generated from these comments.

#![cfg_attr(target_os = "none", no_std)]
#![deny(missing_docs, clippy::float_arithmetic)]

mod framing;
mod picture;
mod pointers;
mod sender;
mod settings;
#[cfg(test)]
mod tests;

use core::ffi::c_char;

use cliffless_flight::Error;

/// A count or a length as itself, and an error as its negative number.
fn status(call: impl FnOnce() -> Result<usize, Error>) -> i32 {
    match call() {
        Ok(count) => count.try_into().unwrap_or(i32::MAX),
        Err(error) => error as i32,
    }
}

/// What an error code means, in English. It is never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn cliffless_error_text(code: i32) -> *const c_char {
    let other = if code < 0 { c"unknown error" } else { c"no error" };
    Error::message_of(code).unwrap_or(other).as_ptr()
}

/// Only a bug could get here. Waiting leaves the cause to a debugger, and the reset to the watchdog.
#[cfg(target_os = "none")]
#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
