//! Pictures as sound, through Direwolf and gr-satellites.

use std::fs::File;
use std::io::Write;
use std::process::Stdio;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::namespace::{Namespace, Tool};
use crate::support::sample::Sample;
use crate::support::{PROGRAM, Scratch, named, wait_until};

const KISS: &str = "kiss+tcp://localhost:8001";
const AGWPE: &str = "agwpe+tcp://localhost:8000";
const AFSK_1200: &str = "ARATE 22050\nMODEM 1200";
const G3RUH_9600: &str = "ARATE 48000\nMODEM 9600";

/// What gr-satellites needs to know of a satellite that is not in its list.
const SATELLITE: &str = "\
name: Cliffless
norad: 99999
data:
  &packets Packets:
    unknown
transmitters:
  downlink:
    frequency: 435.0e+6
    modulation: FSK
    baudrate: 9600
    framing: AX.25 G3RUH
    data:
    - *packets
";

/// A modem that hears its standard input.
fn direwolf(scratch: &Scratch, host: &Namespace, name: &str, speaker: &str, modem: &str) -> Tool {
    let settings = format!("{modem}\nFULLDUP ON\nAGWPORT 8000\nKISSPORT 8001");
    scratch.write(&format!("{name}.conf"), format!("ADEVICE stdin {speaker}\n{settings}\n"));
    let mut command =
        host.command("stdbuf", &format!("-oL direwolf -t 0 -q d -d a -c {name}.conf"));
    let log = File::create(scratch.path(&format!("{name}.log"))).unwrap();
    Tool(command.stdin(Stdio::piped()).stdout(log).spawn().unwrap())
}

#[test]
#[ignore = "needs root, iproute2 and Direwolf"]
fn a_picture_crosses_direwolf_and_noisy_audio_from_kiss_to_agwpe() {
    cross_direwolf(KISS, AGWPE);
}

#[test]
#[ignore = "needs root, iproute2 and Direwolf"]
fn a_picture_crosses_direwolf_and_noisy_audio_from_agwpe_to_kiss() {
    cross_direwolf(AGWPE, KISS);
}

fn cross_direwolf(sent_by: &str, heard_by: &str) {
    const PACKETS: usize = 24;
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, PACKETS, 64);
    let (balloon, ground) = (Namespace::new(&scratch), Namespace::new(&scratch));
    let logged =
        |log: &str, text: &str| String::from_utf8_lossy(&scratch.read(log)).matches(text).count();

    let _transmitter = direwolf(&scratch, &balloon, "tx", "file:air.raw,raw", AFSK_1200);
    // Another station follows ours, and so shows when the last of our frames has been dealt with.
    for (station, link, send, frames) in [
        ("N0CALL-11", sent_by, &sample.send[..], PACKETS),
        ("OTHER", KISS, "send tx.conf --packet-size 64 --repair 0", 3),
    ] {
        let to = format!("{link}?callsign={station}");
        balloon.run(PROGRAM, &format!("{send} --to {to} --rate 1200 --frame-time 50ms"));
        wait_until("it is on the air", || logged("tx.log", &format!("{station}>CQ:")) >= frames);
    }

    let mut modem = direwolf(&scratch, &ground, "rx", "null", AFSK_1200);
    let receiver = ground.start(&format!("recv --from {heard_by}?from=N0CALL-11 --out out"));
    // An AGWPE client hears nothing until Direwolf has read its request.
    let sign = if heard_by == KISS { "Attached to KISS" } else { "Activate reception" };
    wait_until("the receiver is attached", || logged("rx.log", sign) == 1);
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let air = [scratch.read("air.raw"), vec![0; 100_000]].concat();
    let noisy = air.as_chunks().0.iter().enumerate().flat_map(|(at, &sample)| {
        // The signal is 3 dB above the noise, but for a fade in the fifth and sixth seconds.
        let attenuation = if (4..6).contains(&(at / 22_050)) { 32 } else { 8 };
        let noise: i16 = (0..4).map(|_| rng.random_range(-1800..=1800)).sum();
        (i16::from_le_bytes(sample) / attenuation + noise).to_le_bytes()
    });
    modem.0.stdin.as_mut().unwrap().write_all(&noisy.collect::<Vec<_>>()).unwrap();
    wait_until("all is heard", || logged("rx.log", "OTHER>CQ:") > 0);

    let events = receiver.stop();
    let heard = logged("rx.log", "N0CALL-11>CQ:");
    assert!((PACKETS / 2..PACKETS).contains(&heard), "{heard} frames got through the noise");
    assert_eq!(named(&events, "summary")[0]["packets"], heard);
    assert_eq!(scratch.list("out"), ["photo.png"]);
}

#[test]
#[ignore = "needs root, iproute2, Direwolf and gr-satellites"]
fn frames_that_gr_satellites_decodes_give_the_picture() {
    const PACKETS: usize = 32;
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, PACKETS, 200);
    let host = Namespace::new(&scratch);
    let _transmitter = direwolf(&scratch, &host, "tx", "file:air.raw,raw", G3RUH_9600);
    // Another station's frames follow ours, so that none of ours is left in a buffer.
    for (station, frames) in [("N0CALL", PACKETS), ("OTHER", 8)] {
        let send = Sample::new(&scratch, 1, frames, 200).send;
        host.run(PROGRAM, &format!("{send} --to {KISS}?callsign={station} --rate 9600"));
        let log = || String::from_utf8_lossy(&scratch.read("tx.log")).into_owned();
        wait_until("it is on the air", || {
            log().matches(&format!("{station}>CQ:")).count() >= frames
        });
    }

    scratch.write("satellite.yml", SATELLITE);
    let flags =
        "./satellite.yml --rawint16 /dev/stdin --samp_rate 48000 --hexdump --kiss_server 8100";
    let mut command = host.command("gr_satellites", flags);
    // It would submit what it decodes to SatNOGS, though this host has no network to do it on.
    command.env("GR_SATELLITES_SUBMIT_TLM", "0").env("HOME", scratch.path(""));
    command.stdin(Stdio::piped()).stdout(File::create(scratch.path("dump.txt")).unwrap());
    let mut decoder = Tool(command.spawn().unwrap());
    let mut receiver = host.start("recv --from kiss+tcp://localhost:8100?from=N0CALL --out live");
    wait_until("the receiver is attached", || {
        let shown = host.command("ss", "-Htn state established dport = 8100").output();
        !shown.unwrap().stdout.is_empty()
    });
    decoder.0.stdin.take().unwrap().write_all(&scratch.read("air.raw")).unwrap();
    while receiver.wait_for("delivered")["status"] == "partial" {}
    // gr-satellites aborts if its client leaves while it is still sending.
    assert!(decoder.0.wait().unwrap().success());
    assert_eq!(sample.copies(&scratch, &receiver.stop()), 1);

    let events = scratch.events("recv --from hex:dump.txt?from=N0CALL --out dumped");
    assert_eq!(sample.copies(&scratch, &events), 1);
    assert_eq!(named(&events, "summary")[0]["packets"], PACKETS);
}
