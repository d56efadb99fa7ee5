//! What the cascade sees of a component: its details, how well each is known, the picture that they
//! make, and the same places in two other components, its *guides*.

use std::ops::Range;

use super::draft::{Draft, Known};
use super::widened;
use crate::restore::network::ONE;
use crate::restore::squash;
use crate::samples::Value;

/// A component has three channels for its details, three more, and five for its slopes. The three
/// more are the doubts of its own details, or what a guide suggests for them.
const DETAILS: usize = 0;
const MORE: usize = 3;
const SLOPES: usize = 6;
const PER_COMPONENT: usize = 11;
const GUIDES: usize = 2;
/// After those come the twelve details one level finer, and then three flags.
const CHILDREN: usize = (1 + GUIDES) * PER_COMPONENT;
const FLAGS: usize = CHILDREN + 12;
pub(super) const INPUTS: usize = FLAGS + 3;

/// How many sites in each direction tell how a component follows its guide.
const LIKENESS_REACH: usize = 2;

/// One place of a level, in one component.
#[derive(Clone, Copy)]
pub(crate) struct Site {
    pub inputs: [i16; INPUTS],
    pub details: [Known; 3],
}

impl Site {
    /// Whether the picture has anything here to go by.
    pub fn is_busy(&self) -> bool {
        const FAINT: u16 = ONE as u16 / 8;
        self.inputs[SLOPES..PER_COMPONENT].iter().any(|slope| slope.unsigned_abs() > FAINT)
    }

    /// Sets the channels from `first` on to values in thresholds.
    fn show<const N: usize>(&mut self, first: usize, values: [f32; N]) {
        self.inputs[first..][..N].copy_from_slice(&values.map(|value| fixed(squash(value))));
    }
}

fn fixed(value: f32) -> i16 {
    i16::from_small(value * f32::from(ONE))
}

/// Rows of sites' slopes.
type Slopes = Vec<Vec<[f32; 5]>>;

impl Draft<'_> {
    /// Some rows of a component at a level.
    pub fn sites(&self, component: usize, level: usize, rows: Range<usize>) -> Vec<Vec<Site>> {
        let around = widened(&rows, LIKENESS_REACH, self.pyramid.layout.height_at(level));
        let slopes_of = |component| -> Slopes {
            around.clone().map(|y| self.slopes(component, level, y).collect()).collect()
        };
        let slopes = slopes_of(component);
        let own_row = |y| self.own_sites(component, level, y, &slopes[y - around.start]);
        let mut sites: Vec<_> = rows.clone().map(own_row).collect();
        let guides = (0..self.components).filter(|&other| other != component).take(GUIDES);
        for (first, guide) in (PER_COMPONENT..).step_by(PER_COMPONENT).zip(guides) {
            let theirs = slopes_of(guide);
            let ratios = ratios(&slopes, &theirs);
            for (y, sites) in rows.clone().zip(&mut sites) {
                let (slopes, ratios) = (&theirs[y - around.start], &ratios[y - around.start]);
                for (x, details) in self.details(guide, level, y).into_iter().enumerate() {
                    sites[x].show(first + DETAILS, details.map(|known| known.estimate));
                    sites[x].show(first + MORE, details.map(|known| known.estimate * ratios[x]));
                    sites[x].show(first + SLOPES, slopes[x]);
                }
            }
        }
        sites
    }

    /// The three details of each site of a row.
    fn details(&self, component: usize, level: usize, y: usize) -> Vec<[Known; 3]> {
        let rows = [0, 1, 2].map(|detail| self.known(self.subband(component, level, detail), y));
        let at = |x: usize| rows.each_ref().map(|row| row.get(x).copied().unwrap_or_default());
        (0..self.pyramid.layout.width_at(level)).map(at).collect()
    }

    /// A row of sites, with nothing yet of the guides.
    fn own_sites(
        &self,
        component: usize,
        level: usize,
        y: usize,
        slopes: &[[f32; 5]],
    ) -> Vec<Site> {
        const MOST_DOUBT: f32 = 4.0;
        let flags = [level == 2, component > 0, component > 2].map(|flag| ONE * i16::from(flag));
        let site = |(details, &slopes): ([Known; 3], _)| {
            let mut site = Site { inputs: [0; _], details };
            site.show(DETAILS, details.map(|known| known.estimate));
            site.inputs[MORE..SLOPES]
                .copy_from_slice(&details.map(|known| fixed(known.doubt.min(MOST_DOUBT) / 2.0)));
            site.show(SLOPES, slopes);
            site.inputs[FLAGS..].copy_from_slice(&flags);
            site
        };
        let mut sites: Vec<_> =
            self.details(component, level, y).into_iter().zip(slopes).map(site).collect();
        for line in (0..6).filter(|_| level > 1) {
            let row = self.known(self.subband(component, level - 1, line / 2), 2 * y + line % 2);
            for (x, child) in row.into_iter().enumerate() {
                sites[x / 2].show(CHILDREN + 2 * line + x % 2, [child.estimate]);
            }
        }
        sites
    }
}

/// For each site, the multiple of a guide's slopes that best fits a component's own around it.
/// A network is slow to learn such a product, and it says much of an edge's colour.
fn ratios(own: &Slopes, guide: &Slopes) -> Vec<Vec<f32>> {
    /// Keeps a few faint slopes from making a large ratio.
    const LEAST_ENERGY: f32 = 1.0;
    let dot = |a: &[f32; 5], b: &[f32; 5]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let products = |rows: &Slopes| {
        let row = |(row, guide): (&Vec<_>, &Vec<_>)| {
            row.iter().zip(guide).map(|(a, b)| dot(a, b)).collect()
        };
        local_sums(&rows.iter().zip(guide).map(row).collect::<Vec<_>>())
    };
    let mut ratios = products(own);
    for (ratio, energy) in ratios.iter_mut().flatten().zip(products(guide).iter().flatten()) {
        *ratio /= energy + LEAST_ENERGY;
    }
    ratios
}

/// The sum of the values within [`LIKENESS_REACH`] of each.
fn local_sums(rows: &[Vec<f32>]) -> Vec<Vec<f32>> {
    let near = |at: usize, count| widened(&(at..at + 1), LIKENESS_REACH, count);
    let row = |y: usize| {
        let mut columns = vec![0.0; rows[y].len()];
        for row in &rows[near(y, rows.len())] {
            columns.iter_mut().zip(row).for_each(|(sum, value)| *sum += value);
        }
        (0..columns.len()).map(|x| columns[near(x, columns.len())].iter().sum()).collect()
    };
    (0..rows.len()).map(row).collect()
}
