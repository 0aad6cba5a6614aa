//! A design file for a fitted model, with weights that have been tried on it.

use std::fmt::Write;

use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use loopsmith_math::{dense, numeric as polynomial};
use num_complex::Complex64;

use super::continuous::{Continuous, convert};
use super::uncertainty::Sensitivity;
use super::{Fit, Model, Orders};
use crate::model::MAX_ORDER;
use crate::{chip, response, synthesis, weights};

/// The share of a monotone stretch that is given up at a turning point, where the inverse is steep.
const TRIM: f64 = 0.05;
/// The gain's range covers this many standard errors, and lies between these ratios to 1.
const COVERAGE: f64 = 3.0;
const GAIN_RATIOS: (f64, f64) = (1.05, 3.0);
/// The first crossover tried is twice the slowest pole, within these radians per sample.
const USUAL_CROSSOVER: (f64, f64) = (0.02, 0.15);
/// The ratio between crossovers tried, and how many are tried below and above the first.
const CROSSOVER_STEP: f64 = 1.3;
const LOWER_AND_HIGHER: (i32, i32) = (30, 8);
/// The most crossovers that are put through the firmware's checks.
const MOST_CHECKED: usize = 12;
/// The usual limit on the peak of sensitivity: 6 dB of gain margin and 29° of phase.
const GOOD_SENSITIVITY: f64 = 2.0;
/// With `w` this many times its own spread from zero, f32 resolves the spread to a thousandth.
const COARSE: f64 = 1e4;

/// The text of a design file, and what went into it.
#[derive(Clone, Debug)]
pub struct DesignFile {
    /// The file.
    pub text: String,
    /// Whether the plant gives the model exactly behind a hold; if not, it is Tustin's.
    pub inverts_hold: bool,
    /// The stretch of the input on which the nonlinearity is monotone.
    pub input_range: (f64, f64),
    /// The range of the parameter `gain`.
    pub gain: (f64, f64),
    /// In rad/s.
    pub crossover: f64,
    /// What its user should know, in sentences.
    pub warnings: Vec<String>,
}

/// Of the stretches of the data between turning points, the one that spans most in `u` and `w`.
fn monotone_stretch(model: &Model) -> (f64, f64) {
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

/// A polynomial in s, as a formula.
fn formula(rising: &[f64]) -> String {
    let mut text = String::new();
    for (power, coefficient) in rising.iter().enumerate().rev().filter(|(_, value)| **value != 0.0)
    {
        let sign = [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())]
            [usize::from(*coefficient < 0.0)];
        let size = figures(coefficient.abs(), 12);
        let variable = if power == 1 { "s".into() } else { format!("s^{power}") };
        let _ = match (power, size.as_str()) {
            (0, _) => write!(text, "{sign}{size}"),
            (_, "1") => write!(text, "{sign}{variable}"),
            _ => write!(text, "{sign}{size}*{variable}"),
        };
    }
    text
}

/// The worst peak of sensitivity over the gain's range, if the sampled loop is stable there.
fn peak_sensitivity(file: &DesignFile) -> Result<f64, InputError> {
    let design = weights::parse(&file.text)?;
    let peak = |gain: f64| {
        let margins = response::margins(&design, &[gain], &synthesis::in_f64(&design, &[gain])?)?;
        margins.stable.then_some(margins.peak_sensitivity)
    };
    let peaks: Option<Vec<f64>> = [file.gain.0, 1.0, file.gain.1].into_iter().map(peak).collect();
    Ok(dense::largest(&peaks.ok_or_else(|| InputError::new("the sampled loop is unstable"))?))
}

/// The checks that a design must pass before firmware is made of it.
fn check(file: &DesignFile) -> Result<(), InputError> {
    let design = weights::parse(&file.text)?;
    synthesis::check(&design)?;
    response::check_dead_time(&design)?;
    chip::checked(&design).map(drop)
}

impl Fit {
    /// The relative standard error of the loop's gain: the worst of each quarter of the range, at a
    /// third of the crossover, at it, and at three times it.
    fn gain_error(&self, (low, high): (f64, f64), crossover: f64) -> Option<f64> {
        let (model, covariance) = (&self.model, self.covariance.as_ref()?);
        let error = |quarter: u32, omega: f64| {
            let [from, to] =
                [quarter, quarter + 1].map(|k| low + (high - low) * f64::from(k) / 4.0);
            let rise = model.shaped(to) - model.shaped(from);
            let rises = model.basis.values(to).zip(model.basis.values(from));
            let lag = Complex64::from_polar(1.0, -omega);
            let (num, den) =
                (polynomial::at(&model.b, lag), 1.0 + lag * polynomial::at(&model.a, lag));
            let sensitivity = Sensitivity {
                level: 0.0,
                a: (1..=model.a.len() as u32).map(|i| -(lag.powu(i) / den).re).collect(),
                b: (0..model.b.len() as u32).map(|i| (lag.powu(i) / num).re).collect(),
                shape: rises.take(model.shape.len()).map(|(to, from)| (to - from) / rise).collect(),
            };
            covariance.deviation(model, sensitivity)
        };
        let errors = (0..4)
            .flat_map(|quarter| [1.0 / 3.0, 1.0, 3.0].map(|by| error(quarter, by * crossover)));
        Some(errors.fold(0.0, f64::max))
    }

    /// A design file for this model, sampled every `period` seconds.
    ///
    /// # Errors
    /// If the model's order is past what a design may have, or no automatic weights stabilise it.
    pub fn design_file(&self, name: &str, period: f64) -> Result<DesignFile, InputError> {
        let refusal = |cause: &str| {
            InputError::new(format!("this model gives no design file: {cause}"))
                .with_help("fit lower orders, or write the weights for it by hand")
        };
        let linear = convert(&self.model).ok_or_else(|| refusal("it has a pole at z = -1"))?;
        if linear.plant.order() >= MAX_ORDER {
            return Err(refusal(&format!(
                "with an integrator its order is past the limit of {MAX_ORDER}"
            )));
        }
        let poles = polynomial::roots(&linear.plant.den);
        let slowest = poles.iter().map(|pole| pole.norm()).fold(f64::INFINITY, f64::min);
        let first = (2.0 * slowest).clamp(USUAL_CROSSOVER.0, USUAL_CROSSOVER.1);
        let mut steps: Vec<i32> = (-LOWER_AND_HIGHER.0..=LOWER_AND_HIGHER.1).collect();
        steps.sort_by_key(|step| if *step > 0 { 3 * step } else { -step });
        let (mut stable, mut cause) = (Vec::new(), None);
        for step in steps {
            let file = self.write(name, period, &linear, first * CROSSOVER_STEP.powi(step));
            match peak_sensitivity(&file) {
                Ok(peak) => stable.push((peak, file)),
                Err(error) => cause = cause.or(Some(error)),
            }
        }
        // Those with good margins keep their order.
        stable.sort_by(|a, b| a.0.max(GOOD_SENSITIVITY).total_cmp(&b.0.max(GOOD_SENSITIVITY)));
        for (peak, mut file) in stable.into_iter().take(MOST_CHECKED) {
            if let Err(error) = check(&file) {
                cause = Some(error);
                continue;
            }
            if peak > GOOD_SENSITIVITY {
                file.warnings.push(format!(
                    "the best crossover leaves thin margins: the sensitivity peaks at {}",
                    figures(peak, 3)
                ));
            }
            return Ok(file);
        }
        Err(refusal(cause.as_ref().map_or("no crossover works", InputError::message)))
    }

    /// The file for a crossover in radians per sample.
    fn write(&self, name: &str, period: f64, linear: &Continuous, crossover: f64) -> DesignFile {
        let (model, mut warnings) = (&self.model, Vec::new());
        let Orders { na, nb, degree, delay, .. } = model.orders;
        let (low, high) = monotone_stretch(model);
        if (low, high) != model.input_range {
            warnings.push(format!("the nonlinearity turns within the data, so the design keeps the input from {low} to {high}"));
        }
        if model.nonlinearity(low).abs() > COARSE * (model.shaped(high) - model.shaped(low)).abs() {
            warnings.push("w is so far from zero that the chip's f32 resolves it coarsely: take the offset off the input".into());
        }
        let wanted = self
            .gain_error((low, high), crossover)
            .map_or(f64::INFINITY, |error| (COVERAGE * error).exp());
        if wanted > GAIN_RATIOS.1 || !self.determination.identifiable {
            warnings.push(
                "the data leave the model too uncertain for the range of `gain` to cover it".into(),
            );
        }
        let ratio = (100.0 * wanted.clamp(GAIN_RATIOS.0, GAIN_RATIOS.1)).ceil() / 100.0;
        let gain = ((100.0 / ratio).floor() / 100.0, ratio);
        let crossover = figures(crossover / period, 2).parse().unwrap_or(crossover / period);

        let name: String = name
            .chars()
            .take(60)
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .collect();
        let prefix =
            if name.starts_with(|c: char| c.is_ascii_alphabetic()) { "" } else { "plant_" };
        let mut text = format!(
            "# A Hammerstein model with na = {na}, nb = {nb}, degree {degree} and delay {delay}, fitted to {} rows.\n",
            self.rows
        );
        warnings.iter().for_each(|warning| _ = writeln!(text, "# Warning: {warning}."));
        let plant = linear.plant.rescale(period);
        let how = match linear.inverts_hold {
            true => "by inverting the zero-order hold",
            false => "by Tustin's rule, as the model has a pole on z <= 0",
        };
        let _ = write!(
            text,
            "name = \"{prefix}{name}\"\n\n\
             [parameters]\n# {COVERAGE} standard errors of the loop's gain around crossover, and at least 5%.\n\
             gain = {{ min = {}, max = {}, nominal = 1 }}\n\n\
             [plant]\n# From w to the output, converted to continuous time {how}.\n",
            gain.0, gain.1
        );
        let _ =
            writeln!(text, "tf = \"gain * ({}) / ({})\"", formula(&plant.num), formula(&plant.den));
        if linear.delay > 0 {
            let pade = (MAX_ORDER - 1 - plant.order()).min(linear.delay).min(2);
            let _ = writeln!(
                text,
                "delay = {}\npade = {pade}",
                figures(linear.delay as f64 * period, 12)
            );
        }
        let (input, output) = operating_point(model, (low, high));
        let _ = writeln!(
            text,
            "\n[operating_point]\n# A steady state of the model; the input is w.\ninput = {input:?}\noutput = {output:?}"
        );
        let c: Vec<String> = model.c().iter().map(|c| format!("{c:?}")).collect();
        let _ = write!(
            text,
            "\n[actuator]\n# w = c1*u + c2*u^2 + ..., on the stretch of the data where it is monotone.\n\
             polynomial = [{}]\nrange = {{ min = {low:?}, max = {high:?} }}\n\n\
             [weights]\ncrossover = {crossover:?}\n\n[controller]\nsample_rate = {}\n",
            c.join(", "),
            figures(1.0 / period, 12)
        );
        DesignFile {
            text,
            inverts_hold: linear.inverts_hold,
            input_range: (low, high),
            gain,
            crossover,
            warnings,
        }
    }
}
