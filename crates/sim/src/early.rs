//! What a transmission has given after a part of its packets, for a link that ends early.

use cliffless_plan::{Planned, StageSize, Stages};

use crate::{Cell, Plot, Series, Table};

/// The moments at which quality is given, in percent of the packets.
const PERCENTS: [usize; 4] = [10, 25, 50, 100];
const PLOTTED_MOMENTS: usize = 50;

/// Each of those moments, with the packets that have been sent by then.
pub fn moments(packets: usize) -> [(usize, usize); 4] {
    PERCENTS.map(|percent| (percent, (packets * percent / 100).max(1)))
}

/// The PSNR of the bytes that these packets would hold in order, with no loss and no parity.
pub fn in_order(planned: &Planned, packets: usize) -> f64 {
    planned.curve.psnr_at(packets * planned.geometry.payload_bytes())
}

/// The quality of a plan in stages at each moment, as a table and as a plot.
pub fn quality(planned: &Planned) -> (Table, Plot) {
    let title = "PSNR in dB if the link lasts this long, beside the bytes in order with no loss";
    let columns =
        ["Sent (%)", "Packets", "In order (dB)", "Mean (dB)", "Expected (dB)", "95% reach (dB)"];
    let mut table = Table::new("early", title, &columns);
    let all = planned.geometry.packets();
    for (percent, packets) in moments(all) {
        let Some(forecast) = planned.forecast_after(packets) else { continue };
        let figures = [
            in_order(planned, packets),
            forecast.mean_psnr(),
            forecast.psnr(),
            forecast.psnr_reached_by(0.95),
        ];
        table.push(
            [percent, packets].map(Cell::count).into_iter().chain(figures.map(Cell::decibels)),
        );
    }

    let mut plot =
        Plot::new("early", "Quality as the packets go", "Packets sent", "Mean PSNR (dB)");
    let counts = (1..=PLOTTED_MOMENTS).map(|step| (all * step).div_ceil(PLOTTED_MOMENTS));
    let staged = |sent| Some((sent as f64, planned.forecast_after(sent)?.mean_psnr()));
    plot.series.push(Series::new("stages", counts.clone().filter_map(staged)));
    plot.series
        .push(Series::new("in order", counts.map(|sent| (sent as f64, in_order(planned, sent)))));
    (table, plot)
}

/// A row for each stage, or for each band of them if there are more than `most`.
pub fn layout(planned: &Planned, Stages(stages): &Stages, most: usize) -> Table {
    let title = "Stages: source packets in order, and parity of all that have gone";
    let columns = ["Stages", "Source", "Parity", "Packets so far", "Bytes so far", "PSNR (dB)"];
    let mut table = Table::new("stages", title, &columns);
    let mut so_far = StageSize { sources: 0, parity: 0 };
    for band in stages.chunks(stages.len().div_ceil(most)) {
        let sources = band.iter().map(|stage| stage.sources).sum();
        let parity = band.iter().map(|stage| stage.parity).sum();
        so_far.sources += sources;
        so_far.parity += parity;
        let bytes = (so_far.sources * planned.geometry.payload_bytes()).min(planned.curve.end());
        let counts = [band.len(), sources, parity, so_far.sources + so_far.parity, bytes];
        let psnr = Cell::decibels(planned.curve.psnr_at(bytes));
        table.push(counts.map(Cell::count).into_iter().chain([psnr]));
    }
    table
}
