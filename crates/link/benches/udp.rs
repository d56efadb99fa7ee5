//! CPU time for each loopback datagram, through a link and through a plain tokio socket.
//!
//! One thread sends a burst and then reads it, so nothing is lost and neither side ever sleeps.
//! On loopback the sender's time includes the kernel's delivery to the receiving socket.

use std::hint::black_box;
use std::time::Duration;

use bytes::Bytes;
use cliffless_link::{LinkReadOptions, LinkWriteOptions, Reader, Writer};
use cpu_time::ThreadTime;
use tokio::net::UdpSocket;

const SIZE: usize = 1200;
const PACKETS: usize = 50_000;
const ROUNDS: usize = 5;

/// Nanoseconds a packet, to send and to receive.
async fn measure(
    burst: usize,
    mut send: impl AsyncFnMut(&[Bytes]),
    mut receive: impl AsyncFnMut() -> usize,
) -> [f64; 2] {
    let packets: Vec<Bytes> = (0..burst).map(|number| vec![number as u8; SIZE].into()).collect();
    let mut spent = [Duration::ZERO; 2];
    for _ in 0..PACKETS / burst {
        let start = ThreadTime::now();
        send(&packets).await;
        let sent = ThreadTime::now();
        let mut heard = 0;
        while heard < burst {
            heard += receive().await;
        }
        spent = [spent[0] + sent.duration_since(start), spent[1] + sent.elapsed()];
    }
    spent.map(|time| time.as_nanos() as f64 / PACKETS as f64)
}

async fn plain(burst: usize) -> [f64; 2] {
    let bind = async || UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let (from, to, mut buffer) = (bind().await, bind().await, [0; 2048]);
    from.connect(to.local_addr().unwrap()).await.unwrap();
    let send = async |packets: &[Bytes]| {
        for packet in packets {
            from.send(packet).await.unwrap();
        }
    };
    measure(burst, send, async || to.recv(&mut buffer).await.unwrap() / SIZE).await
}

async fn ours(burst: usize) -> [f64; 2] {
    let any_port = "udp://127.0.0.1:0".parse().unwrap();
    let mut reader = Reader::open(&any_port, &LinkReadOptions::default()).await.unwrap();
    let link = format!("udp://{}", reader.local_address().unwrap()).parse().unwrap();
    let mut writer = Writer::open(&link, &LinkWriteOptions::default()).await.unwrap();
    let send = async |packets: &[Bytes]| writer.send(packets).await.unwrap();
    measure(burst, send, async || black_box(reader.read().await.unwrap().unwrap()).len()).await
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    println!("Loopback UDP, {SIZE} bytes, CPU ns a packet (send + receive), best of {ROUNDS}");
    for burst in [50, 10, 1] {
        let mut best = [[f64::INFINITY; 2]; 2];
        for _ in 0..ROUNDS {
            let round = [ours(burst).await, plain(burst).await];
            for (best, time) in best.as_flattened_mut().iter_mut().zip(round.as_flattened()) {
                *best = best.min(*time);
            }
        }
        let [[send, receive], [plain_send, plain_receive]] = best;
        println!(
            "{burst:>2} at a time: Cliffless {send:>5.0} + {receive:>4.0}, plain tokio \
             {plain_send:>5.0} + {plain_receive:>4.0}, ratio {:.2}",
            (send + receive) / (plain_send + plain_receive)
        );
    }
}
