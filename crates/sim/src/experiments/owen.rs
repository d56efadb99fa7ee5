//! Owen (2003), section 6.2: one static assignment against one made for each band of a cube.

use std::path::Path;

use cliffless_channel::{Arrivals, Channel};
use cliffless_codec::{Effort, Options, Stop};
use cliffless_core::source::Source;
use cliffless_media::{Bands, Raster, ReadOptions, Sample, each_type, read, recognise};
use cliffless_plan::{Curve, Optimiser, Plan, Problem, Profile, estimate_bandwidth, psnr};

use super::{Error, Experiment, Setup};
use crate::{Cell, Plot, Report, Series, Table, in_parallel};

pub(super) const EXPERIMENT: Experiment = Experiment {
    name: "owen",
    summary: "Owen (2003), section 6.2: static against dynamic ULP. Needs a hyperspectral cube",
    run,
};

const PACKETS: usize = 128;
const PACKET_BYTES: usize = 69;
const CHANNEL: &str = "bsc:ber=1e-4";
/// What stands for his "nearly perfect reconstruction": an error of one count.
const NEARLY_PERFECT: f64 = 1.0;
/// The most packets lost that the plots show.
const MOST_LOST: usize = 32;

/// A band's curve, and its plan under each scheme.
struct Band {
    curve: Curve,
    fixed: Plan,
    dynamic: Plan,
    equal: Plan,
}

type OwenScheme = fn(&Band) -> &Plan;
const FIXED: OwenScheme = |band| &band.fixed;
const DYNAMIC: OwenScheme = |band| &band.dynamic;
const EQUAL: OwenScheme = |band| &band.equal;

struct Cube {
    name: String,
    bands: Vec<Band>,
    /// The mean curve, and the assignment that was made for it.
    mean: Curve,
    trained: Plan,
}

fn run(setup: &Setup) -> Result<Report, Error> {
    let arrivals = CHANNEL.parse::<Channel>()?.arrivals(PACKETS, 1, PACKET_BYTES);
    let mut cubes = Vec::new();
    for path in setup.files().iter().filter(|path| may_be_cube(path)) {
        let Ok(raster) = read(path, &ReadOptions::default()) else { continue };
        // His errors are in counts, and a thumbnail leaves a plan nothing to share out.
        let has_counts = !raster.samples.type_name().contains("float");
        if raster.bands.count() > 4 && raster.width * raster.height >= 1024 && has_counts {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            cubes.push(Cube::new(name, &raster, &arrivals, setup.threads)?);
        }
    }
    if cubes.is_empty() {
        return Err("no cube of whole numbers was found: give --data a folder that has one".into());
    }
    let notes = [
        "Owen (2003), section 6.2. We do not have his Cuprite cube, so these are other cubes: \
         compare the loss rates and the signs with his, not the sizes of the errors.",
        "As in the paper, each band is coded alone with fixed-order SPIHT, for groups of 128 packets \
         of 69 bytes at a bit error rate of 1e-4, with 27% more room than a nearly perfect copy takes.",
        "The figures are exact for each count of lost packets, so there are no trials.",
    ];
    let plots = cubes.iter().flat_map(Cube::plots).collect();
    let tables = vec![summary(&cubes, &arrivals), differences(&cubes)];
    Ok(Report { notes: notes.map(String::from).into(), tables, plots })
}

fn may_be_cube(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    ["hdr", "npy", "fits"].iter().any(|known| extension == *known)
        && recognise(path).is_ok_and(|format| format.is_some())
}

impl Cube {
    fn new(
        name: String,
        raster: &Raster,
        arrivals: &Arrivals,
        threads: usize,
    ) -> Result<Self, Error> {
        let curves = in_parallel(raster.bands.count(), threads, |band| curve_of(raster, band));
        let curves = curves.into_iter().collect::<Result<Vec<_>, _>>()?;
        let rows_for = |curve: &Curve| {
            let bytes = estimate_bandwidth(curve, psnr(NEARLY_PERFECT, curve.peak()));
            bytes.unwrap_or(curve.end()).div_ceil(PACKETS).max(1)
        };
        let rows: Vec<usize> = curves.iter().map(rows_for).collect();
        let usual = rows.iter().sum::<usize>() / rows.len();
        let stretched =
            curves.iter().zip(&rows).map(|(c, &rows)| c.stretched(usual as f64 / rows as f64));
        let mean = Curve::mean(&stretched.collect::<Vec<_>>());
        let trained = Optimiser::default().plan(&Problem::new(&mean, arrivals, usual, 1))?;
        let profile = Profile::new(&trained, PACKETS);

        let mut bands = Vec::new();
        for (curve, rows) in curves.into_iter().zip(rows) {
            let problem = Problem::new(&curve, arrivals, rows, 1);
            let (dynamic, equal) =
                (Optimiser::default().plan(&problem)?, Optimiser::Equal.plan(&problem)?);
            bands.push(Band { curve, fixed: profile.plan(rows, PACKETS), dynamic, equal });
        }
        Ok(Self { name, bands, mean, trained })
    }

    /// The mean squared error over all bands, when each group loses this many packets.
    fn error(&self, scheme: OwenScheme, lost: usize) -> f64 {
        let error = |band: &Band| band.curve.mse_at(scheme(band).prefix_at(PACKETS - lost, 1));
        self.bands.iter().map(error).sum::<f64>() / self.bands.len() as f64
    }

    fn excess(&self, over: OwenScheme, lost: usize) -> f64 {
        self.error(FIXED, lost) - self.error(over, lost)
    }

    fn expected_psnr(&self, scheme: OwenScheme, arrivals: &Arrivals) -> f64 {
        let term = |(n, chance): (usize, &f64)| chance * self.error(scheme, PACKETS - n);
        psnr(arrivals.chances().iter().enumerate().map(term).sum(), self.mean.peak())
    }

    fn plots(&self) -> [Plot; 2] {
        let series = |name: &str, y: &dyn Fn(usize) -> f64| {
            Series::new(name, (0..=MOST_LOST).map(|lost| (percent(lost), y(lost))))
        };
        let title = format!("{}: quality against loss (Figure 27)", self.name);
        let mut quality =
            Plot::new(&format!("owen-{}", self.name), title, "Packets lost (%)", "PSNR (dB)");
        for (name, scheme) in
            [("static ULP", FIXED), ("dynamic ULP", DYNAMIC), ("dynamic equal", EQUAL)]
        {
            quality
                .series
                .push(series(name, &|lost| psnr(self.error(scheme, lost), self.mean.peak())));
        }
        let title = format!("{}: the error that static ULP adds (Figures 28 and 35)", self.name);
        let name = format!("owen-{}-difference", self.name);
        let mut difference = Plot::new(&name, title, "Packets lost (%)", "Mean MSE difference");
        for (name, scheme) in [("over dynamic ULP", DYNAMIC), ("over dynamic equal", EQUAL)] {
            difference.series.push(series(name, &|lost| self.excess(scheme, lost)));
        }
        [quality, difference]
    }
}

fn curve_of(cube: &Raster, band: usize) -> Result<Curve, Error> {
    let size = cube.width * cube.height;
    let samples =
        each_type!(&cube.samples, values => Sample::wrap(values[band * size..][..size].to_vec()));
    let raster = Raster {
        max_value: cube.max_value,
        ..Raster::new(cube.width, cube.height, Bands::Grey, samples)
    };
    let options =
        Options { effort: Effort::Fast, stop: Stop::Lossless, threads: 1, ..Options::default() };
    Ok(Source::picture("", &raster, &options)?.curve)
}

fn percent(lost: usize) -> f64 {
    100.0 * lost as f64 / PACKETS as f64
}

fn columns<'a>(first: [&'a str; 2], cubes: &'a [Cube]) -> Vec<&'a str> {
    first.into_iter().chain(cubes.iter().map(|cube| cube.name.as_str())).collect()
}

fn summary(cubes: &[Cube], arrivals: &Arrivals) -> Table {
    let mut table =
        Table::new("owen", "Static against dynamic ULP", &columns(["Figure", "Paper"], cubes));
    let mut row = |name: &str, paper: Option<f64>, decimals, ours: &dyn Fn(&Cube) -> f64| {
        let figures = cubes.iter().map(|cube| Cell::Number(ours(cube), decimals));
        let paper = paper.map_or(Cell::Empty, |paper| Cell::Number(paper, decimals));
        table.push([Cell::text(name), paper].into_iter().chain(figures));
    };
    let strongest = |cube: &Cube| cube.trained.levels[0].k;
    let weakest = |cube: &Cube| cube.trained.levels[cube.trained.levels.len() - 1].k;
    let last =
        |holds: &dyn Fn(usize) -> bool| percent((1..=PACKETS).take_while(|&n| holds(n)).count());
    row("Bands", Some(224.0), 0, &|cube| cube.bands.len() as f64);
    row("Static levels (Table 4)", Some(16.0), 0, &|cube| cube.trained.strengths().len() as f64);
    row("Strongest k", Some(100.0), 0, &|cube| strongest(cube) as f64);
    row("Weakest k", Some(115.0), 0, &|cube| weakest(cube) as f64);
    row("Nothing is lost up to this loss (%)", Some(11.0), 0, &|cube| {
        percent(PACKETS - weakest(cube))
    });
    row("Something is saved up to this loss (%)", Some(21.0), 0, &|cube| {
        percent(PACKETS - strongest(cube))
    });
    row("Within 3 MSE of dynamic ULP up to (%)", Some(17.8), 1, &|cube| {
        last(&|n| cube.excess(DYNAMIC, n) <= 3.0)
    });
    let over_equal = |cube: &Cube| (0..=PACKETS).map(|n| cube.excess(EQUAL, n)).collect::<Vec<_>>();
    row("Last leads dynamic equal at (%)", Some(18.5), 1, &|cube| {
        over_equal(cube).iter().rposition(|&excess| excess < -3.0).map_or(0.0, percent)
    });
    row("Greatest lead on dynamic equal (MSE)", Some(192.0), 0, &|cube| {
        over_equal(cube).into_iter().fold(0.0, |most, excess| f64::max(most, -excess))
    });
    row("Greatest lag on dynamic equal (MSE)", Some(700.0), 0, &|cube| {
        over_equal(cube).into_iter().fold(0.0, f64::max)
    });
    for (name, scheme) in
        [("dynamic ULP", DYNAMIC), ("static ULP", FIXED), ("dynamic equal", EQUAL)]
    {
        row(&format!("Expected PSNR, {name} (dB)"), None, 2, &|cube| {
            cube.expected_psnr(scheme, arrivals)
        });
    }
    table
}

fn differences(cubes: &[Cube]) -> Table {
    let title = "Mean MSE of static ULP less that of dynamic ULP (Figure 29)";
    let mut table = Table::new("owen-difference", title, &columns(["Loss (%)", "Paper"], cubes));
    for lost in 13..=26 {
        let paper = match lost {
            ..=22 => Cell::text("at most 3"),
            23 => Cell::text("14.2"),
            24 => Cell::text("85.5"),
            25 => Cell::Empty,
            _ => Cell::text("a large spike"),
        };
        let ours = cubes.iter().map(|cube| Cell::Number(cube.excess(DYNAMIC, lost), 1));
        table.push([Cell::Number(percent(lost), 1), paper].into_iter().chain(ours));
    }
    table
}
