//! The lag of sampling, as a Padé model at each input where it matters.

use faer::Mat;
use loopsmith_math::algebra::polynomial::RationalFunction;
use num_complex::Complex64;

use crate::model::box_points;
use crate::model::multivariable::{Design, Draft, Linear, MAX_STATES, System};
use crate::weights::lag::{WORTH_A_STATE, exact_seconds};

/// The most shaped states on a chip.
pub(super) const ON_CHIP: usize = loopsmith_core::MAX_ORDER;

/// In seconds, if the design is for the sampled plant.
fn seconds(draft: &Draft) -> Option<f64> {
    let runtime = &draft.design.runtime;
    Some(
        (runtime.delay_samples + 0.5)
            / runtime.sample_rate.as_ref().filter(|_| draft.for_sampled)?.0,
    )
}

/// The draft's plant with the lag at those inputs where it matters with its weights, if at any.
pub(super) fn model(draft: &Draft) -> Option<System> {
    let Design { model, pre, post, .. } = &draft.design;
    let (symbols, seconds) = (&draft.scope.symbols, seconds(draft)?);
    let parts = [&System::diagonal(pre), model, &System::diagonal(post)];
    let mut costs = vec![0.0_f64; pre.len()];
    for (index, point) in box_points::landmarks(symbols).iter().enumerate() {
        let values = symbols.values(point);
        let [pre, model, post] = parts.map(|part| part.at(&values));
        let least = if index == 0 { WORTH_A_STATE } else { 2.0 * WORTH_A_STATE } / seconds;
        for (cost, omega) in costs.iter_mut().zip(reach(&pre.then(&model).then(&post), least)) {
            *cost = cost.max(omega / least);
        }
    }
    let mut inputs: Vec<usize> = (0..costs.len()).filter(|j| costs[*j] >= 1.0).collect();
    inputs.sort_by(|x, y| costs[*y].total_cmp(&costs[*x]));
    lagging(draft, inputs, parts[0].states() + parts[2].states())
}

/// As [`model`], for weights with this many states that have yet to give every input this crossover.
pub(super) fn at_crossover(draft: &Draft, omega: f64, weights: usize) -> Option<System> {
    let matters = omega * seconds(draft)? >= WORTH_A_STATE;
    lagging(draft, (0..draft.design.inputs.len()).filter(|_| matters).collect(), weights)
}

/// The plant with the lag at as many of `inputs` as there is room for beside the states of the `weights`.
///
/// It never takes a design past the states that the chip, or the host, can carry.
fn lagging(draft: &Draft, inputs: Vec<usize>, weights: usize) -> Option<System> {
    let Design { plant, model, .. } = &draft.design;
    let lag = RationalFunction::constant(exact_seconds(seconds(draft)?)?);
    let limit = if model.states() + weights <= ON_CHIP { ON_CHIP } else { MAX_STATES };
    let (mut lags, mut best) = (vec![RationalFunction::zero(); model.inputs()], None);
    for input in inputs {
        lags[input] = lag.clone();
        match plant.approximated(&lags) {
            lagging if lagging.states() + weights <= limit => best = Some(lagging),
            _ => lags[input] = RationalFunction::zero(),
        }
    }
    best
}

/// For each input, the highest frequency from `least` up at which its column has a length of 1 or more; else 0.
fn reach(shaped: &Linear, least: f64) -> Vec<f64> {
    /// Steps of 2^¼, which end past half the sample rate.
    const STEPS: i32 = 28;
    let grid = (0..=STEPS).map(|step| least * (f64::from(step) / 4.0).exp2());
    // A sharp resonance falls between the steps.
    let peaks = shaped.poles().into_iter().map(|pole| pole.im * (1.0 + 1e-6));
    let mut highest = vec![0.0_f64; shaped.d.columns];
    for omega in grid.chain(peaks.filter(|omega| *omega >= least)) {
        let gains: Mat<Complex64> = shaped.response(Complex64::new(0.0, omega));
        for j in (0..gains.ncols()).filter(|j| gains.col(*j).norm_l2() >= 1.0) {
            highest[j] = highest[j].max(omega);
        }
    }
    highest
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use crate::weights::multivariable::parse;

    /// Loops that cross at 5,000 and at 50 rad/s. At 20 kHz, 1.5 samples cost them 0.375 and 0.004 rad.
    const PLANT: &str = "plant.tf = '[5000/s, 0; 0, 50/s]'\ncontroller.sample_rate = 2e4\n";

    #[test]
    fn only_an_input_where_it_matters_gets_the_lag() {
        assert!(!parse(PLANT).unwrap().counts_lag);
        let design = parse(&format!("version = 2\n{PLANT}")).unwrap();
        assert!(design.counts_lag && design.order() == 3 && design.plant.states.states() == 2);
        let s = Complex64::new(0.0, 3000.0);
        let found = design.shaped.at(&[0.0]).response(s);
        let lag = (2.0 - 7.5e-5 * s) / (2.0 + 7.5e-5 * s);
        assert!((found[(0, 0)] * s / 5000.0 - lag).norm() < 1e-12);
        assert!((found[(1, 1)] * s / 50.0 - 1.0).norm() < 1e-12);
    }

    #[test]
    fn it_joins_a_dead_time_and_never_costs_a_place_on_the_chip() {
        let order = |keys: &str| {
            let design = parse(&format!("version = 2\n{PLANT}{keys}")).unwrap();
            (design.order(), design.counts_lag)
        };
        assert_eq!(order("plant.delay = [1e-4, 0]"), (4, true));
        assert_eq!(order("controller.design_for = 'continuous'"), (2, false));
        assert_eq!(order("weights.pre = [1, '100/(s/1e5 + 1)^9']"), (12, true));
        assert_eq!(order("weights.pre = [1, '100/(s/1e5 + 1)^10']"), (12, false));
        assert_eq!(order("weights.pre = [1, '100/(s/1e5 + 1)^11']"), (15, true));
    }

    #[test]
    fn resonators_are_prewarped() {
        let design = parse(&format!("version = 2\n{PLANT}weights.post = [1, '1 + s/(s^2 + 4e6)']"));
        let den = design.unwrap().post[1].at(&[0.0]).den;
        assert!(((den[0] / den[2]).sqrt() / (4e4 * 0.05_f64.tan()) - 1.0).abs() < 1e-10);
    }
}
