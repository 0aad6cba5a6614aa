//! An independent proof that the controller, as it is printed, keeps the promise of its γ.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::numeric;
use malachite::Rational;

use super::Solution;
use crate::model::{Design, Symbols, in_s};
use crate::norm::{FourBlock, prove_four_block};

/// Whether the four-block closed loop is stable with a norm of at most γ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Promise {
    /// Proved, in exact arithmetic.
    Proved,
    /// Proved for the plant and weights with their irrational coefficients rounded to f64.
    ProvedForRoundedPlant,
    /// Rounding the controller to f64 breaks it, as it can when γ is next to γ_opt.
    BrokenByRounding,
    /// γ is infinite, which promises no norm.
    NoBound,
}

/// Checks the controller of `solution`, which is that at `point`, by the method of `norm`.
///
/// Its coefficients are taken as the exact numbers that their f64s are.
pub fn promise(design: &Design, point: &[Rational], solution: &Solution) -> Promise {
    let exact = |value: &f64| Rational::try_from(*value).unwrap_or_default();
    let (Ok(gamma), Some(whole), Some(central)) =
        (Rational::try_from(solution.gamma), solution.rounded.whole(), &solution.rounded.central)
    else {
        return Promise::NoBound;
    };
    let rough = design
        .symbols
        .values(&point.iter().map(loopsmith_math::number::nearest).collect::<Vec<_>>());
    let constants = point
        .iter()
        .cloned()
        .chain(rough.iter().skip(1 + point.len()).map(exact))
        .map(Polynomial::constant);
    let values: Vec<Polynomial> =
        [Polynomial::variable(Symbols::S)].into_iter().chain(constants).collect();
    let parts = [&design.plant.model, &design.pre, &design.post];
    let [plant, pre, post] =
        parts.map(|part| [part.num.compose(&values), part.den.compose(&values)]);
    let weight = [&pre[0] * &post[0], &pre[1] * &post[1]];
    let shaped = [&plant[0] * &weight[0], &plant[1] * &weight[1]];

    // K∞ is the printed controller divided by the weights. Where a weight has a root on or right of the
    // axis other than 0, the rounded product no longer has that very root, and the factors are the controller.
    let exactly =
        |coefficients: &[f64]| Polynomial::univariate(Symbols::S, coefficients.iter().map(exact));
    let (num, den) =
        RationalFunction::new(exactly(&whole.num) * &weight[1], exactly(&whole.den) * &weight[0])
            .unwrap_or_default()
            .into_parts();
    let dense = |pair: &[Polynomial; 2]| {
        pair.each_ref().map(|part| part.to_rational_polynomial(Symbols::S).unwrap_or_default())
    };
    let holds = |controller: [Polynomial; 2]| {
        prove_four_block(dense(&shaped).each_ref(), dense(&controller).each_ref(), &gamma)
            == FourBlock::Proved
    };
    let marginal_weight = || {
        weight.iter().any(|part| {
            numeric::roots(&in_s(part, &[0.0]))
                .iter()
                .any(|root| root.norm() > 0.0 && root.re > -1e-9 * root.norm())
        })
    };
    if !(holds([num, den])
        || (marginal_weight() && holds([exactly(&central.num), exactly(&central.den)])))
    {
        return Promise::BrokenByRounding;
    }
    let irrational = parts
        .iter()
        .flat_map(|part| [&part.num, &part.den])
        .flat_map(Polynomial::variables)
        .any(|variable| variable > point.len());
    if irrational { Promise::ProvedForRoundedPlant } else { Promise::Proved }
}
