//! The built-in profiles. Each is for a loss that is not known, but whose mean is.
//!
//! `cliffless train` made them for `--effort tiny` and 96 packets of 256 bytes, from the JPEGs that
//! `docs/training.md` describes. Flight software depends on them, so they never change.

use super::{Level, ProfileView};

/// Each of them, by the name that `--profile` knows it by.
pub const NAMED: [(&str, ProfileView<'static>); 3] =
    [("mild", MILD), ("general", GENERAL), ("harsh", HARSH)];

/// For `exponential:mean=5%`.
pub const MILD: ProfileView<'static> = ProfileView {
    packets: 96,
    levels: &[
        Level { k: 4, rows: 13 },
        Level { k: 7, rows: 3 },
        Level { k: 15, rows: 1 },
        Level { k: 52, rows: 2 },
        Level { k: 64, rows: 4 },
        Level { k: 68, rows: 26 },
        Level { k: 71, rows: 21 },
        Level { k: 73, rows: 18 },
        Level { k: 76, rows: 48 },
        Level { k: 78, rows: 19 },
        Level { k: 80, rows: 31 },
        Level { k: 82, rows: 56 },
    ],
};

/// For `exponential:mean=15%`.
pub const GENERAL: ProfileView<'static> = ProfileView {
    packets: 96,
    levels: &[
        Level { k: 3, rows: 19 },
        Level { k: 7, rows: 4 },
        Level { k: 20, rows: 1 },
        Level { k: 27, rows: 3 },
        Level { k: 38, rows: 6 },
        Level { k: 45, rows: 38 },
        Level { k: 48, rows: 7 },
        Level { k: 52, rows: 24 },
        Level { k: 55, rows: 16 },
        Level { k: 57, rows: 8 },
        Level { k: 60, rows: 20 },
        Level { k: 62, rows: 40 },
        Level { k: 67, rows: 22 },
        Level { k: 71, rows: 34 },
    ],
};

/// For `exponential:mean=30%`.
pub const HARSH: ProfileView<'static> = ProfileView {
    packets: 96,
    levels: &[
        Level { k: 1, rows: 52 },
        Level { k: 2, rows: 9 },
        Level { k: 5, rows: 4 },
        Level { k: 10, rows: 3 },
        Level { k: 17, rows: 4 },
        Level { k: 27, rows: 9 },
        Level { k: 36, rows: 17 },
        Level { k: 38, rows: 29 },
        Level { k: 42, rows: 8 },
        Level { k: 46, rows: 27 },
        Level { k: 51, rows: 17 },
        Level { k: 55, rows: 8 },
        Level { k: 59, rows: 21 },
        Level { k: 62, rows: 34 },
    ],
};
