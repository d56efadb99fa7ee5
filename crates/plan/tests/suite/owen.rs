//! The worked examples of Owen (2003).

use cliffless_channel::Channel;
use cliffless_plan::{
    Curve, DESCRIPTOR_BYTES, Level, Plan, Profile, best_payload_bits, estimate_bandwidth,
    least_packets,
};

/// Figure 10 spreads 32 bytes over 6 packets of 7 rows, and Figure 11 loses the fourth packet.
#[test]
fn figure_10() {
    let rows = [3, 4, 4, 5, 5, 5, 6].map(|k| Level { k, rows: 1 });
    let plan = Plan::new(rows, 1);
    let levels = [(3, 1), (4, 2), (5, 3), (6, 1)].map(|(k, rows)| Level { k, rows });
    assert_eq!(plan.levels, levels);

    // His receiver knows the plan. Ours reads it from the first bytes of three levels.
    let his_bytes = |ours: usize, levels: usize| ours + levels * DESCRIPTOR_BYTES;
    assert_eq!(plan.prefix_at(2, 1), 0);
    assert_eq!(his_bytes(plan.prefix_at(3, 1), 1), 3);
    assert_eq!(his_bytes(plan.prefix_at(4, 1), 2), 11);
    assert_eq!(his_bytes(plan.prefix_at(5, 1), 3), 26);
    assert_eq!(his_bytes(plan.source_bytes(1), 3), 32);
    assert_eq!(his_bytes(plan.prefix_for(&[&[true, true, true, false, true, true]]), 3), 29);
}

#[test]
fn the_best_packet_at_a_bit_error_rate_of_1e_4_has_550_bits_and_is_lost_5_percent_of_the_time() {
    assert_eq!(best_payload_bits(32.0, 1e-4).round(), 550.0);
    let loss = "bsc:ber=1e-4".parse::<Channel>().unwrap().mean_loss(69);
    assert_eq!((100.0 * loss).round(), 5.0);
}

#[test]
fn the_bandwidth_estimate_adds_27_percent() {
    let curve = Curve::new(vec![(0, 1.0), (1000, 0.01), (2000, 0.0)], 1.0);
    assert_eq!(estimate_bandwidth(&curve, 20.0 - 1e-9), Some(1270));
    assert_eq!(estimate_bandwidth(&curve.until(500), 20.0), None);
    for guess in [1, 37, 5000] {
        assert_eq!(least_packets(guess, 1000, |packets| packets >= 37), Some(37));
        assert_eq!(least_packets(guess, 36, |packets| packets >= 37), None);
    }
}

/// The first levels of Table 4, which is for groups of 128 packets.
#[test]
fn a_static_profile_keeps_its_shares_at_any_size() {
    let levels = [(100, 2), (101, 4), (102, 50), (103, 310)].map(|(k, rows)| Level { k, rows });
    let plan = Plan::new(levels, 1);
    let profile: Profile = Profile::new(&plan, 128).to_toml("Table 4\u{0}\nOwen").parse().unwrap();
    assert_eq!(profile.plan(366, 128), plan);
    let halved = [(50, 1), (51, 27), (52, 155)].map(|(k, rows)| Level { k, rows });
    assert_eq!(profile.plan(183, 64).levels, halved);
    assert_eq!(profile.plan(8, 1), Plan::equal(1, 8));
}
