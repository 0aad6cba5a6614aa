//! The keys that say how the controller runs: sampling, limits, scaling, faults and the estimator.

use crate::model::{Plant, PlantInZ, Prefilter};
use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::InputError;
use loopsmith_math::number::{figures, nearest};
use loopsmith_math::numeric;
use malachite::Rational;

use super::scope::Scope;
use crate::model::document::{Entry, Table, constant_value};
use crate::model::{Actuator, Estimator, Faults, MOST_UNKNOWNS, Motion, Runtime, box_points, in_s};

/// The highest degree of an actuator's polynomial.
const HIGHEST_DEGREE: usize = 8;
pub(crate) const FAULT_KEYS: [&str; 5] =
    ["safe_output", "measurement", "invalid_after", "stuck_after", "saturated_after"];
pub(crate) const ESTIMATOR_KEYS: [&str; 6] =
    ["estimate", "noise", "bandwidth", "follow_time", "friction", "probe"];
/// The keys of the smaller sections that go by channel.
const BY_CHANNEL: [&str; 6] = ["input", "output", "measurement", "command", "safe_output", "noise"];

pub(super) fn read(
    top: &Table<'_>,
    controller: Option<&Table<'_>>,
    version: u64,
    (plant, in_z): (&Plant, Option<&Plant>),
    scope: &mut Scope,
) -> Result<Runtime, InputError> {
    let mut runtime = Runtime { delay_samples: 1.0, ..Runtime::default() };
    if let Some(table) = controller {
        runtime.span = table.span.clone();
        runtime.sample_rate =
            table.optional("sample_rate", |entry| Ok((scope.positive(entry)?, entry.span())))?;
        runtime.delay_samples = table
            .optional("delay_samples", |entry| delay_samples(entry, in_z.is_some(), scope))?
            .unwrap_or(1.0);
        if let Some((widest, moving)) =
            table.optional("output", |entry| scope.moving_range(entry))?
        {
            (runtime.output, runtime.moving_output) = (Some(widest), moving);
        }
        table.at_most_one(&["output", "output_length"])?;
        if let Some((longest, length)) =
            table.optional("output_length", |entry| length(entry, scope))?
        {
            runtime.output = Some([-longest, longest]);
            runtime.moving_output = length.as_constant().is_none().then(|| [-&length, length]);
        }
        table.at_most_one(&["wrap", "feedforward"])?;
        runtime.wrap = table.optional("wrap", |entry| scope.positive(entry))?;
        runtime.rate_limit = table.optional("rate_limit", |entry| scope.positive(entry))?;
        runtime.anti_windup = table.optional("anti_windup", |entry| scope.positive(entry))?;
        runtime.prefilter = table.optional("prefilter", |entry| prefilter(entry, version))?;
    }
    if let Some((plant, PlantInZ { period, .. })) =
        in_z.and_then(|plant| Some((plant, plant.in_z.as_ref()?)))
    {
        runtime.sample_rate.get_or_insert((1.0 / nearest(period), plant.model.span.clone()));
    }
    let section = |name, keys: &[&str]| {
        top.section(name, keys).map(|table| table.map(|table| table.of_one_channel(&BY_CHANNEL)))
    };
    let operating_point = section("operating_point", &["input", "output"])?;
    let scaling = section("scaling", &["measurement", "command"])?;
    let sources = [
        (operating_point.as_ref(), "input", 0),
        (operating_point.as_ref(), "output", 0),
        (controller, "feedforward", 0),
        (scaling.as_ref(), "measurement", 1),
        (scaling.as_ref(), "command", 1),
    ];
    for (i, (table, key, default)) in sources.into_iter().enumerate() {
        runtime.interface[i] = RationalFunction::constant(default);
        if let Some(entry) = table.and_then(|table| table.get(key)) {
            (runtime.interface[i], runtime.interface_spans[i]) =
                (scope.formula(&entry.formula()?)?, entry.span());
        }
    }
    if let Some(table) = top.section("actuator", &["polynomial", "range"])? {
        runtime.actuator = Some(actuator(&table, scope)?);
    }
    if let Some(table) = section("faults", &FAULT_KEYS)? {
        runtime.faults = faults(&table, runtime.output, scope)?;
    }
    if let Some(table) = section("estimator", &ESTIMATOR_KEYS)? {
        let common = estimator(&table, scope)?;
        runtime.estimator = Some(Estimator {
            noise: table.optional("noise", |entry| scope.positive(entry))?,
            friction: table.optional("friction", |entry| friction(entry, plant, scope))?.flatten(),
            ..common
        });
    }
    if let Some(table) = top.section("board", &["sensor"])? {
        runtime.sensor = table.optional("sensor", |entry| scope.range(entry))?;
    }
    Ok(runtime)
}

/// `output_length`, and the longest that it is found to be in the box.
pub(crate) fn length(
    entry: &Entry<'_>,
    scope: &mut Scope,
) -> Result<(f64, RationalFunction), InputError> {
    let (length, symbols) = (scope.formula(&entry.formula()?)?, &scope.symbols);
    let least = |sign: f64| {
        box_points::least(symbols, |point| sign * length.evaluate_f64(&symbols.values(point)))
    };
    let ((shortest, point), longest) = (least(1.0), -least(-1.0).0);
    if !(shortest > 0.0 && longest.is_finite()) {
        let place = symbols.describe(&point);
        return Err(entry
            .error(format!("`output_length` is not above 0, or is undefined, {place}"), "here")
            .with_help("keep it above 0 all over the box"));
    }
    Ok((longest, length))
}

pub(crate) fn delay_samples(
    entry: &Entry<'_>,
    in_z: bool,
    scope: &Scope,
) -> Result<f64, InputError> {
    let samples = nearest(&scope.number(entry)?);
    if !(0.0..=2.0).contains(&samples) {
        return Err(entry
            .error("`delay_samples` must be from 0 to 2", "here")
            .with_help("give a longer one to the plant, as its `delay` in seconds"));
    }
    if in_z && samples.fract() != 0.0 {
        return Err(entry
            .error("`delay_samples` must be 0, 1 or 2 for a plant in z", "here")
            .with_help("such a plant says nothing of the time between samples; give it in s"));
    }
    Ok(samples)
}

pub(crate) fn prefilter(entry: &Entry<'_>, version: u64) -> Result<Prefilter, InputError> {
    match entry.boolean() {
        Ok(false) => Ok(Prefilter::None),
        Ok(true) => Ok(if version >= 2 { Prefilter::Observer } else { Prefilter::Static }),
        Err(error) if entry.string().is_err() => Err(error),
        Err(_) => entry
            .choice(&[("observer", Prefilter::Observer), ("static", Prefilter::Static)])
            .map_err(|error| {
                error
                    .with_help("write true or false, without quotes, or \"observer\" or \"static\"")
            }),
    }
}

fn actuator(table: &Table<'_>, scope: &Scope) -> Result<Actuator, InputError> {
    const EXAMPLE: &str = "polynomial = [1, 0.2] and range = { min = 0, max = 5 }";
    let (entry, range) =
        (table.require("polynomial", EXAMPLE)?, scope.range(&table.require("range", EXAMPLE)?)?);
    let coefficients = entry
        .vector()?
        .iter()
        .map(|formula| constant_value(&scope.resolve(formula)?))
        .collect::<Result<Vec<_>, _>>()?;
    let polynomial = Polynomial::univariate(0, [Rational::from(0)].into_iter().chain(coefficients));
    if !(1..=HIGHEST_DEGREE).contains(&polynomial.degree(0)) {
        return Err(entry.error(
            format!("the actuator's polynomial must have a degree from 1 to {HIGHEST_DEGREE}"),
            "here",
        ));
    }
    let (middle, half) = (range[0].midpoint(range[1]), (range[1] - range[0]) / 2.0);
    let offset = Polynomial::variable(0)
        + Polynomial::constant(Rational::try_from(middle).unwrap_or_default());
    let centred = in_s(&polynomial.substitute(0, &offset), &[0.0]);
    // It is monotone if its values at the ends, and wherever its slope may vanish between them, are in order.
    let mut places: Vec<f64> = numeric::roots(&numeric::derivative(&centred))
        .iter()
        .map(|root| root.re)
        .filter(|x| x.abs() < half)
        .chain([-half, half])
        .collect();
    places.sort_by(f64::total_cmp);
    let value = |x: f64| numeric::at(&centred, x.into()).re;
    let rise = value(half) - value(-half);
    /// A fall of this share of the whole rise is rounding.
    const FLAT: f64 = 1e-12;
    if let Some(pair) = places
        .windows(2)
        .find(|pair| rise == 0.0 || (value(pair[1]) - value(pair[0])) / rise < -FLAT)
    {
        let turn = figures(middle + if pair[0] > -half { pair[0] } else { pair[1] }, 6);
        return Err(entry
            .error(
                "the actuator's polynomial is not monotone over its range, so it has no inverse",
                format!("turns at u = {turn}"),
            )
            .with_help("narrow `range` to one side of that"));
    }
    Ok(Actuator { centred, range })
}

fn faults(
    table: &Table<'_>,
    output: Option<[f64; 2]>,
    scope: &Scope,
) -> Result<Faults, InputError> {
    let safe_output = table.optional("safe_output", |entry| safe_output(entry, output, scope))?;
    let seconds = |key| table.optional(key, |entry| scope.positive(entry));
    Ok(Faults {
        safe_output,
        plausible: table.optional("measurement", |entry| scope.range(entry))?,
        invalid_after: seconds("invalid_after")?,
        stuck_after: seconds("stuck_after")?,
        saturated_after: seconds("saturated_after")?,
    })
}

pub(crate) fn safe_output(
    entry: &Entry<'_>,
    limits: Option<[f64; 2]>,
    scope: &Scope,
) -> Result<f64, InputError> {
    let value = nearest(&scope.number(entry)?);
    match limits {
        Some([min, max]) if value < min || value > max => Err(entry
            .error("the safe output is outside the output limits", "outside")
            .with_help(format!("move it into [{min}, {max}]"))),
        _ => Ok(value),
    }
}

/// `[estimator]`, apart from `noise` and `friction`.
pub(crate) fn estimator(table: &Table<'_>, scope: &Scope) -> Result<Estimator, InputError> {
    let list = table.require("estimate", "estimate = [\"J\"]")?;
    let mut unknowns = Vec::new();
    for item in list.items()? {
        let index = scope.symbols.find(item.string()?, item.span())?;
        let parameter = &scope.symbols.parameters[index];
        if unknowns.contains(&index) || parameter.min == parameter.max {
            return Err(item
                .error(
                    format!("`{}` is listed twice, or its range is one point", parameter.name),
                    "here",
                )
                .with_help("take it off the list"));
        }
        unknowns.push(index);
    }
    if !(1..=MOST_UNKNOWNS).contains(&unknowns.len()) {
        return Err(list
            .error(format!("`estimate` must name from 1 to {MOST_UNKNOWNS} parameters"), "here"));
    }
    let positive = |key| table.optional(key, |entry| scope.positive(entry));
    Ok(Estimator {
        unknowns,
        span: list.span(),
        noise: None,
        bandwidth: positive("bandwidth")?,
        follow_time: positive("follow_time")?,
        friction: None,
        probe: positive("probe")?,
    })
}

fn friction(entry: &Entry<'_>, plant: &Plant, scope: &Scope) -> Result<Option<Motion>, InputError> {
    let nominal = || plant.rational.at(&scope.symbols.values(&scope.symbols.nominal()));
    match entry.boolean() {
        Ok(rubs) => Ok(rubs.then(|| Motion::of(&nominal()))),
        Err(error) if entry.string().is_err() => Err(error),
        Err(_) => Motion::read(entry).map(Some).map_err(|error| {
            error.with_help("write true or false, or what the output is: \"position\" or \"speed\"")
        }),
    }
}
