//! The plant behind a zero-order hold, over a cell. Time is counted in samples.
//!
//! A state of c(σ)/a(σ) is a polynomial modulo a, on which A is the product with σ, B is c, and C takes
//! the highest coefficient. So a series in A is one such polynomial, and not a matrix.

use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::Model;

/// The highest order of a plant. The work of its determinants doubles with each state.
pub const MOST_STATES: usize = 12;
/// The terms of the series beyond those that reach every coefficient. The rest is below rounding.
const TERMS: usize = 16;
/// No pole may be faster than two to this power times the sample rate.
const MOST_DOUBLINGS: i32 = 40;

/// Coefficients, by rising power.
pub type Coefficients<'a> = Vec<Model<'a>>;

/// A numerator and a denominator of the same length.
pub type Quotient<'a> = [Coefficients<'a>; 2];

/// `p(y)·(1 + slope·y)`.
pub fn times_linear<'a>(p: &[Model<'a>], slope: f64) -> Coefficients<'a> {
    let terms = |k: usize| [(1.0, p.get(k)), (slope, k.checked_sub(1).map(|j| &p[j]))];
    let sum = |k| terms(k).into_iter().filter_map(|(weight, term)| Some((weight, term?)));
    (0..=p.len()).map(|k| Model::combination(p[0].space(), sum(k))).collect()
}

/// `p(z − 1)·(1 − y)ⁿ` for `z = (1 + y)/(1 − y)`, where `p` has at most the degree `n`.
fn warped<'a>(p: &[Model<'a>], n: usize) -> Coefficients<'a> {
    let mut sum = vec![p[0].clone()];
    for k in 1..=n {
        sum = times_linear(&sum, -1.0);
        if let Some(term) = p.get(k) {
            sum[k] = &sum[k] + &term.scale(f64::from(1 << k));
        }
    }
    sum
}

/// Polynomials modulo a monic one, whose lower coefficients these are.
struct Residues<'a, 'b>(&'b [Model<'a>]);

impl<'a> Residues<'a, '_> {
    /// `σ·p`.
    fn shifted(&self, p: &[Model<'a>]) -> Coefficients<'a> {
        let carried = self.0.iter().map(|a| a * &p[p.len() - 1]);
        carried.enumerate().map(|(i, it)| if i == 0 { -&it } else { &p[i - 1] - &it }).collect()
    }

    fn times(&self, p: &[Model<'a>], q: &[Model<'a>]) -> Coefficients<'a> {
        let top = p.iter().map(|p| p * &q[q.len() - 1]).collect();
        q.iter().rev().skip(1).fold(top, |sum: Coefficients<'a>, q| {
            self.shifted(&sum).iter().zip(p).map(|(sum, p)| sum + &(p * q)).collect()
        })
    }

    /// The flow of the plant with the numerator `c`, by Taylor's series over a short time and then doubling.
    fn flow(&self, c: &[Model<'a>], time: &Model<'a>) -> Option<Flow<'a>> {
        let (n, space) = (self.0.len(), time.space());
        // With such a ρ, the product with σ has a norm of at most ρ, where ‖p‖ = Σ |pᵢ| ρⁱ.
        let bounds_poles = |rho: &Interval| {
            let term = |i: usize| rho.powi(i as i64 - n as i64).scale(self.0[i].magnitude());
            (0..n).map(term).sum::<Interval>().hi() <= 1.0
        };
        let power = |k: i32| 2_f64.powi(k);
        self.0.iter().all(|a| a.magnitude().is_finite()).then_some(())?;
        let rho = (-1..MOST_DOUBLINGS).map(|k| Interval::point(power(k))).find(bounds_poles)?;
        let doublings = (0..=MOST_DOUBLINGS).find(|k| time.magnitude() * rho.hi() <= power(*k))?;
        let (step, one) = (time.scale(1.0 / power(doublings)), Model::constant(space, 1.0));
        // As ‖step·σ‖ ≤ 1, all that Horner's rule would have summed before this is within 1 of 1.
        let mut sum: Coefficients<'a> = (0..n)
            .map(|i| Model::constant(space, f64::from(i == 0)).widened(rho.powi(-(i as i64)).hi()))
            .collect();
        for k in (2..=n + TERMS).rev() {
            let factor = &step * &Model::within(space, Interval::point(k as f64).recip());
            sum = self.shifted(&sum).iter().map(|term| term * &factor).collect();
            sum[0] = &sum[0] + &one;
        }
        sum = sum.iter().map(|term| term * &step).collect();
        let mut flow = Flow { change: vec![self.shifted(&sum)], input: self.times(c, &sum) };
        (1..n).for_each(|j| flow.change.push(self.shifted(&flow.change[j - 1])));
        Some((0..doublings).fold(flow, |flow, _| flow.doubled()))
    }
}

/// What some time does to the state.
#[derive(Default)]
struct Flow<'a> {
    /// The columns of `E = exp(At) − I`.
    change: Vec<Coefficients<'a>>,
    /// `∫₀ᵗ exp(Aτ) B dτ`.
    input: Coefficients<'a>,
}

impl<'a> Flow<'a> {
    /// That of twice the time: `2E + E²`, and `(2 + E)` times the input. The terms are so grouped that
    /// the errors of a fast mode decay with it, which those of a product of polynomials would not.
    fn doubled(&self) -> Self {
        /// Below this, an entry on the diagonal has no digits to lose to a sum with 1.
        const DECAYED: f64 = -0.25;
        let (e, n) = (&self.change, self.change.len());
        let one = Model::constant(self.input[0].space(), 1.0);
        let kept: Vec<Model<'a>> = (0..n).map(|i| &one + &e[i][i]).collect();
        let with_rest = |first: Model<'a>, [i, j]: [usize; 2], column: &[Model<'a>]| {
            (0..n)
                .filter(|k| *k != i && *k != j)
                .fold(first, |sum, k| &sum + &(&e[k][i] * &column[k]))
        };
        let entry = |i: usize, j: usize| {
            let first = if i == j && e[i][i].centre() < DECAYED {
                &(&kept[i] * &kept[i]) - &one
            } else {
                &e[j][i] * &(if i == j { &one } else { &kept[i] } + &kept[j])
            };
            with_rest(first, [i, j], &e[j])
        };
        let input = |i: usize| with_rest(&self.input[i] * &(&one + &kept[i]), [i, i], &self.input);
        Self {
            change: (0..n).map(|j| (0..n).map(|i| entry(i, j)).collect()).collect(),
            input: (0..n).map(input).collect(),
        }
    }
}

/// The determinant of these `rows` of the first columns of a matrix, by Laplace's expansion along the
/// last of them. That is `column`, plus δ in the row `diagonal`. `minors` has the smaller ones, by their rows.
///
/// Unlike a recurrence on traces, this loses no digits of a slow pole to a fast one.
fn expanded<'a>(
    minors: &[Coefficients<'a>],
    rows: usize,
    column: &[Model<'a>],
    diagonal: Option<usize>,
) -> Coefficients<'a> {
    let (size, space) = (rows.count_ones() as usize, column[0].space());
    let mut terms = vec![Vec::new(); size + 1];
    for (place, i) in (0..column.len()).filter(|i| rows >> i & 1 == 1).enumerate() {
        let sign = if (place + size) % 2 == 1 { 1.0 } else { -1.0 };
        for (k, minor) in minors[rows ^ (1 << i)].iter().enumerate() {
            terms[k].push((sign, minor * &column[i]));
            terms[k + 1].extend((diagonal == Some(i)).then(|| (sign, minor.clone())));
        }
    }
    (terms.iter().filter(|terms| !terms.is_empty()))
        .map(|terms| Model::combination(space, terms.iter().map(|(sign, term)| (*sign, term))))
        .collect()
}

/// A held plant, in `y = (z − 1)/(z + 1)`.
pub struct Held<'a> {
    a: Coefficients<'a>,
    c: Coefficients<'a>,
    direct: Option<Model<'a>>,
    /// What an input does to the state in a whole sample.
    whole: Coefficients<'a>,
    /// Those of `(z − 1)I − (exp(A) − I)`, for each set of rows.
    minors: Vec<Coefficients<'a>>,
}

impl<'a> Held<'a> {
    /// The denominator is monic. Unless `is_direct`, the numerator's highest coefficient is 0.
    pub fn new([num, den]: &Quotient<'a>, is_direct: bool) -> Option<Self> {
        let n = den.len() - 1;
        let (a, one) = (den[..n].to_vec(), Model::constant(den[0].space(), 1.0));
        let direct = is_direct.then(|| num[n].clone());
        let strict = |i: usize| direct.as_ref().map_or(num[i].clone(), |d| &num[i] - &(d * &a[i]));
        let c: Coefficients<'a> = (0..n).map(strict).collect();
        let flow = if n > 0 { Residues(&a).flow(&c, &one)? } else { Flow::default() };
        let columns: Vec<Coefficients<'a>> =
            flow.change.iter().map(|column| column.iter().map(|entry| -entry).collect()).collect();
        let mut minors = vec![vec![one]];
        for rows in 1..1_usize << n {
            let size = rows.count_ones() as usize;
            minors.push(expanded(&minors, rows, &columns[size - 1], Some(size - 1)));
        }
        Some(Self { a, c, direct, whole: flow.input, minors })
    }

    /// The numerator for an input that moves the state so, by Cramer's rule.
    fn numerator(&self, input: &[Model<'a>]) -> Coefficients<'a> {
        if self.a.is_empty() {
            return vec![self.minors[0][0].scale(0.0)];
        }
        warped(&expanded(&self.minors, self.minors.len() - 1, input, None), self.a.len())
    }

    /// The transfer function, for an input that comes a `fraction` of a sample late. The formula is
    /// analytic, so a cell may reach past 0 and 1. The direct term is a whole sample late.
    pub fn transfer(&self, fraction: Option<&Model<'a>>) -> Option<Quotient<'a>> {
        let den = warped(&self.minors[self.minors.len() - 1], self.a.len());
        let all = self.numerator(&self.whole);
        let fraction = fraction.filter(|_| !self.a.is_empty());
        if fraction.is_none() && self.direct.is_none() {
            return Some([all, den]);
        }
        // With z⁻¹ = (1 − y)/(1 + y), the part that comes a sample late takes 2y/(1 + y) of itself off.
        let mut num = times_linear(&all, 1.0);
        if let Some(fraction) = fraction {
            let new = Residues(&self.a).flow(&self.c, &(&self.minors[0][0] - fraction))?.input;
            let old: Vec<_> = self.whole.iter().zip(&new).map(|(all, new)| all - new).collect();
            for (sum, old) in num[1..].iter_mut().zip(self.numerator(&old)) {
                *sum = &*sum - &old.scale(2.0);
            }
        }
        if let Some(direct) = &self.direct {
            for (sum, late) in num.iter_mut().zip(times_linear(&den, -1.0)) {
                *sum = &*sum + &(direct * &late);
            }
        }
        Some([num, times_linear(&den, 1.0)])
    }
}

#[cfg(test)]
mod tests {
    use loopsmith_math::interval::Interval;
    use loopsmith_math::interval::taylor::{Model, Space};

    use super::Held;

    /// 1/((σ + p)(σ + q)) is a difference of two lags, each of which is held in closed form.
    #[test]
    fn two_lags_with_a_late_input_hold_their_closed_form() {
        let space = Space::new(1);
        let constant = |value: f64| Model::constant(&space, value);
        for (p, q, late) in [(1e-3, 0.4, 0.3), (-0.2, 3.0, 0.9), (0.5, 40.0, 0.5), (2e3, 5e4, 0.25)]
        {
            let pole = Model::variable(&space, 0, Interval::point(p).inflate(0.01 * f64::abs(p)));
            let den = vec![pole.scale(q), &pole + &constant(q), constant(1.0)];
            let held = Held::new(&[[1.0, 0.0, 0.0].map(constant).into(), den], false).unwrap();
            let transfer = held.transfer(Some(&constant(late))).unwrap();
            for (x, y) in [(-1.0, 0.01), (0.3, 0.5), (1.0, 3.0)] {
                let (p, z) = (pole.at(&[x]).midpoint(), (1.0 + y) / (1.0 - y));
                let lag = |p: f64| {
                    let [all, new] = [1.0, 1.0 - late].map(|time| -(-p * time).exp_m1() / p);
                    (new + (all - new) / z) / (z - (-p).exp())
                };
                let [num, den] = transfer.each_ref().map(|terms| {
                    terms.iter().rev().fold(Interval::zero(), |sum, c| sum.scale(y) + c.at(&[x]))
                });
                let (found, exact) = (num / den, (lag(p) - lag(q)) / (q - p));
                assert!(found.inflate(1e-13 * exact.abs()).contains(&exact), "{found:?} {exact}");
                assert!(found.width() < 1e-4 * exact.abs(), "{found:?} for {p} and {q}");
            }
        }
    }
}
