//! The whole solution as formulas in the parameters.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction, determinant};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Silent;
use serde::Serialize;

use super::closed_form::{ClosedForm, NestedForm, Variables};
use super::recurrence::Recurrences;
use crate::model::{Design, Gamma, Symbols};

/// The highest order whose formulas are printed. At order 6 they fill hundreds of pages.
pub const HIGHEST_SYMBOLIC_ORDER: usize = 5;
/// A coefficient of up to this many terms is written out wherever it is used, and a longer one by its name.
const SHORT: usize = 4;

/// One step of the solution. Each uses the parameters and the steps before it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Step {
    /// The quantity: `a0`, `c0`, `d0`, `b0`, `t`, `F0`, `X00`, `H00`, `e0`, `gamma_opt`, `gamma`, `M00`,
    /// `det_M`, `L0` and so on, with `_` added to a name that a parameter has.
    pub name: String,
    /// Its value, in the formula language.
    pub formula: String,
    /// Whether `formula` is instead a polynomial in the quantity, which is its largest real root.
    pub largest_root: bool,
}

struct Steps {
    names: Vec<String>,
    steps: Vec<Step>,
}

impl Steps {
    /// A new variable.
    fn declare(&mut self, name: &str) -> RationalFunction {
        let mut name = name.to_owned();
        while self.names.contains(&name) {
            name.push('_');
        }
        self.names.push(name);
        RationalFunction::variable(self.names.len() - 1)
    }

    /// Says what the newest variable is.
    fn state(&mut self, formula: String, largest_root: bool) {
        self.steps.push(Step {
            name: self.names[self.names.len() - 1].clone(),
            formula,
            largest_root,
        });
    }

    fn text(&self, formula: &RationalFunction) -> String {
        formula.display(&self.names).to_string()
    }

    /// Names a formula, and returns what later steps should write for it.
    fn define(
        &mut self,
        name: &str,
        formula: RationalFunction,
        inline_up_to: usize,
    ) -> RationalFunction {
        let variable = self.declare(name);
        self.state(self.text(&formula), false);
        let terms = formula.numerator().term_count() * formula.denominator().term_count();
        if terms <= inline_up_to { formula } else { variable }
    }
}

/// The solution as formulas: the shaped plant's coefficients, and up to
/// [`HIGHEST_SYMBOLIC_ORDER`] everything from the spectral factor to the gains F and L.
///
/// # Errors
/// None today.
pub fn symbolic(design: &Design) -> Result<Vec<Step>, InputError> {
    let n = design.order();
    let mut steps = Steps { names: design.symbols.names(), steps: Vec::new() };
    let mut list =
        |letter: char, formulas: &[RationalFunction], last: u8| -> Vec<RationalFunction> {
            let named = formulas
                .iter()
                .enumerate()
                .map(|(k, formula)| steps.define(&format!("{letter}{k}"), formula.clone(), SHORT));
            named.chain([RationalFunction::constant(last)]).collect()
        };
    let (a, c) = (list('a', &design.shaped.a, 1), list('c', &design.shaped.c, 0));
    if n <= HIGHEST_SYMBOLIC_ORDER {
        let b = spectral_factor(&mut steps, &a, &c)?;
        gains(&mut steps, [&a, &b, &c], &design.gamma);
    }
    Ok(steps.steps)
}

/// The terms `(factor, i, j)` of qₖ(p) = Σ factor·pᵢpⱼ, the coefficient of ω²ᵏ in |p(iω)|², at degree n.
pub(crate) fn square_terms(n: usize, k: usize) -> impl Iterator<Item = (i8, usize, usize)> {
    (0..=k.min(n - k)).map(move |m| {
        (
            if m == 0 {
                1
            } else if m % 2 == 0 {
                2
            } else {
                -2
            },
            k - m,
            k + m,
        )
    })
}

fn substitute(formula: &RationalFunction, values: &[RationalFunction]) -> RationalFunction {
    let [num, den] = [formula.numerator(), formula.denominator()].map(|part| {
        part.evaluate_with(values, |number| RationalFunction::constant(number.clone()))
    });
    num.checked_div(&den).unwrap_or_default()
}

/// The steps up to b, which it returns with its leading 1.
fn spectral_factor(
    steps: &mut Steps,
    a: &[RationalFunction],
    c: &[RationalFunction],
) -> Result<Vec<RationalFunction>, InputError> {
    let n = a.len() - 1;
    let (variables, closed) = (Variables::new(n), ClosedForm::derive(n, &Silent)?);
    let nested = NestedForm::derive(n);
    let mut values = vec![RationalFunction::zero(); variables.names().len()];
    for k in 0..n {
        let d = square_terms(n, k)
            .map(|(factor, i, j)| {
                RationalFunction::constant(factor) * (&a[i] * &a[j] + &c[i] * &c[j])
            })
            .sum();
        let d = steps.define(&format!("d{k}"), d, if nested.is_some() { SHORT } else { 0 });
        if k > 0 {
            values[variables.d(k)] = d;
        } else {
            values[variables.b(0)] = steps.declare("b0");
            steps.state(format!("sqrt({})", steps.text(&d)), false);
        }
    }
    values[Variables::T] = steps.declare("t");
    let polynomial = substitute(&closed.polynomial.clone().into(), &values);
    steps.state(steps.text(&polynomial.into_parts().0.into()), true);
    let from_rur = |k: usize| {
        (
            k,
            RationalFunction::from_coprime(
                closed.numerators[k].clone(),
                closed.denominator.clone(),
            ),
        )
    };
    for (k, formula) in
        nested.map_or_else(|| (1..n - 1).rev().map(from_rur).collect(), |nested| nested.steps)
    {
        values[variables.b(k)] = steps.define(&format!("b{k}"), substitute(&formula, &values), 0);
    }
    if n == 2 {
        let radicand =
            -substitute(&closed.polynomial.coefficients(Variables::T)[0].clone().into(), &values);
        steps.declare("b1");
        steps.state(format!("sqrt({})", steps.text(&radicand)), false);
    } else if n > 2 {
        steps.define(&format!("b{}", n - 1), values[Variables::T].clone(), 0);
    }
    Ok((0..n).map(|k| values[variables.b(k)].clone()).chain([RationalFunction::one()]).collect())
}

fn gains(steps: &mut Steps, [a, b, c]: [&[RationalFunction]; 3], gamma: &Gamma) {
    let n = a.len() - 1;
    let feedback: Vec<RationalFunction> = (0..n).map(|k| &b[k] - &a[k]).collect();
    for (k, formula) in feedback.iter().enumerate() {
        steps.define(&format!("F{k}"), formula.clone(), 0);
    }
    let [x, h] = Recurrences::new(n, [a, b, c, &feedback], RationalFunction::zero()).pencil();
    let x = symmetric(steps, 'X', n, |i, j| x[j][i].clone());
    let h = symmetric(steps, 'H', n, |i, j| h[j][i].clone());

    // det(λH − X) = Σ eₖλᵏ, and λ = 1 − γ⁻². Until it is split up, λ borrows the number of s.
    let lambda = Polynomial::variable(Symbols::S);
    let pencil: Vec<Vec<Polynomial>> =
        (0..n).map(|i| (0..n).map(|j| &lambda * &h[i][j] - &x[i][j]).collect()).collect();
    let coefficients = determinant(&pencil).coefficients(Symbols::S).into_iter().enumerate();
    let e: Vec<RationalFunction> =
        coefficients.map(|(k, e)| steps.define(&format!("e{k}"), e.into(), 0)).collect();
    let optimal = steps.declare("gamma_opt");
    let square = optimal.pow(2);
    let terms = (0..=n).map(|k| {
        &e[k] * (&square - RationalFunction::one()).pow(k as u32) * square.pow((n - k) as u32)
    });
    steps.state(steps.text(&terms.sum()), true);
    let gamma = match gamma {
        Gamma::Factor(factor) => {
            Some(steps.define("gamma", RationalFunction::constant(factor.clone()) * optimal, 0))
        }
        Gamma::Fixed(gamma) => {
            Some(steps.define("gamma", RationalFunction::constant(gamma.clone()), 0))
        }
        Gamma::Infinite => None,
    };
    let share = RationalFunction::one()
        - gamma.and_then(|gamma| gamma.pow(2).reciprocal()).unwrap_or_default();
    let m = symmetric(steps, 'M', n, |i, j| {
        &share * RationalFunction::from(h[i][j].clone()) - RationalFunction::from(x[i][j].clone())
    });
    let whole = steps.define("det_M", determinant(&m).into(), 0);
    for k in 0..n {
        // Cramer's rule, expanded along the column that holds c.
        let cofactor = |row: usize| {
            let replaced = m.iter().enumerate().map(|(i, entries)| {
                entries
                    .iter()
                    .enumerate()
                    .map(|(j, entry)| {
                        if j == k {
                            Polynomial::constant(u8::from(i == row))
                        } else {
                            entry.clone()
                        }
                    })
                    .collect()
            });
            RationalFunction::from(determinant(&replaced.collect::<Vec<Vec<Polynomial>>>()))
        };
        let above: RationalFunction =
            (0..n).filter(|row| !c[*row].is_zero()).map(|row| cofactor(row) * &c[row]).sum();
        steps.define(&format!("L{k}"), above.checked_div(&whole).unwrap_or_default(), 0);
    }
}

/// Names the upper triangle of a symmetric matrix, and returns the matrix of those names and zeros.
fn symmetric(
    steps: &mut Steps,
    letter: char,
    n: usize,
    entry: impl Fn(usize, usize) -> RationalFunction,
) -> Vec<Vec<Polynomial>> {
    let mut matrix = vec![vec![Polynomial::zero(); n]; n];
    for i in 0..n {
        for j in i..n {
            matrix[i][j] =
                steps.define(&format!("{letter}{i}{j}"), entry(i, j), 0).numerator().clone();
            matrix[j][i] = matrix[i][j].clone();
        }
    }
    matrix
}
