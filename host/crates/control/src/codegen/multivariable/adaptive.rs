//! The part of a multivariable module that adapts: `Adaptive` and its two halves.

use loopsmith_core::multivariable::MAX_CHANNELS;
use loopsmith_core::multivariable::adaptive::{Coefficient, Stream, Tap};

use crate::chip::multivariable::{Chip, Lessons};
use crate::codegen::adaptive::{Parts, assemble, body, constants};
use crate::codegen::expression::{lines, literal};
use crate::codegen::fill;

/// The types and their constants. `names` are the fields of the parameters, and `limits` a plain loop's methods for those.
pub(super) fn adaptive(lessons: &Lessons, names: &[String], limits: &str) -> String {
    let (learning, [block, window]) = (lessons.learning(), lessons.triangles());
    let stream = |Stream { scale, derivatives }: &Stream| {
        format!("Stream {{ scale: {}, derivatives: {derivatives:#b} }}", literal(*scale))
    };
    let tap = |Tap { input, lag, stream: own }: &Tap| {
        format!("Tap {{ input: {input}, lag: {}, stream: {} }}", literal(*lag), stream(own))
    };
    let coefficient = |it: &Coefficient| format!("{it:?}").replace("side: ", "side: Side::");
    let common = lines("            ", constants(&learning.common));
    let fields = [
        ("common", format!("loopsmith_core::Learning {{\n{common}        }}")),
        ("inputs", learning.inputs.to_string()),
        ("outputs", slice(learning.outputs.iter().map(stream))),
        ("tracked", format!("&{:?}", learning.tracked)),
        ("taps", slice(learning.taps.iter().map(tap))),
        ("coefficients", slice(learning.coefficients.iter().map(coefficient))),
    ];
    // The watcher has to know of new limits and of what was applied. The rest is the loop's alone.
    let limits = ["limits", "is_limited", "set_length", "length"].iter().fold(
        limits.to_owned(),
        |text, method| {
            text.replace(&format!("self.0.{method}("), &format!("self.0.running.{method}("))
        },
    );
    let sizes = [learning.common.order(), learning.taps.len(), learning.signals(), block, window];
    let (statements, units) = body(&lessons.units, names);
    let parts = Parts {
        types: ["setpoint: Setpoints, measured: Outputs", "Inputs", "(Tuning, Signals)"],
        templates: [
            include_str!("templates/adaptive_new.rs.in"),
            include_str!("templates/adaptive_running.rs.in"),
            include_str!("templates/gathering.rs.in"),
            include_str!("templates/following.rs.in"),
        ],
        values: &[
            ("LIMITS", &limits),
            ("WATCHER_SIZES", &sizes.map(|size| size.to_string()).join(", ")),
            ("TRIANGLES", &format!("{block}, {window}")),
            ("UNITS", &format!("{statements}    padded(&{units})\n")),
            ("SETTINGS", &lines("        ", fields)),
        ],
        triangles: [block, window],
        coefficients: &lessons.coefficients,
    };
    assemble(&learning.common, names, &parts)
}

fn slice(items: impl Iterator<Item = String>) -> String {
    format!(
        "&[\n{}        ]",
        items.map(|item| format!("            {item},\n")).collect::<String>()
    )
}

/// Bounds in 32-bit words on the loop's half, the learner and evidence, which the C shim checks as it compiles.
fn words(lessons: &Lessons, parameters: usize, loop_words: usize) -> [usize; 3] {
    let (learning, [block, window]) = (lessons.learning(), lessons.triangles());
    let (order, taps, evidence) =
        (learning.common.order(), learning.taps.len(), block + window + 8);
    let signals = learning.signals() + (9 + taps) * order + 16 * taps + 64;
    let watcher = evidence + block + window + signals + 96;
    [loop_words + watcher, block + 6 * parameters + learning.common.unknowns + 22, evidence]
}

/// What the C header, or else the shim, has of `Adaptive`. `limits` is the template of the functions for those,
/// `values` fill the templates, and the words are those of a tuning and of a plain loop.
pub(super) fn in_c(
    chip: &Chip,
    is_header: bool,
    (prefix, limits): (&str, &str),
    values: &[(&str, &str)],
    [tuning, loop_words]: [usize; 2],
) -> String {
    let Some(lessons) = &chip.lessons else { return String::new() };
    let [main, running, knowing] = if is_header {
        [
            include_str!("../templates/header_adaptive.h.in"),
            include_str!("templates/header_running.h.in"),
            include_str!("../templates/header_knowing.h.in"),
        ]
    } else {
        [
            include_str!("../templates/shim_adaptive.rs.in"),
            include_str!("templates/shim_running.rs.in"),
            include_str!("../templates/shim_knowing.rs.in"),
        ]
    };
    let functions = |suffix: &str, in_rust: &str, templates: &[&str]| {
        let stem = format!("{prefix}_{suffix}");
        let own = [("f", stem.as_str()), ("TYPE", if is_header { &stem } else { in_rust })];
        fill(&templates.concat(), &[values, &own].concat())
    };
    let halves = functions("adaptive_loop", "AdaptiveLoop", &[running, limits])
        + &functions("learner", "Learner", &[knowing]);
    let [half, learner, evidence] = words(lessons, chip.axes.len(), loop_words);
    let own: [(&str, &str); 7] = [
        ("WHOLE", &functions("adaptive", "Adaptive", &[running, limits, knowing])),
        ("HALVES", &halves),
        ("ADAPTIVE_WORDS", &(half + learner).to_string()),
        ("HALF_WORDS", &half.to_string()),
        ("LEARNER_WORDS", &learner.to_string()),
        ("EVIDENCE_WORDS", &evidence.to_string()),
        ("ADVICE_WORDS", &(tuning + MAX_CHANNELS + 2).to_string()),
    ];
    fill(main, &[values, &own].concat())
}
