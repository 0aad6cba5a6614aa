//! One entry of a diagonal weight as it runs: in observer form, by Tustin's rule.
//!
//! `output = xₙ₋₁ + numₙ·input` and `ẋᵢ = xᵢ₋₁ + numᵢ·input − denᵢ·output`.

use super::formulary::Formulary;
use super::matrices::{Factors, Rows, Vector, combined, table, transposed, unit};
use super::recorder::Term;
use crate::model::Fraction;

/// A transfer function in scaled frequency, by rising power; its denominator is monic.
#[derive(Clone)]
pub(super) struct Weight<'a> {
    pub num: Vector<'a>,
    pub den: Vector<'a>,
    /// For each state and then for the input, half of what the states gain from it in a sample.
    half_steps: Rows<'a>,
    /// The same for a unit that is added to the rate of each state.
    injections: Rows<'a>,
}

/// The input and the output of a weight.
#[derive(Clone, Copy)]
pub(super) struct Ports<'a> {
    pub input: Term<'a>,
    pub output: Term<'a>,
}

impl<'a> Weight<'a> {
    /// `nyquist` is 2/h in frequency divided by `frequency`. `None` if that is a pole somewhere in the box.
    pub fn new(
        fraction: &Fraction,
        formulary: &Formulary<'a>,
        frequency: f64,
        nyquist: f64,
    ) -> Option<Self> {
        let n = fraction.order();
        let [num, den]: [Vector<'a>; 2] = fraction.monic().map(|coefficients| {
            coefficients
                .iter()
                .enumerate()
                .map(|(k, it)| formulary.term(it, frequency.powi(k as i32 - n as i32)))
                .collect()
        });
        let a = table(n, n, |i, j| if j + 1 == n { -den[i] } else { unit(j + 1 == i) });
        let shifted = table(n, n, |i, j| unit(i == j) * Term::Constant(nyquist) - a[i][j]);
        let factors = Factors::new(shifted, formulary.recorder.count())?;
        let input = (0..n).map(|i| num[i] - den[i] * num[n]).collect();
        let solved =
            |columns: Rows<'a>| columns.iter().map(|column| factors.solve(column)).collect();
        let half_steps = solved([transposed(&a), vec![input]].concat());
        Some(Self { half_steps, injections: solved(table(n, n, |i, j| unit(i == j))), num, den })
    }

    pub fn order(&self) -> usize {
        self.den.len() - 1
    }

    pub fn integrates(&self) -> bool {
        self.den[0].is_zero()
    }

    /// The same with each coefficient of the transfer function replaced.
    pub fn map(&self, replace: impl Fn(Term<'a>) -> Term<'a>) -> Self {
        let [num, den] = [&self.num, &self.den].map(|p| p.iter().copied().map(&replace).collect());
        Self { num, den, half_steps: Vec::new(), injections: Vec::new() }
    }

    /// The value at the real point `x`.
    pub fn at(&self, x: f64) -> Term<'a> {
        value(&self.num, x) / value(&self.den, x)
    }

    /// π and ρ, where it is π + ρ/s + O(s) near 0.
    pub fn near_zero(&self) -> [Term<'a>; 2] {
        if !self.integrates() {
            return [self.at(0.0), Term::ZERO];
        }
        let residue = self.num[0] / self.den[1];
        [
            (self.num[1] - residue * self.den.get(2).copied().unwrap_or(Term::ZERO)) / self.den[1],
            residue,
        ]
    }

    /// The output in continuous time.
    pub fn output(&self, state: &[Term<'a>], input: Term<'a>) -> Term<'a> {
        state.last().copied().unwrap_or(Term::ZERO) + self.num[self.order()] * input
    }

    /// The output at one sample, and half of what the state gains.
    pub fn respond(&self, state: &[Term<'a>], input: Term<'a>) -> (Term<'a>, Vector<'a>) {
        let half =
            combined(&vec![Term::ZERO; state.len()], &[state, &[input]].concat(), &self.half_steps);
        let middle: Vector<'a> = state.iter().zip(&half).map(|(x, half)| *x + *half).collect();
        (self.output(&middle, input), half)
    }

    /// The state in which it has long had this input, and gives this output, which may be a ramp of this `slope`.
    pub fn settled(&self, Ports { input, output }: Ports<'a>, slope: Term<'a>) -> Vector<'a> {
        let rate = |i: usize| self.den.get(i + 1).map_or(Term::ZERO, |den| *den * slope);
        (1..=self.order()).map(|i| self.den[i] * output - self.num[i] * input + rate(i)).collect()
    }

    /// The state that keeps the output and the rates which `state` had in the `old` weight, at another `input`.
    pub fn carried(
        &self,
        old: &Self,
        state: &[Term<'a>],
        ports: Ports<'a>,
        input: Term<'a>,
    ) -> Vector<'a> {
        let moved = |i: usize| {
            old.num[i] * ports.input - self.num[i] * input
                + (self.den[i] - old.den[i]) * ports.output
        };
        state.iter().enumerate().map(|(i, x)| *x + moved(i + 1)).collect()
    }

    /// Anti-windup that moves the poles to the roots of the monic `held`: what the state gains from an
    /// excess of 1, and the share of that excess which is left once the gain has acted within the sample.
    pub fn unwinding(&self, held: &[Term<'a>]) -> (Vector<'a>, Term<'a>) {
        let gains: Vector<'a> = (0..self.order()).map(|i| held[i] - self.den[i]).collect();
        let half = combined(&vec![Term::ZERO; gains.len()], &gains, &self.injections);
        let left = (Term::ONE + half.last().copied().unwrap_or(Term::ZERO)).recip();
        (half.iter().map(|half| *half * (Term::Constant(2.0) * left)).collect(), left)
    }

    /// The monic polynomial whose roots are the zeros, and else at `−rest`.
    pub fn zeros_and_poles_at(&self, rest: f64) -> Vector<'a> {
        let zeros = self.num.iter().rposition(|it| !it.is_zero()).unwrap_or(0);
        let monic = self.num[..=zeros].iter().map(|it| *it / self.num[zeros]).collect();
        (zeros..self.order()).fold(monic, |p, _| times_root(&p, rest, Term::ZERO))
    }

    /// The denominator, with its roots moved left by `shift`.
    pub fn shifted_poles(&self, shift: f64) -> Vector<'a> {
        self.den.iter().rev().fold(Vec::new(), |p, coefficient| times_root(&p, shift, *coefficient))
    }
}

/// A polynomial at the real point `x`.
pub(super) fn value<'a>(p: &[Term<'a>], x: f64) -> Term<'a> {
    p.iter().rev().fold(Term::ZERO, |sum, coefficient| *coefficient + sum * Term::Constant(x))
}

/// (s + root)·p + constant.
fn times_root<'a>(p: &[Term<'a>], root: f64, constant: Term<'a>) -> Vector<'a> {
    let raised = [&[constant], p].concat();
    raised
        .iter()
        .enumerate()
        .map(|(k, it)| *it + p.get(k).map_or(Term::ZERO, |p| *p * Term::Constant(root)))
        .collect()
}
