//! A rational model with dead time, from a measured frequency response.
//!
//! The error at a point is `ln(measured/model)`: nepers of gain and radians of phase, in which whole
//! turns do not count. Each form is fitted from several linearised starts, so a fit is local.

mod points;
mod rational;

use std::ops::RangeInclusive;

use loopsmith_math::dense::{self, Matrix};
use loopsmith_math::error::InputError;
use loopsmith_math::numeric::{self, Ratio};
use loopsmith_math::progress::Progress;
use num_complex::Complex64;
pub use rational::Form;
use rational::{Rational, Weighed};
use rayon::prelude::*;

use super::descent::{self, Scored};

/// The fewest frequencies, and the most points.
const POINTS: RangeInclusive<usize> = 6..=100_000;
/// The widest ratio of frequencies, and the greatest gain or its reciprocal.
const WIDEST: (f64, f64) = (1e12, 1e30);
/// The starts race on about this many points.
const RACE_POINTS: usize = 400;
/// The gain of a step, in variances of one error, at which the race and the last descent end.
const ENOUGH: (f64, f64) = (0.5, 0.01);
/// No analyser resolves an rms error below this, so no parameter is spent on it.
const RESOLUTION: f64 = 2e-4;
/// A parameter costs this many times what it does in BIC, as the search has many forms to try.
const PRICE: f64 = 1.5;
/// An unstable model has to lessen the squared error by this factor to be preferred.
const INSTABILITY: f64 = 1.5;
/// The search ends after this many orders in a row that gain nothing.
const PATIENCE: usize = 2;
/// The best fits whose slow poles are also tried as integrators.
const SIMPLIFIED: usize = 8;

/// The forms to try.
#[derive(Clone, Debug)]
pub struct Forms {
    /// The numbers of poles.
    pub poles: RangeInclusive<usize>,
    /// The numbers of zeros, of which no form has more than of poles.
    pub zeros: RangeInclusive<usize>,
    /// Whether a form may have a dead time.
    pub dead_time: bool,
}

impl Forms {
    /// The most poles.
    pub const MAX_POLES: usize = 16;
}

/// A model of a measured response.
#[derive(Clone, Debug)]
pub struct ResponseFit {
    /// In frequency divided by `scale`.
    pub(super) model: Rational,
    pub(super) scale: f64,
    /// The covariance of the parameters, as `F·Fᵀ`, if the data determine them.
    root: Option<Matrix>,
    /// The weighted root of the mean square of the error's real part, and of its imaginary part.
    pub rms: [f64; 2],
    /// The criterion by which forms are compared. Less is better.
    pub information: f64,
    /// Whether the errors are far above the scatter of neighbouring points.
    pub misses_dynamics: bool,
}

/// A measured response.
#[derive(Clone, Debug)]
pub struct Response {
    /// By rising frequency.
    points: Vec<Weighed>,
    /// The geometric middle of the band, in rad/s.
    scale: f64,
}

fn is_unstable(model: &Rational) -> bool {
    numeric::roots(&model.ratio.den).iter().any(|pole| pole.re > 0.0)
}

impl ResponseFit {
    /// Its form.
    pub fn form(&self) -> Form {
        self.model.form
    }

    /// The rational part, in s.
    pub fn plant(&self) -> Ratio {
        self.model.ratio.rescale(self.scale.recip())
    }

    /// The dead time, in seconds.
    pub fn delay(&self) -> f64 {
        self.model.delay / self.scale
    }

    /// The response at `omega` rad/s.
    pub fn response(&self, omega: f64) -> Complex64 {
        self.model.response(omega / self.scale)
    }

    /// Whether it has a pole to the right of the axis.
    pub fn is_unstable(&self) -> bool {
        is_unstable(&self.model)
    }

    /// `100·(1 − rms of the whole error)`: 100 is exact, and 90 is about 10% off at each point.
    pub fn fit_percent(&self) -> f64 {
        100.0 * (1.0 - dense::norm(&self.rms))
    }

    fn deviation(&self, slopes: impl Iterator<Item = f64>) -> f64 {
        let slopes: Vec<f64> =
            slopes.chain(std::iter::repeat(0.0)).take(self.form().parameters()).collect();
        self.root.as_ref().map_or(f64::INFINITY, |root| dense::norm(&root.apply_transpose(&slopes)))
    }

    /// The standard errors of the gain's logarithm and of the phase, at `omega` rad/s.
    pub fn errors_at(&self, omega: f64) -> [f64; 2] {
        let slopes = || self.model.slopes(omega / self.scale);
        [self.deviation(slopes().map(|it| it.re)), self.deviation(slopes().map(|it| it.im))]
    }

    /// The standard error of a pole's frequency, as a share of it.
    pub fn pole_error(&self, pole: Complex64) -> f64 {
        let (pole, form) = (pole / self.scale, self.form());
        let slope = pole * numeric::at(&numeric::derivative(&self.model.ratio.den), pole);
        let by_den = (form.integrators..form.poles).map(|k| -(pole.powu(k as u32) / slope).re);
        self.deviation(std::iter::repeat_n(0.0, form.zeros + 1).chain(by_den))
    }

    /// The standard error of the dead time, in seconds.
    pub fn delay_error(&self) -> f64 {
        let last = |k: usize| f64::from(self.form().delayed && k + 1 == self.form().parameters());
        self.deviation((0..).map(last)) / self.scale
    }
}

impl Response {
    /// From frequencies in rad/s and the response at each, in any order and with any repeats.
    ///
    /// # Errors
    /// If they are too few or too many, or a frequency or a gain is not positive and within the limits.
    pub fn new(points: impl IntoIterator<Item = (f64, Complex64)>) -> Result<Self, InputError> {
        let point = |(omega, value)| Weighed { omega, value, weight: 1.0 };
        let mut points: Vec<Weighed> = points.into_iter().map(point).collect();
        points.sort_by(|a, b| a.omega.total_cmp(&b.omega));
        let distinct = points.chunk_by(|a, b| a.omega == b.omega).count();
        if distinct < *POINTS.start() || points.len() > *POINTS.end() {
            return Err(InputError::new(format!(
                "there are {} points at {distinct} frequencies, outside the limits of {} frequencies and {} points",
                points.len(),
                POINTS.start(),
                POINTS.end()
            )));
        }
        let (low, high) = (points[0].omega, points[points.len() - 1].omega);
        let sound = |it: &Weighed| (WIDEST.1.recip()..=WIDEST.1).contains(&it.value.norm());
        if !(low >= WIDEST.0.recip() && high <= WIDEST.0 * low.min(1.0) && points.iter().all(sound))
        {
            return Err(InputError::new(format!(
                "the response is past the limits of {:e} on its frequencies and their ratio, or of {:e} on its gain and the reciprocal",
                WIDEST.0, WIDEST.1
            ))
            .with_help("check the units, and look for an analyser's code for overload"));
        }
        let scale = (low * high).sqrt();
        points.iter_mut().for_each(|point| point.omega /= scale);
        points::weigh(&mut points);
        Ok(Self { points, scale })
    }

    /// The frequencies in rad/s, rising, and the response at each.
    pub fn points(&self) -> impl Iterator<Item = (f64, Complex64)> + Clone {
        self.points.iter().map(|point| (point.omega * self.scale, point.value))
    }

    /// The values that stand alone, far from their neighbours: a fault, or a resonance too narrow for the sweep.
    pub fn spikes(&self) -> Vec<Complex64> {
        points::spikes(&self.points).map(|point| point.value).collect()
    }

    /// The lowest frequency and the highest, in rad/s.
    pub fn band(&self) -> (f64, f64) {
        (self.points[0].omega * self.scale, self.points[self.points.len() - 1].omega * self.scale)
    }

    /// A fit of each form that was tried, the recommended one first.
    ///
    /// # Errors
    /// If the forms are past the limit, or none has enough points.
    pub fn fit(
        &self,
        forms: &Forms,
        progress: &dyn Progress,
    ) -> Result<Vec<ResponseFit>, InputError> {
        if *forms.poles.end() > Forms::MAX_POLES {
            return Err(InputError::new(format!(
                "a model's poles are limited to {}",
                Forms::MAX_POLES
            )));
        }
        let (race, lag) = (points::thinned(&self.points, RACE_POINTS), points::lag(&self.points));
        let (mut fits, mut idle) = (Vec::<ResponseFit>::new(), 0);
        progress.stage("fitting orders", Some(forms.poles.clone().count() as u64));
        for poles in forms.poles.clone() {
            let form = |zeros, delayed| Form { poles, zeros, integrators: 0, delayed };
            let tried: Vec<Form> = (*forms.zeros.start()..=poles.min(*forms.zeros.end()))
                .flat_map(|zeros| [form(zeros, false), form(zeros, true)])
                .filter(|it| {
                    (forms.dead_time || !it.delayed) && it.parameters() < self.points.len()
                })
                .collect();
            let best = fits.first().cloned();
            let fit = |form: &Form| self.finish(self.search(*form, &race, lag, best.as_ref())?);
            fits.extend(tried.par_iter().filter_map(fit).collect::<Vec<_>>());
            fits.sort_by(|a, b| a.information.total_cmp(&b.information));
            progress.advance(1);
            let settled =
                fits.first().is_some_and(|it| it.form().poles < poles && !it.misses_dynamics);
            idle = if settled { idle + 1 } else { 0 };
            if idle == PATIENCE {
                break;
            }
        }
        let fits = self.clone().refit(fits);
        if fits.is_empty() {
            return Err(InputError::new("no model of these forms can be fitted").with_help(
                "allow no more zeros than poles, and fewer parameters than there are points",
            ));
        }
        Ok(fits)
    }

    /// The fits again, with what the best of them shows of the noise, the poles and the dead time.
    fn refit(mut self, fits: Vec<ResponseFit>) -> Vec<ResponseFit> {
        let Some(best) = fits.first() else { return fits };
        if !best.misses_dynamics {
            points::weigh_by_floor(&mut self.points, &best.model);
        }
        let race = points::thinned(&self.points, RACE_POINTS);
        let again = |ResponseFit { model, .. }: &ResponseFit| {
            let (den, delay) =
                (best.model.ratio.den.clone(), f64::from(model.form.delayed) * best.model.delay);
            let starts =
                [model.clone().scored(&race), Rational::linearised(model.form, &race, den, delay)];
            self.finish(
                Rational::descend(descent::least(starts.into_iter().flatten())?, &race, ENOUGH.0).0,
            )
        };
        let near = fits.par_iter().filter(|it| it.form().poles <= best.form().poles + PATIENCE);
        let mut fits: Vec<ResponseFit> = near.filter_map(again).collect();
        fits.sort_by(|a, b| a.information.total_cmp(&b.information));
        let simpler = fits.iter().take(SIMPLIFIED).flat_map(|fit| self.simpler(&fit.model, &race));
        fits.extend(simpler.collect::<Vec<_>>());
        fits.sort_by(|a, b| a.information.total_cmp(&b.information));
        fits
    }

    /// The best descent from poles spread over the band or those of the `best` fit so far, with
    /// several dead times.
    fn search(
        &self,
        form: Form,
        race: &[Weighed],
        lag: f64,
        best: Option<&ResponseFit>,
    ) -> Option<Rational> {
        let top = self.points[self.points.len() - 1].omega;
        let spread = |den: Vec<f64>| {
            let count = form.poles + 1 - den.len();
            let corner = |k: usize| top.powf((2 * k + 1) as f64 / count as f64 - 1.0);
            (0..count).fold(den, |den, k| numeric::product(&den, &[corner(k), 1.0]))
        };
        // Poles at the top of the band add to the lag that is seen there.
        let mut delays = vec![lag, (lag - 1.5 / top).max(0.0), 0.0];
        delays.dedup_by(|a, b| (*a - *b).abs() * top < 0.5);
        let delays = if form.delayed { delays } else { vec![0.0] };
        let known =
            best.map(|it| (it.model.ratio.den.clone(), f64::from(form.delayed) * it.model.delay));
        let starts = delays.into_iter().map(|delay| (vec![1.0], delay)).chain(known);
        let starts =
            starts.filter_map(|(den, delay)| Rational::linearised(form, race, spread(den), delay));
        Some(Rational::descend(descent::least(starts)?, race, ENOUGH.0).0)
    }

    /// The model with its slowest poles held at the origin.
    fn simpler(&self, model: &Rational, race: &[Weighed]) -> Vec<ResponseFit> {
        let slow =
            numeric::roots(&model.ratio.den).iter().filter(|it| it.norm() < race[0].omega).count();
        let held = |integrators| {
            let form = Form { integrators, ..model.form };
            self.finish(Rational::linearised(form, race, model.ratio.den.clone(), model.delay)?.0)
        };
        (1..=slow).filter_map(held).collect()
    }

    fn finish(&self, model: Rational) -> Option<ResponseFit> {
        let (points, scale) = (&self.points[..], self.scale);
        let (model, sse): Scored<Rational> =
            Rational::descend(model.scored(points)?, points, ENOUGH.1);
        let errors: Vec<Complex64> = points.iter().map(|it| it.weight * model.error(it)).collect();
        let total: f64 = points.iter().map(|it| it.weight * it.weight).sum();
        let rms = |part: fn(&Complex64) -> f64| {
            (errors.iter().map(|it| part(it).powi(2)).sum::<f64>() / total).sqrt()
        };
        let (count, parameters) = (2.0 * points.len() as f64, model.form.parameters() as f64);
        // Errors that neighbours share count as fewer points.
        let shared = errors.windows(2).map(|pair| (pair[0] * pair[1].conj()).re).sum::<f64>() / sse;
        let inflation = ((1.0 + shared) / (1.0 - shared)).max(1.0).min(count / parameters);
        let deviation = (inflation * sse / (count - parameters)).sqrt();
        let root = descent::inverse(&model.factor(points)).map(|(mut root, _)| {
            root.data.iter_mut().for_each(|entry| *entry *= deviation);
            root
        });
        let penalty = if is_unstable(&model) { INSTABILITY } else { 1.0 };
        let mean = (sse / total).max(RESOLUTION * RESOLUTION);
        Some(ResponseFit {
            information: count * (penalty * mean).ln() + PRICE * parameters * count.ln(),
            misses_dynamics: shared > 0.5 && sse / total > (10.0 * RESOLUTION).powi(2),
            rms: [rms(|it| it.re), rms(|it| it.im)],
            model,
            scale,
            root,
        })
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use loopsmith_math::numeric::{Ratio, product};
    use loopsmith_math::progress::Silent;
    use num_complex::Complex64;

    use super::{Forms, Response, ResponseFit};
    use crate::identify::tests::normal;

    /// The recommended fit of 150 points from 1 to 1000 rad/s, with relative and absolute noise.
    fn fit(
        plant: &Ratio,
        delay: f64,
        [relative, floor]: [f64; 2],
        seed: u64,
        forms: &Forms,
    ) -> ResponseFit {
        let mut random = Rng::with_seed(seed);
        let point = |k: i32| {
            let omega = 10_f64.powf(f64::from(k) / 49.7);
            let mut noise = || Complex64::new(normal(&mut random), normal(&mut random));
            let value = plant.response(omega) * Complex64::cis(-omega * delay);
            (omega, value * (1.0 + relative * noise()) + floor * noise())
        };
        Response::new((0..150).map(point)).unwrap().fit(forms, &Silent).unwrap().remove(0)
    }

    #[test]
    fn planted_forms_are_found() {
        let ratio = |num: &[f64], den: &[&[f64]]| Ratio {
            num: num.to_vec(),
            den: den.iter().fold(vec![1.0], |all, factor| product(&all, factor)),
        };
        let cases = [
            (ratio(&[30.0], &[&[10.0, 1.0]]), 0.0, 0.0),
            (ratio(&[-30.0], &[&[10.0, 1.0]]), 0.08, 0.0),
            (ratio(&[1e4, 4.0, 1.0], &[&[0.0, 1.0], &[3e4, 5.0, 1.0]]), 0.002, 0.0),
            (ratio(&[2e3, -10.0], &[&[2500.0, 20.0, 1.0]]), 0.0, 0.0),
            (ratio(&[1e3], &[&[-20.0, 1.0], &[50.0, 1.0]]), 0.001, 0.0),
            (ratio(&[1e9], &[&[5.0, 1.0], &[900.0, 1.0, 1.0], &[9e4, 9.0, 1.0]]), 0.01, 0.0),
            (ratio(&[1e4], &[&[10.0, 1.0], &[900.0, 6.0, 1.0]]), 0.0, 1e-4),
        ];
        for (plant, delay, floor) in cases {
            for noise in [0.0, 0.02] {
                let all = Forms { poles: 0..=7, zeros: 0..=7, dead_time: true };
                let found = fit(&plant, delay, [noise, floor * noise * 50.0], 1, &all);
                let form = found.form();
                let planted =
                    (plant.order(), plant.num.len() - 1, delay > 0.0, plant.den[0] == 0.0);
                assert_eq!(
                    (form.poles, form.zeros, form.delayed, form.integrators == 1),
                    planted,
                    "{found:?}"
                );
                for omega in [1.0, 29.0, 170.0] {
                    let truth = plant.response(omega) * Complex64::cis(-omega * delay);
                    assert!(
                        (found.response(omega) / truth - 1.0).norm() < 1e-6 + 2.0 * noise,
                        "{found:?}"
                    );
                }
            }
        }
    }

    #[test]
    fn standard_errors_match_the_scatter() {
        let plant = Ratio { num: vec![2500.0], den: vec![2500.0, 10.0, 1.0] };
        let (forms, mut squares) =
            (Forms { poles: 2..=2, zeros: 0..=0, dead_time: true }, [0.0; 3]);
        for seed in 0..100 {
            let found = fit(&plant, 0.003, [0.03, 0.0], seed, &forms);
            let pole = loopsmith_math::numeric::roots(&found.plant().den)[0];
            let misses = [
                (pole.norm() / 50.0 - 1.0) / found.pole_error(pole),
                (found.delay() - 0.003) / found.delay_error(),
                (found.response(5.0) / plant.response(5.0)).norm().ln() / found.errors_at(5.0)[0],
            ];
            (0..3).for_each(|k| squares[k] += misses[k].powi(2) / 100.0);
        }
        assert!(squares.iter().all(|it| (0.6..1.4).contains(it)), "{squares:?}");
    }
}
