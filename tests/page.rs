//! The page for browsers, in Chromium, beside the native receiver.

use std::fs;
use std::path::{Path, PathBuf};

use cliffless::Picture;
use serde_json::json;

use crate::support::{Browser, Scratch, data, picture};

const LINKS: &str = "document.querySelectorAll('.links a')";

/// Shows a fresh page, from a file, with no network.
fn open(browser: &mut Browser, scratch: &Scratch) {
    if !scratch.path("page.html").exists() {
        scratch.run("page page.html");
    }
    browser.value("window.isOld = true");
    let url = format!("file://{}", scratch.path("page.html").display());
    browser.call("Page.navigate", json!({"url": url}));
    browser.wait_until("!window.isOld && text('#connection') == 'Runs locally'");
}

fn choose(browser: &mut Browser, setting: &str, value: &str) {
    browser.value(&format!(
        "$('#settings').{setting}.value = '{value}'; $('#settings').dispatchEvent(new Event('change'))"
    ));
}

fn save(browser: &mut Browser, name: &str) -> Vec<u8> {
    let link = format!("[...{LINKS}].find((link) => link.text == '{name}')");
    browser.wait_until(&link);
    let (saved_as, bytes) = browser.download(&link);
    assert_eq!(saved_as, name);
    bytes
}

fn files_ending(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap();
    let paths = entries.map(|entry| entry.unwrap().path().canonicalize().unwrap());
    paths.filter(|path| path.extension().is_some_and(|end| end == extension)).collect()
}

#[test]
#[ignore = "needs Chromium and real data"]
fn two_stations_captures_give_what_neither_has_alone() {
    let (scratch, mut browser) = (Scratch::new(), Browser::start());
    fs::copy(data("kodak/kodim23.png"), scratch.path("parrots.png")).unwrap();
    let link = "--header compact --packet-size 200";
    scratch.run(&format!("send parrots.png {link} --packets 200 --seed 1 --to kiss:sent"));
    for (seed, to) in [(1, "kiss:north.kiss"), (2, "hex:south.txt")] {
        scratch.run(&format!(
            "proxy --from kiss:sent --to {to} --channel binomial:loss=55% --seed {seed}"
        ));
    }
    scratch.run(&format!("recv {link} --from kiss:north.kiss --out north"));
    scratch.run(&format!("recv {link} --from kiss:north.kiss --from hex:south.txt --out both"));
    let original = Picture::read(scratch.path("parrots.png")).unwrap();
    let psnr = |folder| {
        let path = scratch.path(folder).join(&scratch.list(folder)[0]);
        original.psnr(&Picture::read(path).unwrap()).unwrap()
    };
    assert!(psnr("both") > psnr("north") + 2.0);

    // It is served this time, and finds the header and the size by itself.
    let mut server = scratch.start("page --http 0");
    let address = server.wait_for("http")["address"].as_str().unwrap().to_owned();
    browser.call("Page.navigate", json!({"url": format!("http://{address}/")}));
    browser.wait_until("text('#connection') == 'Runs locally'");
    server.stop();
    browser.look("page-empty");
    browser.drop_files(&[scratch.path("north.kiss"), scratch.path("south.txt")]);
    browser.wait_until(
        "$('#picture').naturalWidth == 768 && text('#caption').includes('saved as') \
         && !$('.gallery img').hidden && $('#working').hidden && $('#stations').rows.length == 2",
    );
    assert!(save(&mut browser, "parrots.png") == scratch.read("both/parrots.png"));
    assert_eq!(browser.value("text('#settings-summary')"), "compact header, packets of 200 bytes");
    assert_eq!(browser.value("$('#notices').hidden && $('#trouble').hidden"), true);
    browser.wait_until("$('#request').value");
    browser.look("page-two-stations");
}

#[test]
#[ignore = "needs Chromium"]
fn every_golden_capture_gives_the_native_receivers_files() {
    let (scratch, mut browser) = (Scratch::new(), Browser::start());
    scratch.write("key", "ab".repeat(32));
    let mut compared = 0;
    for capture in files_ending("../../tests/golden", "packets") {
        let name = capture.file_stem().unwrap().to_str().unwrap();
        let (header, size, inner) = match name {
            "catalogue" => ("compact", "17", ""),
            "compact" => ("compact", "32", ""),
            "inner" => ("full", "200", "8/14"),
            "inner-compact" => ("compact", "80", "8/12:m4"),
            "second-pass" => ("compact", "64", ""),
            "stream-pieces" => ("compact", "120", ""),
            _ => ("full", "1200", ""),
        };
        let mut flags = format!("--header {header} --packet-size {size}");
        open(&mut browser, &scratch);
        choose(&mut browser, "header", header.trim_start_matches("full"));
        choose(&mut browser, "packet_size", size);
        if !inner.is_empty() {
            flags += &format!(" --inner {inner}");
            choose(&mut browser, "inner", inner);
        }
        if matches!(name, "keyed" | "encrypted") {
            flags += " --key-file key";
            choose(&mut browser, "key", &"ab".repeat(32));
        }
        fs::copy(&capture, scratch.path("heard")).unwrap();
        let video = if name == "frames" { "video.y4m" } else { "video.ts" };
        scratch.run(&format!(
            "recv --from file:heard --out {name} --stream-to file:{name}/{video} {flags}"
        ));
        browser.drop_files(std::slice::from_ref(&capture));
        let is_file = |file: &String| scratch.path(name).join(file).is_file();
        for file in scratch.list(name).into_iter().filter(is_file) {
            let native = scratch.read(&format!("{name}/{file}"));
            if !native.is_empty() {
                assert!(save(&mut browser, &file) == native, "{name}: {file}");
                compared += 1;
            }
        }
    }
    assert!(compared >= 24, "only {compared} files");
}

#[test]
#[ignore = "needs Chromium"]
fn every_golden_coded_file_gives_the_native_decoders_samples() {
    let (scratch, mut browser) = (Scratch::new(), Browser::start());
    let files = files_ending("../codec/tests/golden", "clf");
    open(&mut browser, &scratch);
    browser.drop_files(&files);
    browser.wait_until(&format!("{LINKS}.length == {}", files.len()));
    assert!(files.len() >= 20);
    for link in 0..files.len() {
        let (name, bytes) = browser.download(&format!("{LINKS}[{link}]"));
        let coded = files[0].with_file_name(&name).with_extension("clf");
        fs::copy(coded, scratch.path("coded.clf")).unwrap();
        scratch.run(&format!("decode coded.clf {name}"));
        assert!(bytes == scratch.read(&name), "{name}");
    }
}

/// Headless Chromium cannot be given a port, so this stands in for the browser's own.
const TNC: &str = "
    window.tnc = { readable: null, close: async () => (tnc.isClosed = true) };
    tnc.open = async (options) => {
        tnc.options = options;
        tnc.readable = new ReadableStream({ start: (stream) => (tnc.stream = stream) });
    };
    navigator.serial.requestPort = async () => tnc;";

#[test]
#[ignore = "needs Chromium"]
fn a_picture_from_a_tnc_sharpens_as_its_frames_come() {
    let (scratch, mut browser) = (Scratch::new(), Browser::start());
    scratch.write("view.ppm", picture(320, 240, 1));
    scratch.run(
        "send view.ppm --packets 60 --packet-size 200 --seed 1 --to kiss:sent?callsign=N0CALL",
    );
    scratch.run("recv --from kiss:sent --out out");
    let sent = scratch.read("sent");
    open(&mut browser, &scratch);
    browser.value(&format!("{TNC} $('#connect').click()"));
    browser.wait_until("text('#connect') == 'Disconnect' && tnc.options.baudRate == 9600");
    let (first, rest) = sent.split_at(sent.len() / 2);
    let give = |bytes: &[u8]| format!("tnc.stream.enqueue(new Uint8Array({bytes:?}))");
    browser.value(&give(first));
    browser.wait_until("$('#picture').naturalWidth == 320 && text('#caption').includes('partial')");
    browser.value(&format!("window.blurred = $('#picture').src; {}", give(rest)));
    browser.wait_until("$('#picture').src != blurred && text('#caption').includes('as complete')");
    assert!(save(&mut browser, "view.png") == scratch.read("out/view.png"));
    browser.value("$('#connect').click()");
    browser.wait_until("tnc.isClosed && text('#connect') == 'Connect a TNC'");
    assert_eq!(browser.download("$('#save-heard')"), ("heard-1.kiss".into(), sent));
}

#[test]
#[ignore = "needs Chromium"]
fn mistakes_are_named_and_names_stay_text() {
    let (scratch, mut browser) = (Scratch::new(), Browser::start());
    let markup = "<img src=x onerror=alert(1)>";
    scratch.write(&format!("in/{markup}"), "a note");
    scratch.run("send in/ --to pcap:note.pcap");
    scratch.write("view.ppm", picture(64, 48, 1));
    scratch
        .run("send view.ppm --header compact --packet-size 90 --packets 30 --to kiss:other.kiss");
    scratch.write("pass.wav", b"RIFF and so on");
    scratch.write("short.clf", b"\x89CLF");
    scratch.write("empty", "");
    open(&mut browser, &scratch);
    let names = ["note.pcap", "other.kiss", "pass.wav", "short.clf", "empty"];
    browser.drop_files(&names.map(|name| scratch.path(name)));
    for notice in ["pass.wav: this looks like audio", "short.clf: ", "empty: no packets"] {
        browser.wait_until(&format!("text('#notices').includes('{notice}')"));
    }
    browser.wait_until(&format!("text('.links a') == '{markup}' && !$('img[onerror]')"));
    browser.wait_until("text('#suggested').includes('compact header, packets of 90 bytes')");
    browser.look("page-mistakes");

    // What was dropped is read again from here on, whatever has become of its file.
    scratch.write("other.kiss", "");
    choose(&mut browser, "key", "abc");
    browser.wait_until("text('#trouble').startsWith('Key: ')");
    choose(&mut browser, "key", "");
    browser.wait_until("$('#trouble').hidden && !$('#suggestion').hidden");
    browser.value("$('#adopt').click()");
    browser.wait_until("text('.links a') == 'view.png' && !$('#picture').hidden");
    choose(&mut browser, "soft", "f32");
    browser.wait_until("$('#picture').hidden && text('#name') == 'No picture yet'");
}
