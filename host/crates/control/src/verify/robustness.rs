//! What follows from a proved bound on γ: margins, room for wrong parameters, and the true delay.
//!
//! A controller that achieves γ keeps the loop stable while the shaped plant's response moves, at
//! each frequency, along a path on the Riemann sphere that is shorter than `asin(1/γ)`.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::tape::{Complex, Real};
use loopsmith_math::progress::Progress;
use malachite::Rational;
use rayon::prelude::*;

use super::frequency::{Axis, Response};
use crate::model::{Delay, Design, Gamma, Parameter, Symbols, box_points};

/// A sensitivity below this leaves room for any error at all, so it is not refined.
const NEGLIGIBLE: f64 = 1e-3;

/// Margins of the continuous loop that hold at every point of the box, each rounded down.
#[derive(Clone, Copy, Debug)]
pub struct Guarantee {
    /// A bound on the γ of every controller.
    pub gamma: f64,
    /// How far the gain may rise or fall, in dB.
    pub gain_margin_db: f64,
    /// The phase margin in degrees.
    pub phase_margin_deg: f64,
}

/// How far the parameters that the controller is given may be from the true ones, both in the box
/// and constant, with the continuous loop proved stable.
///
/// Each figure is a share of the true value or, if the parameter's range holds 0, of that range.
/// It is infinite where any error is safe, and 0 where nothing could be proved.
#[derive(Clone, Debug)]
pub struct Mismatch {
    /// For each parameter, if the others are right.
    pub alone: Vec<f64>,
    /// For all parameters at once.
    pub together: f64,
}

/// Whether errors in a parameter are counted against its value, and not against its range.
pub fn is_relative(parameter: &Parameter) -> bool {
    parameter.min > 0 || parameter.max < 0
}

/// Whether a formula depends on a parameter.
pub fn varies(design: &Design, formula: &RationalFunction) -> bool {
    let symbols = [formula.numerator(), formula.denominator()].map(Polynomial::variables);
    symbols.into_iter().flatten().any(|symbol| {
        let atom = symbol.checked_sub(Symbols::S + 1 + design.parameters().len());
        atom.is_none_or(|atom| !design.symbols.atoms[atom].names().is_empty())
    })
}

/// `None` for the LQG controller, which guarantees no margins.
pub fn guarantee(design: &Design, worst_gamma_opt: &Rational) -> Option<Guarantee> {
    let gamma: Interval = match &design.gamma {
        Gamma::Factor(factor) => Interval::from_rational(&(factor * worst_gamma_opt), 0),
        Gamma::Fixed(gamma) => Interval::from_rational(gamma, 0),
        Gamma::Infinite => return None,
    };
    Some(Guarantee {
        gamma: gamma.hi(),
        gain_margin_db: ((gamma + Interval::one()) / (gamma - Interval::one()))
            .log10()
            .scale(20.0)
            .lo(),
        phase_margin_deg: (gamma.recip().asin().scale(360.0) / Interval::pi(0)).lo(),
    })
}

/// The numerator and denominator of the plant without its dead time or with its model, and of the weights.
fn responses(axis: &mut Axis<'_>, design: &Design, with_pade: bool) -> [[Response; 2]; 2] {
    let plant = if with_pade { &design.plant.model } else { &design.plant.rational };
    let weights = [&design.pre.num * &design.post.num, &design.pre.den * &design.post.den];
    let weight_order = design.pre.order() + design.post.order();
    [
        [&plant.num, &plant.den].map(|p| axis.response(p, plant.order())),
        weights.each_ref().map(|p| axis.response(p, weight_order)),
    ]
}

/// `|a|²` and `|c|²` of the shaped plant `c/a`.
fn shaped_sizes(axis: &mut Axis<'_>, [plant, weight]: [[Response; 2]; 2]) -> [Real; 2] {
    [1, 0].map(|side| axis.tape.mul(plant[side].square, weight[side].square))
}

/// Bounds on how fast one parameter moves the shaped plant over the sphere with the weights held,
/// and on how fast it moves the logarithm of the weights.
fn sensitivities(
    design: &Design,
    axis: &mut Axis<'_>,
    j: usize,
    progress: &dyn Progress,
) -> [f64; 2] {
    let parameter = &design.parameters()[j];
    let unit = if is_relative(parameter) {
        axis.symbols[1 + j]
    } else {
        axis.tape.number(&parameter.max - &parameter.min)
    };
    let [plant, weight] = responses(axis, design, true);
    let [num, den] = plant.map(|response| response.value);
    let slopes = [num, den].map(|z| axis.slope(z, j));
    let crossed = [axis.tape.product(slopes[0], den), axis.tape.product(num, slopes[1])];
    let wronskian = axis.tape.sum(crossed[0], -crossed[1]);
    let [a, c] = shaped_sizes(axis, [plant, weight]);
    let mut factors: Vec<_> =
        [axis.tape.norm(wronskian), weight[0].square, weight[1].square].map(|it| (it, 0.5)).into();
    factors.extend([(axis.tape.add(a, c), -1.0), (unit, 1.0)]);
    let of_plant = axis.peak(&factors, NEGLIGIBLE, progress);

    let mut rate = Complex::ZERO;
    for (polynomial, above) in
        [&design.pre, &design.post].into_iter().flat_map(|w| [(&w.num, true), (&w.den, false)])
    {
        // Factors in s alone, such as an integrator, do not move and may vanish.
        let moving = polynomial.variables().into_iter().filter(|v| *v != Symbols::S);
        let fixed = moving.fold(polynomial.clone(), |part, variable| part.content_in(variable));
        let polynomial: Polynomial = polynomial.cofactor(&fixed);
        let value = axis.response(&polynomial, polynomial.degree(Symbols::S)).value;
        let slope = axis.slope(value, j);
        if slope != Complex::ZERO {
            let term = axis.tape.quotient(slope, value);
            rate = axis.tape.sum(rate, if above { term } else { -term });
        }
    }
    let size = axis.tape.norm(rate);
    [of_plant, axis.peak(&[(size, 0.5), (unit, 1.0)], NEGLIGIBLE, progress)]
}

/// With sensitivities `L` and `M`, an error `x` moves the plant by at most `L(e^{Mx} − 1)/M`.
pub fn mismatch(
    design: &Design,
    gamma: f64,
    crossover: f64,
    effort: f64,
    progress: &dyn Progress,
) -> Option<Mismatch> {
    // A scale that follows the parameters is a further gain that this does not account for.
    design.runtime.interface[3..].iter().all(|scale| !varies(design, scale)).then_some(())?;
    let parameters = design.parameters();
    let halves: Vec<[f64; 2]> = (0..2 * parameters.len())
        .into_par_iter()
        .map(|k| {
            let mut axis = Axis::new(design, crossover, k % 2 == 1)?;
            axis.effort = effort;
            Some(sensitivities(design, &mut axis, k / 2, progress))
        })
        .collect::<Option<_>>()?;
    let rates: Vec<[Interval; 2]> = halves
        .chunks(2)
        .map(|pair| [0, 1].map(|k| Interval::point(pair[0][k].max(pair[1][k]))))
        .collect();
    let room = Interval::point(gamma).recip().asin();
    let share = |[plant, weights]: [Interval; 2], of: &[Parameter]| {
        let [plant, weights] =
            [plant, weights].map(|rate| rate.max(&Interval::point(NEGLIGIBLE * NEGLIGIBLE)));
        let reach = ((Interval::one() + weights * room / plant).ln() / weights).lo().max(0.0);
        let span = |p: &Parameter| {
            if is_relative(p) {
                Interval::<f64>::from_rational(&(&p.max / &p.min), 0).ln().magnitude()
            } else {
                1.0
            }
        };
        match reach {
            _ if of.iter().all(|p| span(p) < reach) => f64::INFINITY,
            _ if of.iter().any(is_relative) => {
                (Interval::one() - Interval::point(-reach).exp()).lo().max(0.0)
            }
            _ => reach,
        }
    };
    Some(Mismatch {
        alone: rates
            .iter()
            .zip(parameters.chunks(1))
            .map(|(rates, parameter)| share(*rates, parameter))
            .collect(),
        together: share([0, 1].map(|k| rates.iter().map(|rate| rate[k]).sum()), parameters),
    })
}

/// Whether the loop is proved stable with the true dead time in place of its Padé model.
///
/// The two differ by `Δ(iω)`, and the complementary sensitivity is at most `γ|P|/√(1 + |P|²)`. If the
/// product stays below 1, no root crosses the axis on the way from the model to the delay.
pub fn survives_dead_time(
    design: &Design,
    delay: &Delay,
    gamma: f64,
    progress: &dyn Progress,
) -> bool {
    let shortest = box_points::least(design, |point| {
        delay.seconds.evaluate_f64(&design.symbols.values(point))
    })
    .0;
    let longest = -box_points::least(design, |point| {
        -delay.seconds.evaluate_f64(&design.symbols.values(point))
    })
    .0;
    // About where the model is first half a turn behind. Above that, |Δ| ≤ 2 loses little.
    let corner = (2 * delay.pade + 3) as f64 / shortest.max(longest / 100.0);
    let allowed = Interval::point(gamma).scale(2.0).recip().lo();
    let half_is_safe = |is_high: bool| {
        let mut axis = Axis::new(design, corner, is_high)?;
        let responses = responses(&mut axis, design, false);
        let [a, c] = shaped_sizes(&mut axis, responses);
        let mut factors = vec![(c, 0.5), (axis.tape.add(a, c), -0.5)];
        let [top, bottom] =
            [delay.seconds.numerator(), delay.seconds.denominator()].map(|p| axis.value(p));
        let seconds = axis.tape.div(top, bottom);
        // With a model of any order above 0, the main proof has shown that it is positive.
        (delay.pade > 0 || axis.tape.range(seconds).lo() >= 0.0).then_some(())?;
        if !is_high {
            // With the model q(−z)/q(z), |Δ|/2 is |Im q(z)e^{−z/2}|/|q(z)|.
            let z = axis.tape.product(axis.variable, seconds.into());
            let (n, mut coefficient, mut falling) = (delay.pade, Rational::from(1), Vec::new());
            for k in 0..=n {
                falling.insert(0, axis.tape.number(coefficient.clone()));
                coefficient *= Rational::from_unsigneds(n - k, (2 * n - k).max(1) * (k + 1));
            }
            let (q, half) =
                (axis.horner(&falling, z), axis.tape.multiple(z, Rational::from_signeds(-1, 2)));
            let back = axis.tape.function(loopsmith_math::expr::Function::Exp, half);
            factors.extend([(axis.tape.product(q, back).im, 1.0), (axis.tape.norm(q), -0.5)]);
        }
        Some(axis.peak(&factors, 0.99 * allowed, progress) < allowed)
    };
    [false, true].into_iter().all(|is_high| half_is_safe(is_high) == Some(true))
}
