//! A search of the box for points that have no controller. None found is no proof.

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::error::InputError;
use loopsmith_math::number::nearest;
use loopsmith_math::numeric;
use num_complex::Complex64;

use super::{approximate, in_f64};
use crate::model::box_faults::{self, describe_root};
use crate::model::multivariable::modes::Pencil;
use crate::model::multivariable::{Design, Plant, System};
use crate::model::{Fraction, Gamma, box_points, identifiable, in_s};
use crate::synthesis::certified::not_above;

/// Searches the box, from samples, for a point where the design has no controller: a formula that is
/// undefined, an unstable mode that is hidden from the inputs or the outputs, setpoints that no
/// steady state holds, or a fixed γ that is too small. It also checks that an estimator can work.
///
/// A design with more outputs than inputs need not say which are tracked; see [`Design::check_tracking`].
///
/// # Errors
/// The first fault, with its point and its place in the file.
pub fn check(design: &Design) -> Result<(), InputError> {
    check_structure(design)?;
    box_points::landmarks(design).iter().try_for_each(|at| approximate(design, at).map(drop))?;
    check_gamma(design)?;
    identifiable::check_multivariable(design)
}

/// The faults that need no controller to be worked out.
pub(crate) fn check_structure(design: &Design) -> Result<(), InputError> {
    check_formulas(design)?;
    check_modes(design)?;
    if design.tracked_is_stated || design.outputs.len() <= design.inputs.len() {
        design.check_tracking()?;
    }
    Ok(())
}

fn check_formulas(design: &Design) -> Result<(), InputError> {
    let (symbols, conditions) = (&design.symbols, &design.conditions);
    symbols.atoms.iter().try_for_each(|atom| box_faults::check_defined(symbols, atom))?;
    for (polynomial, span, fault) in &conditions.nonzero {
        box_faults::require_nonzero(symbols, polynomial, span, fault)?;
    }
    conditions.delays.iter().try_for_each(|delay| box_faults::check_delay(symbols, delay))?;
    for weight in design.pre.iter().chain(&design.post) {
        box_faults::check_fraction(symbols, weight, "the weight")?;
    }
    let mut cancelled = design.cancelled.iter();
    cancelled.try_for_each(|(factor, span)| box_faults::check_common_factor(symbols, factor, span))
}

/// The side of a system from which a mode is hidden.
#[derive(Clone, Copy)]
enum Side {
    Inputs,
    Outputs,
}

impl Side {
    fn pencil<'a>(self, design: &'a Design, system: &System) -> Pencil<'a> {
        match self {
            Self::Inputs => Pencil::of_inputs(&design.symbols, system),
            Self::Outputs => Pencil::of_inputs(&design.symbols, &system.transposed()),
        }
    }
}

/// A mode that is hidden in the plant is hidden in the shaped plant too, so one search finds both.
fn check_modes(design: &Design) -> Result<(), InputError> {
    let sides = [Side::Inputs, Side::Outputs];
    for side in sides {
        let Some((point, pole)) = side.pencil(design, &design.shaped).unstable_mode() else {
            continue;
        };
        let is_own = |side: &Side| side.pencil(design, &design.model).is_dependent(&point, pole);
        return Err(match sides.into_iter().find(is_own) {
            Some(side) => hidden(design, &design.plant, side, &point, pole),
            None => cancelled(design, &point, pole),
        });
    }
    let Some(plant) = &design.full_plant else { return Ok(()) };
    let model = plant.approximated(&vec![RationalFunction::zero(); design.inputs.len()]);
    sides.into_iter().try_for_each(|side| match side.pencil(design, &model).unstable_mode() {
        Some((point, pole)) => Err(hidden(design, plant, side, &point, pole)),
        None => Ok(()),
    })
}

fn hidden(
    design: &Design,
    plant: &Plant,
    side: Side,
    point: &[f64],
    pole: Complex64,
) -> InputError {
    let (fault, cure) = match side {
        Side::Inputs => ("no input reaches", "add an input that acts on it"),
        Side::Outputs => ("no output sees", "add an output that measures it"),
    };
    let help = if plant.assumed_states && plant.taps.len() > design.inputs.len() {
        "entries that share this pole and an input must have the same dead time".to_owned()
    } else if plant.assumed_states {
        format!(
            "{cure}, or narrow the ranges; a pole that entries share must be written alike in each"
        )
    } else {
        format!("{cure}, leave it out of the model, or narrow the ranges")
    };
    InputError::new(format!(
        "{fault} an unstable mode of the plant {}, so no controller can stabilise it",
        design.symbols.describe(point)
    ))
    .at(plant.span.clone(), format!("the mode at s = {}", describe_root(pole)))
    .with_help(help)
}

/// The error for a mode that only the weights hide.
fn cancelled(design: &Design, point: &[f64], pole: Complex64) -> InputError {
    /// The pole was found to more digits than this.
    const SAME_ROOT: f64 = 1e-6;
    let values = design.symbols.values(point);
    let has_root = |polynomial| {
        let roots = numeric::roots(&in_s(polynomial, &values));
        let size = roots.iter().map(|root| root.norm()).fold(pole.norm(), f64::max);
        roots.iter().any(|root| (root - pole).norm() <= SAME_ROOT * size)
    };
    let weights = || design.pre.iter().chain(&design.post);
    let (s, place) = (describe_root(pole), design.symbols.describe(point));
    let with_pole = weights().rev().find(|weight: &&Fraction| has_root(&weight.den));
    let (message, weight, help) = match (weights().find(|weight| has_root(&weight.num)), with_pole)
    {
        (None, Some(weight)) if pole == Complex64::ZERO => (
            "a zero of the plant at s = 0 cancels a weight's integrator",
            Some(weight),
            "the plant's steady gain has too low a rank for these integrators; use fewer, in the `post` of outputs that can be held",
        ),
        (None, Some(weight)) => (
            "a zero of the plant cancels a weight's pole on or right of the imaginary axis",
            Some(weight),
            "move that pole, or give it to fewer channels",
        ),
        (weight, _) => (
            "a weight's zero cancels a pole on or right of the imaginary axis",
            weight,
            "move that zero to the left half-plane",
        ),
    };
    InputError::new(format!("{message} {place}, so no controller can stabilise the shaped plant"))
        .at(weight.map_or(&design.plant.span, |it| &it.span).clone(), format!("at s = {s}"))
        .with_help(help)
}

fn check_gamma(design: &Design) -> Result<(), InputError> {
    let Gamma::Fixed(gamma) = &design.gamma else { return Ok(()) };
    let (_, point) = box_points::least(design, |point| {
        in_f64(design, point).map_or(f64::NAN, |found| -found.solved.gamma_opt)
    });
    let worst = approximate(design, &point)?.solved.gamma_opt;
    if worst < nearest(gamma) {
        return Ok(());
    }
    Err(not_above(worst, &design.symbols.describe(&point), &design.gamma_span))
}

#[cfg(test)]
mod tests {
    use super::check;
    use crate::weights::multivariable::parse;

    /// The nominal point is not where anything goes wrong.
    const PARAMETERS: &str = "parameters.k = { min = 1, max = 4, nominal = 1.5 }\n";

    fn matrices(a: &str, b: &str, c: &str) -> String {
        format!("plant = {{ a = '[{a}]', b = '[{b}]', c = '[{c}]' }}\n")
    }

    #[test]
    fn each_fault_has_its_cause_its_point_and_its_place() {
        let (both, tf) = ("1, 0; 0, 1", |tf: &str| format!("plant.tf = '[{tf}]'\n"));
        let plain = tf("1/(s + 1), 0; 0, 1/(s - 2)");
        let singular = tf("1/(s + 1), k/(s + 2); 1/(s + 3), 1/(s + 2)");
        for (text, words, place) in [
            (matrices("1, 0; 0, -1", "0, 0; 1, 2", both), "no input reaches", "'[1, 0; 0, -1]'"),
            (matrices("0, 1; 0, 0", both, "0, 1; 0, 2"), "no output sees", "'[0, 1; 0, 0]'"),
            (
                matrices("1, 0; 0, -1", "k - 2.3, 0; 0, 1", both),
                "reaches an unstable mode of the plant at k = 2.3,",
                "'[1, 0; 0, -1]'",
            ),
            (matrices("k, 0; 0, 2.7", "1; 1", both), "at k = 2.7,", "'[k, 0; 0, 2.7]'"),
            (matrices("k - 3, 0; 0, -1", both, "0, 1"), "no output sees", "'[k - 3, 0; 0, -1]'"),
            (
                matrices("0, 5, 0; -5, 0, 0; 0, 0, -1", "0, 0; k - 3, 0; 0, 1", "1, 0, 1"),
                "at k = 3,",
                "'[0, 5, 0; -5, 0, 0; 0, 0, -1]'",
            ),
            (
                tf("1/s, 1/s; k/s, 3/s"),
                "unstable mode of the plant at k = 3,",
                "'[1/s, 1/s; k/s, 3/s]'",
            ),
            (tf("exp(-s)/s; exp(-2*s)/s"), "no input reaches", "'[exp(-s)/s; exp(-2*s)/s]'"),
            (
                format!("{plain}weights.pre = [1, '(s - k)/(s + 9)']"),
                "weight's zero cancels a pole on or right of the imaginary axis at k = 2,",
                "(s - k)/(s + 9)",
            ),
            (
                format!("{plain}weights.post = [1, '(s - 2)/(s + 9)']"),
                "weight's zero cancels",
                "(s - 2)/(s + 9)",
            ),
            (
                format!("{singular}weights.pre = '2/s'"),
                "cancels a weight's integrator at k = 3,",
                "2/s",
            ),
            (
                singular.clone(),
                "rank below 2 at k = 3",
                "'[1/(s + 1), k/(s + 2); 1/(s + 3), 1/(s + 2)]'",
            ),
            (tf("1/s^2; 1/s") + "controller.track = ['y2']", "steady gain to it is zero", "['y2']"),
            (
                format!("{plain}weights.post = [1, '2/s']\ncontroller.track = ['y1']"),
                "not tracked",
                "2/s",
            ),
            (
                format!(
                    "{plain}full_plant = {{ a = '[3, 0; 0, 2]', b = '[0, 0; 1, 1]', c = '[{both}]' }}"
                ),
                "no input reaches",
                "'[3, 0; 0, 2]'",
            ),
            (
                matrices("-1, 1/(k - 2); 0, -1", both, both),
                "a denominator vanishes at k = 2",
                "1/(k - 2)",
            ),
            (matrices("-1, sqrt(3 - k); 0, -1", both, both), "undefined", "sqrt(3 - k)"),
            (tf("1/((k - 2)*s + 1), 1/s"), "leading coefficient", "1/((k - 2)*s + 1)"),
            (tf("(s - 1)/((s - 1)*s), 1/s"), "a zero cancels a pole", "(s - 1)/((s - 1)*s)"),
            (format!("{plain}plant.delay = [0, '2 - k']"), "not positive", "'2 - k'"),
            (format!("{plain}weights.pre = 'k - 2'"), "the weight is zero at k = 2", "k - 2"),
            (
                format!("{plain}scaling.command = [1, 'k - 2']"),
                "the scale is zero at k = 2",
                "'k - 2'",
            ),
            (format!("{plain}controller.gamma = 1.5"), "not above the optimal gamma", "1.5"),
            (format!("{plain}estimator.estimate = ['k']"), "`k` has no effect", "['k']"),
            (
                matrices("-1, 0; 0, -2", "k, 0; 0, 1", "1/k, 0; 0, 1")
                    + "estimator.estimate = ['k']",
                "`k` has no effect",
                "['k']",
            ),
        ] {
            let text = format!("{PARAMETERS}{text}");
            let error = check(&parse(&text).unwrap()).expect_err(&text);
            let found = &text[error.place().unwrap().0];
            assert!(error.message().contains(words) && found == place, "{text}\n{error:?} {found}");
        }
    }

    #[test]
    fn stable_hidden_modes_and_wild_units_are_no_faults() {
        for text in [
            matrices("1, 0; 0, -k", "1; 0", "1, 0; 1, 1"),
            matrices("-1, 0; k, -2", "1; 0", "1, 0; 0, 1") + "estimator.estimate = ['k']",
            matrices("1, k - 2; 2 - k, 1", "1, 0; 0, 1", "1, 0; 0, 1"),
            matrices("0, 1e9, 0; 0, 0, 1e-12*k; 0, 0, 0", "0; 0; 1e3", "1, 0, 0; 0, 0, 1e-3"),
            matrices("-1e-6, 0; 0, -1e5*k", "1e-6, 0; 0, 1e5", "1, 1; 0, 1"),
            matrices("0, k^12; 0, 0", "0; k^-12", "1, 0; 0, k^12"),
        ] {
            check(&parse(&format!("{PARAMETERS}{text}")).unwrap()).expect(&text);
        }
    }
}
