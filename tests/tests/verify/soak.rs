//! What `design` and `verify` claim of random design files, against other methods.

use fastrand::Rng;
use loopsmith_control::model::Design;
use loopsmith_control::synthesis::{self, Promise};
use loopsmith_control::verify::{self, DeadTime, Moving, Options, Verdict, Verification, prove};
use loopsmith_control::weights;
use loopsmith_math::interval::Enclosure;
use loopsmith_math::numeric::Ratio;
use loopsmith_math::progress::Silent;
use loopsmith_math::soak::seeds;
use loopsmith_tests::firmware::{Firmware, largest};
use malachite::Rational;
use num_complex::Complex64;

use super::plants::{Case, frequencies, is_stable};

/// The error of the Hankel norm in `f64`, as a share of γ_opt³.
const ROUNDING: f64 = 1e-7;

fn ends(enclosure: &Enclosure) -> [f64; 2] {
    [enclosure.lo(), enclosure.hi()].map(|end| end.parse().unwrap())
}

fn is_at_most(left: f64, right: f64) -> bool {
    left <= right + ROUNDING * left.min(right).powi(3)
}

fn options(work: f64, moving: bool) -> Options {
    Options { gamma_max: None, work, moving }
}

#[test]
fn soak_a_certified_design_has_the_hankel_norms_gamma_and_keeps_its_promise() {
    let (mut cases, mut judged) = (0, 0);
    for seed in seeds(150) {
        let mut random = Rng::with_seed(seed);
        let plain = Case::draw(&mut random, 3, true);
        let (point, mut found) = (plain.point(&mut random), Vec::new());
        cases += 1;
        let Some(known) = plain.gamma_opt(&point).filter(|gamma| *gamma < 100.0) else { continue };
        judged += 1;
        for case in [plain.disguised(&mut random), plain] {
            let text = case.file("");
            let design = weights::parse(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
            let exact: Vec<Rational> =
                case.in_units(&point, 1).into_iter().map(|x| x.try_into().unwrap()).collect();
            let solution = synthesis::solve(&design, &exact, 15)
                .unwrap_or_else(|error| panic!("{error}\n{text}"));
            let [lo, hi] = ends(&solution.gamma_opt);
            assert!(
                is_at_most(lo, known) && is_at_most(known, hi),
                "{known} {lo} at {point:?}\n{text}"
            );
            assert_eq!(synthesis::promise(&design, &exact, &solution), Promise::Proved, "{text}");
            found.push(lo);

            let (model, weight) = (case.model(&point), case.weight(&point));
            let controller = case.normalised(solution.rounded.controller().unwrap());
            assert!(is_stable(&model.times(&controller), 0.0, 1.0.into()), "at {point:?}\n{text}");
            let peak = largest(frequencies().map(|omega| {
                let weight = weight.response(omega);
                let (p, k) = (model.response(omega) * weight, controller.response(omega) / weight);
                p.norm().hypot(1.0) * k.norm().hypot(1.0) / (1.0 + p * k).norm()
            }));
            assert!(
                0.99 * lo < peak && is_at_most(peak, solution.gamma),
                "{peak} at {point:?}\n{text}"
            );
        }
        assert!((found[0] / found[1] - 1.0).abs() < 1e-10, "{found:?}");
    }
    assert!(cases < 50 || 10 * judged > 7 * cases, "only {judged} of {cases} were judged");
}

#[test]
fn soak_no_point_is_above_a_proved_gamma_and_no_limit_is_misjudged() {
    let (mut cases, mut proved) = (0, 0);
    for seed in seeds(40) {
        let mut random = Rng::with_seed(seed);
        let plain = Case::draw(&mut random, 3, true);
        let case = plain.disguised(&mut random);
        let text = case.file("");
        let proof_of = |case: &Case, gamma_max: Option<f64>| {
            let gamma_max = gamma_max.map(|limit| limit.try_into().unwrap());
            let design = weights::parse(&case.file("")).unwrap();
            prove(&design, &Options { gamma_max, ..options(0.1, false) }, &Silent)
        };
        let proof = proof_of(&case, None);
        let [lo, hi] = ends(&proof.worst_gamma_opt);
        (cases, proved) = (cases + 1, proved + usize::from(proof.verdict == Verdict::Proved));
        let samples = (0..100).filter_map(|_| case.gamma_opt(&case.point(&mut random)));
        let sampled = samples.fold(1.0, f64::max);
        assert!(is_at_most(sampled, hi), "{sampled} is above {hi}\n{text}");
        let at_worst = case.gamma_opt(&case.in_units(&proof.worst_point(), -1));
        assert!(
            at_worst.is_none_or(|gamma| gamma > 1e3 || is_at_most(lo, gamma)),
            "{at_worst:?} {lo}\n{text}"
        );
        if proof.verdict != Verdict::Proved {
            continue;
        }
        let [same_lo, same_hi] = ends(&proof_of(&plain, None).worst_gamma_opt);
        assert!(same_lo <= hi && lo <= same_hi, "{text}");
        let mut smaller = case.clone();
        smaller.parameters[0].1[random.usize(..2)] = 1.0;
        assert!(ends(&proof_of(&smaller, None).worst_gamma_opt)[0] <= hi, "{text}");
        assert_ne!(proof_of(&case, Some(0.999 * sampled)).verdict, Verdict::Proved, "{text}");
        assert_ne!(proof_of(&case, Some(hi)).verdict, Verdict::Refuted, "{text}");
    }
    assert!(cases < 30 || 10 * proved > 6 * cases, "only {proved} of {cases} were proved");
}

/// The loop of the plant at `truth`, without its dead time, and the controller that is `given` a point.
fn open_loop(case: &Case, design: &Design, truth: &[f64], given: &[f64]) -> Ratio {
    let solved = synthesis::approximate(design, &case.in_units(given, 1)).unwrap();
    let scale = Ratio { num: vec![case.command(given)], den: vec![case.command(truth)] };
    case.plant(truth).times(&case.normalised(solved.controller().unwrap())).times(&scale)
}

/// Tries the margins and the wrong parameters that are stated for the true plant, at one point.
fn hold_guarantees(case: &Case, design: &Design, found: &Verification, random: &mut Rng) {
    let (truth, text) = (case.point(random), case.file(""));
    let survives = |given: &[f64], factor: Complex64| {
        is_stable(&open_loop(case, design, &truth, given), case.delay(&truth), factor)
    };
    let margins = found.guarantee.unwrap();
    for sign in [-0.999, 0.0, 0.999] {
        let gain = 10_f64.powf(sign * margins.gain_margin_db / 20.0);
        for factor in [gain.into(), Complex64::cis(sign * margins.phase_margin_deg.to_radians())] {
            assert!(survives(&truth, factor), "{factor} at {truth:?} against {margins:?}\n{text}");
        }
    }
    let mismatch = found.mismatch.as_ref().unwrap();
    for alone in (0..truth.len()).map(Some).chain([None]) {
        let wrong = |(j, (value, (_, [min, max]))): (usize, (&f64, &(f64, [f64; 2])))| {
            let error = match alone {
                Some(own) if own != j => 0.0,
                Some(_) => mismatch.alone[j],
                None => mismatch.together,
            };
            (value * (1.0 + if random.bool() { error } else { -error })).clamp(*min, *max)
        };
        let given: Vec<f64> = truth.iter().zip(&case.parameters).enumerate().map(wrong).collect();
        assert!(
            survives(&given, 1.0.into()),
            "{given:?} for {truth:?} against {mismatch:?}\n{text}"
        );
    }
}

#[test]
fn soak_the_true_plant_has_the_margins_and_the_room_that_are_guaranteed() {
    let (mut cases, mut proved) = (0, 0);
    for seed in seeds(12) {
        let mut random = Rng::with_seed(seed);
        let case = Case::draw(&mut random, 2, true).disguised(&mut random);
        let design = weights::parse(&case.file("")).unwrap();
        cases += 1;
        let Ok(found) = verify::verify(&design, &options(1.0, false), &Silent) else { continue };
        if let Some(DeadTime::UnstableAt(point)) = &found.dead_time {
            let point = case.in_units(point, -1);
            let open = open_loop(&case, &design, &point, &point);
            assert!(!is_stable(&open, case.delay(&point), 1.0.into()), "{}", case.file(""));
        }
        assert_eq!(found.guarantee.is_some(), found.verdict == Verdict::Proved);
        if found.verdict == Verdict::Proved {
            proved += 1;
            (0..12).for_each(|_| hold_guarantees(&case, &design, &found, &mut random));
        }
    }
    assert!(cases < 10 || 2 * proved > cases, "only {proved} of {cases} were proved");
}

#[test]
fn soak_the_firmware_follows_a_parameter_at_the_rate_and_the_retunes_that_are_stated() {
    const SECONDS: f64 = 600.0;
    let (mut cases, mut stated) = (0, 0);
    for seed in seeds(6) {
        let mut random = Rng::with_seed(seed);
        let case = Case::draw(&mut random, 1, false);
        let version = random.u8(1..=2);
        let text = format!("version = {version}\n{}", case.file("sample_rate = 40"));
        cases += 1;
        let found = verify::verify(&weights::parse(&text).unwrap(), &options(2.0, true), &Silent);
        let Ok(Some(Moving::Stable { rates, retune_every: Some(interval) })) =
            found.map(|it| it.moving)
        else {
            continue;
        };
        stated += 1;
        let (firmware, [min, max]) = (Firmware::new(&text), case.parameters[0].1.map(f64::ln));
        let (middle, reach) = (min.midpoint(max), 0.4999 * (max - min));
        // With no limit, the parameter crosses its range within a sample.
        let rate = rates.map_or(f64::INFINITY, |rates| rates[0]).min(200.0 * reach);
        for _ in 0..6 {
            // A sine whose tops are flattened, as steep as the rate allows.
            let omega = (rate / reach).min(40.0) * 0.02_f64.powf(random.f64());
            let scenario = format!(
                "duration = {SECONDS}\nretune_every = {interval}\nsetpoint.steps = [[0, 1], [5, 0]]\n\
                 parameters.p0 = 'exp({middle} + {reach}*tanh({}*sin({omega}*t)))'",
                rate / reach / omega
            );
            let samples = firmware.run(&scenario, &[]);
            let peak = |part: &[_]| {
                largest(
                    part.iter().map(|sample: &loopsmith_control::simulation::Sample| sample.output),
                )
            };
            let (early, late) = samples.split_at(samples.len() / 2);
            assert!(
                peak(late) < peak(early),
                "{} after {}\n{text}\n{scenario}",
                peak(late),
                peak(early)
            );
        }
    }
    assert!(cases < 6 || 2 * stated >= cases, "only {stated} of {cases} had a rate");
}
