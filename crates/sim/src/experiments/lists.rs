//! What a longer list saves, and how often it lets a wrong packet through.

use cliffless_channel::{Channel, Emulator};
use cliffless_fec::rcpc::{Block, Decoder, Order};
use cliffless_protocol::inner::{InnerCode, condition};
use cliffless_protocol::wire::{Framing, Header, Id, Kind};

use super::{Error, Experiment, Setup};
use crate::{Cell, Estimate, Report, Table, in_parallel};

pub(super) const EXPERIMENT: Experiment = Experiment {
    name: "lists",
    summary: "What a list decoder saves, and how many wrong packets it accepts",
    run,
};

const FRAME_SIZE: usize = 48;
const CODE: &str = "8/14";
const LISTS: [usize; 3] = [1, 10, 100];
const CHANNELS: [&str; 2] = ["awgn:snr=-1", "awgn:snr=-4"];

fn run(setup: &Setup) -> Result<Report, Error> {
    let frames = setup.trials.unwrap_or(40_000);
    let layout = InnerCode::new(CODE.parse()?, Header::Compact, FRAME_SIZE)?;
    let block = Block::new(layout.code(), 8 * FRAME_SIZE, Order::Interleaved).ok_or("no room")?;
    let body: Vec<u8> = (1..).take(layout.packet_size() - Framing::COMPACT.overhead()).collect();
    let mut packet = Vec::new();
    Framing::COMPACT.seal(Kind::Group, Id(0), &[&body], &mut packet);
    let frame = layout.wrap(&packet);

    let measure = |job: usize| -> Result<Vec<Cell>, Error> {
        let (channel, list): (Channel, _) =
            (CHANNELS[job / LISTS.len()].parse()?, LISTS[job % LISTS.len()]);
        let mut link = Emulator::new(std::slice::from_ref(&channel), setup.seed);
        let (mut decoder, mut heard, mut symbols) = (Decoder::default(), Vec::new(), Vec::new());
        let (mut failed, mut past_crc, mut past_guard) = (0, 0, 0);
        for _ in 0..frames {
            heard.clear();
            link.soften(&frame, &mut heard);
            condition(&heard, &mut symbols);
            let crc_holds =
                |message: &[u8]| Framing::COMPACT.open(&message[..packet.len()]).is_ok();
            match decoder.decode(&block, &symbols, list, crc_holds) {
                None => failed += 1,
                Some((message, _)) if message.starts_with(&packet) => {}
                // Whatever passes the guard has passed the CRC, so only these need a second look.
                Some(_) => {
                    let guarded =
                        layout.decode(&mut decoder, &symbols, list).map(|(found, _)| found);
                    past_crc += 1;
                    failed += usize::from(guarded.as_ref() != Some(&packet));
                    past_guard += usize::from(guarded.is_some_and(|found| found != packet));
                }
            }
        }
        let per_million =
            |count| Cell::Estimate(Estimate::share(count, failed.max(count).max(1)).times(1e6), 0);
        let bound = |bits: usize| 1e6 * list as f64 / (bits as f64).exp2();
        Ok(vec![
            Cell::text(channel),
            Cell::count(list),
            Cell::Estimate(Estimate::share(failed, frames).times(100.0), 2),
            per_million(past_crc),
            per_million(past_guard),
            Cell::Number(bound(layout.check_bits()), 2),
            Cell::Number(bound(32), 4),
        ])
    };
    let columns = [
        "Channel",
        "List",
        "Failed (%)",
        "CRC-16 alone",
        "With the guard",
        "Its bound",
        "Full header's bound",
    ];
    let mut table =
        Table::new("lists", "Wrong packets accepted, for each million frames that fail", &columns);
    for row in in_parallel(CHANNELS.len() * LISTS.len(), setup.threads, measure) {
        table.push(row?);
    }
    let notes = vec![
        format!(
            "{frames} compact frames of {FRAME_SIZE} bytes a row, at rate {CODE}, with {} bits of checks.",
            layout.check_bits()
        ),
        "A bound is the list's length over 2 to the power of the bits of checks.".into(),
    ];
    Ok(Report { notes, tables: vec![table], plots: Vec::new() })
}
