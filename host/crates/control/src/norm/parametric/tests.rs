//! Every cell against the method without parameters.

use fastrand::Rng;
use loopsmith_math::expr::parse_number;
use loopsmith_math::interval::Enclosure;
use loopsmith_math::progress::Silent;
use loopsmith_math::soak::seeds;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::Abs;

use super::{Cell, Decomposition, Range};
use crate::norm::{Options, Symbols, System};

const NAMES: [&str; 2] = ["p", "q"];

struct Case {
    text: String,
    ranges: Vec<Range>,
}

impl Case {
    fn new(text: &str, ranges: &[&str]) -> Self {
        let range = |text: &&str| {
            let (lo, hi) = text.split_once(':').unwrap();
            Range { lo: parse_number(lo).ok(), hi: parse_number(hi).ok() }
        };
        Self { text: text.into(), ranges: ranges.iter().map(range).collect() }
    }

    fn symbols(&self) -> Symbols {
        let sample_time = self.text.contains('z').then(|| 1.into());
        Symbols { sample_time, ..Symbols::default() }
    }

    fn decompose(&self, merge: bool) -> Decomposition {
        let (mut symbols, mut options) = (self.symbols(), Options::default());
        symbols.parameters =
            NAMES[..self.ranges.len()].iter().map(|name| name.to_string()).collect();
        (options.merge, options.digits) = (merge, 40);
        let system = System::parse(&self.text, &symbols).unwrap();
        system.decompose(&self.ranges, &options, &Silent).unwrap()
    }

    /// The norm and the stability without parameters; none if that divides by zero.
    fn plain(&self, point: &[Rational]) -> Option<(Enclosure, (bool, Option<bool>))> {
        let mut symbols = self.symbols();
        symbols.values = NAMES.iter().map(|name| name.to_string()).zip(point.to_vec()).collect();
        let norm =
            System::parse(&self.text, &symbols).ok()?.norm(&Options::default(), &Silent).unwrap();
        Some((norm.enclosure, (norm.stable, norm.internally_stable)))
    }

    /// Checks that one cell has `point`, and that its answer is the plain one.
    fn check_at(&self, cells: &[Cell], point: &[Rational]) {
        let context = format!("{} at {point:?}", self.text);
        let found: Vec<_> = cells.iter().filter(|cell| cell.contains(point)).collect();
        assert_eq!(found.len(), 1, "{context}");
        match (found[0].norm_at(point, 20), self.plain(point)) {
            (Some(norm), Some((plain, stable))) => {
                assert_eq!((found[0].stable, found[0].internally_stable), stable, "{context}");
                match (norm.bounds(), plain.bounds()) {
                    (Some(a), Some(b)) => {
                        assert!(a.0 <= b.1 && b.0 <= a.1, "{context}: {norm}, {plain}")
                    }
                    (a, b) => assert_eq!(a, b, "{context}"),
                }
            }
            (norm, plain) => assert!(norm.is_none() && plain.is_none(), "{context}"),
        }
    }

    /// Checks the sample of every cell before merging, and a grid that hits simple boundaries.
    fn check(&self) {
        let (apart, merged) = (self.decompose(false).cells, self.decompose(true).cells);
        for cell in &apart {
            let near: Vec<_> = cell.sample.iter().map(|x| x.bounds().unwrap().0.clone()).collect();
            self.check_at(&merged, &near);
            if cell.contains(&near) {
                self.check_at(std::slice::from_ref(cell), &near);
            } else if let Some((lo, _)) = cell.norm_at_sample.as_ref().and_then(Enclosure::bounds)
                && let Some((plain, (true, _))) = self.plain(&near)
                && cell.stable
            {
                // 1e-40 from an irrational boundary, a stable system has nearly the same norm.
                let gap = (lo - plain.bounds().unwrap().0).abs();
                assert!(gap <= (lo + Rational::from(1)) >> 30u32, "{} near {near:?}", self.text);
            }
        }
        let values = |range: &Range| -> Vec<Rational> {
            let inside = |x: &Rational| {
                range.lo.as_ref().is_none_or(|lo| lo <= x)
                    && range.hi.as_ref().is_none_or(|hi| x <= hi)
            };
            (-4..=4).map(|k| Rational::from_signeds(k, 2)).filter(inside).collect()
        };
        for p in values(&self.ranges[0]) {
            match self.ranges.get(1) {
                Some(range) => {
                    values(range).into_iter().for_each(|q| self.check_at(&merged, &[p.clone(), q]))
                }
                None => self.check_at(&merged, &[p]),
            }
        }
    }
}

#[test]
fn every_cell_of_one_parameter_agrees_with_the_plain_method() {
    for text in [
        "1/((s^2 + 2*p*s + 1)*(s + 1))",
        "p",
        "p/(s + p)",
        "1/(p*s + p)",
        "(s - p)/(s - 1)",
        "1/(p*s^2 + s + 1)",
        "(p*s^2 + 1)/(s + 1)",
        "1/(s^4 + p*s^2 + 1)",
        "p/(s^3 + 2*s^2 + s + p)",
        "[1/(s + 1), p/(s + 2); 0, 1/(s^2 + s + 1)]",
        "[s/(s^2 + s + 1), 0; 0, p*s/(s^2 + s + 9)]",
        "A = [0, 1; -p, -1]; B = [0; 1]; C = [1, p]",
        "1/(z^2 + p*z + 0.5)",
        "1/(p*z + 1)",
        "[1/(s^2 + p*s + 1), 1/(s + 1); 0, 1/(s + 2)]",
    ] {
        Case::new(text, &["-inf:inf"]).check();
    }
    Case::new("1/(s^2 + p*s + 1)", &["1:1"]).check();
}

#[test]
fn every_cell_of_two_parameters_agrees_with_the_plain_method() {
    for text in [
        "1/(s^2 + p*s + q)",
        "(p*s + 1)/(q*s + 1)",
        "(s + p)/(s + q)",
        "p*s/(p*s + q)",
        "(s^2 + p)/((s^2 + q)*(s + 1))",
        "[p/(s + 1), 0; 0, q/(s + 2)]",
        "[p, 1; 0, q]",
        "1/(z^2 + p*z + q)",
    ] {
        Case::new(text, &["-inf:inf", "-inf:inf"]).check();
    }
    Case::new("1/((s^2 + 2*p*s + 1)*(q*s + 1))", &["0:inf", "0:inf"]).check();
    Case::new("(s^2 + 2*p*s + 1)/(q^2*s^2 + 2*p*q*s + 1)", &["0:1", "0:2"]).check();
}

#[test]
fn soak_random_families_agree_with_the_plain_method() {
    for seed in seeds(60) {
        let mut random = Rng::with_seed(seed);
        let count = 1 + usize::from(seed % 4 == 0);
        let order = random.usize(1..5 - count);
        let mut coefficients: Vec<String> =
            (0..2 * order + 2).map(|_| random.i32(-1..3).to_string()).collect();
        coefficients[order + 1] = "1".into();
        for name in &NAMES[..count] {
            let factor = ["1", "1", "1", "p", "1e-15", "1e20"][random.usize(..6)];
            coefficients[random.usize(..2 * order + 2)] += &format!(" + {factor}*{name}");
        }
        let sum = |part: &[String]| {
            part.iter()
                .enumerate()
                .map(|(k, c)| format!("({c})*s^{k}"))
                .collect::<Vec<_>>()
                .join(" + ")
        };
        let (above, below) = coefficients.split_at(order + 1);
        Case::new(&format!("({})/({})", sum(above), sum(below)), &["-2:inf", "-1:2"][..count])
            .check();
    }
}

#[test]
fn soak_hidden_modes_agree_with_the_plain_method() {
    for seed in seeds(40) {
        let mut random = Rng::with_seed(seed);
        let count = 1 + usize::from(seed % 4 == 0);
        let entries = ["0", "1", "-1", "-1", "-0.5", "p", "-p", "p - 1", "-p^2", "1e-15*p"];
        let mut a: Vec<String> = (0..6).map(|_| random.choice(entries).unwrap().into()).collect();
        for name in &NAMES[..count] {
            a[random.usize(..6)] += &format!(" - {name}/2");
        }
        // The input never reaches the last two states. A `z` makes the time discrete.
        let [first, link, w, x, y, v] = &a[..] else { unreachable!() };
        let time = if seed % 3 == 0 { " # in z" } else { "" };
        let text = format!(
            "A = [{first}, {link}, 0; 0, {w}, {x}; 0, {y}, {v}]; B = [1; 0; 0]; C = [1, 1, 0]{time}"
        );
        Case::new(&text, &["-2:inf", "-1:2"][..count]).check();
    }
}

#[test]
fn the_papers_example_has_its_values_at_light_damping() {
    let cells = Case::new("1/((s^2 + 2*p*s + 1)*(s + 1))", &["0:inf"]).decompose(true).cells;
    for (xi, norm) in [("0.01", 35.36), ("0.001", 353.55), ("1e-4", 3535.53), ("1e-5", 35355.34)] {
        let found = cells[1].norm_at(&[parse_number(xi).unwrap()], 15).unwrap().approximate();
        assert!((found - norm).abs() < 0.005, "{found} at {xi}");
    }
}

#[test]
fn a_pole_that_cancels_only_on_a_circle_is_found() {
    // Finite only on the circle, where the system is 1/(s² + ps + 1).
    let circle = Case::new("(s^2 + 3)/((s^2 + p^2 + q^2)*(s^2 + p*s + 1))", &["0.5:2", "0:2"]);
    let mut finite = 0;
    for cell in circle.decompose(false).cells {
        let [p, q] = [0, 1].map(|index| cell.sample[index].approximate());
        let norm = cell.norm_at_sample.unwrap().approximate();
        assert_eq!(norm.is_finite(), (p * p + q * q - 3.0).abs() < 1e-12, "at {p}, {q}");
        if norm.is_finite() {
            let expected = if p * p < 2.0 { 1.0 / (p * (1.0 - p * p / 4.0).sqrt()) } else { 1.0 };
            assert!((norm - expected).abs() < 1e-12, "{norm} at {p}, {q}");
            finite += 1;
        }
    }
    assert!(finite >= 5);
}
