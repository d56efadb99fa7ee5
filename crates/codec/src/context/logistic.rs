//! Between chances and log-odds, in integers.

/// Log-odds are in 256ths of a nat, and stay within this.
pub(super) const MAX_LOG_ODDS: i32 = 2559;

/// The chance in 65,536 for each log-odds from the least up. It changes at every fourth.
static CHANCES: [u16; 2 * MAX_LOG_ODDS as usize + 1] = {
    // e^(-1/64)
    const DECAY: f64 = 0.984_496_437_005_408_4;
    const MIDDLE: usize = MAX_LOG_ODDS as usize;
    let (mut chances, mut odds_against, mut distance) = ([0; _], 1.0, 0);
    while distance <= MIDDLE {
        let likelier = (65_536.0 / (1.0 + odds_against)) as u16;
        chances[MIDDLE - distance] = likelier.wrapping_neg();
        chances[MIDDLE + distance] = likelier;
        distance += 1;
        if distance % 4 == 0 {
            odds_against *= DECAY;
        }
    }
    chances
};

/// The chance in 65,536 that these log-odds give. It is never 0.
#[inline(always)]
pub(super) fn chance(log_odds: i32) -> u16 {
    // A branch that is never taken is quicker here than a clamp, as the coder waits for this.
    match CHANCES.get(log_odds.wrapping_add(MAX_LOG_ODDS) as u32 as usize) {
        Some(&chance) => chance,
        None => {
            std::hint::cold_path();
            CHANCES[if log_odds < 0 { 0 } else { CHANCES.len() - 1 }]
        }
    }
}

/// How far a decision was from its chance, in 65,536ths.
#[inline(always)]
pub(super) fn surprise(chance: u16, decision: bool) -> i32 {
    (i32::from(decision) << 16) - i32::from(chance)
}
