//! Pictures through the daemons.

use cliffless_media::{ReadOptions, psnr, read};

use crate::support::{IN_USE, Scratch, lose, named, picture};

const SEND: &str = "send photo.ppm --packet-size 200";

pub fn with_photo() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("photo.ppm", picture(200, 150, 1));
    scratch
}

/// The PSNR of a file against `photo.ppm`.
pub fn quality(scratch: &Scratch, copy: &str) -> f64 {
    let open = |name| read(scratch.path(name), &ReadOptions::default()).unwrap();
    psnr(&open("photo.ppm"), &open(copy))
}

#[test]
fn three_daemons_carry_a_picture_through_loss() {
    let scratch = with_photo();
    scratch.write("link.toml", "packet-size = 200\n[proxy]\nchannel = [\"binomial:loss=5%\", \"gilbert:loss=5%,burst=3\"]\nseed = 1\n");
    let mut receiver = scratch.start("recv --from udp://127.0.0.1:0 --out out");
    let onward = receiver.address();
    let mut proxy = scratch
        .start(&format!("proxy --config link.toml --from udp://127.0.0.1:0 --to udp://{onward}"));
    let sent = scratch.events(&format!(
        "send photo.ppm --config link.toml --packets 60 --to udp://{}",
        proxy.address()
    ));
    while receiver.wait_for("delivered")["status"] != "complete" {}
    assert!(named(&proxy.stop(), "summary")[0]["dropped"].as_u64() > Some(0));
    assert_eq!(named(&receiver.stop(), "delivered")[0]["id"], named(&sent, "sending")[0]["id"]);
    assert_eq!(scratch.list("out"), ["photo.png"]);
    assert!(quality(&scratch, "out/photo.png") > 33.0);
}

#[test]
fn quality_falls_gently_where_equal_protection_has_its_cliff() {
    let scratch = with_photo();
    let qualities = |scheme: &str, plan: &str| {
        scratch.run(&format!("{SEND} --packets 60 {plan} --to file:sent"));
        let sent = scratch.read("sent");
        assert_eq!(sent.len(), 60 * 200);
        [60, 40, 25, 12].map(|count| {
            scratch.write("heard", &sent[(60 - count) * 200..]);
            let events = scratch.events(&format!("recv --from file:heard --out {scheme}{count}"));
            named(&events, "delivered")
                .last()
                .map_or(0.0, |event| quality(&scratch, event["path"].as_str().unwrap()))
        })
    };
    let ulp = qualities("ulp", "");
    assert!(ulp.is_sorted_by(|a, b| a >= b) && ulp[3] > 18.0, "{ulp:?}");
    assert_eq!(qualities("equal", "--scheme equal --expect binomial:loss=30% --doubt 0")[3], 0.0);
}

#[test]
fn a_fixed_quality_arrives_and_lossless_is_verified() {
    let scratch = with_photo();
    for (budget, status, least) in
        [("--psnr 36", "complete", 36.0), ("--lossless", "exact", f64::INFINITY)]
    {
        scratch.run(&format!("{SEND} {budget} --expect binomial:loss=10% --to file:sent"));
        scratch.write("heard", lose(&scratch.read("sent"), 200, 0.08, 1));
        let events = scratch.events(&format!("recv --from file:heard --out {status}"));
        assert_eq!(named(&events, "delivered").last().unwrap()["status"], status);
        assert!(quality(&scratch, &format!("{status}/photo.png")) >= least);
    }
}

#[test]
fn the_smallest_pictures_cross() {
    let scratch = Scratch::new();
    for (width, height) in [(1, 1), (1, 9), (7, 2)] {
        scratch.write("photo.ppm", picture(width, height, 2));
        scratch.run("send photo.ppm --to file:sent");
        scratch.run(&format!("recv --from file:sent --out {width}x{height}"));
        assert!(quality(&scratch, &format!("{width}x{height}/photo.png")) > 50.0);
    }
}

#[test]
fn a_better_version_replaces_the_first_and_takes_its_name() {
    let scratch = with_photo();
    scratch.run(&format!("{SEND} --packets 60 --to file:sent"));
    let sent = scratch.read("sent");
    scratch.write("early", &sent[..2 * 200]);
    scratch.write("late", &sent[2 * 200..]);
    let events = scratch.events("recv --from file:early --out out --spool spool");
    let first = named(&events, "delivered")[0];
    assert_eq!(first["status"], "partial");
    assert_eq!(scratch.list("out"), [format!("{}.png", first["id"].as_str().unwrap())]);
    let events = scratch.events("recv --from file:late --out out --spool spool");
    assert_eq!(named(&events, "delivered").last().unwrap()["id"], first["id"]);
    assert_eq!(scratch.list("out"), ["photo.png"]);
}

#[test]
fn a_users_own_progressive_payload_gives_its_longest_prefix() {
    let scratch = Scratch::new();
    let payload = crate::support::random_bytes(1, 6000);
    scratch.write("own.j2k", &payload);
    scratch.write("curve.csv", "bytes,psnr\n0,12\n200,22\n1000,28\n3000,33\n6000,37\n");
    scratch.run("send own.j2k --curve curve.csv --expect binomial:loss=10% --packet-size 200 --to file:sent");
    let events = scratch.events("recv --from file:sent --out whole");
    assert_eq!(named(&events, "delivered")[0]["status"], "exact");
    assert_eq!(scratch.read("whole/own.j2k"), payload);
    scratch.write("heard", &scratch.read("sent")[20 * 200..]);
    let events = scratch.events("recv --from file:heard --out part");
    let prefix = scratch.read(named(&events, "delivered")[0]["path"].as_str().unwrap());
    assert!((200..6000).contains(&prefix.len()) && payload.starts_with(&prefix));
}

#[test]
fn mistakes_get_one_line_that_names_the_cause() {
    let scratch = with_photo();
    scratch.write("bad.toml", "pakets = 4\n");
    scratch.write("cut.png", b"\x89PNG\r\n\x1a\n\0\0");
    scratch.write("capture", "an earlier run");
    let taken = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let in_use = format!("recv --from udp://{}", taken.local_addr().unwrap());
    for (line, status, cause) in [
        ("send nowhere.png --to file:capture", 1, "nowhere.png"),
        ("send cut.png --to file:capture", 1, "--exact"),
        ("send photo.ppm --to file:capture --pakets 4", 2, "--pakets"),
        ("send photo.ppm --to file:capture --config bad.toml", 2, "pakets"),
        ("send photo.ppm --to file:capture --packets 4 --bpp 1", 2, "--bpp"),
        ("send photo.ppm --to file:capture --bpp 0.001", 1, "budget is too small"),
        ("send photo.ppm --to file:capture --packets 1 --packet-size 22", 1, "budget"),
        ("send photo.ppm --to file:capture --packet-size 15", 2, "22 to"),
        ("send photo.ppm --to file:capture --header compact --packets 300", 2, "255"),
        ("send photo.ppm --to file:photo.ppm", 2, "overwrite"),
        ("recv --from file:nowhere", 1, "nowhere"),
        ("recv --from file:capture --out photo.ppm/out", 1, "photo.ppm/out"),
        (&in_use, 1, IN_USE),
    ] {
        let error = scratch.fail(line, status);
        assert!(error.contains(cause), "{line}: {error}");
    }
    assert_eq!(scratch.read("capture"), b"an earlier run");
    assert_eq!(named(&scratch.events("recv --from file:capture"), "summary")[0]["junk_bytes"], 14);
}

#[test]
fn the_demo_prints_its_table_and_draws_its_sheet() {
    let scratch = with_photo();
    let table = scratch.run("demo photo.ppm --losses 0%,20%,62% --draws 3");
    let row = |loss| -> Vec<f64> {
        let line = table.lines().find(|line| line.trim().starts_with(loss)).unwrap();
        let line = line.replace("nothing", "0");
        line.split_whitespace().skip(2).filter_map(|word| word.parse().ok()).collect()
    };
    let ([ulp, equal, coded_jpeg, jpeg], lossy) = (row("0%").try_into().unwrap(), row("62%"));
    assert!((ulp - equal).abs() < 2.0 && ulp > coded_jpeg && jpeg > coded_jpeg, "{table}");
    // The block code holds up to its loss, and then falls off its cliff.
    assert!(row("20%")[2] == coded_jpeg && row("20%")[3] < jpeg - 5.0, "{table}");
    assert!(lossy[2] < lossy[0] - 5.0, "{table}");
    assert!(
        lossy[0] < ulp && lossy[0] > 25.0 && lossy[0] >= lossy[1] && lossy[1] < equal - 5.0,
        "{table}"
    );
    let sheet = read(scratch.path("demo-out/contact-sheet.png"), &ReadOptions::default()).unwrap();
    assert!(sheet.width > 3 * 200 && sheet.height > 4 * 150);
}

#[test]
fn inspect_explains_a_capture_and_a_coded_file() {
    let scratch = with_photo();
    scratch.run(&format!("{SEND} --packets 60 --to file:sent"));
    let sent = scratch.read("sent");
    scratch.write("heard", [&sent[..10 * 200], &sent[45 * 200..]].concat());
    let report = &scratch.events("inspect heard")[0];
    let object = &report["objects"][0];
    assert_eq!((&report["links"][0]["lost"], &object["status"]), (&35.into(), &"partial".into()));
    assert!(scratch.run("inspect heard").contains("shards 10-44"));

    let needed = object["next_level_needs"].as_u64().unwrap() as usize;
    scratch.write("more", &sent[30 * 200..(30 + needed) * 200]);
    let merged = &scratch.events("inspect heard more")[0]["objects"][0];
    assert!(merged["levels_recovered"].as_u64() > object["levels_recovered"].as_u64());

    scratch.run("encode photo.ppm photo.clf --bytes 3000");
    assert!(
        scratch.run("inspect photo.clf").starts_with("3000 bytes: 200 x 150 x 3, effort normal")
    );
}
