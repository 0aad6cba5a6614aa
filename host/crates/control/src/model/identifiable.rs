//! Whether input and output can tell the parameters that are to be estimated.
//!
//! All that they show is the transfer function. So the parameters must change its coefficients in
//! independent ways, and no two points of the box may give the same ones.

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;

use super::compiler::{Compiler, Value};
use super::file::plant::transfer_function;
use super::program::Program;
use super::{Design, Estimator, Fraction, StateSpace, Symbols, box_points, multivariable};

/// A relative change below this is rounding.
const NEGLIGIBLE: f64 = 1e-9;
/// Two points are different if a parameter differs by this share of its range.
const DIFFERENT: f64 = 1e-2;
/// Points at which to look, and Gauss–Newton steps from each to another with the same coefficients.
const TRIALS: (usize, usize) = (12, 60);

/// The plant's coefficients, and their derivatives by each unknown.
struct Sensitivity<'a> {
    symbols: &'a Symbols,
    unknowns: &'a [usize],
    program: Program,
}

pub(crate) fn check_identifiable(design: &Design) -> Result<(), InputError> {
    let Some(estimator) = &design.runtime.estimator else { return Ok(()) };
    let coefficients = design.stated_plant().model.monic().concat();
    check(&design.symbols, estimator, &coefficients, &design.runtime.interface[3..])
}

/// The same for the transfer functions from every input to every output.
pub(crate) fn check_multivariable(design: &multivariable::Design) -> Result<(), InputError> {
    let Some(estimator) = &design.runtime.estimator else { return Ok(()) };
    let (plant, mut coefficients) = (&design.plant, Vec::new());
    let multivariable::System { a, b, c, d } = &plant.states;
    for (k, tap) in plant.taps.iter().enumerate() {
        for (c, d) in c.iter().zip(d) {
            let b = b.iter().map(|row| row[k].clone()).collect();
            let entry = StateSpace { a: a.clone(), b, c: c.clone(), d: d[k].clone(), load: None };
            let Fraction { num, den, span } = transfer_function(&entry, plant.span.clone())?;
            let (num, den) = RationalFunction::new(num, den).unwrap_or_default().into_parts();
            coefficients.extend(Fraction { num, den, span }.monic().concat());
        }
        coefficients.extend((plant.pade > 0).then(|| tap.delay.clone()));
    }
    let commands = design.inputs.iter().map(|input| input.command.clone());
    let scales: Vec<_> =
        commands.chain(design.outputs.iter().map(|it| it.measurement.clone())).collect();
    check(&design.symbols, estimator, &coefficients, &scales)
}

/// `coefficients` are all that the signals show, and `scales` are those of `[scaling]`.
fn check(
    symbols: &Symbols,
    estimator: &Estimator,
    coefficients: &[RationalFunction],
    scales: &[RationalFunction],
) -> Result<(), InputError> {
    let names = |members: &[usize]| {
        members
            .iter()
            .map(|&i| format!("`{}`", symbols.parameters[i].name))
            .collect::<Vec<_>>()
            .join(" and ")
    };
    let refuse = |message: String| {
        Err(InputError::new(message)
            .at(estimator.span.clone(), "cannot be estimated")
            .with_help("estimate fewer parameters and supply the others, or write the plant in the combination that matters"))
    };
    let sensitivity = Sensitivity::new(symbols, coefficients, &estimator.unknowns);
    let mut random = fastrand::Rng::with_seed(3);
    let mut draw = || {
        box_points::at_shares(
            symbols,
            &symbols.parameters.iter().map(|_| random.f64()).collect::<Vec<_>>(),
        )
    };
    let points: Vec<Vec<f64>> = (0..TRIALS.0).map(|_| draw()).collect();
    let dependent: Option<Vec<Vec<usize>>> =
        points.iter().map(|point| sensitivity.dependent(point)).collect();
    match dependent.and_then(|sets| sets.into_iter().max_by_key(Vec::len)).as_deref() {
        Some(single @ [_]) => {
            return refuse(format!(
                "{} has no effect on the plant's response from u to y",
                names(single)
            ));
        }
        Some(set) => {
            return refuse(format!(
                "u and y cannot tell {} apart: only a combination of them affects the plant",
                names(set)
            ));
        }
        None => {}
    }
    for point in &points {
        if let Some((twin, members)) = sensitivity.twin(point, &draw()) {
            let values = |point: &[f64]| {
                members.iter().map(|&i| figures(point[i], 4)).collect::<Vec<_>>().join(", ")
            };
            return refuse(format!(
                "u and y cannot tell values of {} apart: ({}) and ({}) give the same plant",
                names(&members),
                values(point),
                values(&twin)
            ));
        }
    }
    let mut scales = scales.iter().flat_map(|scale| scale.variables());
    let depends =
        |variable: usize, i: usize| match variable.checked_sub(1 + symbols.parameters.len()) {
            Some(atom) => symbols.atoms[atom].uses(&symbols.parameters[i].name),
            None => variable == 1 + i,
        };
    match scales.find_map(|variable| estimator.unknowns.iter().find(|&&i| depends(variable, i))) {
        Some(&i) => refuse(format!(
            "[scaling] depends on {}, so the estimator would not know the plant's input or output",
            names(&[i])
        )),
        None => Ok(()),
    }
}

impl<'a> Sensitivity<'a> {
    fn new(symbols: &'a Symbols, formulas: &[RationalFunction], unknowns: &'a [usize]) -> Self {
        let (mut compiler, values) = Compiler::for_symbols(symbols);
        let coefficients: Vec<Value> =
            formulas.iter().map(|formula| compiler.quotient(formula, &values)).collect();
        let mut outputs = coefficients.clone();
        for &unknown in unknowns {
            outputs.extend(
                coefficients.iter().map(|coefficient| compiler.derivative(*coefficient, unknown)),
            );
        }
        Self { symbols, unknowns, program: compiler.finish(&outputs) }
    }

    fn width(&self, parameter: usize) -> f64 {
        let [min, max] = self.symbols.parameters[parameter].range();
        max - min
    }

    /// The coefficients, and then their change over the range of each unknown.
    fn columns(&self, point: &[f64]) -> Vec<Vec<f64>> {
        let values = self.program.run(point);
        let factors = [1.0].into_iter().chain(self.unknowns.iter().map(|&i| self.width(i)));
        values
            .chunks(values.len() / (1 + self.unknowns.len()))
            .zip(factors)
            .map(|(column, factor)| column.iter().map(|value| value * factor).collect())
            .collect()
    }

    /// Unknowns whose effects at this point are linearly dependent.
    fn dependent(&self, point: &[f64]) -> Option<Vec<usize>> {
        let columns = self.columns(point);
        let columns = relative(&columns, &columns);
        (1..columns.len()).find_map(|k| {
            let (weights, rest) = least_squares(&columns[1..k], &columns[k]);
            let size = norm(&columns[k]);
            let involved = (0..k - 1)
                .filter(|&j| weights[j].abs() * norm(&columns[j + 1]) > NEGLIGIBLE.sqrt() * size);
            (rest <= NEGLIGIBLE * size || size <= f64::EPSILON)
                .then(|| involved.chain([k - 1]).map(|j| self.unknowns[j]).collect())
        })
    }

    /// Another point with the coefficients of `point`, searched for from `start`, and the unknowns in which it differs.
    fn twin(&self, point: &[f64], start: &[f64]) -> Option<(Vec<f64>, Vec<usize>)> {
        let target = self.columns(point);
        let mut other = point.to_vec();
        self.unknowns.iter().for_each(|&i| other[i] = start[i]);
        for _ in 0..TRIALS.1 {
            let mut columns = self.columns(&other);
            columns[0].iter_mut().zip(&target[0]).for_each(|(value, target)| *value -= target);
            let columns = relative(&columns, &target);
            let (step, _) = least_squares(&columns[1..], &columns[0]);
            if norm(&columns[0]) <= f64::EPSILON.powf(0.8) {
                let differing: Vec<usize> = self
                    .unknowns
                    .iter()
                    .copied()
                    .filter(|&i| (other[i] - point[i]).abs() > DIFFERENT * self.width(i))
                    .collect();
                return (!differing.is_empty()).then_some((other, differing));
            }
            for (&i, step) in self.unknowns.iter().zip(step) {
                let [min, max] = self.symbols.parameters[i].range();
                other[i] = (other[i] - step * self.width(i)).clamp(min, max);
            }
        }
        None
    }
}

/// `columns` with each row divided by the largest entry in that row of `sizes`.
fn relative(columns: &[Vec<f64>], sizes: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let size =
        |row: usize| sizes.iter().map(|column| column[row].abs()).fold(f64::MIN_POSITIVE, f64::max);
    columns
        .iter()
        .map(|column| column.iter().enumerate().map(|(row, value)| value / size(row)).collect())
        .collect()
}

fn norm(column: &[f64]) -> f64 {
    column.iter().fold(0.0, |norm, value| value.hypot(norm))
}

/// The weights of the combination of `columns` nearest to `target`, and its distance, by Gram–Schmidt.
fn least_squares(columns: &[Vec<f64>], target: &[f64]) -> (Vec<f64>, f64) {
    let Some((first, others)) = columns.split_first() else { return (Vec::new(), norm(target)) };
    let share = |column: &[f64]| {
        column.iter().zip(first).map(|(x, y)| x * y).sum::<f64>() / norm(first).powi(2)
    };
    let without = |column: &[f64]| {
        let share = share(column);
        column.iter().zip(first).map(|(x, y)| x - share * y).collect::<Vec<f64>>()
    };
    let (mut weights, rest) = least_squares(
        &others.iter().map(|column| without(column)).collect::<Vec<_>>(),
        &without(target),
    );
    let own = share(target)
        - others.iter().zip(&weights).map(|(column, weight)| weight * share(column)).sum::<f64>();
    weights.insert(0, own);
    (weights, rest)
}
