//! What `identify` prints about a frequency response.

use std::f64::consts::TAU;
use std::fmt::Write;
use std::path::PathBuf;

use loopsmith_control::identify::{DesignFile, Form, Response, ResponseFit, formula};
use loopsmith_math::number::figures;
use loopsmith_math::numeric;
use num_complex::Complex64;
use serde_json::{Value, json};

use crate::files::response::Table;

/// The most candidates in the summary; the JSON has all.
const LISTED: usize = 5;

/// All that the command found.
pub(super) struct Findings {
    pub table: Table,
    pub response: Response,
    /// The recommended one first.
    pub fits: Vec<ResponseFit>,
    pub design: Option<(PathBuf, DesignFile)>,
    pub warnings: Vec<String>,
}

/// The real roots and the upper one of each pair, by rising frequency.
fn roots(polynomial: &[f64]) -> Vec<Complex64> {
    /// A root is real if its imaginary part is below this share of it.
    const REAL: f64 = 1e-6;
    let real =
        |root: Complex64| if root.im.abs() <= REAL * root.norm() { root.re.into() } else { root };
    let mut roots: Vec<Complex64> =
        numeric::roots(polynomial).into_iter().map(real).filter(|it| it.im >= 0.0).collect();
    roots.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
    roots
}

fn orders_json(Form { poles, zeros, integrators, delayed }: Form) -> Value {
    json!({ "poles": poles, "zeros": zeros, "integrators": integrators, "dead_time": delayed })
}

fn tf(fit: &ResponseFit, count: usize) -> String {
    let plant = fit.plant();
    format!("({}) / ({})", formula(&plant.num, count), formula(&plant.den, count))
}

/// In dB and in degrees.
fn rms(fit: &ResponseFit) -> [f64; 2] {
    [fit.rms[0] * 20.0 / 10_f64.ln(), fit.rms[1].to_degrees()]
}

impl Findings {
    pub(super) fn json(&self) -> Value {
        let (fit, plant, (low, high)) = (&self.fits[0], self.fits[0].plant(), self.response.band());
        let falling = |p: &[f64]| p.iter().rev().copied().collect::<Vec<_>>();
        let root = |it: &Complex64| json!({ "re": it.re, "im": it.im, "frequency": it.norm(), "damping": numeric::damping(*it) });
        let pole = |it: &Complex64| {
            let mut json = root(it);
            json["frequency_error"] =
                json!(if it.norm() == 0.0 { 0.0 } else { it.norm() * fit.pole_error(*it) });
            json
        };
        let candidate = |it: &ResponseFit| json!({ "orders": orders_json(it.form()), "fit_percent": it.fit_percent(), "criterion": it.information });
        let mut json = json!({
            "columns": self.table.columns.each_ref().map(|(name, unit)| json!({ "name": name, "unit": unit })),
            "points": self.response.points().count(),
            "band": [low, high],
            "orders": orders_json(fit.form()),
            "tf": tf(fit, 12),
            "num": falling(&plant.num),
            "den": falling(&plant.den),
            "delay": fit.delay(),
            "delay_error": fit.delay_error(),
            "poles": roots(&plant.den).iter().map(pole).collect::<Value>(),
            "zeros": roots(&plant.num).iter().map(root).collect::<Value>(),
            "fit_percent": fit.fit_percent(),
            "rms": { "gain_db": rms(fit)[0], "phase_deg": rms(fit)[1] },
            "global": false,
            "method": "local",
            "candidates": self.fits.iter().map(candidate).collect::<Value>(),
            "warnings": self.warnings,
        });
        if let Some((path, design)) = &self.design {
            json["design"] = json!({
                "file": path.to_string_lossy(),
                "gain": [design.gain.0, design.gain.1],
                "resonances": design.resonances,
                "crossover": design.crossover,
                "fit_percent": fit.fit_percent(),
            });
        }
        json
    }

    pub(super) fn summary(&self) -> String {
        let (fit, plant) = (&self.fits[0], self.fits[0].plant());
        let columns =
            self.table.columns.each_ref().map(|(name, unit)| format!("`{name}` as {unit}"));
        let mut text = format!(
            "read        {} points: {}\n\n",
            self.response.points().count(),
            columns.join(", ")
        );
        let _ = writeln!(text, "{} models, the best first:", self.fits.len());
        let _ = writeln!(text, "  poles  at 0  zeros  dead time    fit  criterion above best");
        for each in self.fits.iter().take(LISTED) {
            let Form { poles, zeros, integrators, delayed } = each.form();
            let (delayed, above) =
                (if delayed { "yes" } else { "no" }, each.information - fit.information);
            let _ = writeln!(
                text,
                "{poles:7}{integrators:6}{zeros:7}{delayed:>11}{:6.1}%{above:22.1}",
                each.fit_percent()
            );
        }
        let _ = writeln!(text, "\nmodel       {}", tf(fit, 6));
        if fit.form().delayed {
            let _ = writeln!(
                text,
                "dead time   {} ± {} s",
                figures(fit.delay(), 4),
                figures(fit.delay_error(), 2)
            );
        }
        for (name, polynomial) in [("pole", &plant.den), ("zero", &plant.num)] {
            for root in roots(polynomial) {
                let size = root.norm();
                let error = match name == "pole" && size > 0.0 {
                    true => format!(" ± {}", figures(size * fit.pole_error(root), 2)),
                    false => String::new(),
                };
                let (name, kind) = match root {
                    _ if root.im > 0.0 => (
                        format!("{name} pair"),
                        format!(", damping {}", figures(numeric::damping(root), 3)),
                    ),
                    _ if root.re > 0.0 => (name.into(), ", right of the axis".into()),
                    _ => (name.into(), String::new()),
                };
                let _ = writeln!(
                    text,
                    "{name:12}{}{error} rad/s ({} Hz){kind}",
                    figures(size, 5),
                    figures(size / TAU, 4)
                );
            }
        }
        let [gain, phase] = rms(fit).map(|it| figures(it, 2));
        let _ = writeln!(
            text,
            "fit         {:.1}%: rms {gain} dB and {phase}°, at a local minimum",
            fit.fit_percent()
        );
        if let Some((path, design)) = &self.design {
            let _ = writeln!(
                text,
                "wrote       {}, with a crossover at {} rad/s",
                path.display(),
                design.crossover
            );
        }
        text
    }
}
