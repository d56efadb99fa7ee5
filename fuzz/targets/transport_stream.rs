//! What a stream's sender reads: MPEG-TS, RTP and Y4M.

#![no_main]

use cliffless_media::rtp;
use cliffless_media::ts::{Aligner, Classifier, Pace, Piece, TsPacket};
use cliffless_media::y4m::Parser;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (mut aligner, mut classifier, mut pace) =
        (Aligner::default(), Classifier::default(), Pace::default());
    let mut take = |piece: Piece<'_>| {
        if let Piece::Packet(packet) = piece {
            classifier.classify(packet);
            pace.time(TsPacket(packet));
        }
    };
    for piece in input.chunks(1 + input.len() % 1500) {
        aligner.push(piece, input.len().is_multiple_of(2), &mut take);
    }
    aligner.flush(&mut take);
    input.as_chunks().0.iter().for_each(|packet| take(Piece::Packet(packet)));

    let mut ranking = rtp::Classifier::default();
    input.chunks(1 + input.len() % 400).for_each(|datagram| _ = ranking.classify(datagram));

    let mut parser = Parser::default();
    parser.push(input);
    while let Ok(Some(_)) = parser.frame() {}
});
