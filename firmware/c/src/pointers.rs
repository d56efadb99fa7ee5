//! From C's pointers to references. NULL is an error, unless nothing is to be read or written.

use core::ffi::{CStr, c_char};

use cliffless_flight::Error;

/// # Safety
/// Unless it is NULL, `start` points to `count` values that do not change for `'a`.
pub unsafe fn slice<'a, T>(start: *const T, count: usize) -> Result<&'a [T], Error> {
    match count {
        0 => Ok(&[]),
        _ if start.is_null() || count > isize::MAX as usize / size_of::<T>() => Err(Error::Setting),
        // SAFETY: the caller promises it.
        _ => Ok(unsafe { core::slice::from_raw_parts(start, count) }),
    }
}

/// # Safety
/// Unless it is NULL, `start` points to `count` bytes that nothing else uses for `'a`.
pub unsafe fn buffer<'a>(start: *mut u8, count: usize) -> Result<&'a mut [u8], Error> {
    match count {
        0 => Ok(&mut []),
        _ if start.is_null() || count > isize::MAX as usize => Err(Error::Setting),
        // SAFETY: the caller promises it.
        _ => Ok(unsafe { core::slice::from_raw_parts_mut(start, count) }),
    }
}

/// A string, or an empty one for NULL. If it is not UTF-8, the error is `fault`.
///
/// # Safety
/// Unless it is NULL, `start` points to a string that ends in a zero and does not change for `'a`.
pub unsafe fn text<'a>(start: *const c_char, fault: Error) -> Result<&'a str, Error> {
    if start.is_null() {
        return Ok("");
    }
    // SAFETY: the caller promises it.
    unsafe { CStr::from_ptr(start) }.to_str().map_err(|_| fault)
}
