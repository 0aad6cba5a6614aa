//! A plant in z, and the continuous stand-in that the design works on.
//!
//! With z = (1 + wh/2)/(1 − wh/2), Tustin's controller is exactly K(w). A strictly proper G(z) becomes
//! G′(w)·(1 − wh/2), whose last factor is the half sample of lag that every held plant has. G′ is the
//! stand-in. Margins and simulations use G(z) itself.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::InputError;
use loopsmith_math::expr::Expr;
use loopsmith_math::number::{figures, nearest};
use malachite::Rational;
use malachite::base::num::arithmetic::traits::Reciprocal;

use super::realisation::{assemble, matrices, observer_form};
use super::scope::Scope;
use crate::model::document::Entry;
use crate::model::{Delay, Fraction, Plant, PlantInZ, StateSpace, Symbols};

/// `sample_time` and `sample_rate` may differ by this share, since one of them is often rounded.
const ROUNDED: f64 = 1e-4;

/// The period that `sample_time` gives, which must be the controller's too.
pub(super) fn period(
    entry: &Entry<'_>,
    rate: Option<&Entry<'_>>,
    scope: &Scope,
) -> Result<Rational, InputError> {
    let seconds = scope.positive(entry)?;
    let Some(rate) = rate else { return scope.number(entry) };
    if (scope.positive(rate)? * seconds - 1.0).abs() > ROUNDED {
        return Err(rate
            .error("a plant in z can be controlled only at its own sample rate", "another rate")
            .with_help(format!("write {}, or give the plant in s", figures(1.0 / seconds, 9))));
    }
    Ok(scope.number(rate)?.reciprocal())
}

/// The formula of `tf`. If it is in z, s takes the place of z, and `period` is set.
pub(super) fn with_s_for_z(
    entry: &Entry<'_>,
    period: &mut Option<Rational>,
    rate: Option<&Entry<'_>>,
    scope: &Scope,
) -> Result<Expr, InputError> {
    let formula = match entry.matrix().map(|rows| rows.concat()).as_deref() {
        Ok([alone]) if entry.is_bracketed() => alone.clone(),
        _ => entry.formula()?,
    };
    let renamed = formula.substitute(&|name| (name == "z").then(|| Expr::number(1)))?;
    let in_s = scope.resolve(&renamed).is_ok_and(|others| others.uses("s"));
    let in_z = formula.uses("z") && !scope.knows("z");
    if period.is_some() && (in_s || !in_z) {
        return Err(entry
            .error("with a `sample_time`, the plant must be a formula in z, without s", "here")
            .with_help("z cannot also be a parameter or a constant"));
    }
    if in_s || !in_z {
        return Ok(formula);
    }
    if period.is_none() {
        let rate = rate.ok_or_else(|| {
            entry.error("a plant in z needs a sample rate", "in z").with_help(
                "add sample_rate in Hz under [controller], or sample_time in seconds here",
            )
        })?;
        scope.positive(rate)?;
        *period = Some(scope.number(rate)?.reciprocal());
    }
    formula.substitute(&|name| (name == "z").then(|| Expr::name("s")))
}

/// The plant for G(z). The factors that it cancelled are those of `scope` from the index `cancelled` on.
pub(super) fn plant(
    mut in_z: PlantInZ,
    given: Option<StateSpace>,
    mut delay: Delay,
    cancelled: usize,
    scope: &mut Scope,
) -> Result<Plant, InputError> {
    let PlantInZ { period, fraction } = &mut in_z;
    let (z, span) = (Polynomial::variable(Symbols::S), fraction.span.clone());
    let excess = fraction.order() - fraction.num.degree(Symbols::S);
    if excess == 0 {
        return Err(InputError::new(
            "this plant's output would follow its input within the same sample",
        )
        .at(span, "as many zeros as poles")
        .with_help("divide it by z, and lower `delay_samples` by 1 to make up for that"));
    }
    let samples = delay.seconds.as_constant().map(|seconds| nearest(&(seconds / &*period)));
    let Some(mut samples) =
        samples.filter(|count| (count - count.round()).abs() <= ROUNDED * count)
    else {
        return Err(InputError::new(
            "the dead time of a plant in z must be a whole number of samples",
        )
        .at(delay.span, "in seconds")
        .with_help("or divide the plant by a power of z"));
    };
    // Poles at z = 0 are dead time, which need not raise the order by one for each sample.
    let at_origin =
        fraction.den.coefficients(Symbols::S).iter().take_while(|c| c.is_zero()).count();
    let late = at_origin.min(excess - 1);
    if given.is_none() && late > delay.pade {
        fraction.den = fraction.den.cofactor(&z.pow(late as u32));
        samples += late as f64;
    }
    delay.seconds = RationalFunction::constant(Rational::from(samples.round() as u64) * &*period);
    let delay = Some(delay).filter(|delay| !delay.seconds.is_zero());

    for (factor, _) in &mut scope.cancelled[cancelled..] {
        *factor = in_w(factor, factor.degree(Symbols::S), period);
    }
    let n = fraction.order();
    let [num, den] = [in_w(&fraction.num, n - 1, period), in_w(&fraction.den, n, period)];
    if den.degree(Symbols::S) < n {
        return Err(InputError::new(
            "the plant has a pole at z = -1, where Tustin's rule has no frequency",
        )
        .at(span, "here")
        .with_help("give that mode its real damping"));
    }
    let assumed_states = given.is_none();
    let change = match given {
        Some(mut states) => {
            for (i, row) in states.a.iter_mut().enumerate() {
                row[i] = &row[i] - RationalFunction::one();
            }
            states
        }
        None => {
            let [num, den] = [&fraction.num, &fraction.den]
                .map(|part| part.substitute(Symbols::S, &(&z + Polynomial::one())));
            observer_form(&Fraction { num, den, span: span.clone() })
        }
    };
    let matrices = matrices(&change, delay.as_ref(), &scope.symbols);
    let stand_in = assemble(Fraction { num, den, span }, delay, None, &scope.symbols)?;
    Ok(Plant { in_z: Some(in_z), matrices, assumed_states, ..stand_in })
}

/// `p(z)·(1 − wh/2)ⁿ`.
fn in_w(p: &Polynomial, n: usize, period: &Rational) -> Polynomial {
    let half = Polynomial::variable(Symbols::S).scale(&(period / Rational::from(2)));
    let (above, below) = (Polynomial::one() + &half, Polynomial::one() - &half);
    let terms = p.coefficients(Symbols::S).into_iter().enumerate();
    terms.map(|(k, term)| term * above.pow(k as u32) * below.pow((n - k) as u32)).sum()
}
