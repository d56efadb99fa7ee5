//! The quality to expect of independent packets, and the code rate that makes it best
//! (Stanković et al., section II).

use cliffless_channel::Arrivals;
use cliffless_protocol::inner::InnerCode;

use crate::{Floor, Forecast};

/// The least at which a picture can still be recognised, as in Stanković et al.
pub const RECOGNISABLE: Floor = Floor { share: 0.95, psnr: 19.0 };

/// What a picture suffers where its packets are lost.
#[derive(Clone, Copy, Debug)]
pub struct Concealment<'a> {
    /// The mean squared error within lost parts, for rising shares of lost packets. With one
    /// point, the losses add up as in the paper's equation 2.
    pub errors: &'a [(f64, f64)],
    /// The largest sample value, against which PSNR is measured.
    pub peak: f64,
}

/// The outcome of Algorithm 1.
#[derive(Clone, Debug)]
pub struct Selection {
    /// The code that was chosen.
    pub inner_code: InnerCode,
    /// The quality to expect under it.
    pub forecast: Forecast,
    /// Whether it keeps the floor. If not, no code does, and this one has the least expected error.
    pub meets_floor: bool,
}

impl Concealment<'_> {
    /// The share lost among this many packets stands for that among more, which costs much to find.
    pub const MOST_PACKETS: usize = 255;

    /// The error with a share of the packets lost, when it is `whole` with none lost.
    pub fn error(&self, whole: f64, lost: f64) -> f64 {
        let next = self.errors.partition_point(|&(share, _)| share < lost);
        let concealed = match (self.errors.get(next.wrapping_sub(1)), self.errors.get(next)) {
            (Some((low_share, low)), Some((high_share, high))) => {
                low + (high - low) * (lost - low_share) / (high_share - low_share)
            }
            (Some(&(_, nearest)), None) | (None, Some(&(_, nearest))) => nearest,
            (None, None) => whole,
        };
        (1.0 - lost) * whole + lost * concealed
    }

    /// The quality to expect from these arrivals, when the error is `whole` with no packet lost.
    pub fn forecast(&self, whole: f64, arrivals: &Arrivals) -> Forecast {
        let lost = |arrived: usize| 1.0 - arrived as f64 / arrivals.packets() as f64;
        let outcome = |(arrived, &chance)| (self.error(whole, lost(arrived)), chance);
        Forecast::new(arrivals.chances().iter().enumerate().map(outcome).collect(), self.peak)
    }

    /// Algorithm 1: tries `inner_codes` from the weakest code, until one's error with no loss at all
    /// is above the least expected error so far.
    ///
    /// `whole` gives that error, or None if the picture does not fit, which also ends the search.
    pub fn select(
        &self,
        inner_codes: Vec<InnerCode>,
        floor: Floor,
        mut whole: impl FnMut(&InnerCode) -> Option<f64>,
        mut arrivals: impl FnMut(&InnerCode) -> Arrivals,
    ) -> Option<Selection> {
        let floor_error = self.peak.powi(2) / 10f64.powf(floor.psnr / 10.0);
        let mut best: Option<Selection> = None;
        for inner_code in inner_codes {
            let Some(whole) = whole(&inner_code) else { break };
            let is_final = |best: &Selection| {
                whole > best.forecast.mse() && (best.meets_floor || whole > floor_error)
            };
            if best.as_ref().is_some_and(is_final) {
                break;
            }
            let forecast = self.forecast(whole, &arrivals(&inner_code));
            let meets_floor = forecast.chance_of(floor.psnr) >= floor.share;
            let rank = |selection: &Selection| (!selection.meets_floor, selection.forecast.mse());
            let selection = Selection { inner_code, forecast, meets_floor };
            if best.as_ref().is_none_or(|best| rank(&selection) < rank(best)) {
                best = Some(selection);
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use cliffless_protocol::inner::Choice;
    use cliffless_protocol::wire::Header;

    use super::*;

    const ADDITIVE: Concealment = Concealment { errors: &[(1.0, 800.0)], peak: 255.0 };

    fn whole(inner_code: &InnerCode) -> f64 {
        35.0 / inner_code.code().rate()
    }

    fn arrivals(inner_code: &InnerCode) -> Arrivals {
        Arrivals::independent(20, 1, 0.4 * inner_code.code().rate().powi(3))
    }

    fn select(floor: Floor) -> (Selection, usize) {
        let inner_codes = Choice::Auto.inner_codes(Header::Compact, 64).unwrap();
        let mut tried = 0;
        let counted = |inner_code: &InnerCode| {
            tried += 1;
            arrivals(inner_code)
        };
        (
            ADDITIVE
                .select(inner_codes, floor, |inner_code| Some(whole(inner_code)), counted)
                .unwrap(),
            tried,
        )
    }

    #[test]
    fn additive_losses_give_equation_4() {
        let forecast = ADDITIVE.forecast(50.0, &Arrivals::independent(170, 1, 0.1));
        assert!((forecast.mse() - (50.0 + 750.0 * 0.1)).abs() < 1e-6);
    }

    #[test]
    fn the_early_stop_finds_what_trying_every_code_would() {
        let inner_codes = Choice::Auto.inner_codes(Header::Compact, 64).unwrap();
        let expected =
            |inner_code| ADDITIVE.forecast(whole(inner_code), &arrivals(inner_code)).mse();
        let least = inner_codes.iter().map(expected).fold(f64::MAX, f64::min);
        let (selection, tried) = select(RECOGNISABLE);
        assert!(
            selection.meets_floor && selection.forecast.mse() == least && tried < inner_codes.len()
        );
    }

    #[test]
    fn a_floor_can_call_for_a_stronger_code_or_be_out_of_reach() {
        let rate = |selection: &Selection| selection.inner_code.code().rate();
        let free = select(RECOGNISABLE).0;
        let strict = select(Floor { share: 0.99, psnr: 25.6 }).0;
        assert!(strict.meets_floor && rate(&strict) < rate(&free));
        let hopeless = select(Floor { share: 0.99, psnr: 40.0 }).0;
        assert!(!hopeless.meets_floor && rate(&hopeless) == rate(&free));
    }
}
