//! What an optimiser is asked for, and why it may refuse.

use std::fmt;
use std::str::FromStr;

use cliffless_channel::Arrivals;
use cliffless_protocol::SendError;
use cliffless_protocol::inner::InnerCodeError;

use crate::Curve;

/// A payload, a channel and a budget, for which a plan is wanted.
#[derive(Clone, Copy, Debug)]
pub struct Problem<'a> {
    /// The distortion at each prefix of the payload.
    pub curve: &'a Curve,
    /// How many packets of the weakest group arrive. It also gives the packets in a group.
    pub arrivals: &'a Arrivals,
    /// The payload bytes of a packet.
    pub rows: usize,
    /// How many groups share the payload. Each has the same levels.
    pub groups: usize,
    /// What to make best on average.
    pub objective: Objective,
    /// A quality that must be kept, whatever that costs the objective.
    pub floor: Option<Floor>,
}

impl<'a> Problem<'a> {
    /// For the least expected error, with no floor.
    pub fn new(curve: &'a Curve, arrivals: &'a Arrivals, rows: usize, groups: usize) -> Self {
        Self { curve, arrivals, rows, groups, objective: Objective::Mse, floor: None }
    }
}

/// What to make best on average.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Objective {
    /// [`Self::Mse`] for 8-bit pictures, and [`Self::Psnr`] for deeper ones and cubes.
    ///
    /// With deep data the error of a lost picture dwarfs that of any delivered one, so the least
    /// mean error would spend nearly all of a budget on parity. Stages are always planned for the
    /// PSNR, as the mean error over all their moments is that of the first few.
    #[default]
    Auto,
    /// The least mean squared error, as Sachs does. A lost picture weighs heavily.
    Mse,
    /// The greatest PSNR, as Mohr and Owen do. It takes more risk for a sharper usual picture.
    Psnr,
}

impl Objective {
    /// As [`Self::is_psnr_for`], for any object in stages.
    pub(crate) fn is_psnr_for_stages(self) -> bool {
        self != Self::Mse
    }

    /// Whether it comes to the mean PSNR for this curve. If not, it is the mean squared error.
    pub(crate) fn is_psnr_for(self, curve: &Curve) -> bool {
        match self {
            Self::Auto => curve.is_deep(),
            Self::Mse => false,
            Self::Psnr => true,
        }
    }
}

/// At least `share` of transmissions must reach `psnr` dB.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Floor {
    /// From 0 to 1.
    pub share: f64,
    /// In dB.
    pub psnr: f64,
}

/// Why there is no plan.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum PlanError {
    /// The problem has no rows or no groups.
    #[error("the packets have no room for a payload")]
    NoRoom,
    /// Not even equal protection keeps the floor.
    #[error(
        "the floor of {floor} is out of reach: the most that share can get is {best:.1} dB \
         with this budget, channel, doubt and scheme"
    )]
    FloorOutOfReach {
        /// The floor asked for.
        floor: Floor,
        /// The highest PSNR that its share of transmissions can reach.
        best: f64,
    },
    /// The exact optimiser's tables would take too much memory.
    #[error(
        "the exact optimiser would need {megabytes} MB here; use fewer or smaller packets, \
         or the default optimiser"
    )]
    TooLarge {
        /// The memory that they would take.
        megabytes: u64,
    },
    /// The whole source would need too many packets.
    #[error("the expected channel loses too much for all of it to arrive in the packets allowed")]
    ChannelTooLossy,
    /// The format cannot carry the budget or the packet size.
    #[error(transparent)]
    Send(#[from] SendError),
    /// No inner code fits the frames.
    #[error(transparent)]
    Inner(#[from] InnerCodeError),
}

impl FromStr for Objective {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_ascii_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            "mse" => Ok(Self::Mse),
            "psnr" => Ok(Self::Psnr),
            _ => Err("the objectives are auto, mse and psnr".into()),
        }
    }
}

impl fmt::Display for Objective {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Auto => "auto",
            Self::Mse => "mse",
            Self::Psnr => "psnr",
        })
    }
}

impl FromStr for Floor {
    type Err = String;

    /// Reads `95%:19`, or `95% above 19 dB`.
    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.to_ascii_lowercase().replace("above", ":");
        let read = || {
            let (share, psnr) = text.split_once(':')?;
            let share = cliffless_channel::table::number(share.trim())?;
            let psnr: f64 = psnr.trim().trim_end_matches("db").trim().parse().ok()?;
            (share > 0.0 && share <= 1.0 && psnr.is_finite()).then_some(Self { share, psnr })
        };
        read().ok_or_else(|| "a floor is a share of pictures and a PSNR, such as 95%:19".into())
    }
}

impl fmt::Display for Floor {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}% above {} dB", (self.share * 1e8).round() / 1e6, self.psnr)
    }
}
