//! What follows from a proved bound on γ: margins, and room for wrong parameters.
//!
//! A controller that achieves γ keeps the loop stable while the shaped plant's response moves, at
//! each frequency, along a path on the Riemann sphere that is shorter than `asin(1/γ)`.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::tape::{Complex, Real};
use loopsmith_math::progress::Progress;
use malachite::Rational;
use rayon::prelude::*;

use super::Shortfall;
use super::frequency::{Axis, Peak, Response};
use crate::model::{Design, Gamma, Parameter, Symbols};

/// A sensitivity below this leaves room for any error at all, so it is not refined.
const NEGLIGIBLE: f64 = 1e-3;

/// Margins of the continuous loop that hold at every point of the box, each rounded down.
#[derive(Clone, Copy, Debug)]
pub struct Guarantee {
    /// A bound on the γ that every controller achieves with its plant.
    pub gamma: f64,
    /// How far the gain may rise or fall, in dB.
    pub gain_margin_db: f64,
    /// The phase margin in degrees.
    pub phase_margin_deg: f64,
    /// With several channels, the disk margin that those two come from. It holds for every input and
    /// every output at once, each changing in its own way.
    pub disk_margin: Option<f64>,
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
    /// What kept a figure at 0, if one is.
    pub shortfall: Shortfall,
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

/// A bound on the γ of every controller; `None` for the LQG controller, which guarantees nothing.
pub fn gamma(choice: &Gamma, worst_gamma_opt: &Rational) -> Option<f64> {
    let gamma = match choice {
        Gamma::Factor(factor) => factor * worst_gamma_opt,
        Gamma::Fixed(gamma) => gamma.clone(),
        Gamma::Infinite => return None,
    };
    Some(Interval::<f64>::from_rational(&gamma, 0).hi())
}

/// The room that a controller leaves on the sphere, and how much of it a true dead time takes.
#[derive(Clone, Copy, Debug)]
pub struct Room {
    /// A bound on the γ that it achieves with the rational model.
    pub gamma: f64,
    /// A bound, below 1, on γ times the chordal distance from that model to the plant, and to every
    /// mixture of the two.
    pub used: f64,
}

impl Room {
    /// The arc that is left.
    fn arc(self) -> Interval {
        let gamma = Interval::point(self.gamma);
        let arc = gamma.recip().asin() - (Interval::point(self.used) / gamma).asin();
        Interval::point(arc.lo().max(0.0))
    }

    /// The margins of a single loop.
    pub fn margins(self) -> Guarantee {
        let (arc, one) = (self.arc(), Interval::one());
        let sine = arc.sin();
        Guarantee {
            gamma: if self.used == 0.0 { self.gamma } else { sine.recip().hi() },
            gain_margin_db: ((one + sine) / (one - sine)).log10().scale(20.0).lo().max(0.0),
            phase_margin_deg: (arc.scale(360.0) / Interval::pi(0)).lo(),
            disk_margin: None,
        }
    }

    /// The margins of all inputs and all outputs at once, which are half those of a single loop.
    ///
    /// The loop's four blocks are a projection Π of norm 1/sin(arc), so 2Π − I has the norm 1/tan(arc/2).
    /// By small gain, each channel may be multiplied by its own (1 + δ)/(1 − δ), with |δ| < tan(arc/2).
    /// Such factors commute with diagonal weights, so this holds at the plant itself.
    pub fn disk_margins(self) -> Guarantee {
        let (single, arc) = (self.margins(), self.arc());
        Guarantee {
            gamma: single.gamma,
            gain_margin_db: single.gain_margin_db / 2.0,
            phase_margin_deg: single.phase_margin_deg / 2.0,
            disk_margin: Some((arc.sin().scale(2.0) / (Interval::one() + arc.cos())).lo().max(0.0)),
        }
    }
}

/// The numerator and denominator of the plant without its dead time or with its model, and of the weights.
pub fn responses(axis: &mut Axis<'_>, design: &Design, with_pade: bool) -> [[Response; 2]; 2] {
    let plant = if with_pade { &design.plant.model } else { &design.plant.rational };
    let weights = [&design.pre.num * &design.post.num, &design.pre.den * &design.post.den];
    let weight_order = design.pre.order() + design.post.order();
    [
        [&plant.num, &plant.den].map(|p| axis.response(p, plant.order())),
        weights.each_ref().map(|p| axis.response(p, weight_order)),
    ]
}

/// `|a|²` and `|c|²` of the shaped plant `c/a`.
pub fn shaped_sizes(axis: &mut Axis<'_>, [plant, weight]: [[Response; 2]; 2]) -> [Real; 2] {
    [1, 0].map(|side| axis.tape.mul(plant[side].square, weight[side].square))
}

/// Bounds on how fast one parameter moves the shaped plant over the sphere with the weights held,
/// and on how fast it moves the logarithm of the weights. Without the first, neither is finite.
///
/// The controller applies the scales of the parameters that it is given, and the machine undoes those
/// of the true ones. So their product counts as a factor of the weights, and a divisor of the plant.
fn sensitivities(
    design: &Design,
    axis: &mut Axis<'_>,
    j: usize,
    progress: &dyn Progress,
) -> [Peak; 2] {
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
    let mut wronskian = axis.tape.sum(crossed[0], -crossed[1]);
    let scales = design.runtime.interface[3..].iter();
    let scales = scales.flat_map(|scale| [(scale.numerator(), true), (scale.denominator(), false)]);
    let of_scales = logarithmic_slope(axis, scales, j);
    if of_scales != Complex::ZERO {
        let both = axis.tape.product(num, den);
        let lost = axis.tape.product(both, of_scales);
        wronskian = axis.tape.sum(wronskian, -lost);
    }
    let [a, c] = shaped_sizes(axis, [plant, weight]);
    let mut factors: Vec<_> =
        [axis.tape.norm(wronskian), weight[0].square, weight[1].square].map(|it| (it, 0.5)).into();
    factors.extend([(axis.tape.add(a, c), -1.0), (unit, 1.0)]);
    let of_plant = axis.peak(&factors, NEGLIGIBLE, progress);
    if of_plant.bound.is_infinite() {
        return [of_plant; 2];
    }

    let weights = [&design.pre, &design.post].into_iter();
    let of_weights =
        logarithmic_slope(axis, weights.flat_map(|w| [(&w.num, true), (&w.den, false)]), j);
    let rate = axis.tape.sum(of_weights, of_scales);
    let size = axis.tape.norm(rate);
    [of_plant, axis.peak(&[(size, 0.5), (unit, 1.0)], NEGLIGIBLE, progress)]
}

/// The derivative by a parameter of the logarithm of a product, whose factors are above the line or below.
fn logarithmic_slope<'p>(
    axis: &mut Axis<'_>,
    factors: impl Iterator<Item = (&'p Polynomial, bool)>,
    j: usize,
) -> Complex {
    let mut rate = Complex::ZERO;
    for (polynomial, above) in factors.filter(|(polynomial, _)| !polynomial.is_constant()) {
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
    rate
}

/// With sensitivities `L` and `M`, an error `x` changes the weights by a factor of at most `E = e^{Mx}`.
/// It moves the model by at most `L(E − 1)/M`, and a true dead time then takes `E` times its share.
///
/// `None` if a wrong scale would pass through a nonlinear actuator, where it is no longer a gain.
pub fn mismatch(
    design: &Design,
    room: Room,
    crossover: f64,
    effort: f64,
    progress: &dyn Progress,
) -> Option<Mismatch> {
    if design.runtime.actuator.is_some() && varies(design, &design.runtime.interface[4]) {
        return None;
    }
    let parameters = design.parameters();
    let half = |j: usize, is_high: bool| {
        let mut axis = Axis::new(design, crossover, is_high)?;
        axis.effort = effort;
        Some(sensitivities(design, &mut axis, j, progress))
    };
    // A search that fails is the dearest, and after it nothing can be proved for that parameter.
    let both = |j: usize| {
        let low = half(j, false)?;
        let has_failed = low.iter().any(|peak| peak.bound.is_infinite());
        Some([low, if has_failed { low } else { half(j, true)? }])
    };
    let halves: Vec<[[Peak; 2]; 2]> =
        (0..parameters.len()).into_par_iter().map(both).collect::<Option<_>>()?;
    let rates: Vec<[Interval; 2]> = halves
        .iter()
        .map(|pair| [0, 1].map(|k| Interval::point(pair[0][k].bound.max(pair[1][k].bound))))
        .collect();
    let unbounded = halves.iter().flatten().flatten().filter(|peak| peak.bound.is_infinite());
    let shortfall = unbounded.map(|peak| peak.shortfall).min().unwrap_or(Shortfall::Method);
    let arc = Interval::point(room.gamma).recip().asin();
    let share = |[plant, weights]: [Interval; 2], of: &[Parameter]| {
        let [plant, weights] =
            [plant, weights].map(|rate| rate.max(&Interval::point(NEGLIGIBLE * NEGLIGIBLE)));
        let (one, ratio) = (Interval::one(), weights * arc / plant);
        let reach = (((one + ratio) / (one + ratio.scale(room.used))).ln() / weights).lo().max(0.0);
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
        shortfall,
    })
}
