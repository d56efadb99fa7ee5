use cliffless_channel::{Arrivals, Channel, Emulator};
use cliffless_plan::{
    Curve, Floor, Level, Objective, Optimiser, Plan, PlanError, Problem, psnr, whole_source_at,
};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{arrivals, photo_curve};

/// The objective in dB, from the levels that are sure to be repaired.
fn value(plan: &Plan, problem: &Problem) -> f64 {
    let chances = problem.arrivals.chances().iter().enumerate();
    let errors = chances.map(|(n, p)| (problem.curve.mse_at(plan.prefix_at(n, problem.groups)), p));
    match problem.objective {
        Objective::Auto | Objective::Mse => psnr(errors.map(|(mse, p)| mse * p).sum(), 255.0),
        Objective::Psnr => errors.map(|(mse, p)| psnr(mse, 255.0) * p).sum(),
    }
}

fn meets_floor(plan: &Plan, problem: &Problem) -> bool {
    problem.floor.is_none_or(|floor| {
        let bytes = plan.prefix_at(problem.arrivals.assured(floor.share), problem.groups);
        problem.curve.psnr_at(bytes) >= floor.psnr
    })
}

fn assert_valid(plan: &Plan, problem: &Problem) {
    let levels = &plan.levels;
    assert_eq!(levels.iter().map(|level| level.rows).sum::<usize>(), problem.rows);
    assert!(levels.is_sorted_by_key(|level| level.k));
    for (index, &Level { k, rows }) in levels.iter().enumerate() {
        assert!((1..=problem.arrivals.packets()).contains(&k) && (1..=256).contains(&rows));
        assert!(problem.groups * k * rows >= 2 || index + 1 == levels.len());
    }
    assert!(meets_floor(plan, problem));
}

fn every_plan(k: usize, rows: usize, groups: usize, later: &[Level], visit: &mut impl FnMut(Plan)) {
    for here in if k == 1 { rows..=rows } else { 0..=rows } {
        let levels = [&[Level { k, rows: here }], later].concat();
        match k {
            1 => visit(Plan::new(levels, groups)),
            _ => every_plan(k - 1, rows - here, groups, &levels, visit),
        }
    }
}

/// Any falling curve and any arrivals, however unlike a picture's.
fn random_case(rng: &mut impl Rng, packets: usize, bytes: usize) -> (Curve, Arrivals) {
    let end = rng.random_range(bytes / 3..=bytes + bytes / 3);
    let mut mse = 4000.0;
    let mut points = vec![(0, mse)];
    for step in 1..=8 {
        mse *= rng.random_range(0.2..1.0);
        points.push((end * step / 8, mse));
    }
    let chances = (0..=packets).map(|n| rng.random::<f64>().powi(3) * (n * n) as f64 + 1e-3);
    (Curve::new(points, 255.0), Arrivals::from_chances(chances.collect()))
}

fn random_goal<'a>(rng: &mut impl Rng, problem: Problem<'a>) -> Problem<'a> {
    let floor = Floor { share: rng.random_range(0.3..1.0), psnr: rng.random_range(12.0..25.0) };
    let objective = if rng.random() { Objective::Mse } else { Objective::Psnr };
    Problem { objective, floor: rng.random_bool(0.4).then_some(floor), ..problem }
}

#[test]
fn the_exact_optimiser_equals_brute_force() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for case in 0..600 {
        // The wide cases make levels split.
        let (packets, rows) = match case % 15 {
            0 => (rng.random_range(1..=2), rng.random_range(250..800)),
            1 if case < 100 => (3, rng.random_range(255..300)),
            _ => (rng.random_range(1..=6), rng.random_range(1..=9)),
        };
        let groups = rng.random_range(1..=2);
        let (curve, arrivals) = random_case(&mut rng, packets, packets * rows * groups);
        let problem = random_goal(&mut rng, Problem::new(&curve, &arrivals, rows, groups));
        let mut best = f64::NEG_INFINITY;
        every_plan(packets, rows, groups, &[], &mut |plan| {
            if meets_floor(&plan, &problem) {
                best = best.max(value(&plan, &problem));
            }
        });
        match Optimiser::Exact.plan(&problem) {
            Ok(plan) => {
                assert_valid(&plan, &problem);
                assert!((value(&plan, &problem) - best).abs() < 1e-6, "case {case}: {plan:?}");
            }
            Err(error) => assert!(best.is_infinite(), "case {case}: {error}"),
        }
    }
}

#[test]
fn every_optimiser_gives_a_valid_plan_of_any_shape() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for case in 0..300 {
        let mut up_to = |most: f64| most.powf(rng.random()).round() as usize;
        let (packets, rows, groups) = (up_to(255.0), up_to(65_000.0), up_to(60.0));
        let (curve, arrivals) = random_case(&mut rng, packets, packets * rows * groups);
        let problem = random_goal(&mut rng, Problem::new(&curve, &arrivals, rows, groups));
        let Ok(equal) = Optimiser::Equal.plan(&problem) else { continue };
        let slow = (packets < 20).then_some(Optimiser::Mohr);
        for optimiser in [Optimiser::Lagrangian, Optimiser::Linear].into_iter().chain(slow) {
            let plan = optimiser.plan(&problem).unwrap();
            assert_valid(&plan, &problem);
            let lead = value(&plan, &problem) - value(&equal, &problem);
            let is_ordered =
                if optimiser == Optimiser::Linear { lead < 1e-6 } else { lead > -1e-6 };
            assert!(is_ordered, "case {case}: {optimiser} leads equal protection by {lead}");
        }
    }
}

#[test]
fn the_default_is_close_to_exact() {
    let curve = photo_curve(8000);
    let floor = Some(Floor { share: 0.99, psnr: 22.0 });
    for channel in ["binomial:loss=10%", "gilbert:loss=10%,burst=4", "exponential:mean=10%"] {
        let arrivals = arrivals(channel, 40, 1).with_doubt(0.01);
        let plain = Problem::new(&curve, &arrivals, 120, 1);
        for problem in [plain, Problem { objective: Objective::Psnr, floor, ..plain }] {
            let [exact, default] = [Optimiser::Exact, Optimiser::Lagrangian]
                .map(|optimiser| value(&optimiser.plan(&problem).unwrap(), &problem));
            assert!((-1e-6..0.03).contains(&(exact - default)), "{channel}: {exact} and {default}");
        }
    }
}

#[test]
fn refusals_say_what_is_possible() {
    let (curve, arrivals) = (photo_curve(30_000), arrivals("binomial:loss=10%", 255, 1));
    let problem = Problem::new(&curve, &arrivals, 1184, 1);
    assert!(matches!(Optimiser::Exact.plan(&problem), Err(PlanError::TooLarge { .. })));
    let floor = "95% above 50 dB".parse().ok();
    let error = Optimiser::Lagrangian.plan(&Problem { floor, ..problem }).unwrap_err();
    assert!(error.to_string().contains(&format!("{:.1} dB", curve.psnr_at(30_000))), "{error}");
}

#[test]
fn the_whole_source_arrives_as_promised_and_its_start_is_safer() {
    let curve = photo_curve(20_000);
    let plan_for = |packets| {
        let arrivals = arrivals("exponential:mean=10%", packets, 1);
        let plan =
            whole_source_at(&Problem::new(&curve, &arrivals, 240, 1), arrivals.assured(0.99))?;
        assert!(plan.prefix_at(arrivals.assured(0.99), 1) >= 20_000);
        Some((arrivals.assured(0.99), plan))
    };
    let fewest = (84..255).find(|&packets| plan_for(packets).is_some()).unwrap();
    assert_eq!(plan_for(fewest).unwrap().0, 20_000usize.div_ceil(240));
    let (assured, plan) = plan_for(fewest + 10).unwrap();
    assert!(plan.prefix_at(assured * 3 / 4, 1) > 500);
}

#[test]
fn spare_room_becomes_parity_even_on_a_clean_link() {
    let (curve, arrivals) = (photo_curve(2000), arrivals("clean", 100, 1));
    let plan = Optimiser::Lagrangian.plan(&Problem::new(&curve, &arrivals, 200, 1)).unwrap();
    assert!(plan.prefix_at(50, 1) >= 2000, "{plan:?}");
}

#[test]
fn forecasts_match_drawn_patterns() {
    let curve = photo_curve(60_000);
    for text in ["binomial:loss=5%", "gilbert:loss=10%,burst=8", "uniform:max=40%"] {
        let channel: Channel = text.parse().unwrap();
        for groups in [1, 5] {
            let arrivals = channel.arrivals(40, groups, 256);
            let problem = Problem::new(&curve, &arrivals, 240, groups);
            let plans = [Optimiser::Lagrangian, Optimiser::Equal, Optimiser::None]
                .map(|optimiser| optimiser.plan(&problem).unwrap());
            let mut errors = [0.0; 3];
            for trial in 0..30_000 {
                let mut link = Emulator::for_trial(&channel, 1, trial);
                let mut arrived = vec![[false; 40]; groups];
                (0..40 * groups).for_each(|i| arrived[i % groups][i / groups] = link.passes(256));
                let arrived: Vec<&[bool]> = arrived.iter().map(|group| &group[..]).collect();
                for (plan, sum) in plans.iter().zip(&mut errors) {
                    *sum += curve.mse_at(plan.prefix_for(&arrived)) / 30_000.0;
                }
            }
            for (plan, mse) in plans.iter().zip(errors) {
                let error = problem.forecast(plan).psnr() - psnr(mse, 255.0);

                assert!(error.abs() < 0.2, "{text}, {groups} groups, {plan:?}: {error} dB");
            }
        }
    }
}
