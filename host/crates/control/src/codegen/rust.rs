//! A design's `no_std` Rust module.

use loopsmith_core::Governor;
use loopsmith_core::{Axis, Faults, Gamma, Iteration, MAX_ORDER, Range, Seed, Settings, Shape};
use loopsmith_math::number::figures;

use super::adaptive::adaptive;
use super::expression::{lines, list, literal, literals, print, range};
use super::names::{comment, fields, identifier};
use super::{fill, hash};
use crate::chip::{Chip, Estimation, Solver};
use crate::codegen::MARK;
use crate::model::{Design, Symbols};

/// The source of a design's firmware module. It works under `mod` and under `include!`.
#[derive(Clone, Debug)]
pub struct RustModule {
    /// A name for the module and its file.
    pub name: String,
    /// The source.
    pub text: String,
    /// The module's `HASH`.
    pub hash: u64,
    /// Whether it has an `Adaptive` and an `Estimator`.
    pub has_estimator: bool,
    /// Whether its signals are structs of several channels.
    pub is_multivariable: bool,
}

impl RustModule {
    /// The module for `chip`, which is the firmware of `design`.
    pub fn new(design: &Design, chip: &Chip) -> Self {
        let (names, shape) = (fields(design), chip.settings.shape);
        let (method, rest, guesses) = match chip.solver {
            Solver::Radicals => ("radicals", "the spectral factor", "nothing"),
            Solver::ClosedForm { .. } => ("its closed form", "b₀, d₁, d₂, …", "t"),
            Solver::Newton(_) => ("Newton's method", "nothing more", "the spectral factor"),
        };
        let [min, max] = design.runtime.sensor.unwrap_or([0.0, 1.0]);
        let (formulas, rest_count) = formulas(chip, &names);
        let limits =
            if chip.settings.is_limited() { include_str!("templates/limits.rs.in") } else { "" };
        let text = |hash: u64| {
            let values: [(&str, &str); 25] = [
                ("MARK", MARK),
                ("NAME", &comment(design.name())),
                ("ORDER", &shape.order.to_string()),
                ("METHOD", method),
                ("RATE", &literal(chip.sample_rate)),
                ("DELAY", &design.runtime.delay_samples.ceil().to_string()),
                ("EXACT_DELAY", &literal(design.runtime.delay_samples as f32)),
                ("LIMITS", limits),
                ("TUNE", &tune(chip, &names)),
                ("SENSOR", &range(Range { min: min as f32, max: max as f32 })),
                ("HASH", &format!("{hash:#018x}")),
                ("PARAMETERS", &parameters(design, &chip.nominal, &chip.axes)),
                ("COUNT", &names.len().to_string()),
                ("SIZES", &format!("{}, {}, {}", shape.order, shape.pre_order, shape.post_order)),
                (
                    "ESTIMATOR",
                    &chip.estimation.as_ref().map_or(String::new(), |estimation| {
                        adaptive(chip, &estimation.lessons, &names, limits)
                            + &estimator(estimation, &names)
                    }),
                ),
                ("SOLVE", &solve(chip)),
                ("FREQUENCY", &figures(chip.frequency, 17)),
                ("REST", rest),
                ("REST_COUNT", &rest_count.to_string()),
                ("FORMULAS", &formulas),
                ("SHAPE", &shape_fields(shape)),
                ("SETTINGS", &settings(&chip.settings)),
                ("AXES", &chip.axes.iter().map(axis).collect::<String>()),
                ("GUESSES", guesses),
                ("SEEDS", &table(chip)),
            ];
            let sizes: [(&str, &str); 2] = [
                ("WIDTH", &chip.seeds[0].0.len().to_string()),
                ("CELLS", &chip.seeds.len().to_string()),
            ];
            fill(include_str!("templates/module.rs.in"), &[&values[..], &sizes].concat())
        };
        let hash = hash(&text(0));
        Self {
            name: identifier(design.name()),
            text: text(hash),
            hash,
            has_estimator: chip.estimation.is_some(),
            is_multivariable: false,
        }
    }
}

/// The struct `Parameters`.
pub(super) fn parameters(symbols: &impl AsRef<Symbols>, nominal: &[f32], axes: &[Axis]) -> String {
    let names = fields(symbols);
    let point = |value: &dyn Fn(usize) -> f32| {
        let values: Vec<String> = names
            .iter()
            .enumerate()
            .map(|(i, name)| format!("{name}: {}", literal(value(i))))
            .collect();
        format!("Self {{ {} }}", values.join(", "))
    };
    let field = |(i, name)| format!("    /// {}\n    pub {name}: f32,\n", describe(symbols, i));
    let values: [(&str, &str); 8] = [
        ("FIELDS", &names.iter().enumerate().map(field).collect::<String>()),
        ("NOMINAL", &point(&|i| nominal[i])),
        ("MIN", &point(&|i| axes[i].min)),
        ("MAX", &point(&|i| axes[i].max)),
        ("PATTERN", &list(&names)),
        ("NAMES", &names.join(", ")),
        ("VALUES", &list(names.iter().map(|name| format!("self.{name}")))),
        ("COUNT", &names.len().to_string()),
    ];
    fill(include_str!("templates/parameters.rs.in"), &values)
}

/// How γ is chosen.
pub(super) fn gamma(gamma: Gamma<f32>) -> String {
    match gamma {
        Gamma::ShareOfOptimal(share) => {
            format!("loopsmith_core::Gamma::ShareOfOptimal({})", literal(share))
        }
        Gamma::Fixed(slack) => format!("loopsmith_core::Gamma::Fixed({})", literal(slack)),
    }
}

/// A governor, as the value of an `Option`.
pub(super) fn governor(Governor { frequency, firm, waits }: Governor<f32>) -> String {
    let frequency = literal(frequency);
    format!(
        "Some(loopsmith_core::Governor {{ frequency: {frequency}, firm: {firm}, waits: {waits} }})"
    )
}

/// A parameter's doc comment.
pub(super) fn describe(symbols: &impl AsRef<Symbols>, index: usize) -> String {
    let parameter = &symbols.as_ref().parameters[index];
    let [min, max] = parameter.range().map(|end| figures(end, 9));
    let unit = parameter
        .unit
        .as_deref()
        .map(comment)
        .filter(|unit| !unit.is_empty())
        .map_or(String::new(), |unit| format!(" `{unit}`"));
    format!("`{}`, from {min} to {max}{unit}.", comment(&parameter.name))
}

pub(super) fn axis(Axis { min, max, cells }: &Axis) -> String {
    format!(
        "    loopsmith_core::Axis {{ min: {}, max: {}, cells: {cells} }},\n",
        literal(*min),
        literal(*max)
    )
}

fn shape_fields(shape: Shape) -> String {
    let Shape { order, integrators, numerator_terms, pre_order, post_order } = shape;
    let fields = [
        ("order", order),
        ("integrators", integrators),
        ("numerator_terms", numerator_terms),
        ("pre_order", pre_order),
        ("post_order", post_order),
    ];
    lines("    ", fields.map(|(name, value)| (name, value.to_string())))
}

/// Those that differ from [`Settings::new`].
fn settings(settings: &Settings<f32>) -> String {
    let some = |text: String| format!("Some({text})");
    let Faults { safe_output, plausible, invalid_after, stuck_after, saturated_after } =
        settings.faults;
    let faults = [
        ("safe_output", literal(safe_output)),
        ("plausible", plausible.map_or("None".into(), |plausible| some(range(plausible)))),
        ("invalid_after", invalid_after.to_string()),
        ("stuck_after", format!("{stuck_after:?}")),
        ("saturated_after", format!("{saturated_after:?}")),
    ];
    let actuator = settings.actuator.map(|actuator| {
        let fields = [
            ("centred", literals(&actuator.centred)),
            ("degree", actuator.degree.to_string()),
            ("range", range(actuator.range)),
        ];
        some(format!("loopsmith_core::Actuator {{\n{}    }}", lines("        ", fields)))
    });
    let flag = |set: bool| set.then(|| "true".to_owned());
    let fields = [
        ("gamma", Some(gamma(settings.gamma))),
        ("slack_tolerance", Some(literal(settings.slack_tolerance))),
        ("crossover", Some(literal(settings.crossover))),
        ("integral", flag(settings.integral)),
        ("lone_integrator", flag(settings.lone_integrator)),
        ("unwinding", settings.unwinding.map(literal).map(some)),
        ("pre_zeros", settings.pre_zeros.map(|count| some(count.to_string()))),
        ("unstable", flag(settings.unstable)),
        ("prefilter", flag(settings.prefilter)),
        ("observer", flag(settings.observer)),
        ("governor", settings.governor.map(governor)),
        ("wrap", settings.wrap.map(literal).map(some)),
        ("biased", flag(settings.biased)),
        ("scaled", flag(settings.scaled)),
        ("actuator", actuator),
        ("output", (settings.output != Range::FINITE).then(|| range(settings.output))),
        ("moving_limits", flag(settings.moving_limits)),
        ("slew", settings.slew.map(literal).map(some)),
        ("catch_up", settings.catch_up.map(literal).map(some)),
        ("faults", Some(format!("loopsmith_core::Faults {{\n{}    }}", lines("        ", faults)))),
    ];
    let given = fields.into_iter().filter_map(|(name, value)| Some((name, value?)));
    format!(
        "{}    ..loopsmith_core::Settings::new(SHAPE, {})\n",
        lines("    ", given),
        literal(settings.period)
    )
}

fn table(chip: &Chip) -> String {
    let direction =
        |seed: &Seed<f32, MAX_ORDER>| literals(&seed.direction[..chip.settings.shape.order]);
    chip.seeds
        .iter()
        .map(|(guess, seed)| {
            format!("    ({}, {}, {}),\n", literals(guess), literal(seed.slack), direction(seed))
        })
        .collect()
}

/// The body of `formulas`, and the length of what it returns beside the problem.
fn formulas(chip: &Chip, names: &[String]) -> (String, usize) {
    let inputs: Vec<String> = names.iter().map(|name| format!("p.{name}")).collect();
    let (statements, outputs) = print(&chip.formulas, &inputs, "    ");
    let [a, c, pre_num, pre_den, post_num, post_den, interface, rest] = chip.layout(&outputs);
    let transfer = |num: &[String], den: &[String]| {
        format!(
            "loopsmith_core::Transfer {{ num: {}, lead: {}, den: {} }}",
            list(&num[..den.len()]),
            num[den.len()],
            list(den)
        )
    };
    let interface = match chip.settings.biased || chip.settings.scaled {
        true => format!(
            "loopsmith_core::Interface {{\n{}    }}",
            lines(
                "        ",
                ["input", "output", "feedforward", "measurement", "command"]
                    .into_iter()
                    .zip(interface.to_vec())
            )
        ),
        false => "loopsmith_core::Interface::PLAIN".into(),
    };
    let parts = [
        ("a", list(a)),
        ("c", list(c)),
        ("pre", transfer(pre_num, pre_den)),
        ("post", transfer(post_num, post_den)),
        ("interface", interface),
        ("rest", list(rest)),
    ];
    let parts: String =
        parts.iter().map(|(name, value)| format!("    let {name} = {value};\n")).collect();
    (
        format!(
            "{statements}{parts}    (Problem {{ plant: loopsmith_core::Plant {{ a, c }}, pre, post, interface }}, rest)\n"
        ),
        rest.len(),
    )
}

/// The body of `tune`.
fn tune(chip: &Chip, names: &[String]) -> String {
    let Some(conditions) = &chip.conditions else {
        return "    loopsmith_core::Tuning::derive(&SETTINGS, problem, factor, seed)\n".into();
    };
    let inputs: Vec<String> = names.iter().map(|name| format!("p.{name}")).collect();
    let (statements, outputs) = print(conditions, &inputs, "    ");
    format!(
        "{statements}    let output = Range {{ min: {}, max: {} }};
    let conditions = loopsmith_core::Conditions {{ output, crossover: {} }};
    loopsmith_core::Tuning::derive_under(&SETTINGS, &conditions, problem, factor, seed)\n",
        outputs[0], outputs[1], outputs[2]
    )
}

/// The part of `solve` that depends on the solver.
fn solve(chip: &Chip) -> String {
    let n = chip.settings.shape.order;
    let start = |seed: &str, rest: &str| {
        format!(
            "    let &({seed}, slack, direction) = SEEDS.get(cell).ok_or(Refusal::NotFinite)?;\n    let (problem, {rest}) = formulas(parameters);\n"
        )
    };
    let stop = |Iteration { tolerance, most_steps }: &Iteration<f32>| {
        format!(
            "    let iteration = loopsmith_core::Iteration {{ tolerance: {}, most_steps: {most_steps} }};\n",
            literal(*tolerance)
        )
    };
    let from_b = |b: &str| {
        format!("    let factor = Factor::from_coefficients(&SHAPE, &problem.plant, {b});\n")
    };
    match &chip.solver {
        Solver::Radicals => start("[]", "b") + &from_b("b"),
        Solver::Newton(iteration) => {
            start("guess", "[]")
                + &stop(iteration)
                + "    let factor = Factor::by_newton(&SHAPE, &problem.plant, guess, &iteration)?;\n"
        }
        Solver::ClosedForm { equation, coordinates, iteration } => {
            let inputs: Vec<String> = ["t".into(), "b0".into()]
                .into_iter()
                .chain((1..n).map(|k| format!("d{k}")))
                .collect();
            let ((inner, equation), (outer, b)) =
                (print(equation, &inputs, "        "), print(coordinates, &inputs, "    "));
            let root = format!(
                "    let t = loopsmith_core::largest_root(guess, &iteration, |t| {{\n{inner}        ({})\n    }})?;\n",
                equation.join(", ")
            );
            start("[guess]", &list(&inputs[1..]))
                + &stop(iteration)
                + &root
                + &outer
                + &from_b(&list(b))
        }
    }
}

fn estimator(
    Estimation { settings, unknowns, equation, .. }: &Estimation,
    names: &[String],
) -> String {
    let (order, unknown) = (settings.filter_order, || unknowns.iter().map(|i| &names[*i]));
    let signals =
        ["u", "y"].into_iter().flat_map(|signal| (0..order).map(move |k| format!("{signal}[{k}]")));
    let inputs: Vec<String> = names.iter().map(|name| format!("p.{name}")).chain(signals).collect();
    let (statements, outputs) = print(equation, &inputs, "            ");
    let fields = [
        ("filter_order", order.to_string()),
        ("period", literal(settings.period)),
        ("filter", literals(&settings.filter[..order])),
        ("noise_gain", literal(settings.noise_gain)),
        ("step_gain", literal(settings.step_gain)),
        ("noise_floor", literal(settings.noise_floor)),
        ("delayed", settings.delayed.to_string()),
        ("unknowns", unknowns.len().to_string()),
        ("ranges", list(settings.ranges[..unknowns.len()].iter().map(|ends| range(*ends)))),
        ("pace", literal(settings.pace)),
    ];
    let values: [(&str, &str); 7] = [
        ("UNKNOWNS", &unknown().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(" and ")),
        ("SIZES", &format!("{order}, {}", unknowns.len())),
        ("COUNT", &unknowns.len().to_string()),
        ("GUESS", &list(unknown().map(|name| format!("p.{name}")))),
        (
            "ESTIMATES",
            &unknown()
                .enumerate()
                .map(|(i, name)| format!("{name}: estimate[{i}]"))
                .collect::<Vec<_>>()
                .join(", "),
        ),
        (
            "EQUATION",
            &format!(
                "{statements}            loopsmith_core::Equation {{ error: {}, gradient: {} }}\n",
                outputs[0],
                list(&outputs[1..])
            ),
        ),
        ("SETTINGS", &lines("    ", fields)),
    ];
    fill(include_str!("templates/estimator.rs.in"), &values)
}
