//! The design file for a measured frequency response.

use std::f64::consts::PI;

use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use loopsmith_math::numeric;
use num_complex::Complex64;

use super::crossover::frequencies;
use super::text::{COVERAGE, DesignFile, Doubt, Subject};
use crate::identify::{Form, Response, ResponseFit};

/// The first crossover tried is at most this many radians per sample, and this share of the top of the band.
const HIGHEST_CROSSOVER: (f64, f64) = (0.15, 0.2);
/// Outside the band, the response may be off by this share: the loop cannot cross over there.
const UNMEASURED: f64 = 1.0;

impl Response {
    /// A design file for a fit of this response, with a controller that runs every `period` seconds.
    ///
    /// # Errors
    /// If the fit is below `least_percent`, its order is past what a design may have, or no
    /// automatic weights stabilise all that the data allow.
    pub fn design_file(
        &self,
        fit: &ResponseFit,
        least_percent: f64,
        name: &str,
        period: f64,
    ) -> Result<DesignFile, InputError> {
        if fit.fit_percent() < least_percent {
            return Err(InputError::new(format!(
                "the best model fits {:.0}% of the response, too little to design for: {least_percent}% is needed",
                fit.fit_percent().max(0.0).floor()
            ))
            .with_help("check the units, or fit a part with --band; --min-fit sets the share"));
        }
        let ((low, high), plant) = (self.band(), fit.plant());
        let fitted = |omega: f64, other| {
            let [gain, phase] = fit.errors_at(omega);
            Doubt { omega: omega * period, spread: COVERAGE * gain.hypot(phase), other }
        };
        let poles = numeric::roots(&plant.den);
        let inside =
            frequencies((low, high), &poles).into_iter().map(|it| fitted(it, Complex64::ONE));
        let measured =
            self.points().map(|(omega, value)| fitted(omega, value / fit.response(omega)));
        let outside = [(1e-4 * low, low), (high, (PI / period).max(2.0 * high))]
            .into_iter()
            .flat_map(|band| frequencies(band, &poles))
            .map(|omega| Doubt {
                omega: omega * period,
                spread: UNMEASURED,
                other: Complex64::ONE,
            });
        let highest = HIGHEST_CROSSOVER.0.min(HIGHEST_CROSSOVER.1 * high * period);
        let Form { poles, zeros, .. } = fit.form();
        let subject = Subject {
            comments: [
                format!(
                    "A model with poles: {poles}, zeros: {zeros}. It fits {:.1}% of a response measured from {} to {} rad/s",
                    fit.fit_percent(),
                    figures(low, 3),
                    figures(high, 3)
                ),
                "As measured, in the analyser's units".into(),
            ],
            plant: plant.rescale(period.recip()),
            delay: fit.delay() / period,
            tables: String::new(),
            warnings: Vec::new(),
            usual_crossover: (highest.min((low * high).sqrt() * period / 3.0), highest),
            doubts: inside.chain(measured).chain(outside).collect(),
            gain_error: &|omega| fit.errors_at((omega / period).clamp(low, high))[0],
            pole_doubt: &|pole| COVERAGE * fit.pole_error(pole / period),
        };
        subject.design_file(name, period)
    }
}
