use super::*;

const MS: Duration = Duration::from_millis(1);

fn governor(slowness: f64, cpu_share: Option<f64>, bypass: bool) -> (Governor, Arc<Simulated>) {
    let processor = Arc::new(Simulated::new(slowness));
    (Governor::new(CpuLimits { cpu_share, bypass }, processor.clone()), processor)
}

/// A job of this many milliseconds on the reference processor, due in 100.
fn job(governor: &Governor, milliseconds: f64, rank: u8) -> StageJob {
    let work = milliseconds / 1e3 / Stage::Errors.reference_cost();
    StageJob { stage: Stage::Errors, work, due: Some(governor.now() + 100 * MS), rank }
}

#[test]
fn one_job_teaches_it_how_slow_the_processor_is() {
    let (governor, _) = governor(50.0, None, true);
    assert!(governor.admits(job(&governor, 7.0, 0)));
    governor.run(job(&governor, 0.1, 0), || ()).unwrap();
    assert_eq!(governor.run(job(&governor, 7.0, 0), || ()), None);
    assert_eq!(governor.run(job(&governor, 1.5, 0), || ()), Some(()));
    let counts = governor.counts().stages[Stage::Errors as usize];
    assert_eq!((counts.run, counts.bypassed), (2, 1));
    assert!(counts.cpu.abs_diff(80 * MS) < MS);
}

#[test]
fn a_short_share_goes_to_the_most_important_jobs() {
    let (governor, processor) = governor(1.0, Some(0.1), true);
    let mut ran = [0; 3];
    for _ in 0..2000 {
        let next = governor.now() + 30 * MS;
        for rank in [2, 1, 0] {
            let job = job(&governor, 2.0, rank);
            ran[usize::from(rank)] += governor.run(job, || 1).unwrap_or(0);
        }
        processor.advance_to(next);
    }
    assert_eq!(ran[0], 2000);
    assert!((1000..1050).contains(&ran[1]) && ran[2] < 30, "{ran:?}");
}

#[test]
fn without_bypass_every_job_waits_for_its_share() {
    let (governor, _) = governor(1.0, Some(0.1), false);
    let start = governor.now();
    for _ in 0..21 {
        governor.run(job(&governor, 200.0, 2), || ()).unwrap();
    }
    assert!((governor.now() - start).abs_diff(39_400 * MS) < 300 * MS);
}

#[test]
fn one_stall_does_not_stop_repair_for_good() {
    let (governor, processor) = governor(1.0, None, true);
    let stall = || processor.advance_to(governor.now() + 5000 * MS);
    governor.run(job(&governor, 10.0, 0), stall).unwrap();
    let bypassed = (0..1000).filter(|_| governor.run(job(&governor, 30.0, 0), || ()).is_none());
    assert!((1..200).contains(&bypassed.count()));
}
