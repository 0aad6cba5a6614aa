//! A design's C99 header, and the Rust shim that its static library is built from.

use super::adaptive;
use super::expression::literal;
use super::fill;
use super::names::{comment, fields, identifier};
use super::rust::describe;
use crate::chip::Chip;
use crate::codegen::MARK;
use crate::model::{Design, Symbols};

/// The parts of the header or of the shim. `limits`, `running` and `knowing` serve several types.
#[derive(Clone, Copy)]
struct Templates {
    main: &'static str,
    output: &'static str,
    step: &'static str,
    limits: &'static str,
    adaptive: &'static str,
    running: &'static str,
    knowing: &'static str,
    estimator: &'static str,
}

/// The header and the shim of any design, with keys for what depends on its kind.
pub(super) const MAIN: [&str; 2] =
    [include_str!("templates/header.h.in"), include_str!("templates/shim.rs.in")];

const HEADER: Templates = Templates {
    main: MAIN[0],
    output: "float",
    step: include_str!("templates/header_step.h.in"),
    limits: include_str!("templates/header_limits.h.in"),
    adaptive: include_str!("templates/header_adaptive.h.in"),
    running: include_str!("templates/header_running.h.in"),
    knowing: include_str!("templates/header_knowing.h.in"),
    estimator: include_str!("templates/header_estimator.h.in"),
};

const SHIM: Templates = Templates {
    main: MAIN[1],
    output: "f32",
    step: include_str!("templates/shim_step.rs.in"),
    limits: include_str!("templates/shim_limits.rs.in"),
    adaptive: include_str!("templates/shim_adaptive.rs.in"),
    running: include_str!("templates/shim_running.rs.in"),
    knowing: include_str!("templates/shim_knowing.rs.in"),
    estimator: include_str!("templates/shim_estimator.rs.in"),
};

/// What a C program needs of a design.
pub struct CInterface {
    /// What every name starts with.
    pub prefix: String,
    /// The text of the header.
    pub header: String,
    /// The root of a crate whose module `design` is the generated Rust.
    pub shim: String,
}

impl CInterface {
    /// The interface of `chip`, which is the firmware of `design`.
    pub fn new(design: &Design, chip: &Chip) -> Self {
        let preamble = Preamble::new(design.name(), design, &chip.nominal, chip.sample_rate);
        let prefix = &preamble.prefix;
        // Bounds in 32-bit words, which the shim checks as it compiles.
        let shape = chip.settings.shape;
        let states = shape.order + shape.pre_order + shape.post_order;
        let tuning = 4 * states + 14;
        let estimator = chip.estimation.as_ref().map(|estimation| {
            let unknowns = estimation.unknowns.len();
            2 * estimation.settings.filter_order + unknowns * (unknowns + 2) + chip.axes.len() + 12
        });
        let loop_words = tuning + states + shape.pre_order + 28;
        let [half, learner, evidence] = chip
            .estimation
            .as_ref()
            .map_or([0; 3], |estimation| adaptive::words(chip, &estimation.lessons, loop_words));
        let sizes: [(&str, &str); 8] = [
            ("TUNING_WORDS", &tuning.to_string()),
            ("LOOP_WORDS", &loop_words.to_string()),
            ("ADAPTIVE_WORDS", &(half + learner).to_string()),
            ("HALF_WORDS", &half.to_string()),
            ("LEARNER_WORDS", &learner.to_string()),
            ("EVIDENCE_WORDS", &evidence.to_string()),
            ("ADVICE_WORDS", &(tuning + 2).to_string()),
            ("ESTIMATOR_WORDS", &estimator.unwrap_or(0).to_string()),
        ];
        let values = [preamble.values(), sizes.into()].concat();
        let whole = |templates: &Templates, types: [&str; 4]| {
            let [plain, adaptive, half, learner] = [0, 1, 2, 3].map(|i| {
                let functions = prefix.clone() + ["", "_adaptive", "_adaptive_loop", "_learner"][i];
                let (values, name) = (&values, types[i]);
                move |text| {
                    fill(text, &[&values[..], &[("f", &functions), ("TYPE", name)]].concat())
                }
            });
            let Templates { main, running, knowing, .. } = *templates;
            let limits = if chip.settings.is_limited() { templates.limits } else { "" };
            let optional = estimator.map_or(String::new(), |_| {
                let whole = [running, limits, knowing].map(&adaptive).concat();
                let halves = half(running) + &half(limits) + &learner(knowing);
                fill(
                    templates.adaptive,
                    &[&values[..], &[("WHOLE", &whole), ("HALVES", &halves)]].concat(),
                ) + &plain(templates.estimator)
            });
            let parts: [(&str, &str); 5] = [
                ("SIGNALS", ""),
                ("OUTPUT", templates.output),
                ("STEP", &plain(templates.step)),
                ("LIMITS", &plain(limits)),
                ("ESTIMATOR", &optional),
            ];
            fill(main, &[&values[..], &parts].concat())
        };
        let types =
            ["loop", "adaptive", "adaptive_loop", "learner"].map(|name| format!("{prefix}_{name}"));
        let header = whole(&HEADER, types.each_ref().map(String::as_str));
        let shim = whole(&SHIM, ["Loop", "Adaptive", "AdaptiveLoop", "Learner"]);
        Self { prefix: prefix.clone(), header, shim }
    }
}

/// What the header of any design says of its name, its rate and its parameters.
pub(super) struct Preamble {
    pub prefix: String,
    values: [(&'static str, String); 7],
}

impl Preamble {
    pub fn new(
        name: &str,
        design: &impl AsRef<Symbols>,
        nominal: &[f32],
        sample_rate: f32,
    ) -> Self {
        let prefix = identifier(name).trim_end_matches('_').to_owned();
        let mut members: String = fields(design)
            .iter()
            .enumerate()
            .map(|(i, name)| format!("    float {name}; /* {} */\n", describe(design, i)))
            .collect();
        let mut nominal: Vec<String> = nominal.iter().map(|value| literal(*value) + "f").collect();
        if nominal.is_empty() {
            (members, nominal) = (
                "    float unused; /* This design has none, and C has no empty struct. */\n".into(),
                vec!["0.0f".into()],
            );
        }
        let values = [
            ("MARK", MARK.into()),
            ("NAME", comment(name)),
            ("p", prefix.clone()),
            ("P", prefix.to_uppercase()),
            ("RATE", literal(sample_rate)),
            ("FIELDS", members),
            ("NOMINAL", nominal.join(", ")),
        ];
        Self { prefix, values }
    }

    /// Each key of the templates, and its text.
    pub fn values(&self) -> Vec<(&str, &str)> {
        self.values.iter().map(|(key, value)| (*key, value.as_str())).collect()
    }
}
