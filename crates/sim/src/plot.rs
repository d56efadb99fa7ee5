//! Line plots as SVG.

use crate::report::printable;

const WIDTH: f64 = 720.0;
/// The edges of the plotting area. The legend goes below it.
const LEFT: f64 = 95.0;
const RIGHT: f64 = WIDTH - 25.0;
const TOP: f64 = 45.0;
const BOTTOM: f64 = 385.0;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000"];
const DASHES: [&str; 3] = ["none", "7 4", "2 3"];
/// Longer series are drawn without a mark at each point.
const MOST_MARKS: usize = 40;

/// A chart of some series on shared axes.
#[derive(Clone, Debug)]
pub struct Plot {
    /// A file name without extension.
    pub name: String,
    /// The line above it.
    pub title: String,
    /// What the horizontal axis shows.
    pub x_label: String,
    /// What the vertical axis shows.
    pub y_label: String,
    /// Its lines, in the order of the legend.
    pub series: Vec<Series>,
    /// If given, the x values 0, 1, ... stand for these, and points are not joined.
    pub categories: Vec<String>,
}

/// One line of a plot.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// Its name in the legend.
    pub name: String,
    /// The x and y of each point.
    pub points: Vec<(f64, f64)>,
    /// The low and high end of each point's interval, or nothing.
    pub intervals: Vec<(f64, f64)>,
}

impl Series {
    /// A series with no intervals.
    pub fn new(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { name: name.into(), points: points.into_iter().collect(), intervals: Vec::new() }
    }
}

/// A range of round numbers, and where it lies on the page.
struct PlotAxis {
    low: f64,
    high: f64,
    step: f64,
    from: f64,
    to: f64,
}

impl PlotAxis {
    fn new(values: impl Iterator<Item = f64> + Clone, from: f64, to: f64) -> Self {
        let finite = values.filter(|value| value.is_finite());
        let least = finite.clone().reduce(f64::min).unwrap_or(0.0);
        let most = finite.reduce(f64::max).unwrap_or(0.0);
        let rough = if most - least > 1e-9 * most.abs() { (most - least) / 8.0 } else { 1.0 };
        let unit = 10f64.powf(rough.log10().floor());
        let step = unit * [1.0, 2.0, 5.0].into_iter().find(|m| m * unit >= rough).unwrap_or(10.0);
        let low = (least / step + 1e-9).floor() * step;
        Self { low, high: f64::max((most / step - 1e-9).ceil() * step, low + step), step, from, to }
    }

    fn place(&self, value: f64) -> f64 {
        self.from + (self.to - self.from) * (value - self.low) / (self.high - self.low)
    }

    fn ticks(&self) -> Vec<(f64, String)> {
        let decimals = (-self.step.log10()).ceil().max(0.0) as usize;
        let count = ((self.high - self.low) / self.step).round() as u8;
        let values = (0..=count).map(|tick| self.low + self.step * f64::from(tick));
        values.map(|value| (self.place(value), format!("{value:.decimals$}"))).collect()
    }
}

impl Plot {
    /// A plot with no series yet.
    pub fn new(name: &str, title: impl Into<String>, x_label: &str, y_label: &str) -> Self {
        let (name, x_label, y_label) = (name.into(), x_label.into(), y_label.into());
        Self { name, title: title.into(), x_label, y_label, series: vec![], categories: vec![] }
    }

    /// The text of an SVG file.
    pub fn to_svg(&self) -> String {
        let points = self.series.iter().flat_map(|series| &series.points);
        let ends =
            self.series.iter().flat_map(|s| &s.intervals).flat_map(|&(low, high)| [low, high]);
        let y = PlotAxis::new(points.clone().map(|point| point.1).chain(ends), BOTTOM, TOP);
        let mut x = PlotAxis::new(points.map(|point| point.0), LEFT, RIGHT);
        let mut x_ticks = x.ticks();
        let mut legend_top = BOTTOM + 68.0;
        let mut svg = String::new();
        if !self.categories.is_empty() {
            (x.low, x.high) = (-0.5, self.categories.len() as f64 - 0.5);
            x_ticks.clear();
            // Names are too long for an axis, so it has their numbers and they are listed below.
            for (number, name) in (1..).zip(&self.categories) {
                x_ticks.push((x.place(f64::from(number - 1)), number.to_string()));
                svg += &text(LEFT, legend_top, "start", &format!("{number}: {name}"));
                legend_top += 18.0;
            }
        }
        for (at, label) in x_ticks {
            svg += &line((at, TOP), (at, BOTTOM), "stroke=\"#ddd\"");
            svg += &text(at, BOTTOM + 18.0, "middle", &label);
        }
        for (at, label) in y.ticks() {
            svg += &line((LEFT, at), (RIGHT, at), "stroke=\"#ddd\"");
            svg += &text(LEFT - 8.0, at + 4.0, "end", &label);
        }
        svg +=
            &format!("<g font-size=\"15\">{}</g>", text(WIDTH / 2.0, 26.0, "middle", &self.title));
        svg += &text((LEFT + RIGHT) / 2.0, BOTTOM + 40.0, "middle", &self.x_label);
        let y_label = text(-(TOP + BOTTOM) / 2.0, 20.0, "middle", &self.y_label);
        svg += &format!("<g transform=\"rotate(-90)\">{y_label}</g>");

        for (index, series) in self.series.iter().enumerate() {
            let (colour, dashes) = (COLOURS[index % COLOURS.len()], DASHES[index % DASHES.len()]);
            let pen =
                format!("stroke=\"{colour}\" stroke-width=\"2\" stroke-dasharray=\"{dashes}\"");
            svg += &self.draw(index, &x, &y, colour, &pen);
            svg += &line((LEFT, legend_top - 4.0), (LEFT + 30.0, legend_top - 4.0), &pen);
            svg += &text(LEFT + 38.0, legend_top, "start", &series.name);
            legend_top += 18.0;
        }
        let size = format!("width=\"{WIDTH}\" height=\"{legend_top}\"");
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} viewBox=\"0 0 {WIDTH} {legend_top}\" \
             font-family=\"sans-serif\" font-size=\"13\">\n<rect {size} fill=\"#fff\"/>\n{svg}</svg>\n"
        )
    }

    fn draw(&self, index: usize, x: &PlotAxis, y: &PlotAxis, colour: &str, pen: &str) -> String {
        let series = &self.series[index];
        let is_joined = self.categories.is_empty();
        let side_by_side = 0.5 * ((index as f64 + 0.5) / self.series.len() as f64 - 0.5);
        let shift = if is_joined { 0.0 } else { side_by_side };
        let (mut marks, mut path) = (String::new(), String::new());
        for (number, point) in series.points.iter().enumerate() {
            let (across, up) = (x.place(point.0 + shift), y.place(point.1));
            if !(across + up).is_finite() {
                continue;
            }
            path += &format!("{across:.1},{up:.1} ");
            if let Some(&(low, high)) = series.intervals.get(number) {
                let pen = format!("stroke=\"{colour}\"");
                marks += &line((across, y.place(low)), (across, y.place(high)), &pen);
            }
            if series.points.len() <= MOST_MARKS || !is_joined {
                marks += &format!(
                    "<circle cx=\"{across:.1}\" cy=\"{up:.1}\" r=\"3\" fill=\"{colour}\"/>\n"
                );
            }
        }
        if is_joined {
            format!("<polyline points=\"{path}\" fill=\"none\" {pen}/>\n{marks}")
        } else {
            marks
        }
    }
}

fn line((x1, y1): (f64, f64), (x2, y2): (f64, f64), pen: &str) -> String {
    format!("<line x1=\"{x1:.1}\" y1=\"{y1:.1}\" x2=\"{x2:.1}\" y2=\"{y2:.1}\" {pen}/>\n")
}

fn text(x: f64, y: f64, anchor: &str, content: &str) -> String {
    let content =
        printable(content).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{content}</text>\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odd_points_and_names_still_give_a_sound_picture() {
        for points in [vec![], vec![(1.0, 1.0)], vec![(0.0, f64::NAN), (1e9, 3.0), (2e9, 3.0)]] {
            let mut plot = Plot::new("p", "<script>&", "x", "y");
            plot.series.push(Series::new("a", points));
            let svg = plot.to_svg();
            assert!(
                svg.contains("&lt;script&gt;&amp;") && !svg.contains("NaN") && !svg.contains("inf")
            );
        }
    }

    #[test]
    fn ticks_are_round_and_span_the_data() {
        let axis = PlotAxis::new([12.3, 31.0].into_iter(), 0.0, 100.0);
        let labels: Vec<_> = axis.ticks().into_iter().map(|tick| tick.1).collect();
        assert_eq!(labels, ["10", "15", "20", "25", "30", "35"]);
        assert_eq!(axis.place(15.0), 20.0);
    }
}
