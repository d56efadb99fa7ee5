//! With the `page` feature, builds the receiver for WebAssembly, for the program to carry.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

const TARGET: &str = "wasm32-unknown-unknown";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_FEATURE_PAGE").is_none() {
        return;
    }
    let variable = |name| env::var_os(name).expect("cargo sets it");
    // The build that runs this one has the lock on the usual folder.
    let folder = PathBuf::from(variable("OUT_DIR")).join("wasm");
    let mut cargo = Command::new(variable("CARGO"));
    cargo.args(["rustc", "--package", "cliffless-web", "--crate-type", "cdylib", "--locked"]);
    cargo.args(["--target", TARGET, "--profile", "page", "--target-dir"]).arg(&folder);
    // The outer build's flags and its linter are for another target.
    cargo.env("CARGO_ENCODED_RUSTFLAGS", "-Ctarget-feature=+simd128");
    cargo.env_remove("RUSTC_WORKSPACE_WRAPPER");
    if !cargo.status().is_ok_and(|status| status.success()) {
        println!("cargo::error=cannot build the page, which needs `rustup target add {TARGET}`");
        return;
    }

    let module = folder.join(TARGET).join("page/cliffless_web.wasm");
    println!("cargo::rustc-env=CLIFFLESS_WEB_MODULE={}", module.display());
    println!("cargo::rerun-if-changed=../../Cargo.lock");
    // Cargo lists the module's sources as a rule for make, in which `\ ` is a space in a path.
    let rule = fs::read_to_string(module.with_extension("d")).expect("cargo has written it");
    for source in rule.replace("\\ ", "\0").split_whitespace().skip(1) {
        println!("cargo::rerun-if-changed={}", source.replace('\0', " "));
    }
}
