//! The page behind `recv --http`, and `demo --live`.

use std::net::{SocketAddr, UdpSocket};
use std::time::Duration;

use cliffless_daemon::http::request;
use cliffless_media::{Bands, Raster, ReadOptions, Samples};
use serde_json::Value;

use crate::support::{Browser, Daemon, Scratch, picture};

const MARKUP: &str = "<img src=x onerror=alert(1)>&amp;";

/// A killed demo would leave its daemons running, so even a failing test asks it to stop.
struct Stopped(Option<Daemon>);

impl Drop for Stopped {
    fn drop(&mut self) {
        if let Some(demo) = self.0.take() {
            let _ = std::thread::spawn(move || demo.stop()).join();
        }
    }
}

fn http(daemon: &mut Daemon) -> SocketAddr {
    daemon.wait_for("http")["address"].as_str().unwrap().parse().unwrap()
}

/// A receiver, its link and its page.
fn receiver(scratch: &Scratch, options: &str) -> (Daemon, SocketAddr, SocketAddr) {
    let mut daemon =
        scratch.start(&format!("recv --from udp://127.0.0.1:0 --out out --http 0 {options}"));
    let (link, page) = (daemon.address(), http(&mut daemon));
    (daemon, link, page)
}

fn get(page: SocketAddr, path: &str) -> Vec<u8> {
    let reply = request(page, "GET", path, "").unwrap();
    assert_eq!(reply.status, 200, "{path}: {}", String::from_utf8_lossy(&reply.body));
    reply.body
}

fn state_when(page: SocketAddr, is_ready: impl Fn(&Value) -> bool) -> Value {
    let mut state = Value::Null;
    for _ in 0..2000 {
        state = serde_json::from_slice(&get(page, "/state")).unwrap();
        if is_ready(&state) {
            return state;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    panic!("the view stays at {state}");
}

fn write_cube(scratch: &Scratch) {
    let ramps =
        (0..24 * 16 * 5).map(|at| if at / 384 == 4 { at % 24 } else { at % 384 / 24 } * 100);
    let mut cube = Raster::new(24, 16, Bands::Spectral(5), Samples::U16(ramps.collect()));
    cube.metadata.push(("wavelength".into(), "{400,500,600,700,812.5}".into()));
    cliffless_media::write(&cube, scratch.path("cube.hdr")).unwrap();
}

#[test]
fn the_picture_sharpens_before_it_is_saved_and_the_map_names_each_packet() {
    for header in ["full", "compact"] {
        let scratch = Scratch::new();
        scratch.write("in.ppm", picture(160, 120, 1));
        let framing = format!("--packet-size 200 --header {header}");
        scratch.run(&format!("send in.ppm --to file:sent --packets 40 {framing}"));
        let mut packets: Vec<Vec<u8>> = scratch.read("sent").chunks(200).map(Vec::from).collect();
        // Too much damage to correct.
        packets[3][20..].iter_mut().for_each(|byte| *byte ^= 0x55);
        let (_daemon, link, page) = receiver(&scratch, &format!("--quiet 1h {framing}"));
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        let source =
            cliffless_media::read(scratch.path("in.ppm"), &ReadOptions::default()).unwrap();

        let [early, late] = [0..12, 12..24].map(|batch| {
            for index in batch.clone().filter(|&index| index != 1) {
                socket.send_to(&packets[index], link).unwrap();
            }
            let heard = |state: &Value| {
                state["map"]["packets"][0].as_str().map_or(0, |map| map.matches('r').count())
            };
            let state = state_when(page, |state| heard(state) == batch.end - 2);
            assert!(
                state["map"]["packets"][0].as_str().unwrap().starts_with("rfrdrr"),
                "{header}: {state}"
            );
            assert_eq!(scratch.list("out").iter().filter(|name| name.ends_with(".png")).count(), 0);
            scratch.write("shown.png", get(page, "/picture"));
            let shown =
                cliffless_media::read(scratch.path("shown.png"), &ReadOptions::default()).unwrap();
            cliffless_media::psnr(&source, &shown)
        });
        assert!(late > early + 1.0, "{header}: {early} then {late}");
    }
}

/// The packets of a transmission of `NAME.ppm`.
fn transmit(scratch: &Scratch, name: &str, options: &str) -> Vec<Vec<u8>> {
    scratch.run(&format!("send {name}.ppm --to file:sent --packet-size 200 {options}"));
    let packets = scratch.read("sent").chunks(200).map(Vec::from).collect();
    std::fs::remove_file(scratch.path("sent")).unwrap();
    packets
}

fn play<'a>(link: SocketAddr, packets: impl IntoIterator<Item = &'a Vec<u8>>) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    for packet in packets {
        socket.send_to(packet, link).unwrap();
    }
}

/// The PSNR of a route's picture against `NAME.ppm`.
fn quality(scratch: &Scratch, name: &str, page: SocketAddr, route: &str) -> f64 {
    scratch.write("shown.png", get(page, route));
    let read = |file: &str| cliffless_media::read(scratch.path(file), &ReadOptions::default());
    cliffless_media::psnr(&read(&format!("{name}.ppm")).unwrap(), &read("shown.png").unwrap())
}

/// Leaves previews of `north.ppm` and `south.ppm` in the spool.
fn fill_spool(scratch: &Scratch) {
    for (seed, name) in [(1, "north"), (2, "south")] {
        scratch.write(&format!("{name}.ppm"), picture(160, 120, seed));
        scratch.write("heard", transmit(scratch, name, "--packets 4 --expect clean").concat());
        scratch.run("recv --from file:heard --out earlier --spool spool");
    }
}

#[test]
fn a_continuation_is_shown_joined_to_its_picture_with_or_without_a_spool() {
    for options in ["", "--spool spool"] {
        let scratch = Scratch::new();
        let (mut daemon, link, page) = receiver(&scratch, &format!("--quiet 1h {options}"));
        let [north, _south] = [(1, "north"), (2, "south")].map(|(seed, name)| {
            scratch.write(&format!("{name}.ppm"), picture(160, 120, seed));
            play(link, &transmit(&scratch, name, "--packets 4 --expect clean"));
            daemon.wait_for("delivered")
        });
        let (id, token) = (north["id"].as_str().unwrap(), north["continue"].as_str().unwrap());
        let before = quality(&scratch, "north", page, &format!("/picture?id={id}"));
        let more = format!("--packets 40 --expect clean --continue {token}");
        play(link, &transmit(&scratch, "north", &more)[..20]);
        let state = state_when(page, |state| {
            state["picture"]["id"] == id && state["picture"]["held"]["packets"] == 20
        });
        assert_eq!(state["picture"]["name"], "north");
        assert_eq!(state["holdings"]["count"], 2);
        let after = quality(&scratch, "north", page, "/picture");
        assert!(after > before + 3.0, "{options}: {before} then {after}");
    }
}

#[test]
fn after_a_restart_the_page_has_the_list_the_pictures_and_the_requests_of_status() {
    let scratch = Scratch::new();
    fill_spool(&scratch);
    let (_daemon, _, page) = receiver(&scratch, "--spool spool");
    let state = state_when(page, |state| state["holdings"]["count"] == 2);
    let listed = &scratch.events("status spool")[0]["objects"];
    assert_eq!(state["holdings"]["objects"], *listed);
    assert_eq!(state["picture"]["name"], "south");
    for (held, name) in listed.as_array().unwrap().iter().zip(["north", "south"]) {
        let id = held["id"].as_str().unwrap();
        assert!(quality(&scratch, name, page, &format!("/thumbnails/{id}")) > 18.0, "{name}");
    }
    let want = "north:psnr=50:region=8,8,32,16";
    for (query, flags) in [(format!("want={want}"), format!("--want {want}")), Default::default()] {
        let printed = scratch.run(&format!("status spool --request - {flags}"));
        assert_eq!(get(page, &format!("/request?{query}")), printed.as_bytes());
    }
    let refusal = request(page, "GET", "/request?want=north%3Aregion%3D0,0,161,1", "").unwrap();
    assert!(refusal.status == 400 && refusal.body.ends_with(b"160 x 120"));
}

#[test]
fn each_station_has_its_own_loss() {
    let scratch = Scratch::new();
    scratch.write("in.ppm", picture(160, 120, 1));
    let packets = transmit(&scratch, "in", "--packets 21");
    let mut daemon =
        scratch.start("recv --from udp://127.0.0.1:0 --from udp://127.0.0.1:0 --out out --http 0");
    let (links, page) = ([daemon.address(), daemon.address()], http(&mut daemon));
    play(links[0], packets.iter().step_by(2));
    play(links[1], packets.iter().step_by(5));
    let counts = |state: &Value| {
        let totals = [0, 1].map(|station| &state["stations"][station]["totals"]);
        let mut counts = totals.map(|it| [it["packets"].as_u64(), it["lost"].as_u64()]);
        counts.sort_unstable();
        counts
    };
    state_when(page, |state| counts(state) == [[Some(5), Some(16)], [Some(11), Some(10)]]);
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_makes_a_request_from_ticks_and_from_regions_dragged_by_mouse_or_finger() {
    let scratch = Scratch::new();
    fill_spool(&scratch);
    let (_daemon, _, page) = receiver(&scratch, "--spool spool");
    let mut browser = Browser::start();
    browser.open(page);
    let expect = |browser: &mut Browser, flags: &str| {
        let printed = scratch.run(&format!("status spool --request - {flags}"));
        browser.wait_until(&format!("$('#request').value == {printed:?}"));
    };
    expect(&mut browser, "");
    browser.wait_until("text('#name') == 'south' && $('#holdings img').naturalWidth == 160");

    browser.drag("#overlay", [[0.75, 0.5], [0.25, 0.1]], false);
    expect(&mut browser, "--want south:region=40,12,80,48");
    browser.value("$('#unmark').click(); $('#mark').click()");
    browser.drag("#overlay", [[0.5, 0.5], [1.2, 0.75]], true);
    browser.value("$('#holdings input').click()");
    expect(&mut browser, "--want south:region=80,60,80,30 --want north");
    browser.look("request");

    browser.value(
        "$('#regions').value = '0,0,999,9'; $('#regions').dispatchEvent(new Event('input'))",
    );
    browser.wait_until("text('#problem').includes('160 x 120') && $('#copy').disabled");
}

#[test]
fn only_delivered_files_can_be_downloaded() {
    let scratch = Scratch::new();
    write_cube(&scratch);
    scratch.write("page.html", "<script>alert(1)</script>");
    scratch.write("out/private.txt", "not from the link");
    let (_daemon, link, page) = receiver(&scratch, "");
    scratch.run(&format!("send cube.hdr page.html --lossless --to udp://{link}"));
    let state = state_when(page, |state| state["gallery"].as_array().unwrap().len() == 2);
    let mut names = Vec::new();
    for item in state["gallery"].as_array().unwrap() {
        let id = item["id"].as_str().unwrap();
        for (part, file) in item["files"].as_array().unwrap().iter().enumerate() {
            let name = file["name"].as_str().unwrap();
            assert_eq!(get(page, &format!("/files/{id}/{part}")), scratch.read(name), "{name}");
            names.push(name);
        }
        assert_eq!(request(page, "GET", &format!("/files/{id}/2"), "").unwrap().status, 404);
    }
    names.sort_unstable();
    assert_eq!(names, ["cube.hdr", "cube.raw", "page.html"]);
    for path in [
        "/files/private.txt/0",
        "/files/..%2Fcube.hdr/0",
        "/private.txt",
        "/picture?id=private.txt",
    ] {
        assert_eq!(request(page, "GET", path, "").unwrap().status, 404, "{path}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_follows_a_transfer_and_a_change_of_channel() {
    let scratch = Scratch::new();
    let (_daemon, link, page) = receiver(&scratch, "");
    let mut proxy = scratch.start(&format!(
        "proxy --from udp://127.0.0.1:0 --to udp://{link} --channel clean --seed 1 --http 0"
    ));
    let (entrance, control) = (proxy.address(), http(&mut proxy));
    let send = |path: &str, options: &str| {
        let mut command = scratch.command(&format!("send --to udp://{entrance} {options}"));
        assert!(command.arg(path).status().unwrap().success());
    };
    let mut browser = Browser::start();
    browser.open(page);

    write_cube(&scratch);
    send("cube.hdr", "--lossless");
    browser.wait_until("text('#caption').includes('24 × 16, 5 bands') && text('#count-l') == '0'");
    browser.tab_to("#mode");
    browser.press("ArrowDown");
    browser.tab_to("#band");
    browser.press("End");
    browser.wait_until("text('#caption').includes('wavelength 812.5')");
    // Only the last band is bright at the top right.
    let corner = "const pen = new OffscreenCanvas(24, 16).getContext('2d');
        pen.drawImage($('#picture'), 0, 0); pen.getImageData(23, 0, 1, 1).data[0]";
    assert_eq!(browser.value(corner), 255);
    browser.look("cube");

    let change = r#"{"channel": "binomial:loss=25%+bsc:ber=2e-5", "deliver": "damaged"}"#;
    assert_eq!(request(control, "POST", "/settings", change).unwrap().status, 200);
    scratch.write(&format!("{MARKUP}.ppm"), picture(384, 256, 2));
    send(&format!("{MARKUP}.ppm"), "--packets 100 --packet-size 400 --rate 200kbit");
    browser.wait_until(
        "$('#picture').naturalWidth == 384 && text('#caption').includes('saved as partial')",
    );
    browser.wait_until("['f', 'd', 'l'].every((fate) => text('#count-' + fate) > 0) && !/ 0 lost/.test(text('#totals'))");
    assert_eq!(browser.value("text('#name')"), MARKUP);
    assert_eq!(browser.value("document.querySelectorAll('img').length"), 3);
    browser.look("picture");

    browser.tab_to("#holdings li:last-child button");
    browser.press("Enter");
    browser.wait_until("text('#name') == 'cube' && $('#picture').naturalWidth == 24");
    browser.tab_to("#back");
    browser.press("Enter");
    browser.wait_until("$('#picture').naturalWidth == 384");
    let download =
        "fetch($('#holdings a').href).then((reply) => reply.headers.get('content-disposition'))";
    assert!(browser.value(download).as_str().unwrap().starts_with("attachment"));
}

#[test]
#[ignore = "needs Chromium"]
fn the_demo_shows_equal_protection_falling_off_its_cliff() {
    let scratch = Scratch::new();
    let mut demo = Stopped(Some(scratch.start("demo --live")));
    let mut browser = Browser::start();
    browser.open(http(demo.0.as_mut().unwrap()));
    let quality = |scheme| format!("parseFloat(text('#{scheme}-quality'))");
    let (ulp, equal) = (quality("ulp"), quality("equal"));
    browser.tab_to("#loss");
    browser.press("Home");
    browser.wait_until(&format!(
        "/^(\\d+) of \\1 /.test(text('#equal-packets')) && {ulp} > 25 && {equal} > 25"
    ));
    (0..7).for_each(|_| browser.press("PageUp"));
    browser.wait_until(&format!(
        "text('#loss-value') == '63%' && {ulp} > {equal} + 4 && $('#ulp-picture').naturalWidth"
    ));
    browser.look("demo");

    let receiver: SocketAddr =
        browser.value("$('#ulp-receiver').host").as_str().unwrap().parse().unwrap();
    browser.open(receiver);
    demo.0.take().unwrap().stop();
    assert!(request(receiver, "GET", "/healthz", "").is_err(), "the demo left a receiver running");
    browser.wait_until("text('#connection').startsWith('No answer')");
}
