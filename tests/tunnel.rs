//! Connections through the three daemons.

use std::io::{ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::thread;

use crate::support::namespace::Tool;
use crate::support::{Daemon, PATIENCE, Scratch, data, named, random_bytes, wait_until};

const LINK: &str = "--rate 20Mbit --expect gilbert:loss=2%,burst=20";

struct Diode {
    sender: Daemon,
    _proxy: Daemon,
    receiver: Daemon,
    /// Where clients connect.
    entry: String,
}

impl Diode {
    fn start(scratch: &Scratch, entry: &str, server: &str, send_flags: &str) -> Self {
        let recv = format!("recv --from udp://127.0.0.1:0 --out in --tunnel-to {server}");
        let mut receiver = scratch.start(&recv);
        let channel = "--channel gilbert:loss=1%,burst=20 --seed 1";
        let to = receiver.address();
        let mut proxy =
            scratch.start(&format!("proxy --from udp://127.0.0.1:0 --to udp://{to} {channel}"));
        let to = proxy.address();
        let mut sender =
            scratch.start(&format!("send --tunnel {entry} --to udp://{to} {send_flags}"));
        let entry = sender.wait_for("listening")["address"].as_str().unwrap().to_owned();
        Self { sender, _proxy: proxy, receiver, entry }
    }

    fn to_tcp(scratch: &Scratch, send_flags: &str) -> (Self, TcpListener) {
        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = format!("tcp://{}", server.local_addr().unwrap());
        (Self::start(scratch, "tcp://127.0.0.1:0", &address, send_flags), server)
    }
}

fn accept(server: &TcpListener) -> TcpStream {
    let (connection, _) = server.accept().unwrap();
    connection.set_read_timeout(Some(PATIENCE)).unwrap();
    connection
}

fn read_all(mut connection: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    connection.read_to_end(&mut bytes).unwrap();
    bytes
}

#[test]
fn connections_and_files_share_a_lossy_link() {
    let scratch = Scratch::new();
    scratch.write("file", random_bytes(9, 300_000));
    let (mut diode, server) = Diode::to_tcp(&scratch, &format!("file --repair 50% {LINK}"));
    let mut chat = TcpStream::connect(&diode.entry).unwrap();
    chat.write_all(b"hello").unwrap();
    let (mut chat_end, mut greeting) = (accept(&server), [0; 5]);
    chat_end.read_exact(&mut greeting).unwrap();
    assert_eq!(&greeting, b"hello");

    let mut bulk = TcpStream::connect(&diode.entry).unwrap();
    let client = thread::spawn(move || {
        bulk.write_all(&random_bytes(1, 1_500_000)).unwrap();
        bulk.shutdown(Shutdown::Write).unwrap();
        read_all(bulk)
    });
    assert!(read_all(accept(&server)) == random_bytes(1, 1_500_000));
    assert!(client.join().unwrap().is_empty());
    assert_eq!(diode.sender.wait_for("tunnel")["bytes"], 1_500_000);
    wait_until("the file has arrived", || scratch.path("in/file").exists());
}

/// Its server must not think that it has had all.
#[test]
fn the_connection_of_a_receiver_that_is_killed_is_reset() {
    let scratch = Scratch::new();
    let (diode, server) = Diode::to_tcp(&scratch, LINK);
    let mut client = TcpStream::connect(&diode.entry).unwrap();
    client.write_all(b"half").unwrap();
    let (mut connection, mut half) = (accept(&server), [0; 4]);
    connection.read_exact(&mut half).unwrap();
    drop(diode.receiver);
    assert_eq!(connection.read(&mut half).unwrap_err().kind(), ErrorKind::ConnectionReset);
}

#[cfg(unix)]
#[test]
fn unix_sockets_work_at_both_ends() {
    use std::os::unix::net::{UnixListener, UnixStream};

    let scratch = Scratch::new();
    drop(UnixListener::bind(scratch.path("entry")).unwrap());
    let server = UnixListener::bind(scratch.path("server")).unwrap();
    let diode = Diode::start(&scratch, "unix:entry", "unix:server", LINK);
    UnixStream::connect(scratch.path(&diode.entry)).unwrap().write_all(b"a line").unwrap();
    assert_eq!(read_all(server.accept().unwrap().0), b"a line");
    diode.sender.stop();
}

#[test]
#[cfg_attr(windows, ignore = "needs Unix sockets")]
fn a_server_that_is_not_there_is_reported() {
    let scratch = Scratch::new();
    let mut diode = Diode::start(&scratch, "tcp://127.0.0.1:0", "unix:absent", LINK);
    TcpStream::connect(&diode.entry).unwrap().write_all(b"a line").unwrap();
    let event = diode.receiver.wait_for("tunnel");
    assert_eq!((&event["state"], &event["bytes"]), (&"reset".into(), &0.into()));
    assert!(event["message"].as_str().unwrap().starts_with("unix:absent failed"));
}

#[test]
fn a_connection_that_is_open_when_the_input_ends_is_reset() {
    let scratch = Scratch::new();
    let (mut diode, server) = Diode::to_tcp(&scratch, LINK);
    let mut client = TcpStream::connect(&diode.entry).unwrap();
    client.write_all(b"half").unwrap();
    let mut connection = accept(&server);
    diode.receiver.wait_for("tunnel");
    let events = diode.receiver.stop();
    assert_eq!(named(&events, "summary")[0]["tunnel"]["resets"], 1);
    assert_eq!(
        connection.read_to_end(&mut Vec::new()).unwrap_err().kind(),
        ErrorKind::ConnectionReset
    );
}

#[test]
#[ignore = "needs tar, socat, logger and real data"]
fn tar_and_logger_cross_a_lossy_proxy() {
    let scratch = Scratch::new();
    let (diode, server) = Diode::to_tcp(&scratch, LINK);
    let shell = |script: &str| {
        let mut command = Command::new("sh");
        command.args(["-c", script, "sh"]).arg(data("formats")).current_dir(scratch.path(""));
        command
    };
    let pack = format!("tar c -C \"$1\" . | socat -u - TCP:{}", diode.entry);
    let _tar = Tool(shell(&pack).spawn().unwrap());
    let archive = accept(&server);
    let port = diode.entry.rsplit(':').next().unwrap();
    assert!(
        shell(&format!("seq 200 | logger -T -n 127.0.0.1 -P {port}")).status().unwrap().success()
    );
    let log = String::from_utf8(read_all(accept(&server))).unwrap();
    assert!(
        log.lines()
            .map(|line| line.rsplit(' ').next().unwrap().parse::<u32>().unwrap())
            .eq(1..=200)
    );
    scratch.write("archive", read_all(archive));
    let unpack = "mkdir copy && tar xf archive -C copy && diff -r copy \"$1\"";
    assert!(shell(unpack).status().unwrap().success());
}
