use super::conditions::tests::conditions;
use super::*;

const MS: Duration = Duration::from_millis(1);

fn network(settings: &str, steps: &str, period: Option<Duration>) -> Network {
    let steps =
        if steps.is_empty() { Vec::new() } else { ScheduledChange::parse_lines(steps).unwrap() };
    Network::new(conditions(settings), Schedule::new(steps, period).unwrap(), 7).unwrap()
}

/// Offers 125-byte packets a millisecond apart, and gives each survivor's number and time.
fn play(network: &mut Network, direction: Direction, count: u32) -> Vec<(u32, Duration)> {
    let (mut heard, mut next) = (Vec::new(), 0);
    while next < count || network.link(direction).counts.in_flight > 0 {
        let arrival = (next < count).then_some(MS * next);
        let now = network.next_wake(direction).into_iter().chain(arrival).min().unwrap();
        if Some(now) == arrival {
            network.handle_packet(
                direction,
                now,
                [&next.to_le_bytes(), &[0; 121][..]].concat().into(),
            );
            next += 1;
        }
        let mut out = Vec::new();
        network.poll_packets(direction, now, &mut out);
        heard.extend(out.iter().map(|p| (u32::from_le_bytes(*p.first_chunk().unwrap()), now)));
    }
    let counts = network.link(direction).counts;
    assert_eq!(
        counts.received + counts.duplicated,
        counts.passed + counts.dropped + counts.overflowed
    );
    heard
}

fn forward(settings: &str, count: u32) -> Vec<(u32, Duration)> {
    play(&mut network(settings, "", None), Direction::Forward, count)
}

fn numbers(heard: &[(u32, Duration)]) -> Vec<u32> {
    heard.iter().map(|(number, _)| *number).collect()
}

#[test]
fn jitter_spreads_the_delay_evenly() {
    let heard = forward("delay=50ms jitter=20ms", 5000);
    let mut delays: Vec<_> = heard.iter().map(|&(number, time)| time - MS * number).collect();
    delays.sort();
    for (rank, expected) in [(0, 30), (1250, 40), (2500, 50), (4999, 70)] {
        assert!(delays[rank].abs_diff(MS * expected) < MS, "{:?} at {rank}", delays[rank]);
    }
}

#[test]
fn the_asked_shares_are_overtaken_and_duplicated() {
    let order = numbers(&forward("reorder=10%", 20_000));
    let late = (1..order.len())
        .filter(|&at| order[at.saturating_sub(20)..at].iter().any(|&n| n > order[at]));
    assert!((1850..2150).contains(&late.count()));
    assert_eq!(order.len(), 20_000);
    assert!((21_850..22_150).contains(&forward("duplicate=10%", 20_000).len()));
    assert_eq!(forward("reorder=100%", 500).len(), 500);
}

#[test]
fn a_rate_limit_fills_its_queue_and_then_drops() {
    let heard = forward("rate=250kbit queue=10", 1000);
    assert!(heard.windows(2).all(|pair| pair[1].1 - pair[0].1 == MS * 4));
    assert_eq!(heard.len(), 260);
    assert_eq!(heard.iter().map(|&(number, time)| time - MS * number).max(), Some(MS * 44));
}

#[test]
fn timing_does_not_change_which_packets_a_seed_loses() {
    let mut shaken = numbers(&forward("loss=20% jitter=5ms reorder=5% duplicate=5%", 1000));
    shaken.sort();
    shaken.dedup();
    assert_eq!(shaken, numbers(&forward("loss=20%", 1000)));
    assert!((750..850).contains(&shaken.len()));
}

#[test]
fn a_schedule_repeats_and_darkens_both_directions() {
    let steps = "# A pass\n0s outage=off\n\n30ms outage=on # behind the Earth";
    for direction in [Direction::Forward, Direction::Return] {
        let heard = play(&mut network("delay=1s", steps, Some(MS * 100)), direction, 200);
        assert_eq!(numbers(&heard), (0..30).chain(100..130).collect::<Vec<_>>());
        assert_eq!(heard[0].1, MS * 1000);
    }
}

#[test]
fn the_return_path_has_its_own_channel() {
    let mut network = network("loss=100% return-channel=binomial:loss=10%", "", None);
    assert!(play(&mut network, Direction::Forward, 100).is_empty());
    assert!((850..950).contains(&play(&mut network, Direction::Return, 1000).len()));
}

#[test]
fn a_wrong_step_is_refused_at_the_start() {
    let schedule = Schedule::new(ScheduledChange::parse_lines("1h snr=3").unwrap(), None).unwrap();
    let error = Network::new(conditions("loss=1%"), schedule, 0).err().unwrap();
    assert!(error.starts_with("the step at 1h: unknown setting 'snr'"), "{error}");
    assert!(
        ScheduledChange::parse_lines("\n5 loss=1%")
            .unwrap_err()
            .starts_with("line 2: expected a time")
    );
}
