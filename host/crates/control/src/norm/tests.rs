//! The two methods against each other, against a sweep, and against the four-block proof.

use fastrand::Rng;
use loopsmith_math::algebra::univariate::from_ascending;
use loopsmith_math::expr::{Expr, parse_number};
use loopsmith_math::progress::Silent;
use loopsmith_math::soak::seeds;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::Pow;
use malachite::rational::rational_polynomial::RationalPolynomial;
use num_complex::Complex64;

use super::{FourBlock, Method, Norm, Options, Symbols, System, prove_four_block};

fn number(text: &str) -> Rational {
    parse_number(text).unwrap()
}

fn solve(text: &str, method: Method) -> Norm {
    let mut options = Options::default();
    (options.method, options.digits) = (method, 25);
    System::parse(text, &Symbols::default()).unwrap().norm(&options, &Silent).unwrap()
}

fn assert_agree(a: &Norm, b: &Norm, text: &str) {
    assert_eq!((a.unbounded, a.stable), (b.unbounded, b.stable), "{text}");
    if let Some(((lo, hi), (other_lo, other_hi))) = a.enclosure.bounds().zip(b.enclosure.bounds()) {
        assert!(lo <= other_hi && other_lo <= hi && a.enclosure.has_digits(25), "{text}");
    }
}

fn matrix(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> String) -> String {
    let row = |i| (0..columns).map(|j| entry(i, j)).collect::<Vec<_>>().join(", ");
    format!("[{}]", (0..rows).map(row).collect::<Vec<_>>().join("; "))
}

/// The largest singular value of a matrix with one or two rows, in closed form.
fn gain(entries: &[[Vec<i32>; 2]], columns: usize, omega: f64) -> f64 {
    let at = |p: &Vec<i32>| {
        p.iter().rev().fold(Complex64::ZERO, |sum, &c| sum * Complex64::I * omega + f64::from(c))
    };
    let values: Vec<_> = entries.iter().map(|[above, below]| at(above) / at(below)).collect();
    let (first, second) = values.split_at(columns);
    let [a, b] = [first, second].map(|row| row.iter().map(Complex64::norm_sqr).sum::<f64>());
    let cross: Complex64 = first.iter().zip(second).map(|(x, y)| x * y.conj()).sum();
    (a.midpoint(b) + ((a - b) / 2.0).hypot(cross.norm())).sqrt()
}

#[test]
fn the_methods_agree_with_each_other_and_with_a_sweep() {
    let mut random = Rng::with_seed(1);
    let mut finite = 0;
    for round in 0..300 {
        // Small coefficients make coincidences common: equal peaks, cancellations, poles on the axis.
        let size = if round % 2 == 0 { 2 } else { 60 };
        let (rows, columns) = (random.usize(1..3), random.usize(1..4));
        let entries: Vec<[Vec<i32>; 2]> = (0..rows * columns)
            .map(|_| {
                let order = random.usize(0..if rows * columns == 1 { 8 } else { 3 });
                let mut pair = [(); 2]
                    .map(|()| (0..=order).map(|_| random.i32(-size..=size)).collect::<Vec<_>>());
                pair[1][order] = random.i32(1..=size);
                pair
            })
            .collect();
        let text = matrix(rows, columns, |i, j| {
            let [above, below] = entries[i * columns + j].clone().map(from_ascending);
            format!("({above})/({below})").replace('x', "s")
        });
        let guessed = solve(&text, Method::Guess);
        assert_agree(&guessed, &solve(&text, Method::Resultant), &text);
        if guessed.unbounded.is_none() {
            finite += 1;
            let norm = guessed.enclosure.approximate();
            let sweep = (-200..200).map(|k| gain(&entries, columns, 1.05f64.powi(k) * 1.01));
            assert!(sweep.fold(0.0, f64::max) <= norm * (1.0 + 1e-9), "{text}");
            let peak =
                gain(&entries, columns, guessed.peak_frequency.clamp(1e-9, 1e9) * (1.0 + 1e-9));
            assert!((peak - norm).abs() <= 1e-5 * norm, "{text}: {peak} at the peak of {norm}");
        }
    }
    assert!(finite > 150);
}

#[test]
fn soak_no_exact_gain_leaves_the_enclosure_in_any_unit_of_time() {
    for seed in seeds(60) {
        let random = &mut Rng::with_seed(seed);
        let spread = [1, 4, 15][seed as usize % 3];
        let mut size = |least: i32, most: i32| {
            Rational::from(random.i32(1..100))
                * Rational::from(10).pow(i64::from(random.i32(least..=most)))
        };
        // Factors s² + 2ζωs + ω², of which the first `zeros` are above the line.
        let mut modes: Vec<[Rational; 2]> =
            (0..2 + seed % 5).map(|_| [size(-spread - 1, 0), size(-spread, spread)]).collect();
        let (gain, unit) = (size(-15, 18), size(-15, 18));
        let zeros = random.usize(..=modes.len() / 2);
        modes
            .iter_mut()
            .filter(|_| random.u8(..8) == 0)
            .for_each(|mode| mode[0] *= Rational::from(-1));
        let text = |s: &str| {
            let factor = |(k, [zeta, w]): (usize, &[Rational; 2])| {
                format!(
                    "{}({s}^2 + 2*({zeta})*({w})*{s} + ({w})^2)",
                    if k < zeros { "*" } else { "/" }
                )
            };
            format!("({gain}){}", modes.iter().enumerate().map(factor).collect::<String>())
        };
        let squared_gain = |omega: &Rational| {
            modes.iter().enumerate().fold(&gain * &gain, |product, (k, [zeta, w])| {
                let factor =
                    (w * w - omega * omega).pow(2_u64) + ((zeta * w * omega) << 1_u32).pow(2_u64);
                if k < zeros { product * factor } else { product / factor }
            })
        };
        let norm = solve(&text("s"), Method::Guess);
        assert_agree(&norm, &solve(&text(&format!("(({unit})*s)")), Method::Guess), &text("s"));
        let is_stable = |mode: &[Rational; 2]| mode[0] > 0 || modes[..zeros].contains(mode);
        assert_eq!(norm.stable, modes[zeros..].iter().all(is_stable), "{}", text("s"));
        let (lo, hi) = norm.enclosure.bounds().unwrap();
        let near = |[zeta, w]: &[Rational; 2], k: i32| w + w * zeta * Rational::from_signeds(k, 8);
        let samples = modes.iter().flat_map(|mode| (-24..=24).map(move |k| near(mode, k)));
        let peak = Rational::try_from(norm.peak_frequency.min(1e100)).unwrap();
        let highest = samples.chain([peak]).map(|omega| squared_gain(&omega)).max().unwrap();
        assert!(highest <= hi * hi && highest >= lo * lo * number("0.99"), "{}", text("s"));
    }
}

#[test]
fn state_space_models_agree_with_their_partial_fractions() {
    let mut random = Rng::with_seed(2);
    for _ in 0..60 {
        let (states, outputs, inputs) =
            (random.usize(1..6), random.usize(1..5), random.usize(1..5));
        let mut numbers = |count| (0..count).map(|_| random.i32(-9..9)).collect::<Vec<_>>();
        let [poles, b, c, d] =
            [states, states * inputs, outputs * states, outputs * inputs].map(&mut numbers);
        // The diagonal model is hidden by T = I + uvᵀ with vᵀu = 0, whose inverse is I − uvᵀ.
        let mut v = numbers(states);
        v[0] -= v.iter().sum::<i32>();
        let t = |i: usize, j: usize, sign: i32| i32::from(i == j) + sign * v[j];
        let sum = |term: &dyn Fn(usize) -> i32| (0..states).map(term).sum::<i32>();
        let model = format!(
            "A = {}\nB = {}\nC = {}\nD = {}",
            matrix(states, states, |i, j| format!(
                "{}/10",
                sum(&|k| t(i, k, 1) * poles[k] * t(k, j, -1))
            )),
            matrix(states, inputs, |i, j| format!(
                "{}/3",
                sum(&|k| t(i, k, 1) * b[k * inputs + j])
            )),
            matrix(outputs, states, |i, j| format!(
                "{}/7",
                sum(&|k| c[i * states + k] * t(k, j, -1))
            )),
            matrix(outputs, inputs, |i, j| format!("{}/2", d[i * inputs + j])),
        );
        let fractions = matrix(outputs, inputs, |i, j| {
            let term = |k: usize| {
                format!("({})/21/(s - ({})/10) + ", c[i * states + k] * b[k * inputs + j], poles[k])
            };
            format!("{}({})/2", (0..states).map(term).collect::<String>(), d[i * inputs + j])
        });
        assert_agree(&solve(&model, Method::Guess), &solve(&fractions, Method::Guess), &model);
    }
}

#[test]
fn the_four_block_proof_is_sharp() {
    let decide = |[c, a, n, d]: [&[i32]; 4], gamma: &str| {
        let [c, a, n, d] =
            [c, a, n, d].map(|p| RationalPolynomial::from(from_ascending(p.iter().copied())));
        prove_four_block([&c, &a], [&n, &d], &number(gamma))
    };
    // 1/s under K = 3/4 has the squared gain (25/16)(ω² + 1)/(ω² + 9/16), which is (5/3)² at ω = 0.
    let integrator: [&[i32]; 4] = [&[1], &[0, 1], &[3], &[4]];
    assert_eq!(decide(integrator, "5/3"), FourBlock::Proved);
    assert_eq!(decide(integrator, "5/3 - 1e-60"), FourBlock::AboveGamma);
    assert_eq!(decide([&[1], &[0, 1], &[-3], &[4]], "100"), FourBlock::Unstable);
    assert_eq!(decide([&[1], &[-1, 1], &[-1, 1], &[1, 1]], "100"), FourBlock::Unstable);

    let (g, k) = ("(1/s^2)", "((3*s + 1)/(s + 3))");
    let blocks = matrix(2, 2, |i, j| format!("{}*{}/(1 + {g}*{k})", ["1", k][i], ["1", g][j]));
    let enclosure = solve(&blocks, Method::Resultant).enclosure;
    let (lo, hi) = enclosure.bounds().unwrap();
    let lead: [&[i32]; 4] = [&[1], &[0, 0, 1], &[1, 3], &[3, 1]];
    assert_eq!(decide(lead, &Expr::number(hi.clone()).to_string()), FourBlock::Proved);
    assert_eq!(decide(lead, &Expr::number(lo.clone()).to_string()), FourBlock::AboveGamma);
}
