//! The programs of a design's firmware, for each way to its spectral factor.

use loopsmith_core::Iteration;
use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::expr::Function;
use malachite::Rational;

use super::Solver;
use super::settings::Basis;
use crate::model::Design;
use crate::model::compiler::{Compiler, Value};
use crate::model::program::Program;
use crate::synthesis;
use crate::synthesis::closed_form::{NestedForm, Variables};
use crate::synthesis::square_terms;

/// Sizes of the last step to try, from the quickest.
const TOLERANCES: [f32; 6] = [1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5];
/// A bound on the steps, until it is known how many the design needs.
pub(super) const AMPLE_STEPS: u32 = 64;

/// Every way to work out the controller, from the cheapest.
///
/// A closed form loses digits to fast poles and to light damping, which Newton's method does not.
/// Formulas in factors, about the nominal point, come last: they are longer, but survive a range that
/// is narrow beside its distance from zero, or that comes near a multiple root.
pub(super) fn candidates<'a>(
    design: &'a Design,
    basis: &'a Basis,
) -> impl Iterator<Item = (Program, Solver)> + 'a {
    let nested = NestedForm::derive(design.order());
    let iterations = TOLERANCES.map(|tolerance| Iteration { tolerance, most_steps: AMPLE_STEPS });
    [false, true].into_iter().flat_map(move |centred| {
        let mut candidates = Vec::new();
        if let Some(nested) = &nested {
            let mut formulas = Formulas::new(design, basis, centred);
            let invariants = formulas.invariants(design);
            if nested.steps.is_empty() {
                let b = radicals(&mut formulas.compiler, nested, &invariants);
                candidates.push((formulas.finish(&b), Solver::Radicals));
            } else {
                let ([equation, coordinates], program) =
                    (closed_form(nested, &invariants), formulas.finish(&invariants));
                let solver = |iteration| Solver::ClosedForm {
                    equation: equation.clone(),
                    coordinates: coordinates.clone(),
                    iteration,
                };
                candidates.extend(iterations.map(|iteration| (program.clone(), solver(iteration))));
            }
        }
        let program = Formulas::new(design, basis, centred).finish(&[]);
        candidates.extend(iterations.map(|iteration| (program.clone(), Solver::Newton(iteration))));
        candidates
    })
}

/// The program and the solver that suit any design, though seldom best.
pub(super) fn by_newton(design: &Design, basis: &Basis) -> (Program, Solver) {
    let iteration = Iteration { tolerance: TOLERANCES[2], most_steps: AMPLE_STEPS };
    (Formulas::new(design, basis, false).finish(&[]), Solver::Newton(iteration))
}

/// The program for the least and the greatest output and the crossover, if any follows the parameters.
pub(super) fn conditions(design: &Design, basis: &Basis) -> Option<Program> {
    let (settings, moving) = (&basis.settings, design.runtime.moving_output.as_ref());
    let follows = |formula: &&RationalFunction| {
        settings.governor.is_some() && formula.as_constant().is_none()
    };
    let crossover = design.crossover.as_ref().filter(follows);
    (moving.is_some() || crossover.is_some()).then(|| {
        let (mut compiler, values) = Compiler::for_symbols(&design.symbols);
        let [min, max] = match moving {
            Some(ends) => ends.each_ref().map(|end| compiler.quotient(end, &values)),
            None => {
                [settings.output.min, settings.output.max].map(|end| Value::constant(end.into()))
            }
        };
        let crossover = match crossover {
            Some(formula) => compiler.quotient(formula, &values).scaled(1.0 / basis.frequency),
            None => Value::constant(settings.governor.map_or(1.0, |it| it.frequency).into()),
        };
        compiler.finish(&[min, max, crossover])
    })
}

/// The main program, up to what the solver needs.
struct Formulas {
    compiler: Compiler,
    outputs: Vec<Value>,
}

impl Formulas {
    fn new(design: &Design, basis: &Basis, centred: bool) -> Self {
        let (mut compiler, mut values) = Compiler::for_symbols(&design.symbols);
        let mut shifted: Vec<Polynomial> = (0..values.len()).map(Polynomial::variable).collect();
        for (i, axis) in basis.axes.iter().enumerate() {
            // Within a factor of two, subtracting the nominal value is exact.
            if centred && axis.max - axis.min < axis.min.abs().min(axis.max.abs()) {
                shifted[1 + i] +=
                    Polynomial::constant(Rational::try_from(basis.nominal[i]).unwrap_or_default());
                values[1 + i] =
                    compiler.add(values[1 + i], Value::constant(-f64::from(basis.nominal[i])));
            }
        }
        let mut outputs = Vec::new();
        // Coefficient k of a polynomial of degree n, in scaled frequency.
        let mut add = |formulas: &[RationalFunction], n: Option<usize>| {
            for (k, formula) in formulas.iter().enumerate() {
                let [num, den] =
                    [formula.numerator(), formula.denominator()].map(|part| match centred {
                        true => compiler.product(part, &shifted, &values),
                        false => compiler.polynomial(part, &values),
                    });
                outputs.push(
                    compiler
                        .div(num, den)
                        .scaled(n.map_or(1.0, |n| basis.frequency.powi(k as i32 - n as i32))),
                );
            }
        };
        add(&design.shaped.a, Some(design.order()));
        add(&design.shaped.c, Some(design.order()));
        for weight in [&basis.pre, &basis.post] {
            let ([num, den], order) = (weight.monic(), weight.order());
            add(&num, Some(order));
            add(&den[..order], Some(order));
        }
        add(&design.runtime.interface, None);
        Self { compiler, outputs }
    }

    /// b₀, d₁, d₂, ….
    fn invariants(&mut self, design: &Design) -> Vec<Value> {
        let n = design.order();
        let (a, c) = (
            [&self.outputs[..n], &[Value::ONE]].concat(),
            [&self.outputs[n..2 * n], &[Value::ZERO]].concat(),
        );
        let terms = |k| {
            square_terms(n, k)
                .flat_map(|(factor, i, j)| [&a, &c].map(|p| (p[i].scaled(factor.into()), p[j])))
        };
        let mut invariants: Vec<Value> = (0..n).map(|k| self.compiler.dot(terms(k))).collect();
        // Where a₀ or c₀ is zero, the other keeps its sign all over the box, and needs no root.
        let nominal = synthesis::coefficients(design, &design.nominal()).shaped;
        invariants[0] = match (a[0], c[0]) {
            (Value::ZERO, only) => only.scaled(nominal.num[0].signum()),
            (only, Value::ZERO) => only.scaled(nominal.den[0].signum()),
            _ => self.compiler.call(Function::Sqrt, invariants[0]),
        };
        invariants
    }

    fn finish(self, more: &[Value]) -> Program {
        self.compiler.finish(&[&self.outputs, more].concat())
    }
}

/// b, at an order whose equation is t + k = 0 or t² + k = 0.
fn radicals(compiler: &mut Compiler, nested: &NestedForm, invariants: &[Value]) -> Vec<Value> {
    let values = [&[Value::ZERO], invariants].concat();
    let power =
        compiler.polynomial(&nested.equation.coefficients(Variables::T)[0], &values).scaled(-1.0);
    if invariants.len() == 1 {
        vec![power]
    } else {
        vec![invariants[0], compiler.call(Function::Sqrt, power)]
    }
}

/// From t and the invariants: the polynomial in t with its slope, and b.
pub(super) fn closed_form(nested: &NestedForm, invariants: &[Value]) -> [Program; 2] {
    let variables = nested.variables;
    let start = || {
        let mut compiler = Compiler::default();
        let mut values = vec![compiler.input(1.0)];
        for invariant in invariants {
            let input = compiler.input(1.0);
            values.push(invariant.as_constant().map_or(input, Value::constant));
        }
        values.resize(variables.names().len(), Value::ZERO);
        (compiler, values)
    };

    // Each unknown stands for its numerator, so that Newton's method runs on a polynomial, with no division.
    let (mut compiler, mut values) = start();
    let mut equation = RationalFunction::from(nested.equation.clone());
    for (k, step) in &nested.steps {
        let unknown = variables.b(*k);
        let whole =
            RationalFunction::new(Polynomial::variable(unknown), step.denominator().clone())
                .unwrap_or_default();
        equation = equation.substitute(unknown, &whole).unwrap_or_default();
        values[unknown] = compiler.polynomial(step.numerator(), &values);
    }
    let value = compiler.polynomial(equation.numerator(), &values);
    let slope = compiler.derivative(value, Variables::T);
    // Only their ratio matters, so one of them needs no factor.
    let equation = compiler.finish(&[value, slope].map(|part| part.scaled(1.0 / slope.factor())));

    let (mut compiler, mut values) = start();
    for (k, step) in &nested.steps {
        values[variables.b(*k)] = compiler.quotient(step, &values);
    }
    let b: Vec<Value> = (0..invariants.len()).map(|k| values[variables.b(k)]).collect();
    [equation, compiler.finish(&b)]
}
