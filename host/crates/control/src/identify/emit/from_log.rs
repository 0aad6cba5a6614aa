//! The design file for a log: which model it gets, and what is in doubt about that model.

use std::f64::consts::PI;

use loopsmith_math::error::InputError;
use loopsmith_math::numeric;
use num_complex::Complex64;

use super::actuator;
use super::continuous::convert;
use super::crossover::{frequencies, refusal};
use super::text::{COVERAGE, DesignFile, Doubt, Subject};
use crate::identify::uncertainty::Sensitivity;
use crate::identify::{Criterion, Fit, Model, Orders, Record};

/// The first crossover tried lies within these radians per sample.
const USUAL_CROSSOVER: (f64, f64) = (0.02, 0.15);
/// The radians per sample over which the model's errors are held against the loop.
const BAND: (f64, f64) = (1e-6, 0.999 * PI);
/// The equation's fit is kept unless the other simulates this many more percent of the log.
const AS_GOOD: f64 = 1e-4;
/// A free run that simulates this percentage outweighs an equation that is unstable.
const CONVINCING: f64 = 90.0;
/// A rival's pole within this share of a resonance is the same one.
const SAME_POLE: f64 = 0.2;

/// A design file, and the model of a log that is in it.
#[derive(Clone, Debug)]
pub struct LogDesign {
    /// The file.
    pub file: DesignFile,
    /// The error that the model was fitted to.
    pub criterion: Criterion,
    /// Its orders.
    pub orders: Orders,
    /// How much of the log its free run explains; `None` for an unstable plant, which has no such run.
    pub fit_percent: Option<f64>,
    /// Whether the plant gives the model exactly behind a hold; if not, it is Tustin's.
    pub inverts_hold: bool,
    /// The stretch of the input on which the nonlinearity is monotone.
    pub input_range: (f64, f64),
}

/// The response from `u` to the output, with the nonlinearity's chord over a range.
fn response(model: &Model, (from, to): (f64, f64), omega: f64) -> Complex64 {
    let lag = Complex64::cis(-omega);
    numeric::at(&model.b, lag) / (1.0 + lag * numeric::at(&model.a, lag))
        * Complex64::from_polar(
            model.shaped(to) - model.shaped(from),
            -omega * model.orders.delay as f64,
        )
}

impl Fit {
    fn deviation(&self, of: Sensitivity) -> f64 {
        self.covariance.as_ref().map_or(f64::INFINITY, |it| it.deviation(&self.model, of))
    }

    /// The standard errors of the logarithm of that response: of its real part and its imaginary part.
    fn errors_at(&self, (from, to): (f64, f64), omega: f64) -> [f64; 2] {
        let (model, lag) = (&self.model, Complex64::cis(-omega));
        let (num, den) = (numeric::at(&model.b, lag), 1.0 + lag * numeric::at(&model.a, lag));
        let rise = model.shaped(to) - model.shaped(from);
        [Complex64::ONE, -Complex64::I].map(|part| {
            let rises =
                model.basis.values(to).zip(model.basis.values(from)).take(model.shape.len());
            self.deviation(Sensitivity {
                level: 0.0,
                a: (1..=model.a.len() as u32).map(|i| -(part * lag.powu(i) / den).re).collect(),
                b: (0..model.b.len() as u32).map(|i| (part * lag.powu(i) / num).re).collect(),
                shape: rises.map(|(to, from)| part.re * (to - from) / rise).collect(),
            })
        })
    }

    /// The standard error of the frequency of a pole in z, as a share of it.
    fn pole_error(&self, pole: Complex64) -> f64 {
        let slope =
            numeric::at(&numeric::derivative(&self.model.denominator()), pole) * pole * pole.ln();
        let a = (0..self.model.a.len() as u32).rev().map(|k| -(pole.powu(k) / slope).re).collect();
        self.deviation(Sensitivity { a, ..Default::default() })
    }
}

impl Record {
    fn percent(&self, model: &Model) -> Option<f64> {
        Some(self.score(model)?.simulation?.fit_percent)
    }

    /// A design file for whichever of two fits simulates this log best, sampled every `period` seconds.
    ///
    /// # Errors
    /// If that explains less than `least_percent` of the log (half that if a disturbance is the cause), its order is past what a design may
    /// have, or no automatic weights stabilise all that the data allow.
    pub fn design_file(
        &self,
        [equation, output]: [&Fit; 2],
        least_percent: f64,
        name: &str,
        period: f64,
    ) -> Result<LogDesign, InputError> {
        let [of_equation, of_output] = [equation, output].map(|fit| self.percent(&fit.model));
        let as_good = of_equation.map(|it| it + AS_GOOD) >= of_output
            && equation.model.orders.parameters() <= output.model.orders.parameters();
        let (fit, percent) = if as_good { (equation, of_equation) } else { (output, of_output) };
        // If the equation leaves white errors it is unbiased, and a disturbance is what a run misses.
        let unbiased = equation.determination.advice.is_empty()
            && self.score(&equation.model).is_some_and(|it| !it.is_coloured());
        let least_percent = if unbiased { least_percent / 2.0 } else { least_percent };
        // An unstable plant is logged in a loop, and has no free run. A stable model can mimic the loop.
        if unbiased && of_equation.is_none() && percent < Some(CONVINCING) {
            return self.design_for(equation, None, name, period);
        }
        match percent.filter(|it| *it >= least_percent) {
            None => Err(InputError::new(format!(
                "the best model simulates {:.0}% of the log, too little to design for: {least_percent}% is needed",
                percent.unwrap_or(0.0).max(0.0).floor()
            ))
            .with_help("try higher orders, other delays or --offset, or move the input further; --min-fit sets the share")),
            _ => self.design_for(fit, percent, name, period),
        }
    }

    fn design_for(
        &self,
        fit: &Fit,
        percent: Option<f64>,
        name: &str,
        period: f64,
    ) -> Result<LogDesign, InputError> {
        let model = &fit.model;
        let linear = convert(model).ok_or_else(|| refusal("it has a pole at z = -1"))?;
        let range @ (low, high) = actuator::monotone_stretch(model);
        let (tables, mut warnings) = actuator::tables(model, range);
        if !fit.determination.identifiable {
            warnings.push(
                "the data do not determine the model, so its ranges may not cover the plant".into(),
            );
        }
        if percent.is_none() {
            warnings.push("the model is unstable, so no free run has checked it".into());
        }
        let rival = percent.and_then(|_| self.rival(fit));
        if let Some(better) =
            rival.as_ref().and_then(|it| self.percent(it)).filter(|it| Some(it - 1.0) > percent)
        {
            warnings.push(format!("higher orders simulate {better:.1}% of the log, and the crossover allows for what they add"));
        }
        let poles = [Some(model), rival.as_ref()].map(|it| it.map_or(Vec::new(), Model::poles));
        let doubt = |omega: f64| {
            let ([gain, phase], own) = (fit.errors_at(range, omega), response(model, range, omega));
            let other =
                rival.as_ref().map_or(Complex64::ONE, |it| response(it, range, omega) / own);
            Doubt { omega, spread: COVERAGE * gain.hypot(phase), other }
        };
        let gain_error = |omega: f64| {
            let edge = |k: u32| low + (high - low) * f64::from(k) / 4.0;
            (0..4).map(|k| fit.errors_at((edge(k), edge(k + 1)), omega)[0]).fold(0.0, f64::max)
        };
        let pole_doubt = |pole: Complex64| {
            let z = if linear.inverts_hold { pole.exp() } else { (2.0 + pole) / (2.0 - pole) };
            let shifts = poles[1]
                .iter()
                .map(|it| it.ln() / z.ln())
                .filter(|it| (it - 1.0).norm() < SAME_POLE);
            COVERAGE * fit.pole_error(z)
                + shifts.map(|it| it.norm().ln().abs()).reduce(f64::min).unwrap_or(0.0)
        };
        let orders @ Orders { na, nb, degree, delay, .. } = model.orders;
        let error = if fit.criterion == Criterion::Output { "free run" } else { "equation" };
        let share =
            percent.map_or(String::new(), |it| format!("\n# It simulates {it:.1}% of the log"));
        let how = match linear.inverts_hold {
            true => "by inverting the zero-order hold",
            false => "by Tustin's rule, as the model has a pole on z <= 0",
        };
        let in_s: Vec<Complex64> = poles.concat().iter().map(|pole| pole.ln()).collect();
        let subject = Subject {
            comments: [
                format!(
                    "A Hammerstein model with na = {na}, nb = {nb}, degree {degree} and delay {delay}, fitted to its {error} over {} rows{}{share}",
                    fit.rows,
                    if share.is_empty() { "" } else { "." }
                ),
                format!("From w to the output, converted to continuous time {how}"),
            ],
            plant: linear.plant.clone(),
            delay: linear.delay as f64,
            tables,
            warnings,
            usual_crossover: USUAL_CROSSOVER,
            doubts: frequencies(BAND, &in_s).into_iter().map(doubt).collect(),
            gain_error: &gain_error,
            pole_doubt: &pole_doubt,
        };
        Ok(LogDesign {
            file: subject.design_file(name, period)?,
            criterion: fit.criterion,
            orders,
            fit_percent: percent,
            inverts_hold: linear.inverts_hold,
            input_range: range,
        })
    }
}
