//! The text of a design file for a plant and its uncertainty.

use std::fmt::Write;

use loopsmith_math::number::figures;
use loopsmith_math::numeric::{self, Ratio};
use num_complex::Complex64;

use super::HIGHEST_ORDER;
use crate::identify::model::with_roots;

/// Each range covers this many standard errors.
pub(super) const COVERAGE: f64 = 3.0;
/// The ranges of the gain, and of a resonance's frequency, lie between these ratios to the nominal value.
const GAIN_RATIOS: (f64, f64) = (1.05, 3.0);
const RESONANCE_RATIOS: (f64, f64) = (1.01, 1.5);
/// A pair of poles that is damped less than this is a resonance.
const RESONANT: f64 = 0.3;
/// A dead time that costs more radians than this at crossover gets a Padé model of order 2.
const LONG_DELAY: f64 = 0.3;

/// The text of a design file, and what went into it.
#[derive(Clone, Debug)]
pub struct DesignFile {
    /// The file.
    pub text: String,
    /// The range of the parameter `gain`.
    pub gain: (f64, f64),
    /// The least, nominal and greatest frequency of each resonance that is a parameter, in rad/s.
    pub resonances: Vec<[f64; 3]>,
    /// In rad/s.
    pub crossover: f64,
    /// What its user should know, in sentences.
    pub warnings: Vec<String>,
}

/// How far the truth may be from the model at one frequency.
#[derive(Clone, Copy)]
pub(super) struct Doubt {
    pub omega: f64,
    /// The size of the relative error that noise may have left.
    pub spread: f64,
    /// Another account of the response, over the model's: a measured point, or a better model.
    pub other: Complex64,
}

/// A plant to design for, with the sample period as the unit of time.
pub(super) struct Subject<'a> {
    /// Comments for the top of the file, and for `[plant]`.
    pub comments: [String; 2],
    pub plant: Ratio,
    pub delay: f64,
    /// The tables that follow `[plant]`.
    pub tables: String,
    pub warnings: Vec<String>,
    /// The first crossover tried lies in this range.
    pub usual_crossover: (f64, f64),
    pub doubts: Vec<Doubt>,
    /// The relative standard error of the gain at a frequency.
    pub gain_error: &'a dyn Fn(f64) -> f64,
    /// The share by which a pole's frequency may be off.
    pub pole_doubt: &'a dyn Fn(Complex64) -> f64,
}

/// A polynomial in s, as a formula with this many figures in each number.
pub fn formula(rising: &[f64], count: usize) -> String {
    let mut text = String::new();
    for (power, coefficient) in rising.iter().enumerate().rev().filter(|(_, value)| **value != 0.0)
    {
        let sign = [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())]
            [usize::from(*coefficient < 0.0)];
        let size = figures(coefficient.abs(), count);
        let variable = if power == 1 { "s".into() } else { format!("s^{power}") };
        let _ = match (power, size.as_str()) {
            (0, _) => write!(text, "{sign}{size}"),
            (_, "1") => write!(text, "{sign}{variable}"),
            _ => write!(text, "{sign}{size}*{variable}"),
        };
    }
    text
}

/// The upper pole of each resonance, by rising frequency.
pub(super) fn resonances(den: &[f64]) -> Vec<Complex64> {
    let mut poles = numeric::roots(den);
    poles.retain(|pole| pole.im > 0.0 && numeric::damping(*pole).abs() < RESONANT);
    poles.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
    poles
}

fn rounded(value: f64, count: usize) -> f64 {
    figures(value, count).parse().unwrap_or(value)
}

impl Subject<'_> {
    /// The ratio by which the gain may be off from a third of the crossover to three times it.
    fn gain_doubt(&self, crossover: f64) -> f64 {
        let errors = [1.0 / 3.0, 1.0, 3.0].map(|by| COVERAGE * (self.gain_error)(by * crossover));
        let near =
            self.doubts.iter().filter(|it| (1.0 / 3.0..3.0).contains(&(it.omega / crossover)));
        let mut others: Vec<f64> =
            near.map(|it| it.other.norm().ln()).filter(|it| *it != 0.0).collect();
        others.sort_by(f64::total_cmp);
        let bias = others.get(others.len() / 2).map_or(0.0, |it| it.abs());
        (bias + errors.into_iter().fold(0.0, f64::max)).exp()
    }

    /// The lines of `[parameters]` for the resonances, their ranges, and the plant's formula in them.
    fn factored(&self, period: f64, warnings: &mut Vec<String>) -> (String, Vec<[f64; 3]>, String) {
        let (Ratio { mut num, mut den }, poles) =
            (self.plant.rescale(period), resonances(&self.plant.den));
        let (mut lines, mut ranges, mut factors) = (String::new(), Vec::new(), String::new());
        let mut rest = numeric::roots(&self.plant.den);
        for (k, pole) in poles.iter().enumerate() {
            let name =
                if poles.len() == 1 { "resonance".into() } else { format!("resonance_{}", k + 1) };
            let wanted = (self.pole_doubt)(*pole).exp();
            if wanted > RESONANCE_RATIOS.1 {
                warnings.push(format!(
                    "the data leave `{name}` too uncertain for its range to cover it"
                ));
            }
            let (ratio, omega) =
                (wanted.max(RESONANCE_RATIOS.0).min(RESONANCE_RATIOS.1), pole.norm() / period);
            // Four figures may be off by a 2000th.
            let range = [
                rounded(omega / ratio / 1.0005, 4),
                rounded(omega, 10),
                rounded(omega * ratio * 1.0005, 4),
            ];
            let [min, nominal, max] = range;
            let _ = writeln!(
                lines,
                "{name} = {{ min = {min:?}, max = {max:?}, nominal = {nominal:?}, unit = \"rad/s\" }}"
            );
            let width = 2.0 * numeric::damping(*pole);
            let (sign, width) = (if width < 0.0 { '-' } else { '+' }, figures(width.abs(), 10));
            let _ = write!(factors, " * {name}^2 / (s^2 {sign} {width}*{name}*s + {name}^2)");
            num.iter_mut().for_each(|it| *it /= omega * omega);
            ranges.push(range);
            for root in [*pole, pole.conj()] {
                rest.sort_by(|a, b| (b - root).norm().total_cmp(&(a - root).norm()));
                rest.pop();
            }
            den = with_roots(rest.iter().map(|root| root / period));
        }
        let below =
            if den.len() > 1 { format!(" / ({})", formula(&den, 12)) } else { String::new() };
        (lines, ranges, format!("gain * ({}){below}{factors}", formula(&num, 12)))
    }

    /// The file for a crossover in radians per sample.
    pub fn write(&self, name: &str, period: f64, crossover: f64) -> DesignFile {
        let (mut warnings, wanted) = (self.warnings.clone(), self.gain_doubt(crossover));
        if wanted > GAIN_RATIOS.1 {
            warnings.push(
                "the data leave the model too uncertain for the range of `gain` to cover it".into(),
            );
        }
        let ratio = (100.0 * wanted.max(GAIN_RATIOS.0).min(GAIN_RATIOS.1)).ceil() / 100.0;
        let gain = ((100.0 / ratio).floor() / 100.0, ratio);
        let (lines, resonances, tf) = self.factored(period, &mut warnings);

        let name: String = name
            .chars()
            .take(60)
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .collect();
        let prefix =
            if name.starts_with(|c: char| c.is_ascii_alphabetic()) { "" } else { "plant_" };
        let mut text = format!("# {}.\n", self.comments[0]);
        warnings.iter().for_each(|warning| _ = writeln!(text, "# Warning: {warning}."));
        let _ = write!(
            text,
            "version = 2\nname = \"{prefix}{name}\"\n\n\
             [parameters]\n# Each range covers {COVERAGE} standard errors; the gain's, around crossover.\n\
             gain = {{ min = {}, max = {}, nominal = 1 }}\n{lines}\n[plant]\n# {}.\ntf = \"{tf}\"\n",
            gain.0, gain.1, self.comments[1]
        );
        if self.delay > 0.0 {
            let wanted = if self.delay * crossover > LONG_DELAY { 2 } else { 1 };
            let pade = (HIGHEST_ORDER - 1 - self.plant.order()).min(wanted);
            let _ = writeln!(text, "delay = {}\npade = {pade}", figures(self.delay * period, 12));
        }
        let (crossover, rate) = (rounded(crossover / period, 2), figures(1.0 / period, 12));
        let _ = write!(
            text,
            "{}\n[weights]\ncrossover = {crossover:?}\n\n[controller]\nsample_rate = {rate}\n",
            self.tables
        );
        DesignFile { text, gain, resonances, crossover, warnings }
    }
}
