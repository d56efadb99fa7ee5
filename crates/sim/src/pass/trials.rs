//! What many trials of one pass come to.

use cliffless_core::send::Sending;
use cliffless_plan::Curve;

use super::{PassFlight, PassLanding, PassLink};
use crate::{Cell, Estimate, Table, in_parallel};

/// The table of objects gives the PSNR that this share of passes reach.
const USUAL_SHARE: f64 = 0.95;

/// Trials of one pass over one link. Each picture's PSNR is read from its curve.
pub struct PassTrials<'a> {
    flight: &'a PassFlight,
    landings: Vec<PassLanding>,
}

impl<'a> PassTrials<'a> {
    /// The columns of [`Self::summary`].
    pub const SUMMARY_COLUMNS: [&'static str; 5] = [
        "Loss (%)",
        "Mean (dB)",
        "Worst picture (dB)",
        "Pictures shown (%)",
        "Files delivered (%)",
    ];

    /// The same seed gives the same trials, at any number of threads.
    pub fn run(
        flight: &'a PassFlight,
        link: &PassLink,
        trials: usize,
        seed: u64,
        threads: usize,
    ) -> Self {
        Self {
            flight,
            landings: in_parallel(trials, threads, |trial| flight.fly(link, seed, trial)),
        }
    }

    /// A row for each picture and file.
    pub fn objects(&self) -> Table {
        let columns = [
            "Name",
            "Packets",
            "Bytes",
            "Arrives (%)",
            "No loss (dB)",
            "Mean (dB)",
            "95% reach (dB)",
        ];
        let mut table = Table::new("objects", "Each picture and file", &columns);
        for (at, object) in self.flight.objects.iter().enumerate() {
            let name = Cell::text(object.item.name.escape_debug());
            let counts = [object.packets, object.bytes].map(|count| Cell::count(count as usize));
            let qualities = object.details.curve.as_ref().map(|curve| {
                let mut reached: Vec<_> =
                    self.landings.iter().map(|it| psnr(curve, it.bytes[at])).collect();
                reached.sort_by(f64::total_cmp);
                let usual = reached[((1.0 - USUAL_SHARE) * reached.len() as f64) as usize];
                [curve.psnr_at(object.bytes as usize), Estimate::mean(&reached).value, usual]
            });
            let arrives = self.arrivals(|other| other.id == object.id);
            let qualities = qualities.into_iter().flatten().map(Cell::decibels);
            table.push([name].into_iter().chain(counts).chain([arrives]).chain(qualities));
        }
        table
    }

    /// The loss, the pictures' mean and least PSNR in a pass, and how much arrives at all.
    pub fn summary(&self) -> [Cell; 5] {
        let lost: usize = self.landings.iter().map(|landing| landing.lost_packets).sum();
        let loss = 100.0 * lost as f64 / (self.landings.len() * self.flight.packets()) as f64;
        [
            Cell::Number(loss, 1),
            self.over_pictures(|qualities| Estimate::mean(qualities).value),
            self.over_pictures(|qualities| qualities.iter().copied().fold(f64::INFINITY, f64::min)),
            self.arrivals(|object| object.details.curve.is_some()),
            self.arrivals(|object| object.details.curve.is_none()),
        ]
    }

    /// The mean over the trials of a figure made from each one's PSNRs.
    fn over_pictures(&self, figure: impl Fn(&[f64]) -> f64) -> Cell {
        let of_trial = |landing: &PassLanding| {
            let objects = self.flight.objects.iter().zip(&landing.bytes);
            let quality =
                |(object, &bytes): (&Sending, _)| Some(psnr(object.details.curve.as_ref()?, bytes));
            let qualities: Vec<_> = objects.filter_map(quality).collect();
            (!qualities.is_empty()).then(|| figure(&qualities))
        };
        let figures: Option<Vec<_>> = self.landings.iter().map(of_trial).collect();
        figures.map_or(Cell::Empty, |figures| Cell::Estimate(Estimate::mean(&figures), 2))
    }

    /// The percentage of the chosen objects of which something can be shown.
    fn arrivals(&self, is_chosen: impl Fn(&Sending) -> bool) -> Cell {
        let outcomes =
            self.landings.iter().flat_map(|it| self.flight.objects.iter().zip(&it.bytes));
        let shows = |(object, &bytes): (&Sending, _)| match &object.details.curve {
            Some(curve) => psnr(curve, bytes) > curve.psnr_at(0),
            None => Option::is_some(&bytes),
        };
        let shown: Vec<bool> =
            outcomes.filter(|(object, _)| is_chosen(object)).map(shows).collect();
        let hits = shown.iter().filter(|&&shows| shows).count();
        if shown.is_empty() {
            Cell::Empty
        } else {
            Cell::Number(100.0 * hits as f64 / shown.len() as f64, 1)
        }
    }
}

fn psnr(curve: &Curve, bytes: Option<usize>) -> f64 {
    curve.psnr_at(bytes.unwrap_or(0))
}
