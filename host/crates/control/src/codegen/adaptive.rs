//! The part of a module that adapts: `Adaptive` and its two halves.

use loopsmith_core::Learning;

use super::expression::{lines, list, literal, literals, print, range};
use super::fill;
use crate::chip::{Chip, Lessons};

/// The types and their constants. `names` are the fields of the parameters, and `limits` the methods for those.
pub(super) fn adaptive(chip: &Chip, lessons: &Lessons, names: &[String], limits: &str) -> String {
    let (learning, shape) = (&lessons.settings, chip.settings.shape);
    let Learning { poles, zeros, samples, unknowns, .. } = *learning;
    let (order, terms, [block, window]) = (learning.order(), learning.terms(), lessons.triangles());
    let places = &learning.places[..unknowns];
    let fields = [
        ("poles", poles.to_string()),
        ("zeros", zeros.to_string()),
        ("samples", samples.to_string()),
        ("period", literal(learning.period)),
        ("time_constant", literal(learning.time_constant)),
        ("filter", literals(&learning.filter[..order])),
        ("lag", literal(learning.lag)),
        ("load", literals(&learning.load[..order])),
        ("friction", format!("loopsmith_core::Friction::{:?}", learning.friction)),
        ("probe", literal(learning.probe)),
        ("unknowns", unknowns.to_string()),
        ("places", list(places.iter().map(usize::to_string))),
        ("ranges", list(learning.ranges[..unknowns].iter().map(|ends| range(*ends)))),
        ("pace", literal(learning.pace)),
    ];
    let inputs: Vec<String> = names.iter().map(|name| format!("p.{name}")).collect();
    let (statements, coefficients) = print(&lessons.coefficients, &inputs, "    ");
    let unknown = || places.iter().map(|place| &names[*place]);
    let knowing = |field: &str| fill(include_str!("templates/knowing.rs.in"), &[("AT", field)]);
    let loop_sizes = [shape.order, shape.pre_order, shape.post_order, order, terms, block, window];
    let values: [(&str, &str); 13] = [
        ("UNKNOWNS", &unknown().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(" and ")),
        ("NOMINALS", &unknown().map(|name| format!("{name}: p.{name}, ")).collect::<String>()),
        ("RUNNING", &fill(include_str!("templates/running.rs.in"), &[("LIMITS", limits)])),
        ("WHOLE_KNOWING", &knowing("1")),
        ("KNOWING", &knowing("0")),
        ("LOOP_SIZES", &loop_sizes.map(|size| size.to_string()).join(", ")),
        ("LEARNER_SIZES", &format!("{unknowns}, {}, {block}", names.len())),
        ("EVIDENCE_SIZES", &format!("{block}, {window}")),
        ("SIZES", &format!("{order}, {unknowns}")),
        ("COUNT", &names.len().to_string()),
        ("TERMS", &terms.to_string()),
        ("COEFFICIENTS", &format!("{statements}    {}\n", list(coefficients))),
        ("SETTINGS", &lines("    ", fields)),
    ];
    fill(include_str!("templates/adaptive.rs.in"), &values)
}

/// Bounds in 32-bit words on the loop's half, the learner and evidence, which the C shim checks as it compiles.
pub(super) fn words(chip: &Chip, lessons: &Lessons, loop_words: usize) -> [usize; 3] {
    let (learning, [block, window]) = (&lessons.settings, lessons.triangles());
    let evidence = block + window + 8;
    let gatherer = evidence + block + window + 8 * learning.order() + learning.terms() + 70;
    [loop_words + gatherer + 14, block + 6 * chip.axes.len() + learning.unknowns + 22, evidence]
}
