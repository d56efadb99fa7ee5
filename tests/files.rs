//! Exact files: their names, their folders, and disks that fail.

use std::fs;
use std::io::Cursor;
use std::net::UdpSocket;
use std::process::Command;

use cliffless_protocol::file::{FileTransmitter, Trailer};
use cliffless_protocol::wire::{Framing, Id};

use crate::support::{PROGRAM, Scratch, lose, named, picture, random_bytes};

#[test]
fn a_folder_arrives_bit_for_bit_under_its_own_names() {
    let scratch = Scratch::new();
    let files = [
        ("tree/empty", Vec::new()),
        ("tree/.hidden", b"x".to_vec()),
        ("tree/deep/er/Übung 1.bin", random_bytes(1, 300_000)),
        ("tree/photo.ppm", picture(40, 30, 1)),
    ];
    files.iter().for_each(|(name, content)| scratch.write(name, content));
    fs::create_dir(scratch.path("tree/nothing")).unwrap();
    scratch.run("send tree --exact --to file:sent");
    scratch.write("heard", lose(&scratch.read("sent"), 1200, 0.2, 1));
    let events = scratch.events("recv --from file:heard --out out");
    assert!(named(&events, "delivered").iter().all(|event| event["status"] == "exact"));
    for (name, content) in files {
        assert_eq!(scratch.read(&format!("out/{name}")), content);
    }
    assert_eq!(scratch.list("out"), ["tree"]);
    assert!(scratch.list("out/tree/nothing").is_empty());
}

#[test]
fn a_file_large_enough_to_be_hashed_on_its_way_arrives() {
    let (scratch, content) = (Scratch::new(), random_bytes(1, 1_000_003).repeat(42));
    scratch.write("large.bin", &content);
    scratch.run("send large.bin --repair 5% --packet-size 8000 --to file:sent");
    scratch.write("heard", lose(&scratch.read("sent"), 8000, 0.01, 1));
    scratch.run("recv --from file:heard --out out");
    assert!(scratch.read("out/large.bin") == content);
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_does_not_know_its_size_arrives() {
    let scratch = Scratch::new();
    scratch.run("send /proc/version --to file:sent");
    scratch.run("recv --from file:sent --out out");
    assert_eq!(scratch.read("out/version"), fs::read("/proc/version").unwrap());
}

#[test]
fn wrong_settings_make_no_state_folder() {
    let scratch = Scratch::new();
    scratch.write("data.bin", "data");
    scratch.fail("send data.bin --packet-size 2 --state state --to file:sent", 2);
    assert!(!scratch.path("state").exists());
}

#[test]
fn too_few_packets_are_reported_and_leave_no_file() {
    let scratch = Scratch::new();
    scratch.write("data.bin", random_bytes(1, 100_000));
    scratch.run("send data.bin --repair 0 --to file:sent");
    scratch.write("heard", &scratch.read("sent")[7 * 1200..]);
    let events = scratch.events("recv --from file:heard --out out");
    assert_eq!(named(&events, "incomplete").last().unwrap()["missing"], 7);
    assert!(scratch.list("out").is_empty());
}

/// The packets of a sender that chooses any name, and may lie about the hash.
fn forged(id: u32, name: &str, content: &[u8], honest: bool) -> Vec<u8> {
    let trailer = Trailer::of(name, content).unwrap();
    let trailer = if honest { trailer } else { Trailer { hash: [0; 32], ..trailer } };
    let mut file =
        FileTransmitter::new(Id(id), Framing::FULL, 1200, trailer, Cursor::new(content)).unwrap();
    let (symbols, mut packets) = (0..file.shape().k() as u64, Vec::new());
    symbols.clone().for_each(|step| file.write_packet(&symbols, step, &mut packets).unwrap());
    packets
}

#[cfg(unix)]
#[test]
fn no_name_leaves_the_folder_or_replaces_a_different_file() {
    let scratch = Scratch::new();
    scratch.write("outside/kept", "outside");
    scratch.write("out/mine.txt", "mine");
    std::os::unix::fs::symlink("../outside", scratch.path("out/door")).unwrap();
    std::os::unix::fs::symlink("../outside/kept", scratch.path("out/link")).unwrap();
    let absolute = scratch.path("outside/absolute").display().to_string();
    let names = [
        "../outside/up",
        &absolute,
        "door/through",
        "link",
        "mine.txt",
        "mine.txt/below",
        "spool/lock",
        "",
    ];
    let mut capture: Vec<u8> =
        (1..).zip(names).flat_map(|(id, name)| forged(id, name, b"theirs", true)).collect();
    capture.extend(forged(20, "lie", b"theirs", false));
    scratch.write("heard", capture);
    let listings = [(); 2].map(|()| {
        let events = scratch.events("recv --from file:heard --out out --spool out/spool");
        assert_eq!(named(&events, "delivered").len(), names.len());
        assert!(named(&events, "error")[0]["message"].as_str().unwrap().contains("hash"));
        scratch.list("out")
    });
    assert_eq!(listings[0], listings[1], "a capture played twice adds nothing");
    assert_eq!(scratch.list("outside"), ["kept"]);
    assert_eq!(scratch.read("outside/kept"), b"outside");
    assert_eq!(scratch.read("out/mine.txt"), b"mine");
    assert_eq!(scratch.read("out/mine-00000005.txt"), b"theirs");
    assert!(!scratch.path("out/lie").exists() && scratch.read("out/spool/lock").is_empty());
}

#[test]
fn names_that_windows_forbids_are_changed_only_there() {
    let names = [
        ("CON", "_CON"),
        ("logs/nul.txt", "logs/_nul.txt"),
        ("aux/a:b", "_aux/a_b"),
        (r"..\..\up", ".._.._up"),
        (r"C:\up", "C__up"),
        (".. /end.", ".._/end_"),
    ];
    let scratch = Scratch::new();
    let packets =
        (1..).zip(names).flat_map(|(id, (name, _))| forged(id, name, name.as_bytes(), true));
    scratch.write("heard", packets.collect::<Vec<u8>>());
    scratch.run("recv --from file:heard --out deep/out");
    for (name, on_windows) in names {
        let saved = if cfg!(windows) { on_windows } else { name };
        assert_eq!(scratch.read(&format!("deep/out/{saved}")), name.as_bytes());
    }
    assert_eq!(scratch.list(""), ["deep", "heard"]);
    assert_eq!(scratch.list("deep"), ["out"]);
}

#[test]
fn a_long_path_is_saved_and_a_name_in_other_capitals_replaces_nothing() {
    let (scratch, long) = (Scratch::new(), format!("{0}/{0}", "a".repeat(200)));
    let names = [&long, "note", "NOTE"];
    let packets = (1..).zip(names).flat_map(|(id, name)| forged(id, name, name.as_bytes(), true));
    scratch.write("heard", packets.collect::<Vec<u8>>());
    scratch.run("recv --from file:heard --out out --overwrite");
    assert_eq!(scratch.read(&format!("out/{long}")), long.as_bytes());
    assert_eq!(scratch.read("out/note"), b"note");
    assert_eq!(scratch.list("out").len(), 3);
}

#[cfg(windows)]
#[test]
fn a_new_version_goes_beside_a_file_that_a_viewer_holds() {
    use std::os::windows::fs::OpenOptionsExt;
    const SHARE_ONLY_READING: u32 = 1;

    let scratch = Scratch::new();
    scratch.write("out/note", "old");
    let mut options = fs::File::options();
    let _held = options.read(true).share_mode(SHARE_ONLY_READING).open(scratch.path("out/note"));
    scratch.write("heard", forged(1, "note", b"new", true));
    scratch.run("recv --from file:heard --out out --overwrite");
    assert_eq!(scratch.read("out/note"), b"old");
    assert_eq!(scratch.read("out/note-00000001"), b"new");
}

#[test]
fn a_receiver_killed_in_mid_file_goes_on_from_its_spool() {
    let scratch = Scratch::new();
    let content = random_bytes(1, 60_000);
    scratch.write("data.bin", &content);
    scratch.run("send data.bin --repair 0 --to file:sent");
    let sent = scratch.read("sent");
    let (first, second) = sent.split_at(30 * 1200);

    let mut receiver =
        scratch.start("recv --from udp://127.0.0.1:0 --out out --spool spool --quiet 50ms");
    let (address, socket) = (receiver.address(), UdpSocket::bind("127.0.0.1:0").unwrap());
    first
        .chunks(1200)
        .for_each(|packet| assert_eq!(socket.send_to(packet, address).unwrap(), 1200));
    while receiver.wait_for("incomplete")["packets"] != 30 {}
    drop(receiver);
    assert!(scratch.list("out").is_empty());

    scratch.write("heard", second);
    scratch.run("recv --from file:heard --out out --spool spool");
    assert_eq!(scratch.read("out/data.bin"), content);
    assert_eq!(scratch.list("spool"), ["lock", "receipts"]);
}

#[test]
fn the_spool_keeps_the_latest_objects_within_its_size() {
    let scratch = Scratch::new();
    let halves = |id| {
        let packets = forged(id, &format!("{id}.bin"), &random_bytes(id.into(), 100_000), true);
        [packets[..40 * 1200].to_vec(), packets[40 * 1200..].to_vec()]
    };
    let receive = |packets: Vec<u8>| {
        scratch.write("heard", packets);
        scratch.run("recv --from file:heard --out out --spool spool --spool-size 300kB");
    };
    (1..=10).for_each(|id| receive(halves(id)[0].clone()));
    let objects = scratch.list("spool").iter().filter(|name| name.contains("file")).count();
    assert!((3..=300_000 / 48_000).contains(&objects), "{objects} objects");
    receive([10, 1].into_iter().flat_map(|id| halves(id)[1].clone()).collect());
    assert_eq!(scratch.list("out"), ["10.bin"]);
}

#[test]
fn an_output_folder_that_cannot_be_written_loses_nothing() {
    let scratch = Scratch::new();
    scratch.write("in/data.bin", random_bytes(1, 20_000));
    scratch.write("in/photo.ppm", picture(64, 48, 1));
    // Permissions do not stop root, but a file in the folder's place stops everyone.
    let obstruct = || {
        fs::remove_dir_all(scratch.path("out")).unwrap();
        scratch.write("out", "in the way");
    };
    let mut receiver = scratch.start("recv --from udp://127.0.0.1:0 --out out --spool spool");
    let send = format!("send in/ --to udp://{}", receiver.address());
    obstruct();
    scratch.run(&send);
    for _ in 0..2 {
        assert!(
            receiver.wait_for("error")["message"].as_str().unwrap().contains("cannot write to out")
        );
    }
    fs::remove_file(scratch.path("out")).unwrap();
    while scratch.path("out").read_dir().is_err()
        || !scratch.list("out").starts_with(&["data.bin".into(), "photo.png".into()])
    {
        receiver.wait_for("delivered");
    }

    obstruct();
    scratch.write("in/data.bin", random_bytes(2, 20_000));
    scratch.run(&send.replace("in/", "in/data.bin"));
    receiver.wait_for("error");
    drop(receiver);
    scratch.write("nothing", "");
    scratch.run("recv --from file:nothing --out elsewhere --spool spool");
    assert_eq!(scratch.read("elsewhere/data.bin"), random_bytes(2, 20_000));
}

#[test]
#[ignore = "mounts a small file system in a namespace of its own"]
fn a_full_disk_gives_a_clear_error_and_loses_nothing() {
    let scratch = Scratch::new();
    let content = random_bytes(1, 600_000);
    scratch.write("data.bin", &content);
    scratch.run("send data.bin --repair 0 --to file:sent");
    let sent = scratch.read("sent");
    scratch.write("first", &sent[..100 * 1200]);
    scratch.write("second", &sent[100 * 1200..]);
    scratch.write("nothing", "");
    let script = r#"
        mkdir small && mount -t tmpfs -o size=256k none small || exit 9
        "$0" recv --from file:sent --out small --spool spool; echo "$? $(ls -A small)"
        "$0" recv --from file:nothing --out after-full-out --spool spool
        "$0" recv --from file:first --out out --spool small/spool
        "$0" recv --from file:second --out out --spool small/spool; echo "$? $(ls -A out)"
        mount -o remount,size=4m small
        "$0" recv --from file:second --out after-full-spool --spool small/spool
    "#;
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--mount", "sh", "-c", script, PROGRAM]);
    let output = command.current_dir(scratch.path("")).output().unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    assert_eq!(String::from_utf8_lossy(&output.stdout), "1 \n1 \n", "{log}");
    assert_eq!(
        log.lines()
            .filter(|line| line.starts_with("error: ") && line.contains("No space left"))
            .count(),
        2
    );
    assert_eq!(scratch.read("after-full-out/data.bin"), content);
    assert_eq!(scratch.read("after-full-spool/data.bin"), content);
}

#[test]
fn an_exact_cube_brings_its_samples() {
    let scratch = Scratch::new();
    scratch.write(
        "cube.hdr",
        "ENVI\nsamples = 4\nlines = 3\nbands = 5\ndata type = 1\ninterleave = bsq\n",
    );
    scratch.write("cube.raw", random_bytes(1, 60));
    scratch.run("send cube.hdr --exact --to file:sent");
    scratch.run("recv --from file:sent --out out");
    assert_eq!(scratch.list("out"), ["cube.hdr", "cube.raw"]);
    assert_eq!(scratch.read("out/cube.raw"), scratch.read("cube.raw"));
}

#[test]
fn a_file_either_fits_the_spool_or_is_refused_at_once() {
    let scratch = Scratch::new();
    scratch.write("data.bin", random_bytes(1, 300_000));
    scratch.run("send data.bin --packet-size 223 --repair 0 --to file:sent");
    let arrives = [330, 350, 365, 380].map(|size| {
        let flags =
            format!("--out out{size} --spool spool{size} --spool-size {size}kB --memory 20kB");
        let events = scratch.events(&format!("recv --from file:sent {flags}"));
        let summary = named(&events, "summary")[0];
        assert!(summary["delivered"] == 1 || summary["used"] == 0, "{size}: {events:?}");
        summary["delivered"] == 1
    });
    assert!(!arrives[0] && arrives[3]);
}
