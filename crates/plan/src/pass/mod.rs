//! Shares the packets of a pass among pictures, for the highest mean PSNR.
//!
//! A picture goes down in *instalments*, one a pass, each of which continues the last. With no word
//! from the ground, a sender cannot know that the earlier ones arrived whole, and a later one is of
//! no use until they have. So a [`Prospect`] weighs more parity for them against new bytes, and
//! [`share`] weighs the pictures against each other.

mod prospect;
mod reception;
#[cfg(test)]
mod tests;

pub use prospect::{Instalment, Prospect, Spending};
pub use reception::Reception;

/// A picture's worth is worked out at about this many points in an equal share of the pass.
const STEPS_A_SHARE: usize = 128;

/// Some more packets for one picture, and what each of them gains.
struct Offer {
    picture: usize,
    packets: usize,
    decibels_a_packet: f64,
}

/// How to spend up to `packets` on the pictures. Their least packets must fit in that.
///
/// Some are left over only if no picture would gain from them.
pub fn share(prospects: &[Prospect<'_>], reception: &Reception, packets: usize) -> Vec<Spending> {
    let step = (packets / prospects.len().max(1) / STEPS_A_SHARE).max(1);
    let mut shares: Vec<usize> = prospects.iter().map(|prospect| prospect.least).collect();
    let mut left = packets.saturating_sub(shares.iter().sum());

    let mut offers = Vec::new();
    for (picture, prospect) in prospects.iter().enumerate() {
        let worth = prospect.worth(reception, step, packets);
        offers.extend(concave_offers(picture, &worth));
    }
    offers.sort_by(|a, b| b.decibels_a_packet.total_cmp(&a.decibels_a_packet));
    for offer in offers {
        let taken = offer.packets.min(left);
        shares[offer.picture] += taken;
        left -= taken;
    }
    let spend = |(prospect, share): (&Prospect<'_>, usize)| prospect.spend(reception, step, share);
    prospects.iter().zip(shares).map(spend).collect()
}

/// The rising sides of the concave hull of (packets, PSNR) points, so the best come first.
fn concave_offers(picture: usize, worth: &[(usize, f64)]) -> Vec<Offer> {
    let mut offers: Vec<Offer> = Vec::new();
    for pair in worth.windows(2) {
        let ((from, low), (to, high)) = (pair[0], pair[1]);
        let (mut packets, mut gain) = (to - from, high - low);
        while let Some(last) = offers.pop_if(|last| last.decibels_a_packet <= gain / packets as f64)
        {
            packets += last.packets;
            gain += last.decibels_a_packet * last.packets as f64;
        }
        offers.push(Offer { picture, packets, decibels_a_packet: gain / packets as f64 });
    }
    offers.retain(|offer| offer.decibels_a_packet > 0.0);
    offers
}
