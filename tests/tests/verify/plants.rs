//! Random design files, and methods that share nothing with the product to judge claims about them.

use std::f64::consts::PI;

use fastrand::Rng;
use loopsmith_math::numeric::{self, Ratio};
use num_complex::Complex64;

/// A number times powers of the parameters, each divided by the middle of its range.
#[derive(Clone)]
struct Coefficient {
    number: f64,
    powers: Vec<i32>,
}

/// A factor in `S`, `A` and `B`, and its numerator and denominator by rising power.
type Kind = (&'static str, fn(f64, f64) -> [Vec<f64>; 2]);

const POLES: [Kind; 6] = [
    ("A/S", |a, _| [vec![a], vec![0.0, 1.0]]),
    ("B/(A*S + 1)", |a, b| [vec![b], vec![1.0, a]]),
    ("B/(S + A)", |a, b| [vec![b], vec![a, 1.0]]),
    ("2/(S - 0.3*A)", |a, _| [vec![2.0], vec![-0.3 * a, 1.0]]),
    ("B/(S^2 + 0.3*A*S + B)", |a, b| [vec![b], vec![b, 0.3 * a, 1.0]]),
    ("(1 - 0.1*A*S)/(S^2 + S + B)", |a, b| [vec![1.0, -0.1 * a], vec![b, 1.0, 1.0]]),
];

const WEIGHTS: [Kind; 4] = [
    ("1", |_, _| [vec![1.0], vec![1.0]]),
    ("A", |a, _| [vec![a], vec![1.0]]),
    ("A*(S + 0.2*B)/S", |a, b| [vec![0.2 * a * b, a], vec![0.0, 1.0]]),
    ("(S + A)/(0.2*S + B)", |a, b| [vec![a, 1.0], vec![b, 0.2]]),
];

/// A design whose loop has a gain of about 1 at the frequency `unit`.
#[derive(Clone)]
pub struct Case {
    /// The middle of each range, and the range as multiples of that.
    pub parameters: Vec<(f64, [f64; 2])>,
    pub unit: f64,
    /// The plant is this much stronger, and the weight this much weaker.
    pub gain: f64,
    plant: Vec<(Kind, [Coefficient; 2])>,
    weight: (Kind, [Coefficient; 2]),
    /// The dead time, and the order of its model.
    delay: Option<(Coefficient, usize)>,
    command: Option<Coefficient>,
}

fn size(random: &mut Rng, decades: std::ops::RangeInclusive<i32>) -> f64 {
    if random.bool() { 1.0 } else { format!("1e{}", random.i32(decades)).parse().unwrap() }
}

impl Coefficient {
    fn at(&self, point: &[f64]) -> f64 {
        point.iter().zip(&self.powers).fold(self.number, |product, (x, n)| product * x.powi(*n))
    }
}

impl Case {
    /// With up to this many parameters. Only if `is_rich` may it have dead time or a scale.
    pub fn draw(random: &mut Rng, most_parameters: usize, is_rich: bool) -> Self {
        let count = random.usize(1..=most_parameters);
        let ranges = [[0.9, 1.1], [0.7, 1.4], [0.5, 2.0]];
        let parameters = (0..count).map(|_| (1.0, random.choice(ranges).unwrap())).collect();
        let coefficient = |random: &mut Rng, size: f64| Coefficient {
            number: size * f64::from(random.u8(32..128)) / 64.0,
            powers: (0..count).map(|_| random.choice([0, 0, 0, 1, 1, -1]).unwrap()).collect(),
        };
        let factor = |random: &mut Rng, kinds: &[Kind]| {
            (*random.choice(kinds).unwrap(), [(); 2].map(|()| coefficient(random, 1.0)))
        };
        Self {
            plant: (0..random.usize(1..=2)).map(|_| factor(random, &POLES)).collect(),
            weight: factor(random, &WEIGHTS),
            delay: (is_rich && random.bool()).then(|| {
                let size = random.choice([1.0 / 512.0, 1.0 / 16.0, 0.25]).unwrap();
                (coefficient(random, size), random.usize(..3))
            }),
            command: (is_rich && random.u8(..3) == 0).then(|| coefficient(random, 1.0)),
            parameters,
            unit: 1.0,
            gain: 1.0,
        }
    }

    /// The same loop in other units, with its factors in another order.
    pub fn disguised(&self, random: &mut Rng) -> Self {
        let mut other = self.clone();
        other.parameters.iter_mut().for_each(|(middle, _)| *middle = size(random, -15..=20));
        (other.unit, other.gain) = (size(random, -6..=9), size(random, -15..=20));
        random.shuffle(&mut other.plant);
        other
    }

    /// Its design file, with more keys for `[controller]`.
    pub fn file(&self, controller: &str) -> String {
        let coefficient = |own: &Coefficient| {
            let powers = own.powers.iter().zip(&self.parameters).enumerate();
            let powers = powers.filter(|(_, (power, _))| **power != 0);
            let text =
                powers.map(|(j, (power, (middle, _)))| format!("*(p{j}/{middle:e})^({power})"));
            format!("({}{})", own.number, text.collect::<String>())
        };
        let factor = |(kind, [a, b]): &(Kind, [Coefficient; 2])| {
            let text = kind.0.replace('A', &coefficient(a)).replace('B', &coefficient(b));
            format!("*({})", text.replace('S', &format!("(s/{:e})", self.unit)))
        };
        let mut text = String::new();
        for (j, (middle, [min, max])) in self.parameters.iter().enumerate() {
            text += &format!(
                "parameters.p{j} = {{ min = {:.6e}, max = {:.6e} }}\n",
                min * middle,
                max * middle
            );
        }
        let plant: String = self.plant.iter().map(factor).collect();
        text += &format!(
            "plant.tf = '{0:e}{plant}'\nweights.pre = '1/{0:e}{1}'\n",
            self.gain,
            factor(&self.weight)
        );
        if let Some((seconds, order)) = &self.delay {
            text += &format!(
                "plant.delay = '{}/{:e}'\nplant.pade = {order}\n",
                coefficient(seconds),
                self.unit
            );
        }
        if let Some(command) = &self.command {
            text += &format!("scaling.command = '{}'\n", coefficient(command));
        }
        text + "[controller]\n" + controller
    }

    /// A point of the box, often on a face, in multiples of the middles.
    pub fn point(&self, random: &mut Rng) -> Vec<f64> {
        let inside = |(_, [min, max]): &(f64, [f64; 2])| {
            min + (max - min) * (1.6 * random.f64() - 0.3).clamp(0.0, 1.0)
        };
        self.parameters.iter().map(inside).collect()
    }

    /// Such a point in the file's units, or with the power −1, back again.
    pub fn in_units(&self, point: &[f64], power: i32) -> Vec<f64> {
        point.iter().zip(&self.parameters).map(|(x, (middle, _))| x * middle.powi(power)).collect()
    }

    /// The plant without its dead time. Like all that follows, it has `unit` and `gain` divided out.
    pub fn plant(&self, point: &[f64]) -> Ratio {
        self.plant.iter().map(|factor| evaluated(factor, point)).reduce(|a, b| a.times(&b)).unwrap()
    }

    pub fn weight(&self, point: &[f64]) -> Ratio {
        evaluated(&self.weight, point)
    }

    pub fn delay(&self, point: &[f64]) -> f64 {
        self.delay.as_ref().map_or(0.0, |(seconds, _)| seconds.at(point))
    }

    pub fn command(&self, point: &[f64]) -> f64 {
        self.command.as_ref().map_or(1.0, |command| command.at(point))
    }

    /// The plant with the Padé model of its dead time.
    pub fn model(&self, point: &[f64]) -> Ratio {
        let (t, order) = (self.delay(point), self.delay.as_ref().map_or(0, |delay| delay.1));
        let [num, den] = [-t, t].map(|t| [1.0, t / 2.0, t * t / 12.0][..=order].to_vec());
        self.plant(point).times(&Ratio { num, den })
    }

    /// A controller that the product gives, from its highest power down, in these units.
    pub fn normalised(&self, (num, den): (Vec<f64>, Vec<f64>)) -> Ratio {
        let order = den.len() as i32 - 1;
        let rising = |p: Vec<f64>, gain: f64| {
            p.into_iter()
                .rev()
                .zip(0..)
                .map(|(c, k)| gain * c * self.unit.powi(k - order))
                .collect()
        };
        Ratio { num: rising(num, self.gain), den: rising(den, 1.0) }
    }

    /// γ_opt from the Hankel norm of the normalised coprime factors, in their poles and residues.
    /// `None` if two poles are too close for that.
    pub fn gamma_opt(&self, point: &[f64]) -> Option<f64> {
        let Ratio { num, den } = self.model(point).times(&self.weight(point));
        let square = |p: &[f64]| {
            let mirrored: Vec<f64> =
                p.iter().zip([1.0, -1.0].iter().cycle()).map(|(c, sign)| c * sign).collect();
            numeric::product(p, &mirrored)
        };
        let mut poles = numeric::roots(&numeric::sum(&square(&num), &square(&den)));
        poles.retain(|pole| pole.re < 0.0);
        let (n, lead) = (den.len() - 1, den[den.len() - 1]);
        let others = |i: usize| (0..n).filter(move |j| *j != i);
        let is_apart =
            |i: usize| others(i).all(|j| (poles[i] - poles[j]).norm() > 0.02 * poles[i].norm());
        (poles.len() == n && (0..n).all(is_apart)).then_some(())?;
        let residues = |i: usize| {
            let slope = lead * others(i).map(|j| poles[i] - poles[j]).product::<Complex64>();
            [&num, &den].map(|p| numeric::at(p, poles[i]) / slope)
        };
        // The product of the two Gramians, squared until its largest eigenvalue is all of its trace.
        let reached = |i: usize, j: usize| -1.0 / (poles[i] + poles[j].conj());
        let seen = |i: usize, j: usize| {
            let ([a, b], [c, d]) = (residues(i), residues(j));
            (a.conj() * c + b.conj() * d) * reached(j, i)
        };
        type Entry<'a> = &'a dyn Fn(usize, usize) -> Complex64;
        let times = |x: Entry<'_>, y: Entry<'_>| -> Vec<Complex64> {
            (0..n * n).map(|at| (0..n).map(|k| x(at / n, k) * y(k, at % n)).sum()).collect()
        };
        let (mut power, mut logarithm) = (times(&reached, &seen), 0.0);
        for round in 0..40 {
            let trace: Complex64 = (0..n).map(|i| power[i * n + i]).sum();
            logarithm += trace.norm().ln() / 2_f64.powi(round);
            let entry = |i: usize, j: usize| power[i * n + j] / trace;
            power = times(&entry, &entry);
        }
        Some((1.0 - logarithm.exp()).powf(-0.5))
    }
}

fn evaluated((kind, [a, b]): &(Kind, [Coefficient; 2]), point: &[f64]) -> Ratio {
    let [num, den] = kind.1(a.at(point), b.at(point));
    Ratio { num, den }
}

/// Frequencies from 1e-5 to 1e7.
pub fn frequencies() -> impl Iterator<Item = f64> {
    (-200..=280).map(|k| 10_f64.powf(f64::from(k) / 40.0))
}

/// Whether `1 + factor·L(s)·exp(−delay·s)` has only stable roots, by the argument principle. A
/// complex factor, which is a change of phase, is applied at positive and negative frequencies alike.
pub fn is_stable(open: &Ratio, delay: f64, factor: Complex64) -> bool {
    fn turning(f: &dyn Fn(f64) -> Complex64, [from, to]: [f64; 2], depth: u32) -> f64 {
        let (angle, middle) = ((f(to) / f(from)).arg(), from.midpoint(to));
        if angle.abs() < 0.3 || depth == 0 {
            return angle;
        }
        turning(f, [from, middle], depth - 1) + turning(f, [middle, to], depth - 1)
    }
    let characteristic = |omega: f64| {
        let s = Complex64::new(0.0, omega);
        numeric::at(&open.den, s) + factor * numeric::at(&open.num, s) * (-delay * s).exp()
    };
    let mut axis: Vec<f64> = frequencies().flat_map(|omega| [-omega, omega]).collect();
    axis.sort_by(f64::total_cmp);
    let total: f64 =
        axis.windows(2).map(|step| turning(&characteristic, [step[0], step[1]], 30)).sum();
    (total / PI - open.order() as f64).abs() < 0.5
}
