//! One soaked link: its senders, its proxy and its receiver.

use std::fs;
use std::io::{self, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::sync::mpsc;

use cliffless_protocol::wire::{Framing, Id, Kind};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::outputs::{self, Connection, Outputs, STREAMS, content};
use crate::PROGRAM;
use crate::process::Process;

const CHANNEL: &str = "gilbert:loss=8%,burst=3";
/// How long a file stays in a watched folder.
const TICKS_KEPT: u64 = 400;

pub struct SoakedLink {
    pub name: &'static str,
    pub seen: Outputs,
    /// The watcher, the sender of passes, that of streams, the tunnel's, and the proxy.
    daemons: [Process; 5],
    receiver: Option<Process>,
    receive_line: String,
    /// A sender that is killed and replaced every few seconds.
    carousel: Option<Process>,
    send_flags: String,
    feed: UdpSocket,
    proxy_address: String,
    stream_addresses: Vec<String>,
    tunnel_address: String,
    players: Vec<UdpSocket>,
    connections: mpsc::Receiver<Connection>,
    rng: Xoshiro256PlusPlus,
}

impl SoakedLink {
    /// Its files go in a folder of its `name`. Both ends get the `keys`.
    pub fn start(name: &'static str, keys: &str) -> io::Result<Self> {
        for folder in ["camera", "pass"] {
            fs::create_dir_all(format!("{name}/{folder}"))?;
        }
        let any_port = || UdpSocket::bind("127.0.0.1:0");
        let players = (0..STREAMS).map(|_| any_port()).collect::<io::Result<Vec<_>>>()?;
        let (server, port) = (TcpListener::bind("127.0.0.1:0")?, any_port()?.local_addr()?);
        let mut receive_line = format!(
            "recv --from udp://{port} {keys} --out {name}/out --format pnm --spool {name}/spool \
             --spool-size 20MB --tunnel-to tcp://{}",
            server.local_addr()?
        );
        for player in &players {
            player.set_nonblocking(true)?;
            receive_line += &format!(" --stream-to udp://{}", player.local_addr()?);
        }
        let receiver = Some(Process::start(PROGRAM, &receive_line)?);

        fs::write("schedule", "0s outage=off\n50s outage=on\n")?;
        let emulate = "--jitter 3ms --delay 5ms --schedule schedule --repeat 57s --json";
        let line = format!(
            "proxy --from udp://127.0.0.1:0 --to udp://{port} --channel {CHANNEL} {emulate}"
        );
        let mut proxy = Process::start(PROGRAM, &line)?;
        let proxy_address = proxy.address()?;

        let send_flags = format!("--to udp://{proxy_address} {keys}");
        let send = |flags: &str| Process::start(PROGRAM, &format!("send {flags} {send_flags}"));
        let watching = format!("--watch --expect {CHANNEL} --packet-size 256");
        let watcher = send(&format!("{name}/camera/ {watching} --heartbeat 1s"))?;
        let passes =
            send(&format!("{name}/pass/ {watching} --time 4s --rate 20kbit --state {name}/state"))?;
        let inputs = "--stream udp://127.0.0.1:0 ".repeat(STREAMS as usize);
        let mut streams = send(&format!("{inputs} --delay 100ms --overhead 200% --json"))?;
        let stream_addresses =
            (0..STREAMS).map(|_| streams.address()).collect::<io::Result<_>>()?;
        let mut tunnel =
            send(&format!("--tunnel tcp://127.0.0.1:0 --expect {CHANNEL} --rate 2Mbit --json"))?;
        let tunnel_address = tunnel.address()?;
        // Their events would fill their pipes.
        [&mut streams, &mut tunnel, &mut proxy].into_iter().for_each(Process::ignore_events);
        Ok(Self {
            name,
            seen: Outputs::default(),
            daemons: [watcher, passes, streams, tunnel, proxy],
            receiver,
            receive_line,
            carousel: None,
            send_flags,
            feed: any_port()?,
            proxy_address,
            stream_addresses,
            tunnel_address,
            players,
            connections: outputs::serve(server),
            rng: Xoshiro256PlusPlus::seed_from_u64(1),
        })
    }

    /// Gives the senders what is due at this tick, and the link some junk.
    pub fn feed(&mut self, tick: u64) -> io::Result<()> {
        for (stream, address) in (0..).zip(&self.stream_addresses) {
            self.feed.send_to(&outputs::datagram(tick, stream), address)?;
        }
        self.feed.send_to(&junk(&mut self.rng), &self.proxy_address)?;
        match tick % 40 {
            0 | 20 => self.add_file("camera", tick, "bin", &content(tick))?,
            10 | 30 => self.add_file("camera", tick, "pgm", &outputs::picture(tick))?,
            15 => self.add_file("pass", tick, "pgm", &outputs::picture(tick))?,
            25 => TcpStream::connect(&self.tunnel_address)?.write_all(&content(tick))?,
            _ => {}
        }
        if tick % 200 == 1 {
            self.carousel = None;
            let file = format!("{}/{tick}.bin", self.name);
            fs::write(&file, content(tick))?;
            let line = format!("send {file} {} --repair forever --rate 20kbit", self.send_flags);
            self.carousel = Some(Process::start(PROGRAM, &line)?);
        }
        Ok(())
    }

    fn add_file(&self, folder: &str, tick: u64, ending: &str, bytes: &[u8]) -> io::Result<()> {
        let path = |tick: u64| format!("{}/{folder}/{tick}.{ending}", self.name);
        let _ = fs::remove_file(path(tick.wrapping_sub(TICKS_KEPT)));
        fs::write(path(tick), bytes)
    }

    pub fn check(&mut self) {
        self.seen.check_files(&format!("{}/out", self.name));
        (0..)
            .zip(&self.players)
            .for_each(|(stream, player)| self.seen.check_stream(stream, player));
        self.connections.try_iter().for_each(|ended| self.seen.check_connection(ended));
    }

    pub fn restart_receiver(&mut self) -> io::Result<()> {
        self.receiver = None;
        self.receiver = Some(Process::start(PROGRAM, &self.receive_line)?);
        Ok(())
    }

    /// Each lasting daemon's megabytes and open files. It fails if one has ended.
    pub fn loads(&self) -> io::Result<String> {
        let shown =
            |(bytes, files): (u64, usize)| format!("{:>8.1} {files:>3}", bytes as f64 / 1e6);
        self.daemons.iter().chain(&self.receiver).map(|daemon| daemon.load().map(shown)).collect()
    }
}

/// Random bytes, or a well-sealed packet of an object that never finishes.
fn junk(rng: &mut impl Rng) -> Vec<u8> {
    let (mut bytes, mut packet) = (vec![0; rng.random_range(0..1200)], Vec::new());
    rng.fill_bytes(&mut bytes);
    if rng.random_bool(0.3) {
        return bytes;
    }
    Framing::FULL.seal(Kind::Group, Id(rng.random()), &[&[9, 200, 0], &bytes], &mut packet);
    packet
}
