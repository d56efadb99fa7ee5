//! The optimisers, behind one interface.
//!
//! A new one is a file with a function from a [`Scorer`] to levels, and a line in the list below.

mod exact;
mod lagrangian;
mod mohr;
mod search;
mod single;

use std::fmt;
use std::str::FromStr;

use crate::score::{Promise, Scorer};
use crate::{Level, Plan, PlanError, Problem};

macro_rules! optimisers {
    ($($(#[$note:meta])* $variant:ident: $name:literal => $solve:path,)*) => {
        /// A way to choose the levels of a plan.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub enum Optimiser {
            $($(#[$note])* $variant,)*
        }

        impl Optimiser {
            /// Every optimiser.
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            fn solve(self, scorer: &Scorer) -> Result<Vec<Level>, PlanError> {
                match self {
                    $(Self::$variant => $solve(scorer),)*
                }
            }
        }
    };
}

optimisers! {
    /// Dynamic programming (Sachs 2000, section 3.1). It is the reference, and slow.
    Exact: "exact" => exact::solve,
    /// Lagrange multipliers (Sachs, section 3.2), then a local search.
    #[default]
    Lagrangian: "lagrangian" => lagrangian::solve,
    /// Mohr's hill climb (Owen 2003, section 3.2.3).
    Mohr: "mohr" => mohr::solve,
    /// The curve taken as a straight line (Sachs, section 3.1).
    Linear: "linear" => single::linear,
    /// The best single strength.
    Equal: "equal" => single::equal,
    /// No parity.
    None: "none" => single::bare,
}

impl Optimiser {
    /// Every name, for help and error messages.
    pub fn names() -> String {
        Self::ALL.map(Self::name).join(", ")
    }

    /// The plan for a problem, which keeps its floor if it has one.
    pub fn plan(self, problem: &Problem) -> Result<Plan, PlanError> {
        if problem.rows == 0 || problem.groups == 0 {
            return Err(PlanError::NoRoom);
        }
        let Some(floor) = problem.floor else {
            return self.keeping(problem, Promise::default());
        };
        let (curve, arrived) = (problem.curve, problem.arrivals.assured(floor.share));
        let k = if self == Self::None { problem.arrivals.packets() } else { arrived.max(1) };
        let most = Plan::equal(k, problem.rows).prefix_at(arrived, problem.groups);
        match curve.bytes_for(floor.psnr).filter(|&bytes| bytes <= most) {
            Some(bytes) => self.keeping(problem, Promise { arrived, bytes }),
            None => Err(PlanError::FloorOutOfReach { floor, best: curve.psnr_at(most) }),
        }
    }

    /// The promise must be one that equal protection can keep.
    fn keeping(self, problem: &Problem, promise: Promise) -> Result<Plan, PlanError> {
        Ok(Plan::new(self.solve(&Scorer::new(problem, promise))?, problem.groups))
    }
}

/// The best plan in which any `arrived` packets of each group give the whole curve, if there is
/// one. The problem's floor is not used.
pub fn whole_source_at(problem: &Problem, arrived: usize) -> Option<Plan> {
    prefix_at(problem, problem.curve.end(), arrived)
}

/// The same for the first `bytes` of the curve.
pub(crate) fn prefix_at(problem: &Problem, bytes: usize, arrived: usize) -> Option<Plan> {
    let arrived = arrived.min(problem.arrivals.packets());
    let fits = arrived.min(problem.rows).min(problem.groups) > 0
        && Plan::equal(arrived, problem.rows).source_bytes(problem.groups) >= bytes;
    if !fits {
        return None;
    }
    Optimiser::Lagrangian.keeping(problem, Promise { arrived, bytes }).ok()
}

impl FromStr for Optimiser {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|o| o.name().eq_ignore_ascii_case(text));
        found.ok_or_else(|| format!("the optimisers are {}", Self::names()))
    }
}

impl fmt::Display for Optimiser {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}
