use std::ffi::{CStr, c_void};
use std::path::Path;
use std::ptr::{null, null_mut};

use cliffless_flight::{Coded, Encoder, Frame, Ids, PixelFormat, Plan, Settings, Workspace};

use crate::framing::*;
use crate::picture::{CFrame, CLIFFLESS_GREY};
use crate::sender::*;
use crate::settings::CSettings;
use crate::{Error, cliffless_error_text};

const SETTINGS: CSettings = CSettings {
    packet_size: 64,
    packets: 20,
    profile: null(),
    key: null(),
    seed: 7,
    compact_header: false,
    will_repair: false,
};

fn zeroed_sender() -> Box<Sender> {
    Box::new(Sender { words: [0; _], pointers: [0; _] })
}

fn pattern(offset: usize, out: &mut [u8]) -> bool {
    (offset..).zip(out).for_each(|(at, byte)| *byte = (at * at / 97) as u8);
    true
}

unsafe extern "C" fn read_pattern(
    _: *mut c_void,
    offset: usize,
    out: *mut u8,
    count: usize,
) -> bool {
    // SAFETY: the sender gives a buffer of `count` bytes.
    pattern(offset, unsafe { std::slice::from_raw_parts_mut(out, count) })
}

const FRAME: CFrame = CFrame {
    width: 70,
    height: 50,
    format: CLIFFLESS_GREY,
    stride: 72,
    read: Some(read_pattern),
    context: null_mut(),
};

#[test]
fn the_header_is_that_of_the_source() {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let sources =
        ["../../crates/flight/src/error.rs", "../../crates/wire/src/group/level.rs", "src/lib.rs"];
    let config = cbindgen::Config::from_file(here.join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config);
    let builder =
        sources.into_iter().fold(builder, |builder, path| builder.with_src(here.join(path)));
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    // The level's file has constants of its own, which C has no use for.
    let header = String::from_utf8(header).unwrap();
    let is_ours = |item: &&str| !item.contains("#define") || item.contains("#define CLIFFLESS_");
    let header = header.split("\n\n").filter(is_ours).collect::<Vec<_>>().join("\n\n");

    let path = here.join("include/cliffless.h");
    if std::env::var_os("CLIFFLESS_BLESS").is_some() {
        std::fs::write(&path, &header).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == header, "run with CLIFFLESS_BLESS=1");
}

#[test]
fn a_frame_and_then_a_payload_give_the_packets_of_the_rust_interface() {
    let (plan, mut ids) = (Plan::new(&Settings::new(64, 20)).unwrap(), Ids::new(7, None));
    let (mut workspace, mut buffer) = (Workspace::new(), vec![0; plan.capacity()]);
    let frame = Frame::new(70, 50, PixelFormat::Grey, pattern).unwrap().with_stride(72).unwrap();
    let mut encoder = Encoder::new(frame, &mut workspace, &mut buffer);
    while !encoder.step().unwrap() {}
    let picture = plan.packets(ids.take(), "sky", encoder.coded().unwrap()).unwrap();
    let payload = plan.packets(ids.take(), "log", Coded::payload(b"all well")).unwrap();

    let (mut sender, mut buffer, mut packet) = (zeroed_sender(), [0; 64 * 20], [0; 64]);
    let (sender, buffer) = (&raw mut *sender, buffer.as_mut_ptr());
    // SAFETY: every pointer is to as much as is said, and outlives the calls.
    unsafe {
        assert_eq!(cliffless_init(sender, &SETTINGS), 0);
        assert_eq!(cliffless_capacity(sender), plan.capacity() as i32);
        assert_eq!(cliffless_start_frame(sender, c"sky".as_ptr(), &FRAME, null(), buffer, 1280), 0);
        while cliffless_step(sender) == 1 {}
        assert_eq!(cliffless_id(sender), Ids::new(7, None).take().0);
        for number in [0, 19, 254, u32::MAX] {
            assert_eq!(cliffless_packet(sender, number, packet.as_mut_ptr(), 64), 64);
            assert_eq!(packet, picture.write(number, &mut [0; 64]).unwrap());
        }
        assert_eq!(cliffless_start_payload(sender, c"log".as_ptr(), b"all well".as_ptr(), 8), 8);
        assert_eq!(cliffless_step(sender), 0);
        assert_eq!(cliffless_packet(sender, 3, packet.as_mut_ptr(), 64), 64);
        assert_eq!(packet, payload.write(3, &mut [0; 64]).unwrap());
    }
}

#[test]
fn each_misuse_gets_its_error() {
    let (mut sender, mut buffer, mut copy) = (zeroed_sender(), [0; 64 * 20], zeroed_sender());
    let (sender, buffer) = (&raw mut *sender, buffer.as_mut_ptr());
    let fails = |code: i32, error: Error| assert_eq!(code, error as i32, "{error}");
    // SAFETY: every pointer is NULL or to as much as is said, and outlives the calls.
    unsafe {
        fails(cliffless_step(null_mut()), Error::Setting);
        fails(cliffless_step(sender), Error::Setting);
        fails(cliffless_init(sender, null()), Error::Setting);
        fails(cliffless_init(sender, &CSettings { packet_size: 9, ..SETTINGS }), Error::PacketSize);
        let compact = CSettings { compact_header: true, ..SETTINGS };
        fails(
            cliffless_init(sender, &CSettings { packets: 256, ..compact }),
            Error::TooManyPackets,
        );
        fails(cliffless_init(sender, &CSettings { key: buffer, ..compact }), Error::Setting);
        assert_eq!(cliffless_init(sender, &SETTINGS), 0);
        sender.copy_to(&raw mut *copy, 1);
        fails(cliffless_capacity(&*copy), Error::Setting);

        fails(cliffless_step(sender), Error::NotReady);
        fails(
            cliffless_start_jpeg(sender, null(), null(), 0, null(), buffer, 1280),
            Error::NotJpeg,
        );
        fails(
            cliffless_start_jpeg(sender, null(), null(), 9, null(), buffer, 1280),
            Error::Setting,
        );
        let start = |frame: &CFrame, token: &CStr, length: usize| {
            cliffless_start_frame(sender, null(), frame, token.as_ptr(), buffer, length)
        };
        fails(start(&CFrame { format: 99, ..FRAME }, c"", 1280), Error::Setting);
        fails(start(&CFrame { read: None, ..FRAME }, c"", 1280), Error::Setting);
        fails(start(&CFrame { stride: 69, ..FRAME }, c"", 1280), Error::PictureSize);
        fails(start(&FRAME, c"nonsense", 1280), Error::Token);
        fails(start(&FRAME, c"", 100), Error::BufferTooSmall);
        assert_eq!(start(&FRAME, c"", 1280), 0);
        fails(cliffless_packet(sender, 0, [0; 64].as_mut_ptr(), 64), Error::NotReady);
        while cliffless_step(sender) == 1 {}
        fails(cliffless_packet(sender, 0, [0; 63].as_mut_ptr(), 63), Error::BufferTooSmall);

        assert_eq!(
            CStr::from_ptr(cliffless_error_text(Error::NotJpeg as i32)),
            c"it is not a JPEG"
        );
        assert_eq!(CStr::from_ptr(cliffless_error_text(i32::MIN)), c"unknown error");
    }
}

#[test]
fn frames_for_a_tnc_have_their_callsigns_and_escapes() {
    let mut bytes = [0; 40];
    let out = bytes.as_mut_ptr();
    // SAFETY: every pointer is NULL or to as much as is said, and outlives the calls.
    unsafe {
        let header = |source: &CStr, via: &CStr, length: usize| {
            cliffless_ax25_header(source.as_ptr(), null(), via.as_ptr(), out, length)
        };
        assert_eq!(header(c"n0call-7", c"WIDE1-1,WIDE2-1", 40), 30);
        assert_eq!(header(c"n0call-7", c"", 15), Error::BufferTooSmall as i32);
        assert_eq!(header(c"n0call-16", c"", 40), Error::Callsign as i32);
        assert_eq!(header(c"n0call", c"A,B,C,D,E,F,G,H,I", 40), Error::Setting as i32);
        assert_eq!(header(c"n0call-7", c"", 40), 16);

        let frame =
            |port, length| cliffless_kiss_frame(port, b"\xdb\x01".as_ptr(), 2, out.add(16), length);
        assert_eq!(frame(16, 24), Error::Setting as i32);
        assert_eq!(frame(12, 6), Error::BufferTooSmall as i32);
        assert_eq!(frame(12, 7), 7);
    }
    assert_eq!(bytes[..16], *b"\x86\xA2\x40\x40\x40\x40\xE0\x9C\x60\x86\x82\x98\x98\x6F\x03\xF0");
    assert_eq!(bytes[16..23], *b"\xc0\xdb\xdc\xdb\xdd\x01\xc0");
}
