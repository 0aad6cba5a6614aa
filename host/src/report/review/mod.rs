//! The report on a design: one page for a reviewer, which needs no network and runs no script.

mod cost;
pub(crate) mod figures;
mod findings;
pub(crate) mod multivariable;
mod running;
mod subject;

pub use cost::Cost;
pub(crate) use findings::Findings;
use loopsmith_control::codegen::MARK;
use loopsmith_control::verify::Verification;
use loopsmith_math::number::nearest;
use maud::{DOCTYPE, Markup, PreEscaped, html};
pub use subject::Outline;

/// The browser is told to load nothing and to run nothing.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

/// What a report is about.
pub(crate) struct Review<'a> {
    pub design: &'a Outline<'a>,
    /// The design file's text.
    pub source: &'a str,
    pub verification: &'a Verification,
    pub findings: &'a Findings,
    pub cost: Option<&'a Cost>,
}

fn statements(rows: &[(&str, String)]) -> Markup {
    html! { dl { @for (topic, statement) in rows { dt { (topic) } dd { (statement) } } } }
}

impl Review<'_> {
    pub fn to_html(&self, figures: Vec<figures::Captioned>) -> String {
        let Self { design, verification, findings, .. } = self;
        let verdict = verification.verdict.name();
        let title = format!(
            "{}{}{}: {}",
            verdict[..1].to_uppercase(),
            &verdict[1..],
            findings.caveat,
            design.name
        );
        let page = html! {
            (DOCTYPE)
            (PreEscaped(format!("\n<!-- {MARK} -->\n")))
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    title { (title) }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    header.(verdict).warned[findings.warning.is_some() && verdict == "proved"] {
                        h1 { (title) }
                        p { (findings.headline) }
                        @if let Some(warning) = &findings.warning { p { strong { (warning) } } }
                    }
                    @for (heading, rows) in findings.lists() {
                        section { h2 { (heading) } (statements(rows)) }
                    }
                    @if !design.symbols.parameters.is_empty() { (self.parameters()) }
                    @for figure in figures {
                        section {
                            h2 { (figure.heading) }
                            figure aria-label=(figure.heading) {
                                @if let Some(svg) = figure.svg { (PreEscaped(svg)) }
                                figcaption { (figure.caption) }
                            }
                        }
                    }
                    section {
                        h2 { "Cost on the chip" }
                        @match self.cost {
                            Some(cost) => (statements(&cost.0)),
                            None => p.note { "Not measured. Give the JSON of " code { "loopsmith hil" } " to " code { "--measured" } "." },
                        }
                    }
                    section.source { h2 { "The design file" } pre { (self.source) } }
                    footer {
                        "“Proved” means exact arithmetic, or intervals and Taylor models with every rounding error bounded. "
                        "“Sampled” says nothing of the points in between. loopsmith " (env!("CARGO_PKG_VERSION")) "."
                    }
                }
            }
        };
        page.into_string()
    }

    fn parameters(&self) -> Markup {
        let short = |value| loopsmith_math::number::figures(nearest(value), 9);
        html! {
            section {
                h2 { "The box" }
                table {
                    tr { @for heading in ["Parameter", "Least", "Nominal", "Greatest", "Worst at", "Unit"] { th { (heading) } } }
                    @for (parameter, worst) in self.design.symbols.parameters.iter().zip(&self.verification.proof.worst_at) {
                        tr {
                            td { (parameter.name) }
                            @for value in [&parameter.min, &parameter.nominal, &parameter.max, worst] { td { (short(value)) } }
                            td { (parameter.unit.as_deref().unwrap_or("")) }
                        }
                    }
                }
            }
        }
    }
}
