//! The control Riccati equation of a plant N D⁻¹, as the spectral factorisation `E~E = D~D + N~N`.
//!
//! Here p~(s) = p(−s)ᵀ. The states are sᵏzⱼ, where D z is the input, and the state feedback is F = E − D.

use loopsmith_math::expr::Function;

use super::block_form::{BlockForm, Columns};
use super::formulary::Formulary;
use super::matrices::{Factors, Rows, Vector, dot, negated, table, transposed, unit};
use super::realisation::Realisation;
use super::recorder::Term;
use crate::model::program::Program;

const HALF: Term<'_> = Term::Constant(0.5);

/// A square that stays within this factor over the box is as good as a constant, to judge a step by.
const ALIKE: f64 = 9.0;

/// N D⁻¹ in scaled frequency.
pub(super) struct Fraction<'a> {
    den: Columns<Term<'a>>,
    num: Columns<Term<'a>>,
    /// The column and the power of each state.
    states: Vec<(usize, usize)>,
    /// The two columns and the power of each equation.
    equations: Vec<(usize, usize, usize)>,
    /// The inverse of the leading coefficients of D.
    inverse_lead: Rows<'a>,
}

impl<'a> Fraction<'a> {
    /// In frequency divided by `unit_of_frequency`.
    pub fn new(form: &BlockForm, formulary: &Formulary<'a>, unit_of_frequency: f64) -> Self {
        let degrees: Vec<usize> = form.num.iter().map(Vec::len).collect();
        let scaled = |columns: &Columns<_>| -> Columns<Term<'a>> {
            let column = |(column, degree): (&Vec<Vec<_>>, &usize)| {
                let scale = |k: usize| unit_of_frequency.powi(k as i32 - *degree as i32);
                column
                    .iter()
                    .enumerate()
                    .map(|(k, rows)| rows.iter().map(|it| formulary.term(it, scale(k))).collect())
                    .collect()
            };
            columns.iter().zip(&degrees).map(column).collect()
        };
        let (den, m) = (scaled(&form.den), degrees.len());
        let mut inverse_lead = table(m, m, |i, j| unit(i == j));
        for (i, j) in (0..m).rev().flat_map(|i| (i + 1..m).map(move |j| (i, j))) {
            inverse_lead[i][j] =
                -(i + 1..=j).map(|k| den[k][degrees[k]][i] * inverse_lead[k][j]).sum::<Term<'a>>();
        }
        let pairs = (0..m).flat_map(|i| (i..m).map(move |j| (i, j)));
        let powers = |(i, j): (usize, usize)| {
            (0..degrees[i] + degrees[j]).step_by(1 + usize::from(i == j)).map(move |k| (i, j, k))
        };
        Self {
            states: (0..m).flat_map(|j| (0..degrees[j]).map(move |k| (j, k))).collect(),
            equations: pairs.flat_map(powers).collect(),
            num: scaled(&form.num),
            den,
            inverse_lead,
        }
    }

    /// In block controller form.
    pub fn realisation(&self) -> Realisation<'a> {
        let (n, m) = (self.states.len(), self.den.len());
        let is_last = |(j, k): (usize, usize)| k + 1 == self.num[j].len();
        let a = table(n, n, |row, column| match (self.states[row], self.states[column]) {
            ((i, _), (j, k)) if is_last(self.states[row]) => {
                -dot(&self.inverse_lead[i], &self.den[j][k])
            }
            _ => unit(column == row + 1),
        });
        let b = table(n, m, |row, j| {
            if is_last(self.states[row]) {
                self.inverse_lead[self.states[row].0][j]
            } else {
                Term::ZERO
            }
        });
        let columns: Rows<'a> = self.states.iter().map(|&(j, k)| self.num[j][k].clone()).collect();
        Realisation { a, b, c: transposed(&columns) }
    }

    /// The lower coefficients of D, as F has its own: one column for each state.
    pub fn lower(&self) -> Rows<'a> {
        self.states.iter().map(|&(j, k)| self.den[j][k].clone()).collect()
    }

    /// One step of Newton's method from the columns `f`: the next F, and the square of the step's relative
    /// size. It solves `E~U + U~E = N~N − (D + F/2)~F − F~(D + F/2)` for the step U.
    pub fn newton(&self, f: &[Vector<'a>], count: usize) -> Option<(Rows<'a>, Term<'a>)> {
        let (m, factor) = (self.den.len(), self.plus(f, Term::ONE));
        let (feedback, mean) = (self.columns(f), self.plus(f, HALF));
        let residual = |&(i, j, k): &(usize, usize, usize)| {
            if i == j {
                let square = |a: usize| {
                    dot(&self.num[i][a], &self.num[i][k - a])
                        * if 2 * a == k { HALF } else { Term::ONE }
                };
                let squares = (0..=k / 2)
                    .filter(|a| k - a < self.num[i].len())
                    .map(|a| alternating(a, square(a)));
                [squares.sum()]
                    .into_iter()
                    .chain(products(&mean[i], &feedback[i], k).map(|it| -it))
                    .sum()
            } else {
                let cross = products(&factor[i], &feedback[j], k).chain(products(
                    &feedback[i],
                    &self.den[j],
                    k,
                ));
                [products(&self.num[i], &self.num[j], k).sum()]
                    .into_iter()
                    .chain(cross.map(|it| -it))
                    .sum()
            }
        };
        let step = self
            .jacobian(f, count)?
            .solve(&self.equations.iter().map(residual).collect::<Vec<_>>());
        let size = |(step, &(j, k)): (&[Term<'a>], &(usize, usize))| {
            let square = dot(&factor[j][k], &factor[j][k]);
            let (least, most) = (0..count)
                .map(|k| square.at(k))
                .fold((f64::MAX, 0.0), |(least, most), it| (it.min(least), it.max(most)));
            dot(step, step)
                / if most <= ALIKE * least { Term::Constant((least * most).sqrt()) } else { square }
        };
        let next = table(f.len(), m, |state, i| f[state][i] + step[state * m + i]);
        Some((next, step.chunks(m).zip(&self.states).map(size).sum()))
    }

    /// With one input: b₀, d₁, d₂, …, where `a ã + Σ c c̃ = Σ dₖ (−s²)ᵏ` and b₀ = √d₀.
    pub fn invariants(&self) -> Vector<'a> {
        let n = self.states.len();
        let both = |k: usize| {
            [self.den[0][k].clone(), self.num[0].get(k).cloned().unwrap_or_default()].concat()
        };
        let term = |(factor, i, j): (i8, usize, usize)| {
            Term::Constant(factor.into()) * dot(&both(i), &both(j))
        };
        let mut invariants: Vector<'a> =
            (0..n).map(|k| crate::synthesis::square_terms(n, k).map(term).sum()).collect();
        invariants[0] = match both(0).into_iter().filter(|it| !it.is_zero()).collect::<Vec<_>>()[..]
        {
            [only] => only.call(Function::Abs),
            _ => invariants[0].call(Function::Sqrt),
        };
        invariants
    }

    /// With one input: F, from the program for b, the root `t` of the closed form, and the invariants.
    pub fn closed_form(
        &self,
        coordinates: &Program,
        t: Term<'a>,
        invariants: &[Term<'a>],
    ) -> Rows<'a> {
        let b = Term::run(coordinates, &[&[t], invariants].concat());
        b.iter().zip(&self.den[0]).map(|(b, a)| vec![*b - a[0]]).collect()
    }

    /// The factors of the derivative of the equations by F.
    fn jacobian(&self, f: &[Vector<'a>], count: usize) -> Option<Factors<'a>> {
        let factor = self.plus(f, Term::ONE);
        let size = |&(j, k): &(usize, usize)| {
            factor[j][k].iter().map(|it| it.at(0).abs()).fold(0.0, f64::max)
        };
        let sizes: Vec<f64> =
            self.states.iter().flat_map(|state| vec![size(state); self.den.len()]).collect();
        Factors::with_sizes(self.derivative(&factor), &sizes, count)
    }

    /// The Gramian P of the loop under F: `P[(i,a), (j,b)] = (−1)ᵃ πᵢⱼ[a + b]`, where
    /// Jᵀπ = t, for the Jacobian J, and t·F = ½ tr(FB).
    pub fn gramian(&self, f: &[Vector<'a>], count: usize) -> Option<Rows<'a>> {
        let m = self.den.len();
        let trace = |&(j, k): &(usize, usize)| {
            (0..m).map(move |l| {
                if k + 1 == self.num[j].len() { HALF * self.inverse_lead[j][l] } else { Term::ZERO }
            })
        };
        let trace: Vector<'a> = self.states.iter().flat_map(trace).collect();
        let moments = self.jacobian(f, count)?.solve_transposed(&trace);
        let entry = |(i, a): (usize, usize), (j, b): (usize, usize)| {
            let index = self.equations.iter().position(|equation| *equation == (i, j, a + b));
            index.map_or(Term::ZERO, |index| alternating(a, moments[index]))
        };
        Some(table(f.len(), f.len(), |x, y| entry(self.states[x.min(y)], self.states[x.max(y)])))
    }

    /// X, from `(ζ + η) X(ζ, η) = F(ζ)ᵀE(η) + D(ζ)ᵀF(η) − N(ζ)ᵀN(η)`. Each entry is summed from its nearer edge.
    pub fn riccati(&self, f: &[Vector<'a>]) -> Rows<'a> {
        let (factor, feedback) = (self.plus(f, Term::ONE), self.columns(f));
        let right = |(i, a): (usize, usize), (j, b): (usize, usize)| {
            let product = |x: &Columns<Term<'a>>, y: &Columns<Term<'a>>| -> Vector<'a> {
                let rows =
                    x[i].get(a).zip(y[j].get(b)).into_iter().flat_map(|(x, y)| x.iter().zip(y));
                rows.map(|(x, y)| *x * *y).collect()
            };
            [
                product(&feedback, &factor),
                product(&self.den, &feedback),
                negated(&product(&self.num, &self.num)),
            ]
            .concat()
        };
        let length =
            |(_, a): (usize, usize), (j, b): (usize, usize)| a.min(self.num[j].len() - 1 - b);
        let entry = |x: (usize, usize), y: (usize, usize)| {
            let ((i, a), (j, b)) = if length(x, y) <= length(y, x) { (x, y) } else { (y, x) };
            (0..=length((i, a), (j, b))).rev().fold(Term::ZERO, |outer, k| {
                [-outer].into_iter().chain(right((i, a - k), (j, b + 1 + k))).sum()
            })
        };
        table(f.len(), f.len(), |x, y| entry(self.states[x.min(y)], self.states[x.max(y)]))
    }

    /// The coefficients of `E~U + U~E`, halved on the diagonal, for each coefficient of U.
    fn derivative(&self, factor: &Columns<Term<'a>>) -> Rows<'a> {
        let m = self.den.len();
        table(self.equations.len(), m * self.states.len(), |equation, unknown| {
            let ((i, j, k), (column, power), row) =
                (self.equations[equation], self.states[unknown / m], unknown % m);
            let of = |other: usize| {
                k.checked_sub(power)
                    .and_then(|rest| factor[other].get(rest))
                    .map_or(Term::ZERO, |it| it[row])
            };
            match column {
                _ if column == j => alternating(k + power, of(i)),
                _ if column == i => alternating(power, of(j)),
                _ => Term::ZERO,
            }
        })
    }

    fn columns(&self, f: &[Vector<'a>]) -> Columns<Term<'a>> {
        let mut columns = vec![Vec::new(); self.den.len()];
        self.states.iter().zip(f).for_each(|((j, _), rows)| columns[*j].push(rows.clone()));
        columns
    }

    /// D + share · F.
    fn plus(&self, f: &[Vector<'a>], share: Term<'a>) -> Columns<Term<'a>> {
        let mut sum = self.den.clone();
        for (&(j, k), rows) in self.states.iter().zip(f) {
            sum[j][k].iter_mut().zip(rows).for_each(|(sum, f)| *sum = *sum + share * *f);
        }
        sum
    }
}

/// (−1)ᵏ x.
fn alternating(k: usize, x: Term<'_>) -> Term<'_> {
    if k.is_multiple_of(2) { x } else { -x }
}

/// The terms of the coefficient of sᵏ in x(−s)ᵀy(s).
fn products<'a>(
    x: &[Vector<'a>],
    y: &[Vector<'a>],
    k: usize,
) -> impl Iterator<Item = Term<'a>> + use<'a> {
    let pairs = x.iter().enumerate().take(k + 1).filter_map(|(a, x)| Some((a, x, y.get(k - a)?)));
    let terms =
        pairs.flat_map(|(a, x, y)| x.iter().zip(y).map(move |(x, y)| alternating(a, *x * *y)));
    terms.collect::<Vec<_>>().into_iter()
}
