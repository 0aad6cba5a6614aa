//! What `identify` prints.

use std::fmt::Write;
use std::path::PathBuf;

use loopsmith_control::identify::{Comparison, Criterion, Errors, Fit, LogDesign, Orders, Score};
use loopsmith_math::number::figures;
use serde_json::{Value, json};

/// The most candidates in the summary; the JSON has all.
const LISTED: usize = 10;

/// All that the command found.
pub(super) struct Findings<'a> {
    pub fit: &'a Fit,
    pub comparison: Option<&'a Comparison>,
    /// On the first rows of the fit's own data.
    pub own_score: Option<Score>,
    /// On the validation data: of the fit, and then of each one compared.
    pub scores: Vec<Score>,
    pub design: Option<(PathBuf, LogDesign)>,
    pub warnings: Vec<String>,
}

/// The bound of a fit that has one.
fn bound(fit: &Fit) -> Option<f64> {
    (fit.criterion == Criterion::Equation).then_some(fit.sse_lower_bound)
}

fn orders_json(Orders { na, nb, degree, delay, offset }: Orders) -> Value {
    json!({ "na": na, "nb": nb, "degree": degree, "delay": delay, "offset": offset })
}

fn score_json(score: &Score) -> Value {
    let errors = |errors: Errors| json!({ "rms": errors.rms, "fit_percent": errors.fit_percent });
    json!({
        "rows": score.rows,
        "one_step": errors(score.one_step),
        "simulation": score.simulation.map(errors),
        "autocorrelation": score.correlation,
    })
}

fn score_text(errors: Option<Errors>) -> String {
    errors.map_or("diverges".into(), |errors| {
        format!("rms {}, fit {:.1}%", figures(errors.rms, 4), errors.fit_percent)
    })
}

impl Findings<'_> {
    pub(super) fn json(&self) -> Value {
        let (fit, model) = (&self.fit, &self.fit.model);
        let mut json = json!({
            "a": model.a(),
            "b": model.b(),
            "c": model.c(),
            "offset": model.offset(),
            "orders": orders_json(model.orders()),
            "rows": fit.rows,
            "sse": fit.sse,
            "sse_lower_bound": bound(fit),
            "gap": bound(fit).map(|bound| fit.sse - bound),
            "global": fit.global,
            "method": match (fit.criterion, fit.stationary_points) {
                (Criterion::Output, _) => "local",
                (_, Some(_)) => "elimination",
                (_, None) => "relaxation",
            },
            "stationary_points": fit.stationary_points,
            "identifiable": fit.determination.identifiable,
            "condition": fit.determination.condition,
            "standard_errors": fit.standard_errors.as_ref().map(|errors| {
                json!({ "a": errors.a, "b": errors.b, "c": errors.c, "offset": errors.offset })
            }),
            "own_data": self.own_score.as_ref().map(score_json),
            "warnings": self.warnings,
        });
        if let Some(score) = self.scores.first() {
            json["validation"] = score_json(score);
        }
        if let Some(comparison) = &self.comparison {
            json["recommended"] = orders_json(model.orders());
            let candidates = comparison.fits.iter().enumerate().map(|(k, fit)| {
                json!({
                    "orders": orders_json(fit.model.orders()),
                    "rows": fit.rows,
                    "sse": fit.sse,
                    "sse_lower_bound": bound(fit),
                    "bic": fit.information(),
                    "identifiable": fit.determination.identifiable,
                    "validation": self.scores.get(k + 1).map(score_json),
                })
            });
            json["candidates"] = candidates.collect();
        }
        if let Some((path, design)) = &self.design {
            json["design"] = json!({
                "file": path.to_string_lossy(),
                "conversion": if design.inverts_hold { "zoh" } else { "tustin" },
                "input_range": [design.input_range.0, design.input_range.1],
                "gain": [design.file.gain.0, design.file.gain.1],
                "resonances": design.file.resonances,
                "crossover": design.file.crossover,
                "fit": if design.criterion == Criterion::Output { "output" } else { "equation" },
                "orders": orders_json(design.orders),
                "fit_percent": design.fit_percent,
            });
        }
        json
    }

    fn table(&self, comparison: &Comparison) -> String {
        let (fits, least) = (&comparison.fits, comparison.fits[0].information());
        let mut text = format!(
            "{} models on the same {} rows, the best by BIC first:\n",
            fits.len(),
            fits[0].rows
        );
        let last = if self.scores.is_empty() { "" } else { "  validation, free simulation" };
        let _ = writeln!(text, "  na  nb  degree  delay           sse  BIC above best{last}");
        for (k, fit) in
            fits.iter().enumerate().filter(|(k, _)| *k < LISTED || *k == comparison.recommended)
        {
            let Orders { na, nb, degree, delay, .. } = fit.model.orders();
            let (sse, above) = (figures(fit.sse, 7), fit.information() - least);
            let score = self
                .scores
                .get(k + 1)
                .map_or(String::new(), |score| format!("  {}", score_text(score.simulation)));
            let note = match fit.determination.identifiable {
                _ if k == comparison.recommended => "  <- recommended",
                false => "  (not determined)",
                true => "",
            };
            let _ =
                writeln!(text, "{na:4}{nb:4}{degree:8}{delay:7}{sse:>14}{above:16.1}{score}{note}");
        }
        text + "\n"
    }

    pub(super) fn summary(&self) -> String {
        let (fit, model, errors) = (&self.fit, &self.fit.model, self.fit.standard_errors.as_ref());
        let mut text =
            self.comparison.as_ref().map_or(String::new(), |comparison| self.table(comparison));
        let Orders { na, nb, degree, delay, offset } = model.orders();
        let _ = writeln!(
            text,
            "model       na = {na}, nb = {nb}, degree {degree}, delay {delay}, on {} rows",
            fit.rows
        );
        let groups = [
            ("a", model.a().to_vec(), errors.map(|errors| errors.a.clone())),
            ("b", model.b().to_vec(), errors.map(|errors| errors.b.clone())),
            ("c", model.c(), errors.map(|errors| errors.c.clone())),
            (
                "offset",
                vec![model.offset(); usize::from(offset)],
                errors.map(|errors| vec![errors.offset]),
            ),
        ];
        for (name, values, errors) in groups.into_iter().filter(|(_, values, _)| !values.is_empty())
        {
            let error = |k: usize| {
                errors
                    .as_ref()
                    .map_or(String::new(), |errors| format!(" ± {}", figures(errors[k], 2)))
            };
            let entries: Vec<String> = values
                .iter()
                .enumerate()
                .map(|(k, value)| figures(*value, 7) + &error(k))
                .collect();
            let _ = writeln!(text, "{name:12}{}", entries.join(",  "));
        }
        let rest = bound(fit)
            .map_or("of the free run".into(), |it| format!("with lower bound {}", figures(it, 10)));
        let _ = writeln!(text, "sse         {}, {rest}", figures(fit.sse, 10));
        let _ = match (fit.global, fit.stationary_points) {
            _ if fit.criterion == Criterion::Output => {
                writeln!(
                    text,
                    "minimum     local: the best from the global fit of the equation, and from instrumental variables"
                )
            }
            (true, Some(count)) => writeln!(
                text,
                "minimum     global: the least of all real stationary points ({count}), by exact elimination"
            ),
            (true, None) => {
                writeln!(text, "minimum     global: the best of many starts meets the lower bound")
            }
            (false, _) => writeln!(
                text,
                "minimum     the best of many starts; the gap to the bound is {} of sse",
                figures(1.0 - fit.sse_lower_bound / fit.sse, 2)
            ),
        };
        let verdict = if fit.determination.identifiable { "determine" } else { "do NOT determine" };
        let _ = match fit.determination.condition {
            f64::INFINITY => writeln!(
                text,
                "data        {verdict} the model: the Hessian is not positive definite"
            ),
            condition => writeln!(
                text,
                "data        {verdict} the model; the Hessian's condition number is {}",
                figures(condition, 2)
            ),
        };
        for (name, score) in
            [("own data", self.own_score.as_ref()), ("validation", self.scores.first())]
        {
            let Some(score) = score else { continue };
            let _ = writeln!(text, "{name:12}on {} rows", score.rows);
            let _ = writeln!(text, "  one-step prediction  {}", score_text(Some(score.one_step)));
            let _ = writeln!(text, "  free simulation      {}", score_text(score.simulation));
        }
        if let Some((path, design)) = &self.design {
            let how = if design.inverts_hold { "inverting the hold" } else { "Tustin's rule" };
            let _ = writeln!(
                text,
                "wrote       {}, converted by {how}, with a crossover at {} rad/s",
                path.display(),
                design.file.crossover
            );
            let Orders { na, nb, degree, delay, .. } = design.orders;
            let error = if design.criterion == Criterion::Output {
                "free run (--fit output)"
            } else {
                "equation"
            };
            let share = design
                .fit_percent
                .map_or(String::new(), |it| format!("; it simulates {it:.1}% of the log"));
            let _ = writeln!(
                text,
                "  from the fit of the {error} with na = {na}, nb = {nb}, degree {degree}, delay {delay}{share}"
            );
        }
        text
    }
}
