//! A design's C99 header, and the Rust shim that its static library is built from.

use super::expression::literal;
use super::fill;
use super::names::{comment, fields, identifier};
use super::rust::describe;
use crate::chip::Chip;
use crate::codegen::MARK;
use crate::model::Design;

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
        let prefix = identifier(design.name()).trim_end_matches('_').to_owned();
        // Bounds in 32-bit words, which the shim checks as it compiles.
        let shape = chip.settings.shape;
        let states = shape.order + shape.pre_order + shape.post_order;
        let tuning = 4 * states + 14;
        let estimator = chip.estimation.as_ref().map(|estimation| {
            let unknowns = estimation.unknowns.len();
            2 * estimation.settings.filter_order + unknowns * (unknowns + 2) + chip.axes.len() + 12
        });
        let mut members: String = fields(design)
            .iter()
            .enumerate()
            .map(|(i, name)| format!("    float {name}; /* {} */\n", describe(design, i)))
            .collect();
        let mut nominal: Vec<String> =
            chip.nominal.iter().map(|value| literal(*value) + "f").collect();
        if nominal.is_empty() {
            (members, nominal) = (
                "    float unused; /* This design has none, and C has no empty struct. */\n".into(),
                vec!["0.0f".into()],
            );
        }
        let values: [(&str, &str); 10] = [
            ("MARK", MARK),
            ("NAME", &comment(design.name())),
            ("p", &prefix),
            ("P", &prefix.to_uppercase()),
            ("RATE", &literal(chip.sample_rate)),
            ("FIELDS", &members),
            ("NOMINAL", &nominal.join(", ")),
            ("TUNING_WORDS", &tuning.to_string()),
            ("LOOP_WORDS", &(tuning + states + shape.pre_order + 28).to_string()),
            ("ESTIMATOR_WORDS", &estimator.unwrap_or(0).to_string()),
        ];
        let whole = |main: &str, limits: &str, optional: &str| {
            let limits =
                if chip.settings.is_limited() { fill(limits, &values) } else { String::new() };
            let optional = estimator.map_or(String::new(), |_| fill(optional, &values));
            fill(main, &[&values[..], &[("LIMITS", &limits), ("ESTIMATOR", &optional)]].concat())
        };
        let header = whole(
            include_str!("templates/header.h.in"),
            include_str!("templates/header_limits.h.in"),
            include_str!("templates/header_estimator.h.in"),
        );
        let shim = whole(
            include_str!("templates/shim.rs.in"),
            include_str!("templates/shim_limits.rs.in"),
            include_str!("templates/shim_estimator.rs.in"),
        );
        Self { prefix: prefix.clone(), header, shim }
    }
}
