//! Between chances and log-odds, in integers.

/// Log-odds are in 256ths of a nat, and stay within this.
pub(super) const MAX_LOG_ODDS: i32 = 2559;

/// The chance in 65,536 for every fourth log-odds from 0 up.
static CHANCES: [u16; 640] = {
    // e^(-1/64)
    const DECAY: f64 = 0.984_496_437_005_408_4;
    let (mut chances, mut odds_against, mut index) = ([0; 640], 1.0, 0);
    while index < chances.len() {
        chances[index] = (65_536.0 / (1.0 + odds_against)) as u16;
        odds_against *= DECAY;
        index += 1;
    }
    chances
};

/// The chance in 65,536 that these log-odds give. It is never 0.
#[inline(always)]
pub(super) fn chance(log_odds: i32) -> u16 {
    let likelier = CHANCES[log_odds.unsigned_abs().min(MAX_LOG_ODDS as u32) as usize / 4];
    std::hint::select_unpredictable(log_odds < 0, likelier.wrapping_neg(), likelier)
}

/// How far a decision was from its chance, in 65,536ths.
#[inline(always)]
pub(super) fn surprise(chance: u16, decision: bool) -> i32 {
    (i32::from(decision) << 16) - i32::from(chance)
}
