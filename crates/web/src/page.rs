//! Puts the whole page into one file, which a browser can open from a disk as well as from a host.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use cliffless_view::assets::{COMMON, SCRIPTS, STYLE, with_shared_parts};
use serde_json::{Map, json};

const OWN_SCRIPTS: &[(&str, &str)] = &[
    ("common.js", COMMON),
    ("engine.js", include_str!("../page/engine.js")),
    ("inputs.js", include_str!("../page/inputs.js")),
    ("main.js", include_str!("../page/main.js")),
    ("serial.js", include_str!("../page/serial.js")),
    ("settings.js", include_str!("../page/settings.js")),
];

/// The page, around this crate's WebAssembly module.
pub fn page(module: &[u8]) -> String {
    with_shared_parts(include_str!("../page/index.html"))
        .replace("/* style */", &[STYLE, include_str!("../page/own.css")].concat())
        .replace("/* imports */", &import_map())
        .replace("/* worker */", include_str!("../page/worker.js"))
        .replace("/* module */", &BASE64_STANDARD.encode(module))
}

/// Gives each script an address that holds the script itself. Such an address has no folder, so
/// the scripts must import each other by bare names.
fn import_map() -> String {
    let entry = |&(name, source): &(&str, &str)| {
        let source = BASE64_STANDARD.encode(source.replace(" from \"./", " from \""));
        (name.to_owned(), json!(format!("data:text/javascript;base64,{source}")))
    };
    json!({"imports": SCRIPTS.iter().chain(OWN_SCRIPTS).map(entry).collect::<Map<_, _>>()})
        .to_string()
}
