//! The C99 header and the shim of a design with several inputs or outputs.

use loopsmith_core::multivariable::{Loop, MAX_CHANNELS};

use super::channels::{Field, fields};
use crate::chip::multivariable::Chip;
use crate::codegen::c::{CInterface, MAIN, Preamble};
use crate::codegen::fill;
use crate::model::multivariable::Design;

/// The codes of the first input and of the first output; 0 is no channel.
const FIRST: [usize; 2] = [1, 1 + MAX_CHANNELS];
/// The 32-bit words of a loop beside its tuning and its state, which the host keeps in two `Vec`s.
const SUPERVISOR_WORDS: usize = (size_of::<Loop<Chip>>() - 2 * size_of::<Vec<f32>>()) / 4;

/// The parts of the header or of the shim. `limits` and `length` serve any type of loop.
struct Templates {
    main: &'static str,
    signals: &'static str,
    step: &'static str,
    limits: &'static str,
    length: &'static str,
}

const HEADER: Templates = Templates {
    main: MAIN[0],
    signals: include_str!("templates/header_signals.h.in"),
    step: include_str!("templates/header_step.h.in"),
    limits: include_str!("templates/header_limits.h.in"),
    length: include_str!("templates/header_length.h.in"),
};

const SHIM: Templates = Templates {
    main: MAIN[1],
    signals: "",
    step: include_str!("templates/shim_step.rs.in"),
    limits: include_str!("templates/shim_limits.rs.in"),
    length: include_str!("templates/shim_length.rs.in"),
};

impl CInterface {
    /// The interface of `chip`, which is the firmware of a multivariable `design`.
    pub fn multivariable(design: &Design, chip: &Chip) -> Self {
        let preamble = Preamble::new(&design.name, design, &chip.nominal, chip.sample_rate);
        let (prefix, [inputs, outputs, setpoints]) = (&preamble.prefix, fields(design));
        // Bounds in 32-bit words, which the shim checks as it compiles.
        let tuning = chip.kernels.controller.results[0].1;
        let loop_words = tuning + chip.kernels.running.states[0] + SUPERVISOR_WORDS;
        let channels = codes(&format!("{prefix}_input"), &inputs, FIRST[0])
            + &codes(&format!("{prefix}_output"), &outputs, FIRST[1]);
        let own: [(&str, &str); 8] = [
            ("INPUTS", &members(&inputs)),
            ("OUTPUTS", &members(&outputs)),
            ("SETPOINTS", &members(&setpoints)),
            ("CHANNELS", &channels),
            ("FIRST_INPUT", &FIRST[0].to_string()),
            ("FIRST_OUTPUT", &FIRST[1].to_string()),
            ("TUNING_WORDS", &tuning.to_string()),
            ("LOOP_WORDS", &loop_words.to_string()),
        ];
        let values = [preamble.values(), own.into()].concat();
        let whole = |templates: &Templates, [running, commands]: [&str; 2]| {
            let plain = |text: &str| {
                fill(text, &[&values[..], &[("f", prefix), ("TYPE", running)]].concat())
            };
            let limits = [
                (chip.settings.is_limited(), templates.limits),
                (chip.settings.limits_length, templates.length),
            ];
            let limits: String = limits.iter().filter(|it| it.0).map(|it| it.1).collect();
            let (is_header, words) = (templates.main == MAIN[0], [tuning, loop_words]);
            let adaptive =
                super::adaptive::in_c(chip, is_header, (prefix, &limits), &values, words);
            let parts: [(&str, &str); 5] = [
                ("SIGNALS", &plain(templates.signals)),
                ("OUTPUT", commands),
                ("STEP", &plain(templates.step)),
                ("LIMITS", &plain(&limits)),
                ("ESTIMATOR", &adaptive),
            ];
            fill(templates.main, &[&values[..], &parts].concat())
        };
        Self {
            prefix: prefix.clone(),
            header: whole(&HEADER, [&format!("{prefix}_loop"), &format!("{prefix}_inputs")]),
            shim: whole(&SHIM, ["Loop", "Inputs"]),
        }
    }
}

fn members(fields: &[Field]) -> String {
    fields.iter().map(|it| format!("    float {}; /* {} */\n", it.name, it.written)).collect()
}

/// Further members of an enum, one for each channel, from the code `first` on.
fn codes(stem: &str, fields: &[Field], first: usize) -> String {
    let member = |(it, code): (&Field, usize)| format!(",\n    {stem}_{} = {code}", it.name);
    fields.iter().zip(first..).map(member).collect::<String>().to_uppercase()
}
