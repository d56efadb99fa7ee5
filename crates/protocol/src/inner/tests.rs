use super::*;
use crate::testing::random_bytes;
use crate::wire::{Framing, Header, Id, Kind};

fn inner_code(code: &str, header: Header, frame_size: usize) -> InnerCode {
    InnerCode::new(code.parse().unwrap(), header, frame_size).unwrap()
}

fn packets(inner_code: &InnerCode, count: u64) -> Vec<Vec<u8>> {
    let framing = if inner_code.sync_bits() > 0 { Framing::FULL } else { Framing::COMPACT };
    let seal = |seed| {
        let mut packet = Vec::new();
        let body = random_bytes(seed, inner_code.packet_size() - framing.overhead());
        framing.seal(Kind::Group, Id(7), &[&body], &mut packet);
        packet
    };
    (0..count).map(seal).collect()
}

fn settings(inner_code: &InnerCode) -> UnwrapperSettings {
    let header = if inner_code.sync_bits() > 0 { Header::Full } else { Header::Compact };
    let (choice, frame_size) = (Choice::Fixed(inner_code.code()), inner_code.frame_size());
    UnwrapperSettings { choice, header, frame_size, soft: Some(Soft::F32), list: DEFAULT_LIST }
}

fn drain(unwrapper: &mut Unwrapper, hurry: bool) -> Vec<Vec<u8>> {
    let packet = |unwrapped| match unwrapped {
        Unwrapped::Packet { bytes, .. } => Some(bytes),
        _ => None,
    };
    std::iter::from_fn(|| unwrapper.advance().then(|| unwrapper.attempt(hurry)))
        .filter_map(packet)
        .collect()
}

#[test]
fn a_stray_datagram_does_not_put_compact_frames_out_of_step() {
    let inner_code = inner_code("8/12", Header::Compact, 48);
    let sent = packets(&inner_code, 2);
    let mut unwrapper =
        Unwrapper::new(UnwrapperSettings { soft: None, ..settings(&inner_code) }).unwrap();
    for datagram in [inner_code.wrap(&sent[0]), b"hello".to_vec(), inner_code.wrap(&sent[1])] {
        unwrapper.push(&datagram, true);
    }
    assert_eq!(drain(&mut unwrapper, false), sent);
}

#[test]
fn junk_and_silence_give_no_packets_and_little_work() {
    for header in [Header::Full, Header::Compact] {
        let inner_code = inner_code("8/16", header, 64);
        let syncs = code::SYNC.to_be_bytes().repeat(800);
        for (soft, input) in
            [(None, syncs), (None, vec![0; 6400]), (Some(Soft::F32), random_bytes(1, 204_800))]
        {
            let mut unwrapper =
                Unwrapper::new(UnwrapperSettings { soft, ..settings(&inner_code) }).unwrap();
            unwrapper.push(&input, false);
            let tries: Vec<_> = std::iter::from_fn(|| unwrapper.poll()).collect();
            assert!(tries.len() <= 5 * 100);
            assert!(tries.iter().all(|tried| !matches!(tried, Unwrapped::Packet { .. })));
        }
    }
}

#[test]
fn sizes_that_cannot_work_are_refused() {
    let code = "8/32".parse().unwrap();
    assert_eq!(
        InnerCode::new(code, Header::Full, 48).err(),
        Some(InnerCodeError::TooSmall { code, frame_size: 48 })
    );
    assert_eq!(
        Choice::Auto.inner_codes(Header::Full, 20_000).err(),
        Some(InnerCodeError::TooLarge(20_000))
    );
    assert!(Choice::Auto.inner_codes(Header::Full, 0).is_err());
    assert!((2..24).contains(&Choice::Auto.inner_codes(Header::Full, 48).unwrap().len()));
}

#[test]
fn the_search_finds_the_least_of_a_convex_cost() {
    for best in 9..=32 {
        let cost = |inner_code: &InnerCode| {
            Ok::<_, InnerCodeError>(((8.0 / inner_code.code().rate() - f64::from(best)).abs(), ()))
        };
        let (found, ()) = Choice::Auto.search(Header::Full, 200, cost).unwrap();
        assert_eq!(found.code().to_string(), format!("8/{best}"));
    }
}
