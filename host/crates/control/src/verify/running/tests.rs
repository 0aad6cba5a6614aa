//! The proof against closed forms, and against the eigenvalues of the closed loop's state matrix.

use faer::Mat;
use loopsmith_math::progress::Silent;

use super::{Request, Running, RunningMargins, prove};
use crate::model::Design;
use crate::verify::Subject;
use crate::weights;

const REQUEST: Request<'static> =
    Request { suspects: &[], is_sound: true, is_tight: true, work: 10.0 };

fn decide(text: &str) -> (Design, Running) {
    let design = weights::parse(text).unwrap();
    let running = prove(&design, &REQUEST, &Silent);
    (design, running)
}

fn peak(margins: &RunningMargins) -> [f64; 2] {
    [margins.peak_sensitivity.lo(), margins.peak_sensitivity.hi()].map(|end| end.parse().unwrap())
}

/// `[A B; C D]` of the controller form, for a numerator that is no longer than the denominator.
fn realised(num: &[f64], den: &[f64]) -> Mat<f64> {
    let n = den.len() - 1;
    let [b, a] = [num, den].map(|p| move |k: usize| p.get(k).unwrap_or(&0.0) / den[n]);
    Mat::from_fn(n + 1, n + 1, |i, j| match (n - i, j == n) {
        (0, true) => b(n),
        (0, false) => b(j) - b(n) * a(j),
        (1, true) => 1.0,
        (1, false) => -a(j),
        _ => f64::from(j == i + 1),
    })
}

/// `exp([A B; 0 0]·time)`.
fn flow(system: &Mat<f64>, time: f64) -> Mat<f64> {
    const HALVINGS: i32 = 20;
    let (size, step) = (system.nrows(), time * 0.5_f64.powi(HALVINGS));
    let m = Mat::from_fn(size, size, |i, j| if i + 1 < size { system[(i, j)] * step } else { 0.0 });
    let one = Mat::<f64>::identity(size, size);
    let series = (1..12).rev().fold(one.clone(), |sum, k| &one + &m * &sum / f64::from(k));
    (0..HALVINGS).fold(series, |power, _| &power * &power)
}

/// The largest eigenvalue of the loop whose gain is multiplied by `gain`. Its states are the plant's,
/// the controller's and the outputs on their way. Time is counted in samples.
fn spectral_radius(design: &Design, point: &[f64], gain: f64) -> f64 {
    let (plant, rate) = (design.true_plant(), design.sample_rate().unwrap());
    let values = design.symbols.values(point);
    let seconds = plant.delay.as_ref().map_or(0.0, |delay| delay.seconds.evaluate_f64(&values));
    let late = seconds * rate + design.runtime.delay_samples + 1e-12;
    let rational = match &plant.in_z {
        Some(in_z) => in_z.fraction.at(&values),
        None => plant.rational.at(&values).rescale(rate),
    };
    let g = realised(&rational.num, &rational.den);
    let (all, new) = match plant.in_z {
        Some(_) => (g.clone(), g.clone()),
        None => (flow(&g, 1.0), flow(&g, 1.0 - late.fract())),
    };
    let controller = design.controller(point).unwrap().rescale(rate);
    let k = realised(&controller.num, &controller.den);
    let (n, m, whole) = (g.nrows() - 1, k.nrows() - 1, late as usize);
    let trapezoid = Mat::<f64>::identity(m, m) - k.submatrix(0, 0, m, m) * 0.5;
    let inverse = faer::linalg::solvers::DenseSolveCore::inverse(&trapezoid.partial_piv_lu());
    let step = |state: &[f64]| -> Vec<f64> {
        let (x, q, past) = (&state[..n], &state[n..n + m], &state[n + m..]);
        let row = |of: &Mat<f64>, i: usize, x: &[f64]| -> f64 {
            x.iter().enumerate().map(|(j, x)| of[(i, j)] * x).sum()
        };
        let error = -gain * (row(&g, n, x) + g[(n, n)] * past[whole]);
        // Tustin's rule is the implicit midpoint rule.
        let pushed: Vec<f64> = (0..m).map(|i| q[i] + k[(i, m)] * error / 2.0).collect();
        let middle: Vec<f64> = (0..m).map(|i| row(&inverse, i, &pushed)).collect();
        let outputs = [&[row(&k, m, &middle) + k[(m, m)] * error], past].concat();
        let driven = |i: usize| {
            new[(i, n)] * outputs[whole] + (all[(i, n)] - new[(i, n)]) * outputs[whole + 1]
        };
        ((0..n).map(|i| row(&all, i, x) + driven(i)))
            .chain((0..m).map(|i| 2.0 * middle[i] - q[i]))
            .chain(outputs[..=whole].iter().copied())
            .collect()
    };
    let size = n + m + whole + 1;
    let unit = |j: usize| (0..size).map(|i| f64::from(i == j)).collect::<Vec<_>>();
    let columns: Vec<Vec<f64>> = (0..size).map(|j| step(&unit(j))).collect();
    let eigenvalues = Mat::from_fn(size, size, |i, j| columns[j][i]).eigenvalues().unwrap();
    eigenvalues.iter().map(|value| value.norm()).fold(0.0, f64::max)
}

/// A design of each kind, in which `k` runs from 1 to `most`, and makes the loop faster.
fn text(kind: usize, most: f64, shape: f64) -> String {
    let plant = [
        "plant.tf = \"k/s\"".into(),
        format!("plant.tf = \"k/(s*(s + {shape}))\"\ncontroller.delay_samples = {shape}"),
        format!("plant.tf = \"k/(s - {shape})\"\nplant.delay = 0.2\ncontroller.gamma = 9"),
        format!("plant.tf = \"1/s\"\nfull_plant = {{ tf = \"1/s\", delay = \"{shape}*k/7\" }}"),
        // A mode above Nyquist's frequency.
        format!("plant.tf = \"k/s\"\nfull_plant.tf = \"k/s * 3000/(s^2 + {shape}*s + 3000)\""),
        format!("plant.tf = \"k/200*(z + {shape})/((z - 1)*(z - 0.7)*z^3)\""),
        format!(
            "plant.tf = \"(s + 3)/(s + {shape})\"\nweights.pre = \"k/s\"\ncontroller.gamma = inf\nplant.delay = 0.2"
        ),
        format!(
            "plant = {{ tf = \"1/(s + 1)\", delay = {shape} }}\nweights.pre = \"k*(1 + s/(s^2 + 4))/3\"\nfull_plant = {{ tf = \"k/(s + 1)/2\", delay = {shape} }}"
        ),
    ];
    format!(
        "parameters.k = {{ min = 1, max = {most}, nominal = 1 }}\ncontroller.sample_rate = 10\n{}",
        plant[kind]
    )
}

#[test]
fn verdicts_and_margins_agree_with_eigenvalues_up_to_the_edge_of_stability() {
    let mut random = fastrand::Rng::with_seed(20);
    for kind in (0..8).chain(0..8) {
        let shape = f64::from(random.u8(20..80)) / 100.0;
        let wide = weights::parse(&text(kind, 1e4, shape)).unwrap();
        let is_stable = |k: f64| spectral_radius(&wide, &[k], 1.0) < 1.0;
        let mut steps = (0..190).map(|step| 1.05_f64.powi(step));
        let mut high = steps.find(|k| !is_stable(*k)).unwrap_or_else(|| panic!("kind {kind}"));
        let mut edge = high / 1.05;
        for _ in 0..30 {
            let middle = edge.midpoint(high);
            if is_stable(middle) { edge = middle } else { high = middle }
        }
        for share in [0.2 + 0.7 * random.f64(), 0.999, 1.001] {
            let most = 1.0 + (edge - 1.0) * share;
            let text = text(kind, most, shape);
            match decide(&text) {
                (design, Running::Refuted(found)) if share > 1.0 => {
                    let radius = spectral_radius(&design, &found.point(), 1.0);
                    assert!(found.is_proved && radius > 1.0, "{text}\n{found:?}");
                }
                (design, Running::Proved(margins)) if share < 1.0 => {
                    let inside = (0..12).map(|_| 1.0 + (most - 1.0) * random.f64());
                    check(&design, &margins, inside.chain([1.0, most]).collect(), &text);
                }
                (_, other) => panic!("{text}\n{other:?}"),
            }
        }
    }
}

/// The loop is stable at these values of `k` with each gain that is promised, and peaks as is promised.
fn check(design: &Design, margins: &RunningMargins, values: Vec<f64>, text: &str) {
    let ([lo, hi], mut worst) = (peak(margins), 0.0_f64);
    let gains = [0.0, margins.gain_margin_db, -margins.gain_reduction_margin_db.min(20.0)]
        .map(|decibels| 10_f64.powf(decibels / 20.0));
    for k in values {
        for gain in gains.into_iter().chain([1.0 + margins.controller_error]) {
            assert!(spectral_radius(design, &[k], gain) < 1.0, "{text}\n{k}, {gain}: {margins:?}");
        }
        let (sampled, _) = design.margins(&[k], &design.controller(&[k]).unwrap());
        assert!(sampled.phase_margin_deg.is_none_or(|it| it >= margins.phase_margin_deg), "{text}");
        worst = worst.max(sampled.peak_sensitivity);
    }
    assert!(worst <= hi && hi <= 1.05 * lo && lo <= 1.02 * worst, "{text}\n{worst}: {margins:?}");
}

#[test]
fn a_sliver_that_no_sample_meets_is_refuted_or_sets_the_peak() {
    let sliver = |height: f64, width: f64| {
        decide(&format!(
            "parameters = {{ p = {{ min = 0, max = 1 }}, q = {{ min = 1, max = 1.2 }} }}\n\
             plant.tf = \"q*(1 + {height}/(1 + ((p - 0.4137)/{width})^2)) / s\"\n\
             controller.sample_rate = 10"
        ))
    };
    for width in [1e-3, 1e-7] {
        let (design, Running::Refuted(found)) = sliver(30.0, width) else { panic!("{width}") };
        assert!(found.is_proved && (found.point()[0] - 0.4137).abs() < 2.0 * width, "{found:?}");
        assert!(spectral_radius(&design, &found.point(), 1.0) > 1.0);
    }
    let (design, Running::Proved(margins)) = sliver(4.0, 1e-5) else { panic!() };
    let ([lo, hi], top) = (peak(&margins), [0.4137, 1.2]);
    let worst = design.margins(&top, &design.controller(&top).unwrap()).0.peak_sensitivity;
    assert!(lo <= worst && worst <= hi && hi <= 1.05 * lo, "{worst}: {margins:?}");
}

#[test]
fn lags_far_above_the_sample_rate_and_many_equal_ones_are_enclosed() {
    for full in ["k/(s*(s/(k*1e5) + 1)*(s/3e3 + 1))", "k/(s*(s/50 + 1)^8)"] {
        let text = format!("{}\nfull_plant.tf = \"{full}\"", text(0, 2.0, 0.0));
        let (design, Running::Proved(margins)) = decide(&text) else { panic!("{text}") };
        check(&design, &margins, vec![1.0, 1.5, 2.0], &text);
    }
}

#[test]
fn nothing_is_proved_without_the_work_or_beyond_the_method() {
    let design = weights::parse(&text(0, 2.0, 0.0)).unwrap();
    for request in [Request { work: 0.0, ..REQUEST }, Request { is_sound: false, ..REQUEST }] {
        assert!(matches!(prove(&design, &request, &Silent), Running::Undecided(_)));
    }
    for (full, reason) in [
        ("{ tf = \"1/(s*(s/100 + 1)^12)\" }", "12 states"),
        ("{ tf = \"(s/100 + 1)/s\", delay = \"k/10\" }", "direct term"),
    ] {
        let (_, running) = decide(&format!("{}\nfull_plant = {full}", text(0, 2.0, 0.0)));
        assert!(matches!(&running, Running::Undecided(why) if why.contains(reason)), "{running:?}");
    }
}
