//! The distortion of a progressive payload at each length of prefix.

/// Where PSNR stops, so that an exact copy has a finite one.
const MAX_PSNR: f64 = 120.0;
const BUCKETS: usize = 1024;

/// The PSNR in dB of a mean squared error. An exact copy counts as 120 dB.
pub fn psnr(mse: f64, peak: f64) -> f64 {
    f64::min(10.0 * (peak * peak / mse).log10(), MAX_PSNR)
}

/// Mean squared error against prefix length: straight between its points, and flat after the last.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    points: Vec<(usize, f64)>,
    peak: f64,
    /// For each bucket of 2^`shift` lengths, the last point at or before its start.
    buckets: Vec<usize>,
    shift: u32,
}

impl Curve {
    /// From (prefix length, mean squared error) points in any order, and the largest sample value.
    ///
    /// Errors that are negative or not finite are dropped, and one that rises is held level. With
    /// no point at 0 bytes, nothing before the first point is taken to decode, and a missing
    /// payload has the error of mid-grey against evenly spread samples.
    pub fn new(mut points: Vec<(usize, f64)>, peak: f64) -> Self {
        points.retain(|&(_, mse)| mse.is_finite() && mse >= 0.0);
        points.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        let (first, mse) = points.first().copied().unwrap_or((1, 0.0));
        if first > 0 {
            let nothing = f64::max(mse, peak * peak / 12.0);
            points.splice(..0, [(0, nothing), (first - 1, nothing)]);
        }
        points.dedup_by_key(|point| point.0);
        let mut least = f64::INFINITY;
        for (_, mse) in &mut points {
            least = least.min(*mse);
            *mse = least;
        }
        let end = points[points.len() - 1].0;
        let shift = usize::BITS - (end / BUCKETS).leading_zeros();
        let mut at = 0;
        let bucket = |bucket: usize| {
            at += points[at + 1..].iter().take_while(|point| point.0 <= bucket << shift).count();
            at
        };
        let buckets = (0..=end >> shift).map(bucket).collect();
        Self { points, peak, buckets, shift }
    }

    /// The mean of several curves, each relative to its own peak (Owen 2003, section 4.6).
    pub fn mean(curves: &[Self]) -> Self {
        let peak = curves.first().map_or(1.0, Self::peak);
        let mut lengths: Vec<_> = curves.iter().flat_map(|c| &c.points).map(|p| p.0).collect();
        lengths.sort_unstable();
        lengths.dedup();
        let mean_at = |bytes| {
            let errors = curves.iter().map(|c| c.mse_at(bytes) * (peak / c.peak).powi(2));
            (bytes, errors.sum::<f64>() / curves.len() as f64)
        };
        Self::new(lengths.into_iter().map(mean_at).collect(), peak)
    }

    /// The curve of a stream in which `bytes` other bytes come first.
    #[must_use]
    pub fn behind(&self, bytes: usize) -> Self {
        let moved = self.points.iter().map(|&(at, mse)| (at.saturating_add(bytes), mse));
        Self::new(moved.chain([self.points[0]]).collect(), self.peak)
    }

    /// The curve of what follows the first `bytes`, when those are sure to arrive.
    #[must_use]
    pub fn after(&self, bytes: usize) -> Self {
        let later = self.points.iter().filter(|point| point.0 > bytes);
        let moved = later.map(|&(at, mse)| (at - bytes, mse));
        Self::new(moved.chain([(0, self.mse_at(bytes))]).collect(), self.peak)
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
        let earlier = self.points.iter().copied().filter(|point| point.0 < end);
        Self::new(earlier.chain([(end, self.mse_at(end))]).collect(), self.peak)
    }

    /// Other points, with the same peak.
    #[must_use]
    pub fn with_points(&self, points: impl IntoIterator<Item = (usize, f64)>) -> Self {
        Self::new(points.into_iter().collect(), self.peak)
    }

    pub fn points(&self) -> impl Iterator<Item = (usize, f64)> {
        self.points.iter().copied()
    }

    pub fn peak(&self) -> f64 {
        self.peak
    }

    /// The length of the whole payload.
    pub fn end(&self) -> usize {
        self.points[self.points.len() - 1].0
    }

    pub fn mse_at(&self, bytes: usize) -> f64 {
        let bytes = bytes.min(self.end());
        let mut at = self.buckets[bytes >> self.shift];
        while let Some(&(next, low)) = self.points.get(at + 1) {
            if next > bytes {
                let (start, high) = self.points[at];
                return high + (low - high) * ((bytes - start) as f64 / (next - start) as f64);
            }
            at += 1;
        }
        self.points[at].1
    }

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
