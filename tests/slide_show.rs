//! `send --every` and `recv --keep`, which let a link run unattended.

use crate::support::{Scratch, named, picture};

#[test]
fn each_round_sends_what_is_there_now_under_a_fresh_id() {
    let scratch = Scratch::new();
    scratch.write("in/first.ppm", picture(40, 30, 1));
    let mut receiver = scratch.start("recv --from udp://127.0.0.1:0 --out out");
    let to = receiver.address();
    let sender = scratch.start(&format!("send in/ --every 50ms --packets 4 --to udp://{to}"));
    let [first, again] = [(); 2].map(|()| receiver.wait_for("delivered"));
    assert_ne!(first["id"], again["id"]);

    scratch.write("second.ppm", picture(40, 30, 2));
    std::fs::rename(scratch.path("second.ppm"), scratch.path("in/second.ppm")).unwrap();
    while receiver.wait_for("delivered")["path"] != "out/second.png" {}
    sender.stop();
    receiver.stop();
}

#[test]
fn only_the_newest_pictures_are_kept_and_nothing_else_is_removed() {
    let scratch = Scratch::new();
    for (seed, name) in (0..).zip(["a", "b", "c", "d"]) {
        scratch.write(&format!("in/{name}.ppm"), picture(40, 30, seed));
    }
    scratch.write("in/a.txt", "an exact file");
    scratch.write("out/mine.png", "the user's");
    scratch.run("send in/ --packets 4 --to file:capture");
    let events = scratch.events("recv --from file:capture --out out --keep 2");
    let paths = named(&events, "delivered").into_iter().filter_map(|event| event["path"].as_str());
    let pictures = paths.rev().filter_map(|path| path.strip_prefix("out/")?.strip_suffix(".png"));
    let mut expected: Vec<_> = pictures.take(2).map(|stem| format!("{stem}.png")).collect();
    expected.extend(["a.txt", "mine.png"].map(String::from));
    expected.sort();
    assert_eq!(scratch.list("out"), expected);
    assert_eq!(expected.len(), 4);
}
