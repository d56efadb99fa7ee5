//! What users type: channels, links, requests, tokens and the values of flags.

#![no_main]

use cliffless_channel::{Channel, Emulator};
use cliffless_codec::Region;
use cliffless_core::receive::holdings::Choice;
use cliffless_core::request::Request;
use cliffless_daemon::{Change, Share, Size};
use cliffless_flight::ax25::Callsign;
use cliffless_flight::{Id, Key, Token};
use cliffless_link::{Endpoint, Link, Rate};
use cliffless_plan::Floor;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::{ObjectKey, inner};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = (text.parse::<Link>(), text.parse::<Rate>(), text.parse::<Endpoint>());
    let _ = (text.parse::<Share>(), text.parse::<Size>(), Change::from_body(text));
    let _ = (text.parse::<Region>(), text.parse::<Choice>(), text.parse::<Floor>());
    let _ = (text.parse::<Callsign>(), text.parse::<Id>(), text.parse::<Key>());
    let _ = (text.parse::<Token>(), text.parse::<ObjectKey>(), text.parse::<inner::Choice>());
    if let Ok(bookmark) = text.parse::<Bookmark>() {
        assert_eq!(bookmark.to_string().parse::<Bookmark>().ok(), Some(bookmark));
    }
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
