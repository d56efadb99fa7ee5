//! What a user will get from a plan, worked out without trials.

use cliffless_channel::{Arrivals, Channel, Noise, bpsk_bit_error_rate};
use cliffless_core::source::{InnerOptions, Planner, Source};
use cliffless_plan::{
    Budget, Forecast, Method, Optimiser, PlanError, Planned, Protection, best_payload_bits,
};

use crate::{Air, Cell, Plot, Report, Series, Table, early};

/// A longer layout is shown in bands of strengths.
const MOST_LAYOUT_ROWS: usize = 16;
const PACKET_SIZES: [usize; 11] = [32, 48, 64, 96, 128, 192, 256, 384, 512, 800, 1200];

/// A source, and a way to send it through a channel.
#[derive(Clone, Copy)]
pub struct Advice<'a> {
    /// The coded picture or payload.
    pub source: &'a Source,
    /// How it is protected, in packets of the size that they have on the link.
    pub protection: &'a Protection,
    /// The channel to plan for.
    pub channel: &'a Channel,
    /// What the plan may spend.
    pub budget: Budget,
    /// The inner codes to choose from, if there is to be one.
    pub inner: Option<InnerOptions>,
}

impl Advice<'_> {
    /// The plan that a sender would make.
    pub fn plan(&self) -> Result<Planned, PlanError> {
        Ok(self.plan_on_air()?.1)
    }

    /// The plan, and the inner code that goes with it.
    pub fn plan_on_air(&self) -> Result<(Air, Planned), PlanError> {
        let (code, planned) = self.planner().plan(self.source, self.budget)?;
        Ok((Air::new(self.protection.packet_size, self.inner, code), planned))
    }

    /// The planner that a sender with these settings has.
    pub(crate) fn planner(&self) -> Planner {
        Planner::new(self.protection.clone(), self.channel, self.inner)
    }

    /// The share of packets that the channel loses in the long run.
    pub fn mean_loss(&self, air: &Air) -> f64 {
        match air {
            Air::Bare { packet_size } => self.channel.mean_loss(*packet_size),
            Air::Coded(..) => 1.0 - air.arrivals(self.channel, 64, 1).mean() / 64.0,
        }
    }

    /// The layout, the quality to expect and quality against loss, beside the baselines in the
    /// same number of packets.
    pub fn report(&self, scheme: &str, air: &Air, planned: &Planned) -> Report {
        let mut schemes = vec![(scheme.to_owned(), planned.clone())];
        for baseline in [Optimiser::Equal, Optimiser::None] {
            let method = Method::Optimise(baseline);
            let protection = Protection {
                method,
                floor: None,
                packet_size: air.packet_size(),
                ..self.planner().protection().clone()
            };
            let budget = Budget::Packets(planned.geometry.packets());
            let mut expect = |_, _| planned.arrivals.clone();
            let other = protection
                .plan(&self.source.object(), &self.source.curve, budget, &mut expect)
                .ok();
            let name = baseline.to_string();
            schemes.extend(other.filter(|_| name != scheme).map(|other| (name, other)));
        }
        let (against_loss, plot) = against_loss(&self.source.name, &schemes);
        if let Some(stages) = &planned.stages {
            let (early, early_plot) = early::quality(planned);
            let layout = early::layout(planned, stages, MOST_LAYOUT_ROWS);
            let tables = vec![early, layout, self.quality(&schemes), against_loss];
            return Report { notes: Vec::new(), tables, plots: vec![plot, early_plot] };
        }
        let tables = vec![layout(planned, MOST_LAYOUT_ROWS), self.quality(&schemes), against_loss];
        Report { notes: Vec::new(), tables, plots: vec![plot, layout_plot(planned)] }
    }

    fn quality(&self, schemes: &[(String, Planned)]) -> Table {
        let columns = [
            "Scheme",
            "Expected (dB)",
            "Mean (dB)",
            "No loss (dB)",
            "Median (dB)",
            "90% reach (dB)",
            "95% reach (dB)",
            "99% reach (dB)",
            "99.9% reach (dB)",
        ];
        let title = "PSNR in dB: of the expected error, on average, and what each share of transmissions reaches";
        let mut table = Table::new("quality", title, &columns);
        for (name, planned) in schemes {
            let forecast = planned.forecast();
            let means = [forecast.psnr(), forecast.mean_psnr(), at_loss(planned, 0.0).psnr()];
            let reached =
                [0.5, 0.9, 0.95, 0.99, 0.999].map(|share| forecast.psnr_reached_by(share));
            let figures = means.into_iter().chain(reached).map(Cell::decibels);
            table.push([Cell::text(name)].into_iter().chain(figures));
        }
        table
    }

    /// What other packet sizes would give, where the channel makes size matter. `packets_of` gives
    /// how many packets of a size the budget pays for.
    pub fn packet_sizes(&self, packets_of: impl Fn(usize) -> usize) -> Option<(Table, String)> {
        let noise = *self.channel.noises().first()?;
        let columns = ["Packet size", "Packets", "Loss (%)", "Expected (dB)"];
        let mut table = Table::new("sizes", "Other packet sizes, in the same budget", &columns);
        let steady_errors = match noise {
            _ if self.inner.is_some() => None,
            Noise::Bsc { ber } => Some(ber),
            Noise::Awgn { snr_db } => Some(bpsk_bit_error_rate(snr_db)),
            _ => None,
        };
        let overhead = self.protection.packet_size - self.protection.geometry(1).ok()?.rows();
        let by_formula = steady_errors.map(|ber| best_payload_bits(8.0 * overhead as f64, ber));
        let by_formula = by_formula.filter(|&bits| bits < 8.0 * 60_000.0);
        let by_formula = by_formula.map(|bits| (bits / 8.0).round() as usize + overhead);

        let mut sizes =
            [&PACKET_SIZES[..], &[self.protection.packet_size], by_formula.as_slice()].concat();
        sizes.sort_unstable();
        sizes.dedup();
        let mut best = (f64::NEG_INFINITY, 0);
        for packet_size in sizes {
            let protection = &Protection { packet_size, ..self.protection.clone() };
            let budget = Budget::Packets(packets_of(packet_size));
            let Ok((air, planned)) = Advice { protection, budget, ..*self }.plan_on_air() else {
                continue;
            };
            let expected = planned.forecast().psnr();
            let loss = Cell::Number(100.0 * self.mean_loss(&air), 1);
            let counts = [packet_size, planned.geometry.packets()].map(Cell::count);
            table.push(counts.into_iter().chain([loss, Cell::decibels(expected)]));
            if expected > best.0 {
                best = (expected, packet_size);
            }
        }
        if best.0 < self.source.curve.psnr_at(0) + 0.1 {
            return Some((table, "Next to nothing gets through at any packet size.".into()));
        }
        let mut note = format!(
            "The best of the packet sizes tried is {} bytes, for {:.2} dB.",
            best.1, best.0
        );
        note.extend(by_formula.map(|size| format!(" Owen's formula gives {size}.")));
        Some((table, note))
    }
}

/// The forecast for independent loss at this rate.
fn at_loss(planned: &Planned, loss: f64) -> Forecast {
    let arrivals =
        Arrivals::independent(planned.geometry.group_size(), planned.geometry.groups(), loss);
    Planned { arrivals, ..planned.clone() }.forecast()
}

fn against_loss(name: &str, schemes: &[(String, Planned)]) -> (Table, Plot) {
    let names: Vec<_> = schemes.iter().map(|(name, _)| format!("{name} (dB)")).collect();
    let columns: Vec<_> =
        ["Loss (%)"].into_iter().chain(names.iter().map(String::as_str)).collect();
    let mut table = Table::new(
        "loss",
        "Expected PSNR in dB, if the loss is really this and independent",
        &columns,
    );
    for percent in [0, 5, 10, 15, 20, 30, 40, 50, 60, 70, 80, 90] {
        let figures =
            schemes.iter().map(|(_, planned)| at_loss(planned, percent as f64 / 100.0).psnr());
        table.push([Cell::count(percent)].into_iter().chain(figures.map(Cell::decibels)));
    }
    let title = format!("{name}: quality against loss");
    let mut plot =
        Plot::new("loss", title, "Independent loss (%)", "PSNR of the expected error (dB)");
    for (name, planned) in schemes {
        let point = |step| (2.0 * f64::from(step), at_loss(planned, f64::from(step) / 50.0).psnr());
        plot.series.push(Series::new(name, (0..=50).map(point)));
    }
    (table, plot)
}

fn survives(planned: &Planned, k: usize) -> f64 {
    100.0 * (1.0 - k as f64 / planned.geometry.group_size() as f64)
}

/// A row for each strength, or for each band of them if there are more than `most`.
pub fn layout(planned: &Planned, most: usize) -> Table {
    let packets = planned.geometry.group_size();
    let strengths = planned.plan.strengths();
    let title = format!("Layout: any k of a group's {packets} packets repair a level");
    let columns =
        ["From k", "To k", "Rows", "Survives loss (%)", "Chance (%)", "Bytes so far", "PSNR (dB)"];
    let mut table = Table::new("layout", title, &columns);
    let arrivals = planned.arrivals.with_end();
    for band in strengths.chunks(strengths.len().div_ceil(most)) {
        let k = band[band.len() - 1].k;
        let bytes = planned.prefix_at(k).min(planned.curve.end());
        table.push([
            Cell::count(band[0].k),
            Cell::count(k),
            Cell::count(band.iter().map(|level| level.rows).sum()),
            Cell::Number(survives(planned, k), 1),
            Cell::Number(100.0 * arrivals.at_least(k), 3),
            Cell::count(bytes),
            Cell::decibels(planned.curve.psnr_at(bytes)),
        ]);
    }
    table
}

fn layout_plot(planned: &Planned) -> Plot {
    let mut plot = Plot::new(
        "layout",
        "Protection along a packet",
        "Payload byte",
        "Loss that it survives (%)",
    );
    let mut row = 0;
    let steps = planned.plan.strengths().into_iter().flat_map(|level| {
        row += level.rows;
        [row - level.rows, row].map(|row| (row as f64, survives(planned, level.k)))
    });
    plot.series.push(Series::new("parity", steps));
    plot
}
