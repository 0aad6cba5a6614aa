//! A plant put together from its transfer function, its dead time and its states.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::InputError;
use malachite::Rational;

use crate::model::compiler::compile;
use crate::model::program::Program;
use crate::model::{Delay, Fraction, Plant, StateSpace, Symbols};

/// The continuous plant with these parts. Without states of its own it gets the observer form.
pub(crate) fn assemble(
    rational: Fraction,
    delay: Option<Delay>,
    given: Option<StateSpace>,
    symbols: &Symbols,
) -> Result<Plant, InputError> {
    let model = delay
        .as_ref()
        .map_or_else(|| Ok(rational.clone()), |delay| rational.times(&approximant(delay)))?;
    let assumed_states = given.is_none();
    let states = given.unwrap_or_else(|| observer_form(&rational));
    let matrices = matrices(&states, delay.as_ref(), symbols);
    Ok(Plant { model, rational, delay, states, assumed_states, in_z: None, matrices })
}

/// The program of [`Plant::matrices`].
pub(super) fn matrices(states: &StateSpace, delay: Option<&Delay>, symbols: &Symbols) -> Program {
    let seconds = delay.map(|delay| delay.seconds.clone()).unwrap_or_default();
    let vectors = [&states.b, states.load.as_ref().unwrap_or(&states.b), &states.c];
    compile(symbols, states.a.iter().chain(vectors).flatten().chain([&states.d, &seconds]))
}

/// p(−Ts)/p(Ts), where pₖ₊₁/pₖ = (n − k)/((2n − k)(k + 1)).
pub(crate) fn approximant(delay: &Delay) -> Fraction {
    let (n, top, bottom) = (
        delay.pade,
        delay.seconds.numerator() * Polynomial::variable(Symbols::S),
        delay.seconds.denominator(),
    );
    let mut fraction =
        Fraction { num: Polynomial::zero(), den: Polynomial::zero(), span: delay.span.clone() };
    let mut coefficient = Rational::from(1);
    for k in 0..=n {
        let term = (top.pow(k as u32) * bottom.pow((n - k) as u32)).scale(&coefficient);
        fraction.num += if k % 2 == 0 { term.clone() } else { -&term };
        fraction.den += term;
        coefficient *= Rational::from_unsigneds(n - k, (2 * n - k).max(1) * (k + 1));
    }
    fraction
}

/// The realisation whose last state is the output, which so stays continuous when a parameter jumps.
pub(crate) fn observer_form(plant: &Fraction) -> StateSpace {
    let (n, [num, den]) = (plant.order(), plant.monic());
    let unit = |is: bool| RationalFunction::constant(u8::from(is));
    let entry = |i: usize, j: usize| if j + 1 == n { -&den[i] } else { unit(j + 1 == i) };
    StateSpace {
        a: (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect(),
        b: (0..n).map(|i| &num[i] - &num[n] * &den[i]).collect(),
        c: (0..n).map(|j| unit(j + 1 == n)).collect(),
        d: num[n].clone(),
        load: None,
    }
}
