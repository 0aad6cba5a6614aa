//! What `loopsmith verify --exhaustive` says.

use loopsmith_control::model::Symbols;
use loopsmith_control::verify::exhaustive::Exhaustive;
use loopsmith_math::number::figures;
use serde_json::{Value, json};

use super::design_file::DesignFile;
use super::verify::bound;
use crate::report::review::Findings;

const TOPIC: &str = "Every f32 value";

/// Adds its statements, and a warning unless it passed.
pub fn state(findings: &mut Findings, symbols: &Symbols, found: &Exhaustive) {
    let Exhaustive { values, run, refused, .. } = *found;
    let name = &symbols.parameters[found.parameter].name;
    // Fewer digits could name the value beside it.
    let at = |point: &[f64]| format!("at {name} = {}", point[found.parameter] as f32);
    let share = if run == values { "all".into() } else { format!("{run} of the") };
    let refusals = (found.refused_at.as_ref())
        .map_or("none".into(), |point| format!("{refused}, the first {}", at(point)));
    let mut statement = format!(
        "the chip's retune ran at {share} {values} values of {name}, and refused {refusals}"
    );
    if let Some(point) = &found.worst_at {
        statement += &format!(
            "; at the frequencies tried, its response is off by at most {} {}, where {} is allowed",
            figures(found.worst_error, 2),
            at(point),
            figures(found.allowance, 2)
        );
    }
    findings.sampled.push((TOPIC, statement));
    let fault = match (&found.refused_at, &found.worst_at) {
        (Some(point), _) => format!("the chip refuses to retune {}", at(point)),
        (_, Some(point)) if found.worst_error > found.allowance => {
            format!("f32 puts the controller's response past its allowance {}", at(point))
        }
        _ if run < values => "the time ran out before every f32 value was run".into(),
        _ => return,
    };
    let faults: Vec<String> = findings.warning.take().into_iter().chain([fault]).collect();
    findings.warning = Some(faults.join("; "));
}

pub fn to_json(file: &DesignFile<impl AsRef<Symbols>>, found: &Exhaustive) -> Value {
    let named = |point: &Option<Vec<f64>>| point.as_ref().map(|point| file.named(point));
    json!({
        "passed": found.passed(),
        "values": found.values,
        "run": found.run,
        "refused": found.refused,
        "refused_at": named(&found.refused_at),
        "worst_error": bound(found.worst_error),
        "worst_at": named(&found.worst_at),
        "allowance": found.allowance,
    })
}
