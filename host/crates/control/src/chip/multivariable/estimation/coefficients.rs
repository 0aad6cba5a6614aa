//! The coefficients of a plant's equations, for scaled signals in the filter's time.
//!
//! Each equation is divided by the size of its input's side, so that no fit gains by shrinking it, and
//! is weighted by the inverse of the noise that the sensors put into it.

use loopsmith_core::multivariable::adaptive::{Coefficient, Side};
use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::expr::Function;
use num_complex::Complex64;

use crate::model::compiler::{Compiler, Value};
use crate::model::multivariable::{Design, Equation};
use crate::model::program::Program;
use crate::model::{Symbols, box_points};

/// No equation has less than this share of another's weight. A model is only so good, and what it
/// leaves of a very clean equation would hide all that a noisy one says.
const LEAST_WEIGHT: f64 = 0.1;
/// Points of the box, beside its corners, at which a coefficient has to keep its sign to be divided by.
const SIGN_SAMPLES: usize = 64;

/// The derivatives of each signal that are in some equation.
pub(super) struct Terms {
    /// Bit k is set for derivative k. Outputs come first, and then taps.
    pub derivatives: Vec<u32>,
}

/// A coefficient that is not zero: `factor` times `formula`.
struct Entry {
    column: usize,
    derivative: usize,
    formula: Polynomial,
    factor: f64,
}

impl Terms {
    pub fn of(equations: &[Equation], outputs: usize) -> Self {
        let mut derivatives: Vec<u32> =
            (0..equations[0].len()).map(|column| u32::from(column < outputs)).collect();
        for (column, derivative, _) in equations.iter().flat_map(nonzero) {
            derivatives[column] |= 1 << derivative;
        }
        Self { derivatives }
    }

    fn place(&self, entry: &Entry) -> u32 {
        let before: u32 =
            self.derivatives[..entry.column].iter().map(|bits| bits.count_ones()).sum();
        before + (self.derivatives[entry.column] & ((1 << entry.derivative) - 1)).count_ones()
    }
}

fn nonzero(equation: &Equation) -> impl Iterator<Item = (usize, usize, Polynomial)> {
    equation.iter().enumerate().flat_map(|(column, entry)| {
        let coefficients = entry.coefficients(Symbols::S).into_iter().enumerate();
        coefficients.filter(|(_, x)| !x.is_zero()).map(move |(k, x)| (column, k, x))
    })
}

/// The place of each coefficient, and the program that gives them all from the parameters.
pub(super) fn weighted(
    design: &Design,
    equations: &[Equation],
    terms: &Terms,
    scales: &[f64],
    bandwidth: f64,
) -> (Vec<Coefficient>, Program) {
    let (symbols, p) = (&design.symbols, design.outputs.len());
    let nominal = symbols.values(&design.nominal());
    let points: Vec<Vec<f64>> =
        box_points::sample(symbols, SIGN_SAMPLES, 0).iter().map(|at| symbols.values(at)).collect();
    let keeps_sign = |entry: &Entry| {
        let usual = entry.formula.evaluate_f64(&nominal);
        points.iter().all(|values| entry.formula.evaluate_f64(values) * usual > 0.0)
    };
    let usual = |entry: &Entry| entry.factor * entry.formula.evaluate_f64(&nominal);
    let order = equations.iter().flat_map(nonzero).map(|(_, k, _)| k).max().unwrap_or(0) + 2;
    let noises = noises(design, scales);

    let (mut compiler, values) = Compiler::for_symbols(symbols);
    let (mut places, mut rows) = (Vec::new(), Vec::new());
    for (row, equation) in equations.iter().enumerate() {
        let entries: Vec<Entry> = nonzero(equation)
            .map(|(column, derivative, formula)| {
                let factor = bandwidth.powi(derivative as i32) / scales[column];
                Entry { column, derivative, formula, factor }
            })
            .collect();
        let has_input = entries.iter().any(|entry| entry.column >= p && keeps_sign(entry));
        let highest = (row, equation[row].degree(Symbols::S));
        let is_effort = |entry: &&Entry| {
            if has_input { entry.column >= p } else { (entry.column, entry.derivative) == highest }
        };
        places.extend(entries.iter().map(|entry| Coefficient {
            row: row as u8,
            term: terms.place(entry) as u8,
            derivative: entry.derivative as u8,
            side: match entry.column {
                own if own == row => Side::Own,
                other if other < p && has_input => Side::Coupled,
                _ => Side::Driving,
            },
            effort: is_effort(&entry),
        }));

        let steady = entries.iter().filter(is_effort).any(keeps_sign);
        let measured = |entry: &&Entry| !steady || is_effort(entry);
        let size = entries.iter().filter(measured).map(usual).fold(0.0, f64::hypot);
        let mut own: Vec<Value> = (entries.iter())
            .map(|entry| compiler.polynomial(&entry.formula, &values).scaled(entry.factor / size))
            .collect();
        if steady {
            let efforts = entries.iter().zip(&own).filter(|(entry, _)| is_effort(entry));
            let square = compiler.dot(efforts.map(|(_, value)| (*value, *value)));
            let length = compiler.call(Function::Sqrt, square);
            let inverse = compiler.div(Value::ONE, length);
            own.iter_mut().for_each(|value| *value = compiler.mul(*value, inverse));
        }
        let variance: f64 = (0..p)
            .map(|output| {
                let mut side = vec![0.0; order];
                for entry in entries.iter().filter(|entry| entry.column == output) {
                    side[entry.derivative] = usual(entry) / size;
                }
                noises[output].powi(2) * noise_gain(&side)
            })
            .sum();
        rows.push((own, variance.sqrt()));
    }
    let cleanest = rows.iter().map(|(_, noise)| *noise).fold(f64::INFINITY, f64::min);
    let weighted = rows.iter().flat_map(|(own, noise)| {
        own.iter().map(move |value| value.scaled((cleanest / noise).max(LEAST_WEIGHT)))
    });
    (places, compiler.finish(&weighted.collect::<Vec<_>>()))
}

/// The noise of each scaled output. One that the file does not give is the geometric mean of the others.
fn noises(design: &Design, scales: &[f64]) -> Vec<f64> {
    let given: Vec<Option<f64>> = design
        .outputs
        .iter()
        .zip(scales)
        .map(|(output, scale)| Some(output.noise? * scale))
        .collect();
    let logarithms: Vec<f64> = given.iter().flatten().map(|noise| noise.ln()).collect();
    let usual = (logarithms.iter().sum::<f64>() / logarithms.len().max(1) as f64).exp();
    given.into_iter().map(|noise| noise.unwrap_or(usual)).collect()
}

/// ∫ |s · side(s)|² / (1 + ω²ⁿ) dω: the variance that white noise has after it is differenced, filtered
/// by the Butterworth filter whose order n is the length of `side`, and put through that polynomial.
fn noise_gain(side: &[f64]) -> f64 {
    /// The integrand falls as 1/ω² at the least, so this grid leaves out a few percent.
    const STEP: f64 = 0.05;
    const LAST: u32 = 600;
    let at = |omega: f64| {
        let gain = omega * loopsmith_math::numeric::at(side, Complex64::new(0.0, omega)).norm();
        gain * gain / (1.0 + omega.powi(2 * side.len() as i32))
    };
    (1..=LAST).map(|k| STEP * at(STEP * f64::from(k))).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_noise_gain_is_the_integral_in_the_tables() {
        // ∫ ω²/(1 + ω⁶) dω = π/6, and with ω⁴ above it is π/3.
        assert!((noise_gain(&[1.0, 0.0, 0.0]) / std::f64::consts::FRAC_PI_6 - 1.0).abs() < 1e-3);
        assert!((noise_gain(&[0.0, 1.0, 0.0]) / std::f64::consts::FRAC_PI_3 - 1.0).abs() < 0.04);
    }
}
