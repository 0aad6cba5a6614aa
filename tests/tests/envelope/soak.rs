//! Random products of the factors that plants are written with, against each factor's closed form.

use std::f64::consts::{LN_10, PI};

use fastrand::Rng;
use loopsmith_control::envelope::{Band, Options, Point, Range, SingularityKind, envelope};
use loopsmith_math::expr::{Expr, parse_number};
use loopsmith_math::interval::Enclosure;
use loopsmith_math::progress::Silent;
use loopsmith_math::soak::seeds;
use num_complex::Complex64;

/// The frequencies, in the unit of the case.
const FREQUENCIES: [f64; 2] = [0.5, 2.0];
/// What `f64` may lose in a closed form, in dB or degrees, as a share of 1 + its size.
const ROUNDING: f64 = 1e-8;

/// A number times powers of the parameters.
#[derive(Clone)]
struct Coefficient {
    number: f64,
    powers: Vec<i32>,
}

impl Coefficient {
    fn at(&self, point: &[f64]) -> f64 {
        point.iter().zip(&self.powers).fold(self.number, |product, (x, n)| product * x.powi(*n))
    }

    fn text(&self, names: &[String]) -> String {
        let power = |(name, power): (&String, &i32)| match power {
            0 => String::new(),
            1 => format!("*{name}"),
            -1 => format!("/{name}"),
            _ => format!("*{name}^({power})"),
        };
        format!(
            "({:e}{})",
            self.number,
            names.iter().zip(&self.powers).map(power).collect::<String>()
        )
    }
}

/// A formula in `S`, `A` and `B`, and its logarithm on a branch that is continuous for positive ones.
type Kind = (&'static str, fn(Complex64, f64, f64) -> Complex64);

const UNDAMPED: &str = "S^2 + A";

const KINDS: [Kind; 15] = [
    ("A", |_, a, _| a.ln().into()),
    ("A*S", |s, a, _| (a * s).ln()),
    ("A*S + 1", |s, a, _| (a * s + 1.0).ln()),
    ("A*S + B", |s, a, b| (a * s + b).ln()),
    ("1 - A*S", |s, a, _| (1.0 - a * s).ln()),
    ("S^2 + 0.1*A*S + B", |s, a, b| (s * s + 0.1 * a * s + b).ln()),
    ("exp(-A*S)", |s, a, _| -a * s),
    ("exp(-A*S)", |s, a, _| -a * s),
    ("exp(-A)", |_, a, _| (-a).into()),
    ("exp(-sqrt(A*S))", |s, a, _| -(a * s).sqrt()),
    ("sqrt(A*S + B)", |s, a, b| (a * s + b).ln() / 2.0),
    ("(1 - A*S)/(1 + A*S)", |s, a, _| (1.0 - a * s).ln() - (1.0 + a * s).ln()),
    ("1 + A/S + B*S", |s, a, b| (1.0 + a / s + b * s).ln()),
    ("1 + B/(1 + B)*exp(-A*S)", |s, a, b| (1.0 + b / (1.0 + b) * (-a * s).exp()).ln()),
    // A root on the axis counts as just stable.
    (UNDAMPED, |s, a, _| Complex64::new(a - s.im * s.im, 0.0).ln()),
];

#[derive(Clone)]
struct Case {
    ranges: Vec<[f64; 2]>,
    /// The unit of frequency.
    unit: f64,
    /// Each with its two coefficients and its power.
    factors: Vec<(Kind, [Coefficient; 2], i32)>,
}

fn short(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap()
}

impl Case {
    fn draw(random: &mut Rng) -> Self {
        let size =
            |random: &mut Rng| if random.bool() { 1.0 } else { 10_f64.powi(random.i32(-15..=20)) };
        let range = |_| {
            let (middle, reach) = (size(random), random.choice([1.05, 1.5, 3.0, 10.0]).unwrap());
            let ends = [middle / reach, middle * reach].map(short);
            if random.u8(..6) == 0 { [-ends[1], -ends[0]] } else { ends }
        };
        let mut ranges: Vec<[f64; 2]> = (0..4).map(range).collect();
        ranges.truncate(random.usize(1..=4));
        let middle: Vec<f64> =
            ranges.iter().map(|[lo, hi]| (lo * hi).sqrt().copysign(*lo)).collect();
        // Each is positive, and about 1 in the middle of the box.
        let coefficient = |random: &mut Rng| {
            let powers =
                middle.iter().map(|_| random.choice([0, 0, 0, 0, 1, 1, -1, -1, 2]).unwrap());
            let plain = Coefficient { number: 1.0, powers: powers.collect() };
            Coefficient {
                number: short(4_f64.powf(random.f64() - 0.5) / plain.at(&middle)),
                ..plain
            }
        };
        let factors = (0..random.usize(1..=4)).map(|_| {
            let kind = random.choice(KINDS).unwrap();
            (
                kind,
                [(); 2].map(|()| coefficient(random)),
                random.choice([1, 1, -1, -1, -2]).unwrap(),
            )
        });
        let mut factors: Vec<_> = factors.collect();
        // Two undamped factors could cancel, or meet.
        let mut undamped = 0..1;
        factors.retain(|(kind, ..)| kind.0 != UNDAMPED || undamped.next().is_some());
        Self { ranges, unit: size(random), factors }
    }

    /// The same function, with its factors and parameters in another order and other units.
    fn disguised(&self, random: &mut Rng) -> Self {
        let mut other = self.clone();
        other.unit = 10_f64.powi(random.i32(-15..=20));
        random.shuffle(&mut other.factors);
        // A power of two changes no digit of a product.
        let scale = 2_f64.powi(random.i32(-30..30));
        other.ranges[0] = other.ranges[0].map(|end| end * scale);
        other.ranges.reverse();
        for coefficient in other.factors.iter_mut().flat_map(|factor| &mut factor.1) {
            coefficient.number /= scale.powi(coefficient.powers[0]);
            coefficient.powers.reverse();
        }
        other
    }

    fn names(&self) -> Vec<String> {
        (0..self.ranges.len()).map(|j| format!("p{j}")).collect()
    }

    fn formula(&self) -> String {
        let factor = |(kind, [a, b], power): &(Kind, [Coefficient; 2], i32)| {
            let text =
                kind.0.replace('A', &a.text(&self.names())).replace('B', &b.text(&self.names()));
            format!("({})^({power})", text.replace('S', &format!("(s/{:e})", self.unit)))
        };
        self.factors.iter().map(factor).collect::<Vec<_>>().join("*")
    }

    fn envelope(&self) -> Vec<Point> {
        let exact = |value: f64| parse_number(&format!("{value:e}")).unwrap();
        let ranges: Vec<Range> = (self.names().into_iter().zip(&self.ranges))
            .map(|(name, [lo, hi])| Range::new(name, exact(*lo), exact(*hi)).unwrap())
            .collect();
        let frequencies = FREQUENCIES.map(|omega| exact(omega) * exact(self.unit));
        let options = Options { tolerance: 0.01, work: 200_000, ..Options::default() };
        envelope(&Expr::parse(&self.formula()).unwrap(), &ranges, &frequencies, &options, &Silent)
            .unwrap()
    }

    /// Decibels and degrees.
    fn at(&self, omega: f64, point: &[f64]) -> [f64; 2] {
        let s = Complex64::new(0.0, omega);
        let each = self
            .factors
            .iter()
            .map(|(kind, [a, b], power)| kind.1(s, a.at(point), b.at(point)) * f64::from(*power));
        let logarithm: Complex64 = each.sum();
        [logarithm.re * 20.0 / LN_10, logarithm.im * 180.0 / PI]
    }

    fn point(&self, shares: &[f64]) -> Vec<f64> {
        let at =
            |([lo, hi], share): (&[f64; 2], &f64)| (lo * (hi / lo).powf(*share)).clamp(*lo, *hi);
        self.ranges.iter().zip(shares).map(at).collect()
    }

    /// The least of `function` on random points, each drawn closer to the best so far.
    fn least(&self, random: &mut Rng, function: impl Fn(&[f64]) -> f64) -> f64 {
        let (mut shares, mut least) = (vec![0.5; self.ranges.len()], f64::INFINITY);
        for step in 0..600 {
            let reach = 3.0 * 0.98_f64.powi((step - 200).max(0));
            let moved = |share: &f64| (share + reach * (random.f64() - 0.5)).clamp(0.0, 1.0);
            let trial: Vec<f64> = shares.iter().map(moved).collect();
            let value = function(&self.point(&trial));
            if value < least {
                (shares, least) = (trial, value);
            }
        }
        least
    }

    /// The pole or zero that is on the axis somewhere in the box; `Err` if rounding decides that.
    fn singularity(&self, omega: f64) -> Result<Option<SingularityKind>, ()> {
        let Some((_, [a, _], power)) = self.factors.iter().find(|(kind, ..)| kind.0 == UNDAMPED)
        else {
            return Ok(None);
        };
        let corner = |k: usize| {
            (0..self.ranges.len()).map(|j| self.ranges[j][k >> j & 1]).collect::<Vec<_>>()
        };
        let gaps: Vec<f64> =
            (0..1 << self.ranges.len()).map(|k| a.at(&corner(k)) - omega * omega).collect();
        if gaps.iter().any(|gap| gap.abs() < 1e-4) {
            return Err(());
        }
        let kind = if *power < 0 { SingularityKind::Pole } else { SingularityKind::Zero };
        Ok(gaps.iter().any(|gap| gap * gaps[0] < 0.0).then_some(kind))
    }

    /// Holds its envelope against samples, and returns it.
    fn checked(&self, random: &mut Rng) -> Vec<Point> {
        let (points, mut turns) = (self.envelope(), None);
        let context = format!("{} over {:?}: {points:#?}", self.formula(), self.ranges);
        let centre: Vec<f64> = self.ranges.iter().map(|[lo, hi]| lo.midpoint(*hi)).collect();
        for (point, omega) in points.iter().zip(FREQUENCIES) {
            let Ok(planted) = self.singularity(omega) else { return points };
            assert!(
                point.singularities.iter().all(|it| !it.proved || Some(it.kind) == planted),
                "{context}"
            );
            let [least, greatest] =
                [&point.magnitude_db.min, &point.magnitude_db.max].map(|it| ends(&it.value));
            assert!(
                planted != Some(SingularityKind::Pole) || greatest[1] == f64::INFINITY,
                "{context}"
            );
            assert!(
                planted != Some(SingularityKind::Zero) || least[0] == f64::NEG_INFINITY,
                "{context}"
            );
            let phased = point.phase_deg.min.at.as_ref().map(|at| {
                // The whole turns are set at the first frequency with a phase, and must then stay.
                *turns.get_or_insert_with(|| {
                    let shift = ends(&point.phase_deg.min.value)[1] - self.at(omega, at)[1];
                    let shift = 360.0 * (shift / 360.0).round();
                    assert!((self.at(omega, &centre)[1] + shift).abs() < 180.001, "{context}");
                    shift
                })
            });
            assert!(planted.is_none() || phased.is_none(), "{context}");
            for (k, (band, shift)) in bands(point).into_iter().zip([Some(0.0), phased]).enumerate()
            {
                let Some(shift) = shift else { continue };
                let value = |at: &[f64]| self.at(omega, at)[k] + shift;
                for (extreme, sign) in [(&band.min, 1.0), (&band.max, -1.0)] {
                    let [lo, hi] = ends(&extreme.value);
                    let found = self.least(random, |at| sign * value(at));
                    let outer = (sign * lo).min(sign * hi);
                    assert!(
                        is_at_most(outer, found),
                        "{} is outside, at {omega}: {context}",
                        sign * found
                    );
                    if let Some(at) = extreme.at.as_ref().filter(|_| planted.is_none()) {
                        assert!(
                            is_at_most(lo, value(at)) && is_at_most(value(at), hi),
                            "{}: {context}",
                            value(at)
                        );
                    }
                }
            }
        }
        points
    }
}

fn ends(enclosure: &Enclosure) -> [f64; 2] {
    [enclosure.lo(), enclosure.hi()].map(|end| end.parse().unwrap())
}

fn bands(point: &Point) -> [&Band; 2] {
    [&point.magnitude_db, &point.phase_deg]
}

fn is_at_most(left: f64, right: f64) -> bool {
    left <= right || left - right <= ROUNDING * (1.0 + left.abs().min(right.abs()))
}

#[test]
fn soak_samples_never_leave_an_envelope_however_it_is_written() {
    let (mut frequencies, mut complete) = (0, 0);
    for seed in seeds(100) {
        let mut random = Rng::with_seed(seed);
        let case = Case::draw(&mut random);
        let points = case.checked(&mut random);
        frequencies += points.len();
        complete += points.iter().filter(|point| point.complete).count();

        let context = format!("{} over {:?}", case.formula(), case.ranges);
        let disguised = case.disguised(&mut random).checked(&mut random);
        let [from, to] = [0.5, 1.0].map(|most| {
            let shares: Vec<f64> = case.ranges.iter().map(|_| most - random.f64() / 2.0).collect();
            case.point(&shares)
        });
        let ranges = from.into_iter().zip(to).map(|(lo, hi)| [lo, hi]).collect();
        let smaller = Case { ranges, ..case.clone() }.checked(&mut random);
        for (k, omega) in FREQUENCIES.into_iter().enumerate() {
            // Only the magnitudes compare, since a phase takes its turns from the centre of its own box.
            let [whole, same, part] = [&points, &disguised, &smaller].map(|points| {
                let Band { min, max } = &points[k].magnitude_db;
                [ends(&min.value), ends(&max.value)]
            });
            if case.singularity(omega).is_ok() {
                let meet = |[a, b]: [[f64; 2]; 2]| is_at_most(a[0], b[1]) && is_at_most(b[0], a[1]);
                assert!(meet([whole[0], same[0]]) && meet([whole[1], same[1]]), "{context}");
                assert!(
                    is_at_most(whole[0][0], part[0][1]) && is_at_most(part[1][0], whole[1][1]),
                    "{context}"
                );
            }
        }
    }
    println!("{complete} of {frequencies} frequencies met the tolerance");
    assert!(frequencies < 100 || 10 * complete > 8 * frequencies, "most bounds must be tight");
}
