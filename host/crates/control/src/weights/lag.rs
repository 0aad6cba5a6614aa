//! The lag of sampling, half a period for the hold and `delay_samples` more, as a part of the plant.

use loopsmith_core::MAX_ORDER;
use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::error::InputError;
use loopsmith_math::expr::parse_number;
use loopsmith_math::number::figures;
use loopsmith_math::numeric::{self, Ratio};
use malachite::Rational;

use crate::model::file::realisation::{approximant, assemble};
use crate::model::{Delay, Draft, Fraction, Plant, Runtime, StateSpace, box_points};

/// The lag is worth a state if it costs this many radians at the nominal point, or twice that at a corner.
pub(super) const WORTH_A_STATE: f64 = 0.1;
/// The chip's order by which version 1 decides, so that its files keep their K(s).
const FIRST_CHIP_ORDER: usize = 8;
/// No choice of ours takes a design past this order. Stored designs depend on that for their K(s).
pub(super) const USUAL_HOST_ORDER: usize = 16;

/// In seconds; `None` without a sample rate.
fn seconds(runtime: &Runtime) -> Option<f64> {
    runtime.sample_rate.as_ref().map(|(rate, _)| (runtime.delay_samples + 0.5) / rate)
}

/// A lag as a short decimal, which keeps the exact formulas small.
pub(crate) fn exact_seconds(lag: f64) -> Option<Rational> {
    parse_number(&figures(lag, 12)).ok()
}

/// The radians that sampling costs at the highest frequency at which a shaped plant's gain is 1.
pub fn cost(runtime: &Runtime, shaped: &Ratio) -> f64 {
    /// A root this near to the imaginary axis is on it.
    const ON_AXIS: f64 = 1e-4;
    let (order, last) = (shaped.order(), shaped.den[shaped.order()]);
    let scale = (shaped.den[0].hypot(shaped.num[0]) / last.abs()).powf(1.0 / order.max(1) as f64);
    let square = |p: &[f64], sign: f64| {
        let p: Vec<f64> = numeric::rescale(p, order, scale).iter().map(|c| c / last).collect();
        let mirrored: Vec<f64> =
            p.iter().zip([sign, -sign].into_iter().cycle()).map(|(c, sign)| c * sign).collect();
        numeric::product(&p, &mirrored)
    };
    let roots =
        numeric::roots(&numeric::sum(&square(&shaped.den, 1.0), &square(&shaped.num, -1.0)));
    let crossings = roots.iter().filter(|root| numeric::damping(**root).abs() < ON_AXIS);
    crossings.map(|root| root.im).fold(0.0, f64::max) * scale * seconds(runtime).unwrap_or(0.0)
}

/// The draft's plant with that lag, if it is designed for as sampled.
///
/// The lag joins a dead time that has a Padé model. Otherwise it is a first-order one of its own.
pub(super) fn plant(draft: &Draft) -> Result<Option<Plant>, InputError> {
    let lag = seconds(&draft.runtime).filter(|_| draft.for_sampled);
    let Some(lag) = lag.and_then(exact_seconds) else {
        return Ok(None);
    };
    let Plant { rational, delay, states, assumed_states, .. } = draft.plant.clone();
    let seconds = RationalFunction::constant(lag.clone());
    let (rational, delay, states) = match delay {
        Some(delay) if delay.pade > 0 => {
            (rational, Some(Delay { seconds: seconds + &delay.seconds, ..delay }), states)
        }
        delay => {
            let pade = approximant(&Delay { seconds, pade: 1, span: rational.span.clone() });
            (rational.times(&pade)?, delay, behind_lag(states, &lag))
        }
    };
    let plant = assemble(rational, delay, Some(states), &draft.scope.symbols)?;
    Ok(Some(Plant { assumed_states, ..plant }))
}

/// One more state x, with ẋ = (2/T)(u − x), and the input 2x − u.
fn behind_lag(mut states: StateSpace, lag: &Rational) -> StateSpace {
    let [two, rate] = [Rational::from(2), Rational::from(2) / lag].map(RationalFunction::constant);
    let mut last = vec![RationalFunction::zero(); states.a.len()];
    last.push(-&rate);
    states.a.iter_mut().zip(&states.b).for_each(|(row, input)| row.push(&two * input));
    states.a.push(last);
    states.c.push(&two * &states.d);
    states.load.iter_mut().for_each(|load| load.push(RationalFunction::zero()));
    let b = states.b.iter().map(|input| -input).chain([rate]).collect();
    StateSpace { b, d: -&states.d, ..states }
}

/// Whether the design with this `pre` should be for the plant `with_lag`.
///
/// The lag never takes a design past the order that the chip, or the host, can carry.
pub(super) fn matters(draft: &Draft, with_lag: &Plant, pre: &Fraction) -> bool {
    let symbols = &draft.scope.symbols;
    let order = |plant: &Plant| plant.model.order() + pre.order() + draft.post.order();
    let past = |limit: usize| order(&draft.plant) <= limit && order(with_lag) > limit;
    let costs = |(index, point): (usize, &Vec<f64>)| {
        let values = symbols.values(point);
        let shaped = draft.plant.rational.at(&values).times(&pre.at(&values));
        let cost = cost(&draft.runtime, &shaped.times(&draft.post.at(&values)));
        cost >= if index == 0 { WORTH_A_STATE } else { 2.0 * WORTH_A_STATE }
    };
    let on_chip = if draft.version == 1 { FIRST_CHIP_ORDER } else { MAX_ORDER };
    ![on_chip, USUAL_HOST_ORDER, crate::model::MAX_ORDER].into_iter().any(past)
        && box_points::landmarks(symbols).iter().enumerate().any(costs)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::weights::parse;

    const FAST: &str = "plant.tf = '1/(1e-3*s + 0.5)'\nweights.pre = '5*(s + 500)/s'\n";

    #[test]
    fn the_lag_is_counted_where_it_matters_and_only_if_asked() {
        for (keys, order) in [
            ("controller.sample_rate = 2e4", 2),
            ("controller = { sample_rate = 2e4, design_for = 'sampled' }", 3),
            ("version = 2\ncontroller.sample_rate = 2e4", 3),
            ("version = 2\ncontroller = { sample_rate = 2e4, design_for = 'continuous' }", 2),
            ("version = 2\ncontroller.sample_rate = 2e5", 2),
            ("version = 2\ncontroller = { sample_rate = 4e4, delay_samples = 0 }", 2),
            ("version = 2", 2),
        ] {
            assert_eq!(parse(&format!("{FAST}{keys}")).unwrap().order(), order, "{keys}");
        }
    }

    /// 5000/s has a gain of 1 at 5,000 rad/s, where 1.75 samples at 20 kHz are 0.4375 rad.
    #[test]
    fn its_cost_is_the_phase_at_crossover() {
        let keys = "controller = { sample_rate = 2e4, delay_samples = 1.25 }";
        let design = parse(&format!("{FAST}{keys}")).unwrap();
        let shaped = crate::synthesis::coefficients(&design, &[]).shaped;
        assert!((cost(&design.runtime, &shaped) - 0.4375).abs() < 1e-6);
    }

    #[test]
    fn it_never_takes_a_design_past_a_limit() {
        for (version, own, order) in
            [(1, 7, 8), (1, 8, 8), (1, 12, 13), (2, 8, 9), (2, 12, 12), (1, 16, 16), (2, 24, 24)]
        {
            let text = format!(
                "version = {version}\n{FAST}weights.post = '1/(s/1e5 + 1)^{}'\n\
                 controller = {{ sample_rate = 2e4, design_for = 'sampled' }}",
                own - 2
            );
            assert_eq!(parse(&text).unwrap().order(), order, "{text}");
        }
    }

    #[test]
    fn it_joins_a_dead_time_at_no_cost_in_order() {
        let text = format!("version = 2\n{FAST}plant.delay = 1e-4\ncontroller.sample_rate = 2e4");
        let design = parse(&text).unwrap();
        let dead_time = |plant: &Plant| plant.delay.as_ref().unwrap().seconds.evaluate_f64(&[0.0]);
        assert_eq!(design.order(), 4);
        assert_eq!([&design.plant, design.true_plant()].map(dead_time), [1.75e-4, 1e-4]);
    }
}
