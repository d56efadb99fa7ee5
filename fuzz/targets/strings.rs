//! What users type: channels, links, rates and requests.

#![no_main]

use cliffless_channel::{Channel, Emulator};
use cliffless_core::request::Request;
use cliffless_link::{Endpoint, Link, Rate};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = (text.parse::<Link>(), text.parse::<Rate>(), text.parse::<Endpoint>());
    if let Ok(request) = text.parse::<Request>() {
        assert_eq!(
            request.to_string().parse::<Request>().unwrap().wanted.len(),
            request.wanted.len()
        );
    }
    // These name files, and the fuzzer is to read none.
    if text.contains('/') || text.to_lowercase().contains("trace") {
        return;
    }
    if let Ok(channel) = text.parse::<Channel>() {
        Emulator::new(std::slice::from_ref(&channel), 1).passes(8);
        if channel.noises().is_empty() {
            let total: f64 = channel.arrivals(4, 2, 8).chances().iter().sum();
            assert!((total - 1.0).abs() < 1e-6, "{total}");
        }
    }
});
