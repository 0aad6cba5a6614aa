//! The gains of diagonal weights that bring a plant's loops to a gain of 1 at one frequency.

use faer::Mat;
use loopsmith_math::algebra::polynomial::RationalFunction;
use num_complex::Complex64;

use crate::model::Fraction;
use crate::model::multivariable::{Design, Input, Linear};
use crate::weights::shapes::{BELOW, BESIDE_AXIS};

/// Sweeps over the rows and the columns, after which the units that they started from no longer show.
const SWEEPS: usize = 24;

/// How the outputs are weighed against each other.
#[derive(Clone, Debug)]
pub(super) enum Outputs {
    /// Inversely to these ranges.
    Ranges(Vec<f64>),
    /// Inversely to how far the inputs move them. One that is not tracked counts `helping` times as much.
    OwnGain { helping: f64 },
}

/// The weights of a design without their gains.
pub(super) struct Balance<'a> {
    pub design: &'a Design,
    pub crossover: &'a RationalFunction,
    /// The part of every `pre` that depends on s.
    pub pre: Fraction,
    /// That of each `post`, apart from what the file wrote.
    pub post: Vec<Fraction>,
    /// The share of crossover at which the tracked outputs are to have a gain of 1.
    pub pace: f64,
    pub outputs: Outputs,
}

impl Balance<'_> {
    /// The number of loops that are to cross over.
    pub fn loops(&self) -> usize {
        self.design.tracked.len().min(self.design.inputs.len())
    }

    /// The gains of `pre`, and then of `post`, at these values of the variables; `nominal` has the nominal ones.
    ///
    /// The least singular value that counts becomes 1, and one output keeps a gain of 1.
    pub fn gains(&self, values: &[f64], nominal: &[f64]) -> Vec<f64> {
        let Design { inputs, outputs, tracked, .. } = self.design;
        let responses = self.responses(values);
        let (mut pre, mut post) = self.channels(values, &responses);
        if integrates_in_pre(self.design) {
            // Each loop has an input of its own, whose gain alone follows the parameters.
            post = self.channels(nominal, &self.responses(nominal)).1;
            pre = columns(&sizes(&responses), &post);
        }
        let weakest = |response: &Mat<Complex64>| {
            let weighted = |i: usize, j: usize| response[(i, j)] * post[i] * pre[j];
            let found = Mat::from_fn(outputs.len(), inputs.len(), weighted);
            let found = found.is_all_finite().then(|| found.singular_values().ok()).flatten();
            found.map_or(f64::NAN, |sizes| sizes[self.loops() - 1])
        };
        let common = responses.iter().map(weakest).fold(f64::INFINITY, f64::min);
        let unit = post[(0..outputs.len()).find(|i| !tracked.contains(i)).unwrap_or(0)];
        let pre = pre.iter().map(|gain| gain * unit / common);
        pre.chain(post.iter().map(|gain| gain / unit)).collect()
    }

    /// The plant between the weights without gains, at and below the frequency that counts for each output.
    fn responses(&self, values: &[f64]) -> Vec<Mat<Complex64>> {
        let Design { plant, post: written, tracked, inputs, .. } = self.design;
        let (states, omega): (Linear, f64) =
            (plant.states.at(values), self.crossover.evaluate_f64(values));
        let at = |s: Complex64| {
            let (taps, pre) = (states.response(s), self.pre.at(values).at(s));
            let mut response = Mat::zeros(taps.nrows(), inputs.len());
            for (i, weights) in self.post.iter().zip(written).enumerate() {
                let weight = pre * weights.0.at(values).at(s) * weights.1.at(values).at(s);
                for (k, tap) in plant.taps.iter().enumerate() {
                    let late = Complex64::cis(-s.im * tap.delay.evaluate_f64(values));
                    response[(i, tap.input)] += weight * taps[(i, k)] * late;
                }
            }
            response
        };
        let own_pace = matches!(self.outputs, Outputs::OwnGain { .. }) && self.pace != 1.0;
        let response = |share: &f64| -> Mat<Complex64> {
            let s = share * omega * BESIDE_AXIS;
            let (fast, slow): (Mat<Complex64>, _) = (at(s), own_pace.then(|| at(s * self.pace)));
            let row = |i: &usize| slow.as_ref().filter(|_| tracked.contains(i)).unwrap_or(&fast);
            Mat::from_fn(fast.nrows(), fast.ncols(), |i, j| row(&i)[(i, j)])
        };
        BELOW.iter().map(response).collect()
    }

    /// The gains of the inputs and of the outputs, up to a common factor.
    ///
    /// Inputs count by their limits. Where each has a loop to itself, or has no limit, they are made equally strong.
    fn channels(&self, values: &[f64], responses: &[Mat<Complex64>]) -> (Vec<f64>, Vec<f64>) {
        let Design { inputs, tracked, runtime, .. } = self.design;
        let range = |input: &Input| {
            let ends = input
                .moving_limits
                .as_ref()
                .map(|it| it.each_ref().map(|end| end.evaluate_f64(values)));
            let half = ends.or(input.limits).map(|[min, max]| (max - min) / 2.0);
            let length = runtime.length.as_ref().map(|length| length.evaluate_f64(values));
            let range = half.into_iter().chain(length).reduce(f64::min)?;
            Some(range / input.command.evaluate_f64(values).abs())
        };
        let (limits, sizes) =
            (inputs.iter().map(range).collect::<Option<Vec<f64>>>(), sizes(responses));
        let s = Complex64::new(0.0, self.crossover.evaluate_f64(values));
        let rows = |pre: &[f64]| -> Vec<f64> {
            let row = |(i, row): (usize, &Vec<f64>)| match &self.outputs {
                Outputs::Ranges(ranges) => 1.0 / (ranges[i] * self.post[i].at(values).at(s).norm()),
                Outputs::OwnGain { helping } => {
                    let share = if tracked.contains(&i) { 1.0 } else { *helping };
                    share * inverse_length(row.iter().zip(pre).map(|(size, gain)| size * gain))
                }
            };
            sizes.iter().enumerate().map(row).collect()
        };
        let pre = limits.unwrap_or_else(|| columns(&sizes, &rows(&without_units(&sizes))));
        let post = rows(&pre);
        (if inputs.len() <= tracked.len() { columns(&sizes, &post) } else { pre }, post)
    }
}

/// Whether every output is tracked, and every input can have an integrator.
pub(super) fn integrates_in_pre(design: &Design) -> bool {
    design.tracked.len() == design.outputs.len() && design.inputs.len() <= design.outputs.len()
}

/// The least size of each entry, so that no gain is set by the peak of a resonance.
fn sizes(responses: &[Mat<Complex64>]) -> Vec<Vec<f64>> {
    let least = |i, j| responses.iter().map(|it| it[(i, j)].norm()).fold(f64::INFINITY, f64::min);
    let (rows, columns) = responses[0].shape();
    (0..rows).map(|i| (0..columns).map(|j| least(i, j)).collect()).collect()
}

/// The gains of the columns that, with others of the rows, bring the entries' logarithms nearest to 0.
fn without_units(sizes: &[Vec<f64>]) -> Vec<f64> {
    /// An entry this far below the largest of its row, and of its column, is a 0 that was rounded.
    const ROUNDED: f64 = 1e-12;
    let largest = |i: usize, j: usize| {
        let in_column = sizes.iter().map(|row| row[j]).fold(0.0, f64::max);
        loopsmith_math::dense::largest(&sizes[i]).min(in_column)
    };
    let places = (0..sizes.len()).flat_map(|i| (0..sizes[0].len()).map(move |j| [i, j]));
    let places: Vec<_> = places.filter(|&[i, j]| sizes[i][j] > ROUNDED * largest(i, j)).collect();
    let mut logarithms = [vec![0.0; sizes.len()], vec![0.0; sizes[0].len()]];
    for side in (0..2 * SWEEPS).map(|sweep| sweep % 2) {
        for k in 0..logarithms[side].len() {
            let own = || places.iter().filter(|place| place[side] == k);
            let scaled =
                |at: &[usize; 2]| sizes[at[0]][at[1]].ln() + logarithms[1 - side][at[1 - side]];
            let mean = own().map(scaled).sum::<f64>() / own().count().max(1) as f64;
            logarithms[side][k] = -mean;
        }
    }
    logarithms[1].iter().map(|logarithm| logarithm.exp()).collect()
}

/// The gains that give each column a length of 1, once the rows have theirs.
fn columns(sizes: &[Vec<f64>], rows: &[f64]) -> Vec<f64> {
    let column = |j: usize| inverse_length(sizes.iter().zip(rows).map(|(row, gain)| row[j] * gain));
    (0..sizes[0].len()).map(column).collect()
}

/// A channel with no effect keeps a gain of 1.
fn inverse_length(entries: impl Iterator<Item = f64>) -> f64 {
    Some(1.0 / entries.fold(0.0, f64::hypot)).filter(|gain| gain.is_normal()).unwrap_or(1.0)
}
