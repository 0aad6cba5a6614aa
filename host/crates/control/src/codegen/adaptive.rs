//! The part of a module that adapts: `Adaptive` and its two halves.

use loopsmith_core::Learning;

use super::expression::{lines, list, literal, literals, print, range};
use super::fill;
use crate::chip::{Chip, Lessons};
use crate::model::program::Program;

/// What differs between the `Adaptive` of a single loop and that of a multivariable one.
pub(super) struct Parts<'a> {
    /// The arguments of a step, its result, and what a retune hands to the loop.
    pub types: [&'a str; 3],
    /// The templates of `new`, of the methods that run the loop, and of the private code before and after the learner's.
    pub templates: [&'a str; 4],
    /// Values for those.
    pub values: &'a [(&'a str, &'a str)],
    /// The numbers in the triangles of a block and of a window.
    pub triangles: [usize; 2],
    pub coefficients: &'a Program,
}

/// The types and their constants. `names` are the fields of the parameters, and `limits` the methods for those.
pub(super) fn adaptive(chip: &Chip, lessons: &Lessons, names: &[String], limits: &str) -> String {
    let (learning, shape) = (&lessons.settings, chip.settings.shape);
    let (order, terms, [block, window]) = (learning.order(), learning.terms(), lessons.triangles());
    let loop_sizes = [shape.order, shape.pre_order, shape.post_order, order, terms, block, window];
    let parts = Parts {
        types: ["setpoint: f32, measured: f32", "f32", "Tuning"],
        templates: [
            include_str!("templates/adaptive_new.rs.in"),
            include_str!("templates/running.rs.in"),
            include_str!("templates/gathering.rs.in"),
            include_str!("templates/following.rs.in"),
        ],
        values: &[
            ("LIMITS", limits),
            ("LOOP_SIZES", &loop_sizes.map(|size| size.to_string()).join(", ")),
            ("SETTINGS", &lines("    ", constants(learning))),
        ],
        triangles: [block, window],
        coefficients: &lessons.coefficients,
    };
    assemble(learning, names, &parts)
}

/// The fields of a [`Learning`].
pub(super) fn constants<const F: usize, const E: usize>(
    learning: &Learning<F, E>,
) -> [(&'static str, String); 14] {
    let (Learning { poles, zeros, samples, unknowns, .. }, order) = (*learning, learning.order());
    let places = &learning.places[..unknowns];
    [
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
    ]
}

/// `Adaptive` and its halves, from the parts for one kind of loop.
pub(super) fn assemble<const F: usize, const E: usize>(
    learning: &Learning<F, E>,
    names: &[String],
    parts: &Parts<'_>,
) -> String {
    let (unknowns, [block, window]) = (learning.unknowns, parts.triangles);
    let unknown = || learning.places[..unknowns].iter().map(|place| &names[*place]);
    let knowing = |field: &str| fill(include_str!("templates/knowing.rs.in"), &[("AT", field)]);
    let (statements, coefficients) = body(parts.coefficients, names);
    let common: [(&str, &str); 5] = [
        ("LEARNER_SIZES", &format!("{unknowns}, {}, {block}", names.len())),
        ("SIZES", &format!("{}, {unknowns}", learning.order())),
        ("COUNT", &names.len().to_string()),
        ("TERMS", &parts.coefficients.outputs.len().to_string()),
        ("COEFFICIENTS", &format!("{statements}    {coefficients}\n")),
    ];
    let [new, running, gathering, following] =
        parts.templates.map(|template| fill(template, &[&common, parts.values].concat()));
    let values: [(&str, &str); 12] = [
        ("UNKNOWNS", &unknown().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(" and ")),
        ("NOMINALS", &unknown().map(|name| format!("{name}: p.{name}, ")).collect::<String>()),
        ("SIGNALS", parts.types[0]),
        ("COMMANDS", parts.types[1]),
        ("TUNING", parts.types[2]),
        ("NEW", &new),
        ("RUNNING", &running),
        ("GATHERING", &gathering),
        ("FOLLOWING", &following),
        ("WHOLE_KNOWING", &knowing("1")),
        ("KNOWING", &knowing("0")),
        ("EVIDENCE_SIZES", &format!("{block}, {window}")),
    ];
    fill(include_str!("templates/adaptive.rs.in"), &values)
}

/// The statements of a program whose inputs are the fields of `p`, and the list of its outputs.
pub(super) fn body(program: &Program, names: &[String]) -> (String, String) {
    let inputs: Vec<String> = names.iter().map(|name| format!("p.{name}")).collect();
    let (statements, outputs) = print(program, &inputs, "    ");
    (statements, list(outputs))
}

/// Bounds in 32-bit words on the loop's half, the learner and evidence, which the C shim checks as it compiles.
pub(super) fn words(chip: &Chip, lessons: &Lessons, loop_words: usize) -> [usize; 3] {
    let (learning, [block, window]) = (&lessons.settings, lessons.triangles());
    let evidence = block + window + 8;
    let gatherer = evidence + block + window + 8 * learning.order() + learning.terms() + 70;
    [loop_words + gatherer + 14, block + 6 * chip.axes.len() + learning.unknowns + 22, evidence]
}
