//! What takes more than one burst of packets: merging, resuming, carousels, refinement, feedback.

use std::collections::HashSet;
use std::net::UdpSocket;

use serde_json::Value;

use crate::pictures::{quality, with_photo};
use crate::support::{Scratch, lose, named, random_bytes};

fn last_delivery(events: &[Value]) -> Value {
    (*named(events, "delivered").last().expect("a delivery")).clone()
}

#[test]
fn two_stations_together_get_what_neither_does() {
    let scratch = Scratch::new();
    scratch.write("data.bin", random_bytes(1, 500_000));
    scratch.run("send data.bin --repair 50% --to file:sent");
    scratch.write("north", lose(&scratch.read("sent"), 1200, 0.4, 1));
    scratch.write("south", lose(&scratch.read("sent"), 1200, 0.6, 2));
    assert!(named(&scratch.events("recv --from file:north --out out"), "delivered").is_empty());
    let events = scratch.events("recv --from file:north --from file:south --out out");
    assert_eq!(scratch.read("out/data.bin"), scratch.read("data.bin"));
    let links = &named(&events, "summary")[0]["links"];
    for (link, loss) in [(0, 0.4), (1, 0.6)] {
        assert!((links[link]["loss"].as_f64().unwrap() - loss).abs() < 0.05, "{links}");
    }
}

#[test]
fn a_sender_with_a_state_folder_never_repeats_a_packet() {
    let scratch = with_photo();
    scratch.write("data.bin", random_bytes(1, 30_000));
    let send = "send photo.ppm data.bin --effort fast --packets 60 --repair 0 --packet-size 200 --state state --to";
    let listener = UdpSocket::bind("127.0.0.1:0").unwrap();
    let sender =
        scratch.start(&format!("{send} udp://{} --rate 20kbit", listener.local_addr().unwrap()));
    let mut packet = [0; 200];
    let mut next = || listener.recv(&mut packet).ok().map(|_| packet);
    let mut interrupted = vec![next().unwrap(), next().unwrap()];
    sender.stop();
    listener.set_nonblocking(true).unwrap();
    interrupted.extend(std::iter::from_fn(next));
    scratch.write("pass0", interrupted.concat());
    (1..4).for_each(|pass| drop(scratch.run(&format!("{send} file:pass{pass}"))));

    let passes = [0, 1, 2, 3].map(|pass| scratch.read(&format!("pass{pass}")));
    assert_eq!(passes[0].len() + passes[1].len(), passes[2].len());
    let all = passes.concat();
    assert_eq!(all.chunks(200).collect::<HashSet<_>>().len(), all.len() / 200);
    scratch.write("heard", lose(&all, 200, 0.55, 1));
    let events = scratch.events("recv --from file:heard --out out");
    assert!(named(&events, "delivered").iter().all(|event| event["status"] != "partial"));
    assert_eq!(scratch.list("out"), ["data.bin", "photo.png"]);
}

#[test]
fn a_carousel_serves_a_late_receiver_and_stops_when_told() {
    let scratch = with_photo();
    scratch.write("data.bin", random_bytes(1, 30_000));
    scratch.run("keygen key");
    // The test relays, so that it decides when the receiver joins.
    let air = UdpSocket::bind("127.0.0.1:0").unwrap();
    let mut sender = scratch.start(&format!(
        "send photo.ppm data.bin --packets 20 --repair forever --rate 4Mbit --key-file key \
         --feedback-from udp://127.0.0.1:0 --to udp://{}",
        air.local_addr().unwrap()
    ));
    let back = sender.address();
    let mut packet = [0; 1200];
    (0..700).for_each(|_| assert_eq!(air.recv(&mut packet).unwrap(), 1200));
    let mut receiver = scratch.start(&format!(
        "recv --from udp://127.0.0.1:0 --out out --key-file key --feedback-to udp://{back}"
    ));
    let address = receiver.address();
    std::thread::spawn(move || {
        for number in 0.. {
            if air.recv(&mut packet).is_ok() && number % 5 != 0 {
                let _ = air.send_to(&packet, address);
            }
        }
    });
    let events = sender.wait();
    assert_eq!(named(&events, "sent").iter().filter(|event| event["confirmed"] == true).count(), 2);
    receiver.stop();
    assert_eq!(scratch.read("out/data.bin"), scratch.read("data.bin"));
    assert!(quality(&scratch, "out/photo.png") > 33.0);
}

#[test]
fn a_run_resumed_with_more_repair_sends_and_counts_the_rest() {
    let scratch = with_photo();
    let send = "send photo.ppm --effort fast --packets 20 --packet-size 200 --state state";
    let listener = UdpSocket::bind("127.0.0.1:0").unwrap();
    let sender = scratch
        .start(&format!("{send} --to udp://{} --rate 2kbit", listener.local_addr().unwrap()));
    listener.recv(&mut [0; 200]).unwrap();
    let first = named(&sender.stop(), "summary")[0]["packets"].as_u64().unwrap() as usize;
    assert!(first < 20, "it was stopped on the way");

    let events = scratch.events(&format!("{send} --repair 10 --to file:second"));
    assert_eq!(named(&events, "sent")[0]["packets"], 30 - first);
    let second = scratch.read("second");
    assert_eq!(second.chunks(200).collect::<HashSet<_>>().len(), 30 - first);
}

#[test]
fn a_preview_is_refined_as_if_it_had_all_been_sent_at_once() {
    let scratch = with_photo();
    let send = "send photo.ppm --packet-size 200 --expect binomial:loss=5%";
    let receive = |pass: &str| {
        last_delivery(&scratch.events(&format!("recv --from file:{pass} --out out --spool spool")))
    };
    scratch.run(&format!("{send} --packets 6 --effort fast --to file:pass0"));
    let preview = receive("pass0");
    let mut latest = preview.clone();
    for pass in ["pass1", "pass2"] {
        let (bookmark, before) =
            (latest["continue"].as_str().unwrap(), latest["bytes"].as_u64().unwrap());
        let sent =
            scratch.events(&format!("{send} --packets 20 --continue {bookmark} --to file:{pass}"));
        latest = receive(pass);
        let (added, carried) =
            (latest["bytes"].as_u64().unwrap() - before, &named(&sent, "sending")[0]["bytes"]);
        assert_eq!(added + 10, carried.as_u64().unwrap(), "nothing is sent twice");
    }
    assert_eq!(
        (&latest["id"], scratch.list("out")),
        (&preview["id"], vec!["photo.png".to_owned()])
    );

    let with_magic = latest["bytes"].as_u64().unwrap() + 4;
    let encode = "encode photo.ppm once.clf --effort fast --quality-records";
    scratch.run(&format!("{encode} --bytes {with_magic}"));
    scratch.run("decode once.clf once.png");
    assert_eq!(quality(&scratch, "out/photo.png"), quality(&scratch, "once.png"));

    scratch.write("backwards", ["pass2", "pass1", "pass0"].map(|pass| scratch.read(pass)).concat());
    scratch.run("recv --from file:backwards --out merged");
    assert_eq!(scratch.read("merged/photo.png"), scratch.read("out/photo.png"));

    scratch.write("photo.ppm", crate::support::picture(200, 150, 2));
    let other = format!(
        "{send} --packets 20 --continue {} --to file:x",
        preview["continue"].as_str().unwrap()
    );
    assert!(scratch.fail(&other, 1).contains("another picture"));
}

#[test]
fn a_continuation_names_a_picture_and_cannot_swap_it_for_another() {
    let scratch = with_photo();
    let receive =
        |pass: &str| scratch.events(&format!("recv --from file:{pass} --out out --spool spool"));
    scratch.run("send photo.ppm --packet-size 200 --packets 30 --to file:preview");
    scratch.write("start", &scratch.read("preview")[..2 * 200]);
    let start = last_delivery(&receive("start"));
    let (id, bookmark) = (start["id"].as_str().unwrap(), start["continue"].as_str().unwrap());
    assert_eq!(scratch.list("out"), [format!("{id}.png")]);
    scratch.run(&format!("send photo.ppm --packets 8 --continue {bookmark} --to file:rest"));
    receive("rest");
    let refined = scratch.read("out/photo.png");

    scratch.write("other.ppm", crate::support::picture(200, 150, 2));
    scratch.run(&format!("send other.ppm --packets 40 --continue {id}:0 --to file:swap"));
    assert!(named(&receive("swap"), "delivered").is_empty());
    assert_eq!(
        (scratch.list("out"), scratch.read("out/photo.png")),
        (vec!["photo.png".into()], refined)
    );
}

#[test]
fn a_picture_past_a_limit_waits_in_the_spool_for_a_higher_one() {
    let scratch = with_photo();
    scratch.run("send photo.ppm --packets 8 --to file:sent");
    let events = scratch.events("recv --from file:sent --out out --spool spool --max-samples 100");
    assert!(named(&events, "error")[0]["message"].as_str().unwrap().contains("--max-samples"));
    scratch.write("nothing", "");
    scratch.run("recv --from file:nothing --out out --spool spool");
    assert_eq!(scratch.list("out"), ["photo.png"]);
}
