//! All that differs between systems.

/// Fills `bytes` from the system's source of randomness, or says why it cannot.
#[cfg(not(target_family = "wasm"))]
pub(crate) fn fill_random(bytes: &mut [u8]) -> Result<(), String> {
    getrandom::fill(bytes).map_err(|error| error.to_string())
}

#[cfg(target_family = "wasm")]
pub(crate) fn fill_random(_: &mut [u8]) -> Result<(), String> {
    Err("WebAssembly has no source of its own".into())
}
