//! A rational function with dead time, and its fit to points of a response.

use loopsmith_math::dense::Matrix;
use loopsmith_math::numeric::{self, Ratio};
use num_complex::Complex64;

use crate::identify::descent::{self, Scored};

/// Passes of the linearised fit. The dead time moves only from the third.
const PASSES: usize = 5;

/// A measured point, with frequency in units of the middle of the band.
#[derive(Clone, Copy, Debug)]
pub(super) struct Weighed {
    pub omega: f64,
    pub value: Complex64,
    pub weight: f64,
}

/// The form of a model of a frequency response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form {
    /// The degree of the denominator.
    pub poles: usize,
    /// The degree of the numerator.
    pub zeros: usize,
    /// The poles that are held at s = 0.
    pub integrators: usize,
    /// Whether it has a dead time.
    pub delayed: bool,
}

impl Form {
    /// The free parameters.
    pub fn parameters(&self) -> usize {
        self.poles - self.integrators + self.zeros + 1 + usize::from(self.delayed)
    }
}

/// `ratio(s)·exp(−delay·s)`, with a monic denominator.
#[derive(Clone, Debug)]
pub(in crate::identify) struct Rational {
    pub form: Form,
    pub ratio: Ratio,
    pub delay: f64,
}

/// The real parts of the rows that `fill` gives, then their imaginary parts, then `spare` rows of zeros.
fn real_rows(
    points: &[Weighed],
    (columns, spare): (usize, usize),
    fill: impl Fn(&Weighed, &mut Vec<Complex64>),
) -> Matrix {
    let (mut matrix, mut row) = (Matrix::zeros(2 * points.len() + spare, columns), Vec::new());
    for (i, point) in points.iter().enumerate() {
        row.clear();
        fill(point, &mut row);
        for (j, entry) in row.iter().enumerate() {
            matrix[(i, j)] = point.weight * entry.re;
            matrix[(points.len() + i, j)] = point.weight * entry.im;
        }
    }
    matrix
}

fn triangle(rows: Matrix) -> Matrix {
    descent::with_rows(Matrix::zeros(rows.columns, rows.columns), rows)
}

/// `first, first·s, first·s², …`.
fn powers(first: Complex64, s: Complex64) -> impl Iterator<Item = Complex64> {
    std::iter::successors(Some(first), move |power| Some(power * s))
}

impl Rational {
    pub fn response(&self, omega: f64) -> Complex64 {
        self.ratio.response(omega) * Complex64::cis(-omega * self.delay)
    }

    /// The logarithm of the measured value over the model's.
    pub(super) fn error(&self, point: &Weighed) -> Complex64 {
        let ratio = point.value / self.response(point.omega);
        Complex64::new(0.5 * ratio.norm_sqr().ln(), ratio.arg())
    }

    pub(super) fn scored(self, points: &[Weighed]) -> Option<Scored<Self>> {
        let sse: f64 = points.iter().map(|it| (it.weight * self.error(it)).norm_sqr()).sum();
        (sse.is_finite() && self.delay >= 0.0).then_some((self, sse))
    }

    /// The derivatives of the response's logarithm by the numerator, the denominator and the dead time.
    pub fn slopes(&self, omega: f64) -> impl Iterator<Item = Complex64> + use<> {
        let (s, Form { poles, zeros, integrators, delayed }) = (Complex64::I * omega, self.form);
        (powers(numeric::at(&self.ratio.num, s).finv(), s).take(zeros + 1))
            .chain(powers(-numeric::at(&self.ratio.den, s).finv(), s).take(poles).skip(integrators))
            .chain(delayed.then_some(-s))
    }

    /// The triangular factor of those and of the errors.
    pub(super) fn factor(&self, points: &[Weighed]) -> Matrix {
        let rows = real_rows(points, (self.form.parameters() + 1, 0), |point, row| {
            row.extend(self.slopes(point.omega).chain([self.error(point)]));
        });
        triangle(rows)
    }

    /// Descends until a step gains less than `enough` times the variance of one error.
    pub(super) fn descend(start: Scored<Self>, points: &[Weighed], enough: f64) -> Scored<Self> {
        let moved = |model: &Self, step: &[f64]| {
            let (mut next, form) = (model.clone(), model.form);
            let den = &mut next.ratio.den[form.integrators..form.poles];
            let entries = next.ratio.num.iter_mut().chain(den).chain([&mut next.delay]);
            entries.zip(step).for_each(|(entry, by)| *entry += by);
            next.scored(points)
        };
        descent::descend(start, enough / (2 * points.len()) as f64, |it| it.factor(points), moved)
    }

    /// The best of Sanathanan and Koerner's iterates from this denominator and dead time.
    ///
    /// Each minimises `Σ|N·e^(−τs)/G − D|²/|D₋|²`, where `D₋` is the last denominator, with the mean
    /// of `D/D₋` held at 1 and the exponential taken to first order in the change of τ.
    pub(super) fn linearised(
        form: Form,
        points: &[Weighed],
        mut den: Vec<f64>,
        mut delay: f64,
    ) -> Option<Scored<Self>> {
        let (above, below) = (form.zeros + 1, form.poles + 1 - form.integrators);
        let total = points.iter().map(|it| it.weight * it.weight).sum::<f64>().sqrt();
        let pass = |pass: usize| {
            let moves = form.delayed && pass >= 2;
            let mut rows =
                real_rows(points, (above + below + usize::from(moves) + 1, 1), |point, row| {
                    let s = Complex64::I * point.omega;
                    let last = numeric::at(&den, s).finv();
                    let first = last * Complex64::cis(-point.omega * delay) / point.value;
                    row.extend(powers(first, s).take(above));
                    row.extend(
                        powers(-last, s)
                            .skip(form.integrators)
                            .take(below)
                            .chain(moves.then_some(-s)),
                    );
                });
            let (last, target) = (rows.rows - 1, rows.columns - 1);
            for j in above..above + below {
                let terms = points.iter().zip(rows.column(j)).map(|(point, it)| point.weight * it);
                rows[(last, j)] = -terms.sum::<f64>() / total;
            }
            rows[(last, target)] = total;
            let found = descent::solution(triangle(rows));
            let lead = found[above + below - 1];
            let monic = |part: &[f64]| part.iter().map(|it| it / lead).collect::<Vec<_>>();
            den = [vec![0.0; form.integrators], monic(&found[above..above + below])].concat();
            let ratio = Ratio { num: monic(&found[..above]), den: den.clone() };
            delay = (delay + found.get(above + below).unwrap_or(&0.0)).max(0.0);
            Self { form, ratio, delay }.scored(points)
        };
        descent::least((0..PASSES).map_while(pass))
    }
}
