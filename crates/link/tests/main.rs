//! Links on real sockets and files.

use std::time::Duration;

use bytes::Bytes;
use cliffless_link::{
    Chunk, Link, LinkReadOptions, LinkWriteOptions, Reader, Recorder, Writer, read_all,
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, UdpSocket};

fn link(text: impl AsRef<str>) -> Link {
    text.as_ref().parse().unwrap()
}

async fn reader(text: impl AsRef<str>) -> Reader {
    Reader::open(&link(text), &LinkReadOptions::default()).await.unwrap()
}

async fn writer(text: impl AsRef<str>) -> Writer {
    Writer::open(&link(text), &LinkWriteOptions::default()).await.unwrap()
}

fn numbered(count: u8, size: usize) -> Vec<Bytes> {
    (0..count).map(|number| vec![number; size].into()).collect()
}

async fn take(reader: &mut Reader, count: usize) -> Vec<Bytes> {
    let mut heard = Vec::new();
    while heard.len() < count {
        let batch = tokio::time::timeout(Duration::from_secs(30), reader.read()).await.unwrap();
        heard.extend(batch.unwrap().unwrap().into_iter().map(|chunk| chunk.bytes));
    }
    heard
}

#[tokio::test]
async fn datagrams_of_any_size_keep_their_bounds() {
    let packets =
        [numbered(70, 1200), numbered(9, 0), numbered(1, 65_507), numbered(9, 1)].concat();
    for host in ["127.0.0.1", "localhost"] {
        let mut reader = reader(format!("udp://{host}:0")).await;
        let port = reader.local_address().unwrap().port();
        writer(format!("udp://{host}:{port}")).await.send(&packets).await.unwrap();
        assert_eq!(take(&mut reader, packets.len()).await, packets);
    }
}

#[tokio::test]
async fn a_plain_socket_sees_a_batch_as_single_datagrams() {
    let plain = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let packets = numbered(40, 300);
    writer(format!("udp://{}", plain.local_addr().unwrap())).await.send(&packets).await.unwrap();
    for packet in packets {
        let mut heard = Vec::with_capacity(65_536);
        plain.recv_buf(&mut heard).await.unwrap();
        assert_eq!(heard, packet);
    }
}

#[tokio::test]
async fn datagrams_come_from_the_source_asked_for() {
    let plain = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let source = UdpSocket::bind("127.0.0.1:0").await.unwrap().local_addr().unwrap();
    let to = format!("udp://{}?source={source}", plain.local_addr().unwrap());
    writer(to).await.send(&numbered(1, 1)).await.unwrap();
    assert_eq!(plain.recv_from(&mut [0]).await.unwrap().1, source);
}

#[tokio::test]
async fn nobody_listening_is_no_error_and_a_port_in_use_is() {
    let first = reader("udp://127.0.0.1:0").await;
    let address = format!("udp://{}", first.local_address().unwrap());
    let error = Reader::open(&link(&address), &LinkReadOptions::default()).await.err().unwrap();
    assert!(error.to_string().starts_with(&format!("cannot listen on {address}: ")));
    drop(first);
    let mut writer = writer(address).await;
    for count in [1, 20, 1] {
        writer.send(&numbered(count, 100)).await.unwrap();
    }
    writer.finish().await.unwrap();
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn drops_in_our_own_socket_are_counted() {
    for batch in [1, 10] {
        let small = LinkReadOptions { socket_buffer: 16 << 10, ..LinkReadOptions::default() };
        let mut reader = Reader::open(&link("udp://127.0.0.1:0"), &small).await.unwrap();
        let to = format!("udp://{}?batch={batch}", reader.local_address().unwrap());
        writer(to).await.send(&numbered(200, 1200)).await.unwrap();
        let mut heard = take(&mut reader, 1).await.len();
        while let Ok(batch) = tokio::time::timeout(Duration::from_millis(50), reader.read()).await {
            heard += batch.unwrap().unwrap().len();
        }
        assert!(heard < 200);
        assert_eq!(heard as u64 + reader.socket_drops(), 200);
    }
}

#[tokio::test(start_paused = true)]
async fn a_writer_keeps_a_modems_pace() {
    let reader = reader("udp://127.0.0.1:0").await;
    let options = LinkWriteOptions {
        rate: "300".parse().ok(),
        frame_time: Some(Duration::from_millis(400)),
        duty_cycle: Some(0.5),
        ..LinkWriteOptions::default()
    };
    let to = link(format!("udp://{}", reader.local_address().unwrap()));
    let mut writer = Writer::open(&to, &options).await.unwrap();
    let start = tokio::time::Instant::now();
    writer.send(&numbered(10, 60)).await.unwrap();
    writer.wait_until_due().await;
    assert!((start.elapsed().as_secs_f64() - 40.0).abs() < 0.01);
}

#[tokio::test]
async fn kiss_over_tcp_reconnects_at_both_ends() {
    let server = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = format!("kiss+tcp://{}", server.local_addr().unwrap());
    let mut reader = reader(&address).await;
    for bytes in [&b"\xC0\x00one\xC0\x00cut sh"[..], b"\xC0\x00two\xC0"] {
        server.accept().await.unwrap().0.write_all(bytes).await.unwrap();
    }
    assert_eq!(take(&mut reader, 2).await, ["one", "two"]);
    drop(reader);

    let server = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut writer = writer(format!("kiss+tcp://{}", server.local_addr().unwrap())).await;
    let sending = tokio::spawn(async move {
        loop {
            writer.send(&["x".into()]).await.unwrap();
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    });
    for _ in 0..2 {
        let mut frame = [0; 4];
        server.accept().await.unwrap().0.read_exact(&mut frame).await.unwrap();
        assert_eq!(&frame, b"\xC0\x00x\xC0");
    }
    sending.abort();
}

#[test]
fn a_recording_continues_after_a_restart_and_spares_other_files() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["heard.pcap", "heard.pcapng", "heard.kss"] {
        let path = folder.path().join(name);
        let link = Link::or_capture(path.to_str().unwrap()).unwrap();
        let chunks =
            ["one", "two"].map(|text| Chunk { bytes: text.into(), framed: true, callsign: None });
        for chunk in chunks.chunks(1) {
            let recorder = Recorder::create(&link).unwrap();
            recorder.record(chunk);
            recorder.finish().unwrap();
        }
        let mut replayed = Vec::new();
        read_all(&link, &LinkReadOptions::default(), |chunk| replayed.push(chunk)).unwrap();
        assert_eq!(replayed, chunks);
    }
    for name in ["other.pcap", "other.kss", "other.png"] {
        let other = folder.path().join(name);
        std::fs::write(&other, "precious").unwrap();
        assert!(Recorder::create(&Link::or_capture(other.to_str().unwrap()).unwrap()).is_err());
        assert_eq!(std::fs::read(other).unwrap(), b"precious");
    }
}

fn record(link: &Link, packets: &[Bytes]) {
    let chunks =
        packets.iter().map(|bytes| Chunk { bytes: bytes.clone(), framed: true, callsign: None });
    let recorder = Recorder::create(link).unwrap();
    recorder.record(&chunks.collect::<Vec<_>>());
    recorder.finish().unwrap();
}

fn replay(link: &Link) -> Vec<Bytes> {
    let mut packets = Vec::new();
    read_all(link, &LinkReadOptions::default(), |chunk| packets.push(chunk.bytes)).unwrap();
    packets
}

#[test]
fn a_recording_that_is_cut_anywhere_keeps_its_whole_records_and_the_next_pass() {
    let folder = tempfile::tempdir().unwrap();
    let first: [Bytes; 2] = ["ends in zeros\0\0\0".into(), "second".into()];
    let later = numbered(2, 5);
    for name in ["heard.pcap", "heard.pcapng", "heard.kss"] {
        let path = folder.path().join(name);
        let link = Link::or_capture(path.to_str().unwrap()).unwrap();
        let length_with = |packets: &[Bytes]| {
            record(&link, packets);
            path.metadata().unwrap().len() as usize
        };
        let ends = [length_with(&[]), length_with(&first[..1]), length_with(&first[1..])];
        let whole = std::fs::read(&path).unwrap();
        for length in 0..=whole.len() {
            for zeros in if length > ends[0] { &[0, 5000][..] } else { &[0] } {
                let left = [&whole[..length], &vec![0; *zeros]].concat();
                std::fs::write(&path, &left).unwrap();
                record(&link, &later);
                let kept = ends[1..].iter().filter(|&&end| left.starts_with(&whole[..end])).count();
                assert_eq!(replay(&link), [&first[..kept], &later].concat(), "{name}, {length}");
                // Other programs can read it only if nothing is left of the cut record.
                let size = path.metadata().unwrap().len() as usize;
                let added = length_with(&later) - size;
                assert!(
                    (ends[kept]..=ends[kept] + 1).contains(&(size - added)),
                    "{name}, {length}"
                );
            }
        }
    }
}

#[test]
fn a_recording_that_is_damaged_in_the_middle_loses_nothing_more() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["heard.pcap", "heard.pcapng"] {
        let path = folder.path().join(name);
        let link = Link::or_capture(path.to_str().unwrap()).unwrap();
        let packets = numbered(9, 60_000);
        record(&link, &packets[..8]);
        let mut bytes = std::fs::read(&path).unwrap();
        bytes.drain(70_000..70_100);
        std::fs::write(&path, [bytes, vec![0; 1 << 20]].concat()).unwrap();
        record(&link, &packets[8..]);
        assert!(replay(&link) == [&packets[..1], &packets[2..]].concat(), "{name}");
    }
}

/// Loopback takes IPv6 packets of 65,536 bytes, and the largest datagram makes a longer one.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn packets_above_the_mtu_go_both_ways_when_there_are_replies() {
    let Ok(mut far) = Reader::open(&link("udp://[::1]:0"), &LinkReadOptions::default()).await
    else {
        return eprintln!("skipped, as this host has no IPv6");
    };
    let mut near = writer(format!("udp://{}", far.local_address().unwrap())).await;
    let (mut answers, mut answerer) =
        (near.replies().unwrap().unwrap(), far.replies().unwrap().unwrap());
    let packets = numbered(1, 65_507);
    near.send(&packets).await.unwrap();
    near.finish().await.unwrap();
    assert!(take(&mut far, 1).await == packets);
    answerer.send(&packets).await.unwrap();
    answerer.finish().await.unwrap();
    assert!(take(&mut answers, 1).await == packets);
}
