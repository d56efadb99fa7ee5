//! The distortion of a progressive payload at each length of prefix.

/// Where PSNR stops, so that an exact copy has a finite one.
const MAX_PSNR: f64 = 120.0;
/// The most entries in the index that speeds up [`Curve::mse_at`].
const BUCKETS: usize = 1024;

/// The PSNR in dB of a mean squared error. An exact copy counts as 120 dB.
pub fn psnr(mse: f64, peak: f64) -> f64 {
    f64::min(10.0 * (peak * peak / mse).log10(), MAX_PSNR)
}

/// Mean squared error against prefix length: straight between its points, and flat after the last.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    points: Vec<Point>,
    peak: f64,
    is_deep: bool,
    /// For each bucket of 2^`shift` lengths, the last point at or before its start.
    buckets: Vec<usize>,
    shift: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Point {
    bytes: usize,
    mse: f64,
}

impl Curve {
    /// From (prefix length, mean squared error) points in any order, and the largest sample value.
    ///
    /// Errors that are negative or not finite are dropped, and one that rises is held level. With
    /// no point at 0 bytes, nothing before the first point is taken to decode, and a missing
    /// payload has the error of mid-grey against evenly spread samples.
    pub fn new(points: Vec<(usize, f64)>, peak: f64) -> Self {
        let mut points: Vec<_> =
            points.into_iter().map(|(bytes, mse)| Point { bytes, mse }).collect();
        points.retain(|point| point.mse.is_finite() && point.mse >= 0.0);
        // Of several points at one length, the worst comes first and is kept.
        points.sort_by(|a, b| a.bytes.cmp(&b.bytes).then(b.mse.total_cmp(&a.mse)));
        let first = points.first().copied().unwrap_or(Point { bytes: 1, mse: 0.0 });
        if first.bytes > 0 {
            let mse = f64::max(first.mse, peak * peak / 12.0);
            points.splice(..0, [0, first.bytes - 1].map(|bytes| Point { bytes, mse }));
        }
        points.dedup_by_key(|point| point.bytes);
        let mut least = f64::INFINITY;
        for point in &mut points {
            least = least.min(point.mse);
            point.mse = least;
        }

        let end = points[points.len() - 1].bytes;
        let shift = usize::BITS - (end / BUCKETS).leading_zeros();
        let mut at = 0;
        let last_point_before = |bucket: usize| {
            let start = bucket << shift;
            at += points[at + 1..].iter().take_while(|point| point.bytes <= start).count();
            at
        };
        let buckets = (0..=end >> shift).map(last_point_before).collect();
        Self { points, peak, is_deep: peak != f64::from(u8::MAX), buckets, shift }
    }

    /// The same for a cube, which is deep data whatever its samples.
    #[must_use]
    pub fn of_cube(self) -> Self {
        Self { is_deep: true, ..self }
    }

    /// Whether it is of anything but a picture with 8 bits a sample.
    pub(crate) fn is_deep(&self) -> bool {
        self.is_deep
    }

    /// The mean of several curves, each relative to its own peak (Owen 2003, section 4.6).
    pub fn mean(curves: &[Self]) -> Self {
        let peak = curves.first().map_or(1.0, Self::peak);
        let points = curves.iter().flat_map(|curve| &curve.points);
        let mut lengths: Vec<_> = points.map(|point| point.bytes).collect();
        lengths.sort_unstable();
        lengths.dedup();
        let mean_at = |bytes| {
            let errors = curves.iter().map(|c| c.mse_at(bytes) * (peak / c.peak).powi(2));
            (bytes, errors.sum::<f64>() / curves.len() as f64)
        };
        let is_deep = curves.iter().any(Self::is_deep);
        Self { is_deep, ..Self::new(lengths.into_iter().map(mean_at).collect(), peak) }
    }

    /// The curve of a stream in which `bytes` other bytes come first.
    #[must_use]
    pub fn behind(&self, bytes: usize) -> Self {
        let moved = self.points().map(|(at, mse)| (at.saturating_add(bytes), mse));
        self.with_points(moved.chain([(0, self.points[0].mse)]))
    }

    /// The curve of what follows the first `bytes`, when those are sure to arrive.
    #[must_use]
    pub fn after(&self, bytes: usize) -> Self {
        let later = self.points().filter(|&(at, _)| at > bytes);
        let moved = later.map(|(at, mse)| (at - bytes, mse));
        self.with_points(moved.chain([(0, self.mse_at(bytes))]))
    }

    /// The curve of an object that continues this payload from `offset`, after a heading of its own.
    #[must_use]
    pub fn continued(&self, offset: usize, heading_bytes: usize) -> Self {
        self.after(offset).behind(heading_bytes)
    }

    /// The same qualities at `scale` times the lengths.
    #[must_use]
    pub fn stretched(&self, scale: f64) -> Self {
        self.with_points(self.points().map(|(at, mse)| ((at as f64 * scale).ceil() as usize, mse)))
    }

    /// The curve of a payload that is cut off after `bytes`.
    #[must_use]
    pub fn until(&self, bytes: usize) -> Self {
        let end = bytes.min(self.end());
        let earlier = self.points().filter(|&(at, _)| at < end);
        self.with_points(earlier.chain([(end, self.mse_at(end))]))
    }

    /// Other points, with the same peak.
    #[must_use]
    pub(crate) fn with_points(&self, points: impl IntoIterator<Item = (usize, f64)>) -> Self {
        Self { is_deep: self.is_deep, ..Self::new(points.into_iter().collect(), self.peak) }
    }

    /// The (prefix length, mean squared error) points, by rising length. The first is at 0 bytes.
    pub fn points(&self) -> impl Iterator<Item = (usize, f64)> {
        self.points.iter().map(|point| (point.bytes, point.mse))
    }

    /// The largest sample value, against which PSNR is measured.
    pub fn peak(&self) -> f64 {
        self.peak
    }

    /// The length of the whole payload.
    pub fn end(&self) -> usize {
        self.points[self.points.len() - 1].bytes
    }

    /// The mean squared error of a prefix of this length.
    pub fn mse_at(&self, bytes: usize) -> f64 {
        let bytes = bytes.min(self.end());
        let mut at = self.buckets[bytes >> self.shift];
        while let Some(next) = self.points.get(at + 1) {
            if next.bytes > bytes {
                let last = self.points[at];
                let part = (bytes - last.bytes) as f64 / (next.bytes - last.bytes) as f64;
                return last.mse + (next.mse - last.mse) * part;
            }
            at += 1;
        }
        self.points[at].mse
    }

    /// The PSNR in dB of a prefix of this length.
    pub fn psnr_at(&self, bytes: usize) -> f64 {
        psnr(self.mse_at(bytes), self.peak)
    }

    /// The shortest prefix that reaches a PSNR, if the payload does.
    pub fn bytes_for(&self, psnr: f64) -> Option<usize> {
        let (mut low, mut high) = (0, self.end());
        while low < high {
            let middle = low + (high - low) / 2;
            if self.psnr_at(middle) >= psnr {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        (self.psnr_at(high) >= psnr).then_some(high)
    }
}
