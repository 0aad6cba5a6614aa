//! The `no_std` Rust module of a design with several inputs or outputs.

use loopsmith_core::multivariable::{Input, Seed, Settings};
use loopsmith_core::{Iteration, MAX_ORDER};
use loopsmith_math::number::figures;

use super::adaptive::adaptive;
use super::channels::{Field, fields};
use super::kernel::function;
use crate::chip::multivariable::{Chip, Solver};
use crate::codegen::expression::{lines, list, literal, literals, range};
use crate::codegen::names::{comment, identifier};
use crate::codegen::rust::{axis, gamma, governor, parameters};
use crate::codegen::{MARK, RustModule, fill, hash};
use crate::model::multivariable::Design;

impl RustModule {
    /// The module for `chip`, which is the firmware of a multivariable `design`.
    pub fn multivariable(design: &Design, chip: &Chip) -> Self {
        let ([inputs, outputs, setpoints], settings, kernels) =
            (fields(design), &chip.settings, &chip.kernels);
        let commands = |of: fn(&Input) -> f32| {
            format!(
                "Inputs::from_array({})",
                list(settings.inputs[..inputs.len()].iter().map(of).map(literal))
            )
        };
        let (method, guesses, solve) = match chip.solver {
            Solver::ClosedForm => (
                "its closed form",
                "the closed form's root",
                include_str!("templates/iterate.rs.in"),
            ),
            Solver::Newton => {
                ("Newton's method", "the state feedback", include_str!("templates/iterate.rs.in"))
            }
            Solver::Doubling => ("doubling", "the shift", include_str!("templates/doubling.rs.in")),
        };
        let (n, Iteration { tolerance, most_steps }) = (chip.order(), chip.iteration);
        let optional = |is: bool, text: &'static str| if is { text } else { "" };
        let limits = [
            optional(settings.is_limited(), include_str!("templates/limits.rs.in")),
            optional(settings.limits_length, include_str!("templates/length.rs.in")),
        ]
        .concat();
        let row = |(guess, Seed { slack, directions: [x, y] }): &(Vec<f32>, Seed<MAX_ORDER>)| {
            format!(
                "    ({}, Seed {{ slack: {}, directions: [{}, {}] }}),\n",
                literals(guess),
                literal(*slack),
                literals(&x[..n]),
                literals(&y[..n])
            )
        };
        let structs = [
            signals("Inputs", "The plant's inputs, which the controller sets.", &inputs),
            signals("Outputs", "The plant's outputs, as they are measured.", &outputs),
            signals(
                "Setpoints",
                "The outputs that follow a setpoint, in the plant's units.",
                &setpoints,
            ),
        ];
        let names = crate::codegen::names::fields(design);
        let adaptive = chip.lessons.as_ref().map(|lessons| adaptive(lessons, &names, &limits));
        let text = |hash: u64| {
            let values: &[(&str, &str)] = &[
                ("MARK", MARK),
                ("NAME", &comment(&design.name)),
                ("ORDER", &n.to_string()),
                ("METHOD", method),
                ("RATE", &literal(chip.sample_rate)),
                ("DELAY", &design.runtime.delay_samples.ceil().to_string()),
                ("EXACT_DELAY", &literal(design.runtime.delay_samples as f32)),
                ("OUTPUT_MIN", &commands(|it| it.limits.min)),
                ("OUTPUT_MAX", &commands(|it| it.limits.max)),
                ("SAFE", &commands(|it| it.safe)),
                ("HASH", &format!("{hash:#018x}")),
                ("PARAMETERS", &parameters(design, &chip.nominal, &chip.axes)),
                ("SIGNALS", &structs.join("\n")),
                ("LIMITS", &limits),
                ("ADAPTIVE", adaptive.as_deref().unwrap_or_default()),
                ("TUNING", &kernels.controller.results[0].1.to_string()),
                ("STATES", &kernels.running.states[0].to_string()),
                ("PLANT", &kernels.formulas.results[0].1.to_string()),
                ("SOLUTION", &kernels.pencil.arguments[1].1.to_string()),
                (
                    "SOLVE",
                    &fill(
                        solve,
                        &[
                            ("SIZES", &format!("{:?}", kernels.sizes)),
                            ("ORDER", &n.to_string()),
                            ("SOLUTION", &(n * (n + 1)).to_string()),
                        ],
                    ),
                ),
                ("FORM", &format!("{:?}", kernels.form)),
                ("GAMMA", &gamma(chip.gamma)),
                (
                    "ITERATION",
                    &format!("tolerance: {}, most_steps: {most_steps}", literal(tolerance)),
                ),
                (
                    "SEARCH",
                    &format!(
                        "tolerance: {}, sweeps: {}",
                        literal(chip.search.tolerance),
                        chip.search.sweeps
                    ),
                ),
                ("SETTINGS", &constants(settings)),
                ("COUNT", &chip.axes.len().to_string()),
                ("AXES", &chip.axes.iter().map(axis).collect::<String>()),
                ("GUESSES", guesses),
                ("WIDTH", &chip.seeds[0].0.len().to_string()),
                ("CELLS", &chip.seeds.len().to_string()),
                ("SEEDS", &chip.seeds.iter().map(row).collect::<String>()),
                ("FREQUENCY", &figures(chip.frequency, 17)),
                ("KERNELS", &functions(chip)),
            ];
            fill(include_str!("templates/module.rs.in"), values)
        };
        let hash = hash(&text(0));
        Self {
            name: identifier(&design.name),
            text: text(hash),
            hash,
            has_estimator: chip.lessons.is_some(),
            is_multivariable: true,
        }
    }
}

/// A struct with one `f32` for each signal.
fn signals(name: &str, doc: &str, fields: &[Field]) -> String {
    let names: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
    let values: [(&str, &str); 7] = [
        ("DOC", doc),
        ("TYPE", name),
        (
            "FIELDS",
            &fields
                .iter()
                .map(|it| format!("    /// `{}`.\n    pub {}: f32,\n", it.written, it.name))
                .collect::<String>(),
        ),
        ("PATTERN", &list(&names)),
        ("NAMES", &names.join(", ")),
        ("VALUES", &list(names.iter().map(|name| format!("self.{name}")))),
        ("COUNT", &names.len().to_string()),
    ];
    fill(include_str!("templates/signals.rs.in"), &values)
}

/// Those that differ from [`Settings::new`].
fn constants(settings: &Settings) -> String {
    let plain = Settings::new(settings.counts);
    let option =
        |value: Option<String>| value.map_or("None".into(), |value| format!("Some({value})"));
    let input = |input @ Input { limits, slew, catch_up, safe }: Input| {
        let [slew, catch_up] = [slew, catch_up].map(|it| option(it.map(literal)));
        match input {
            Input::FREE => "        several::Input::FREE,\n".into(),
            _ => format!(
                "        several::Input {{ limits: {}, slew: {slew}, catch_up: {catch_up}, safe: {} }},\n",
                range(limits),
                literal(safe)
            ),
        }
    };
    let flag = |set: bool| set.then(|| "true".to_owned());
    let count = |samples: Option<u32>| samples.map(|samples| format!("Some({samples})"));
    let fields = [
        (
            "inputs",
            (settings.inputs != plain.inputs)
                .then(|| format!("[\n{}    ]", settings.inputs.map(input).concat())),
        ),
        (
            "plausible",
            (settings.plausible != plain.plausible)
                .then(|| list(settings.plausible.map(|it| option(it.map(range))))),
        ),
        ("tracked", (settings.tracked != plain.tracked).then(|| format!("{:?}", settings.tracked))),
        ("limits_length", flag(settings.limits_length)),
        ("moving_limits", flag(settings.moving_limits)),
        ("prefilter", flag(settings.prefilter)),
        ("governor", settings.governor.map(governor)),
        ("invalid_after", Some(settings.invalid_after.to_string())),
        ("stuck_after", count(settings.stuck_after)),
        ("saturated_after", count(settings.saturated_after)),
    ];
    let given = fields.into_iter().filter_map(|(name, value)| Some((name, value?)));
    format!("{}    ..several::Settings::new({:?})\n", lines("    ", given), settings.counts)
}

/// Every kernel that the chip runs.
fn functions(chip: &Chip) -> String {
    let (kernels, running) = (&chip.kernels, &chip.kernels.running);
    let solver = match chip.solver {
        Solver::Doubling => vec![(
            "matrices",
            "The rows of A, the columns of B and the rows of C.",
            &kernels.matrices,
        )],
        _ => vec![
            ("start", "The first guess, from a seed.", &kernels.start),
            (
                "step",
                "One step of Newton's method, the square of its relative size, and what the rest needs of it.",
                &kernels.step,
            ),
        ],
    };
    let others = [
        (
            "pencil",
            "S and W, the vectors that `core` turns into gains, and what else the controller needs.",
            &kernels.pencil,
        ),
        (
            "controller",
            "The coefficients of the running loop, and a sum that is finite only if they all are.",
            &kernels.controller,
        ),
        (
            "bounds",
            "The least and the greatest commands, and their greatest length.",
            &running.bounds,
        ),
        ("sense", "The plant's outputs, from the measurements.", &running.sense),
        ("operating_point", "The commands at the operating point.", &running.operating_point),
        ("reach", "The errors that ask for all that the inputs can give.", &running.reach),
        ("follow", "A change of the setpoints, as an observer takes it.", &running.follow),
        (
            "respond",
            "One sample through post, K∞ and pre, whose states lie in that order.",
            &running.respond,
        ),
        ("unwind", "What a limit does to the states.", &running.unwind),
        ("shift", "A change of the commands, with the loop at rest.", &running.shift),
        (
            "hand_over",
            "The states that give the same feedback with a new tuning.",
            &running.hand_over,
        ),
    ];
    let formulas =
        ("formulas", "The coefficients of the shaped plant and of the weights.", &kernels.formulas);
    let lookup = ("lookup", "The solver's seed, from the row of its cell.", &chip.lookup);
    let text: String = [formulas, lookup]
        .into_iter()
        .chain(solver)
        .chain(others)
        .map(|(name, doc, kernel)| function(name, doc, kernel))
        .collect();
    let indented = |line: &str| if line.is_empty() { "\n".into() } else { format!("    {line}\n") };
    text.lines()
        .skip(1)
        .map(indented)
        .collect::<String>()
        .replace("loopsmith_core::math::", "math::")
}
