//! The nonlinearity of a model, as the chip can invert it.

use loopsmith_math::numeric as polynomial;

use crate::identify::Model;

/// The share of a monotone stretch that is given up at a turning point, where the inverse is steep.
const TRIM: f64 = 0.05;
/// With `w` this many times its own spread from zero, f32 resolves the spread to a thousandth.
const COARSE: f64 = 1e4;

/// Of the stretches of the data between turning points, the one that spans most in `u` and `w`.
pub(super) fn monotone_stretch(model: &Model) -> (f64, f64) {
    let ((low, high), basis) = (model.input_range, model.basis);
    let first = [if basis.offset { 0.0 } else { basis.centre / basis.scale }, 1.0];
    let turns =
        polynomial::roots(&polynomial::derivative(&polynomial::product(&first, &model.shape)));
    let mut edges: Vec<f64> = turns
        .iter()
        .map(|v| basis.centre + basis.scale * v.re)
        .filter(|u| low < *u && *u < high)
        .chain([low, high])
        .collect();
    edges.sort_by(f64::total_cmp);
    let pieces: Vec<(f64, f64)> =
        edges.windows(2).map(|pair| (pair[0], pair[1])).filter(|(from, to)| from < to).collect();
    let rises = |(from, to): &(f64, f64)| model.slope(from.midpoint(*to)) > 0.0;
    let stretches =
        pieces.chunk_by(|a, b| rises(a) == rises(b)).map(|run| (run[0].0, run[run.len() - 1].1));
    let area =
        |(from, to): &(f64, f64)| (to - from) * (model.shaped(*to) - model.shaped(*from)).abs();
    let (from, to) = stretches.max_by(|a, b| area(a).total_cmp(&area(b))).unwrap_or((low, high));
    let decimals = (3.0 - (to - from).log10().floor()).max(0.0) as usize;
    let trimmed = |edge: f64, by: f64| {
        format!("{:.decimals$}", edge + by * (to - from)).parse().unwrap_or(edge)
    };
    (
        if from > low { trimmed(from, TRIM) } else { low },
        if to < high { trimmed(to, -TRIM) } else { high },
    )
}

/// A steady `(w, y)`: in the middle of the outputs if the input has room there, as suits a plant
/// that nearly integrates, and else in the middle of `w`.
fn operating_point(model: &Model, (low, high): (f64, f64)) -> (f64, f64) {
    /// How far from its middle `w` may lie, as a share of its range.
    const ROOM: f64 = 0.3;
    let (a, b) = (1.0 + model.a.iter().sum::<f64>(), model.b.iter().sum::<f64>());
    let (first, last) = (model.nonlinearity(low), model.nonlinearity(high));
    let (middle, output) =
        (first.midpoint(last), model.output_range.0.midpoint(model.output_range.1));
    let input = (a * output - model.offset()) / b;
    if (input - middle).abs() <= ROOM * (last - first).abs() {
        return (input, output);
    }
    (middle, Some((b * middle + model.offset()) / a).filter(|y| y.is_finite()).unwrap_or(output))
}

/// The tables `[operating_point]` and `[actuator]` for this stretch of the input, and warnings.
pub(super) fn tables(model: &Model, (low, high): (f64, f64)) -> (String, Vec<String>) {
    let mut warnings = Vec::new();
    if (low, high) != model.input_range {
        warnings.push(format!("the nonlinearity turns within the data, so the design keeps the input from {low} to {high}"));
    }
    if model.nonlinearity(low).abs() > COARSE * (model.shaped(high) - model.shaped(low)).abs() {
        warnings.push("w is so far from zero that the chip's f32 resolves it coarsely: take the offset off the input".into());
    }
    let (input, output) = operating_point(model, (low, high));
    let c: Vec<String> = model.c().iter().map(|c| format!("{c:?}")).collect();
    let text = format!(
        "\n[operating_point]\n# A steady state of the model; the input is w.\ninput = {input:?}\noutput = {output:?}\n\
         \n[actuator]\n# w = c1*u + c2*u^2 + ..., on the stretch of the data where it is monotone.\n\
         polynomial = [{}]\nrange = {{ min = {low:?}, max = {high:?} }}\n",
        c.join(", "),
    );
    (text, warnings)
}
