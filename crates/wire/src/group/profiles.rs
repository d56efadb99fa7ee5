//! The built-in profiles. Each is for a loss that is not known, but whose mean is.
//!
//! `cliffless train` made them for `--effort tiny` and 96 packets of 256 bytes, from the JPEGs that
//! `docs/design/training.md` describes. Flight software depends on them, so they never change.

use super::{Level, ProfileView};

/// Each of them, by the name that `--profile` knows it by.
pub const NAMED: [(&str, ProfileView<'static>); 3] =
    [("mild", MILD), ("general", GENERAL), ("harsh", HARSH)];

/// For `exponential:mean=5%`.
pub const MILD: ProfileView<'static> = ProfileView {
    packets: 96,
    levels: &[
        Level { k: 4, rows: 9 },
        Level { k: 6, rows: 6 },
        Level { k: 17, rows: 1 },
        Level { k: 54, rows: 2 },
        Level { k: 64, rows: 5 },
        Level { k: 69, rows: 28 },
        Level { k: 72, rows: 18 },
        Level { k: 74, rows: 17 },
        Level { k: 76, rows: 16 },
        Level { k: 77, rows: 32 },
        Level { k: 79, rows: 19 },
        Level { k: 80, rows: 31 },
        Level { k: 82, rows: 58 },
    ],
};

/// For `exponential:mean=15%`.
pub const GENERAL: ProfileView<'static> = ProfileView {
    packets: 96,
    levels: &[
        Level { k: 3, rows: 12 },
        Level { k: 4, rows: 6 },
        Level { k: 7, rows: 4 },
        Level { k: 21, rows: 1 },
        Level { k: 29, rows: 5 },
        Level { k: 38, rows: 6 },
        Level { k: 45, rows: 36 },
        Level { k: 48, rows: 6 },
        Level { k: 51, rows: 25 },
        Level { k: 55, rows: 24 },
        Level { k: 60, rows: 17 },
        Level { k: 62, rows: 41 },
        Level { k: 68, rows: 22 },
        Level { k: 70, rows: 37 },
    ],
};

/// For `exponential:mean=30%`.
pub const HARSH: ProfileView<'static> = ProfileView {
    packets: 96,
    levels: &[
        Level { k: 1, rows: 58 },
        Level { k: 3, rows: 6 },
        Level { k: 6, rows: 2 },
        Level { k: 10, rows: 3 },
        Level { k: 16, rows: 5 },
        Level { k: 20, rows: 3 },
        Level { k: 26, rows: 9 },
        Level { k: 36, rows: 46 },
        Level { k: 40, rows: 8 },
        Level { k: 45, rows: 28 },
        Level { k: 50, rows: 26 },
        Level { k: 57, rows: 21 },
        Level { k: 61, rows: 27 },
    ],
};
