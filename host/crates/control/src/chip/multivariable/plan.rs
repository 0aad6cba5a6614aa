//! From a design to its firmware: the cheapest method that f32 can carry.

use loopsmith_core::multivariable::Search;
use loopsmith_core::{Iteration, MAX_ORDER};
use loopsmith_math::error::InputError;
use rayon::prelude::*;

use super::accuracy::{Reference, check};
use super::block_form::BlockForm;
use super::conduct::Conduct;
use super::derivation::{Method, record};
use super::firmware::{Chip, Solver};
use super::seeds::{self, Layout, Table};
use crate::chip::Accuracy;
use crate::chip::accuracy::COMFORTABLE;
use crate::chip::formulas::AMPLE_STEPS;
use crate::chip::seeds::MOST_CELLS;
use crate::chip::settings::{axis, choice_of_gamma};
use crate::model::Symbols;
use crate::model::multivariable::Design;
use crate::synthesis::closed_form::NestedForm;

/// Points beside the corners on which a method is chosen.
const SAMPLES: usize = 150;
/// Sizes of the last step to try, from the quickest.
const TOLERANCES: [f32; 8] = [3e-2, 1.5e-2, 1e-2, 6e-3, 3e-3, 1e-3, 3e-4, 3e-5];
/// One that suits any design, though seldom best.
const USUAL_TOLERANCE: f32 = 3e-4;
/// Each step squares what is left, so this many reach any mode that f32 can tell from the imaginary axis.
const MOST_DOUBLINGS: u32 = 24;
/// The most bytes of seeds.
const LARGEST_TABLE: usize = 20_000;
/// The most parameters that seeds slope along.
const MOST_SLOPES: usize = 3;
/// Steps are counted at this share of the tolerance, so that the count holds between the samples too.
const WARY: f32 = 0.8;
/// With more unknowns, the straight-line code of a Newton step is larger and slower than doubling.
const MOST_UNKNOWNS: usize = 30;
/// The most sweeps of inverse iteration in a round.
const MOST_SWEEPS: u32 = 4;
/// A dearer method has to be this much more accurate than one that passes.
const WORTH_PAYING: f64 = 0.3;

/// The cheapest firmware for a design that is accurate in f32, or else the most accurate.
///
/// # Errors
/// If the design has no sample rate, its order is beyond the chip, or its setpoints cannot be held.
pub fn plan(design: &Design) -> Result<Chip, InputError> {
    let (conduct, references) = (conduct(design)?, Reference::sampled(design, SAMPLES, 8)?);
    let mut forms: Vec<(BlockForm, bool)> = Vec::new();
    for (system, transposed) in [(design.shaped.clone(), false), (design.shaped.transposed(), true)]
    {
        let is_small = system.inputs() * system.states() <= MOST_UNKNOWNS;
        let form = is_small.then(|| BlockForm::new(&system)).flatten();
        forms.extend(
            form.filter(|form| form.holds_over(&design.symbols)).map(|form| (form, transposed)),
        );
    }
    forms.sort_by_key(|(form, _)| form.den.len());
    let nested: Vec<Option<NestedForm>> = forms
        .iter()
        .map(|(form, _)| {
            (form.num.len() == 1).then(|| NestedForm::derive(form.num[0].len())).flatten()
        })
        .collect();
    let methods = forms.iter().zip(&nested).flat_map(|((form, transposed), nested)| {
        nested.iter().map(Some).chain([None]).map(|closed| Method::Block {
            form,
            transposed: *transposed,
            closed,
        })
    });
    let mut best: Option<(f64, Chip)> = None;
    for method in methods.chain([Method::Doubling]) {
        let Some((share, chip)) = best_of(design, &conduct, method, &references)? else {
            continue;
        };
        // Of methods that all fail, doubling fails for the truest cause.
        if best.as_ref().is_none_or(|(least, _)| {
            share <= if *least <= 1.0 { WORTH_PAYING * least } else { *least }
        }) {
            best = Some((share, chip));
        }
        if best.as_ref().is_some_and(|(share, _)| *share <= COMFORTABLE) {
            break;
        }
    }
    let lessons = super::Lessons::new(design, conduct.crossover)?;
    best.map(|(_, chip)| Chip { lessons, ..chip }).ok_or_else(|| singular(design))
}

/// The firmware for a design, and how well its f32 code agrees with f64 at samples of the box.
///
/// # Errors
/// As [`plan`], or if f32 cannot carry it.
pub fn checked(design: &Design) -> Result<(Chip, Accuracy), InputError> {
    let chip = plan(design)?;
    let accuracy = check(&chip, design)?;
    Ok((chip, accuracy))
}

/// The same firmware with doubling as its solver: the baseline that a retune is measured against.
///
/// # Errors
/// As [`plan`].
pub fn by_doubling(design: &Design) -> Result<Chip, InputError> {
    let found = best_of(
        design,
        &conduct(design)?,
        Method::Doubling,
        &Reference::sampled(design, SAMPLES, 8)?,
    )?;
    found.map(|(_, chip)| chip).ok_or_else(|| singular(design))
}

/// Firmware that behaves as the planned one does, made quickly. It is not checked, and is for trial runs on the host.
///
/// # Errors
/// As [`plan`].
pub fn sketch(design: &Design) -> Result<Chip, InputError> {
    assemble(design, &conduct(design)?, Method::Doubling, Layout { cells: 1, slopes: 0 })?
        .ok_or_else(|| singular(design))
}

fn conduct(design: &Design) -> Result<Conduct, InputError> {
    if design.order() > MAX_ORDER {
        return Err(InputError::new(format!(
            "the shaped plant has {} states, past the chip's limit of {MAX_ORDER}",
            design.order()
        ))
        .at(design.plant.span.clone(), "with its weights")
        .with_help(
            "leave out dynamics far above crossover; [full_plant] can keep them for the checks",
        ));
    }
    let integrates_twice = |post: &&crate::model::Fraction| {
        post.den.coefficients(Symbols::S).iter().take(2).all(|it| it.is_zero())
    };
    if let Some(post) = design.post.iter().find(integrates_twice) {
        return Err(InputError::new(
            "firmware takes at most one integrator in each entry of `post`",
        )
        .at(post.span.clone(), "this has more")
        .with_help("move the others to `pre`"));
    }
    design.check_tracking()?;
    Conduct::new(design)
}

fn singular(design: &Design) -> InputError {
    InputError::new(
        "somewhere in the box, no steady inputs hold the tracked outputs at their setpoints",
    )
    .at(design.tracked_span.clone(), "these outputs")
    .with_help(
        "track fewer outputs, or narrow the ranges to where the plant's steady gain keeps its rank",
    )
}

/// The firmware by one method, and the share of its limit that its error takes. It gets a large table,
/// and slopes in it, only if that saves a step of Newton's method.
fn best_of(
    design: &Design,
    conduct: &Conduct,
    method: Method<'_>,
    references: &[Reference],
) -> Result<Option<(f64, Chip)>, InputError> {
    let with = |layout| {
        Ok::<_, InputError>(
            assemble(design, conduct, method, layout)?.map(|chip| tuned(chip, references)),
        )
    };
    let Some(mut best) = with(Layout { cells: MOST_CELLS, slopes: 0 })? else { return Ok(None) };
    let [n, m, _] = best.1.kernels.sizes;
    for slopes in 0..=design.parameters().len().min(MOST_SLOPES) {
        let (share, steps) = (best.0, best.1.iteration.most_steps);
        if best.1.solver != Solver::Newton || (steps <= bound_on_steps(1) && share <= COMFORTABLE) {
            break;
        }
        let cells =
            (LARGEST_TABLE / (size_of::<f32>() * ((1 + slopes) * m * n + 1 + 2 * n))) as u32;
        let is_better = |(own, chip): &(f64, Chip)| match share > 1.0 {
            true => *own <= 1.0,
            false => *own <= share.max(COMFORTABLE) && chip.iteration.most_steps < steps,
        };
        best = with(Layout { cells, slopes })?.filter(is_better).unwrap_or(best);
    }
    Ok(Some(best))
}

/// Twice what any sample needs, and some, so that no point between them is refused.
fn bound_on_steps(needed: u32) -> u32 {
    2 * needed + 4
}

/// `None` if the method does not suit the design.
fn assemble(
    design: &Design,
    conduct: &Conduct,
    method: Method<'_>,
    layout: Layout,
) -> Result<Option<Chip>, InputError> {
    let whole = design.parameters().iter().map(axis).collect::<Result<Vec<_>, _>>()?;
    let solver = match method {
        Method::Block { closed: Some(_), .. } => Solver::ClosedForm,
        Method::Block { .. } => Solver::Newton,
        Method::Doubling => Solver::Doubling,
    };
    let Some(kernels) = record(design, conduct, method) else { return Ok(None) };
    let (gamma, tolerance) = choice_of_gamma(&design.gamma);
    Ok(seeds::table(design, &kernels, solver, &whole, layout).map(
        |Table { axes, rows, lookup }| Chip {
            seeds: rows,
            lookup,
            settings: conduct.settings,
            sample_rate: conduct.period.recip() as f32,
            frequency: conduct.frequency,
            crossover: conduct.crossover,
            nominal: design.nominal().iter().map(|value| *value as f32).collect(),
            iteration: Iteration { tolerance: USUAL_TOLERANCE, most_steps: AMPLE_STEPS },
            search: Search { tolerance, sweeps: 2 },
            axes,
            solver,
            gamma,
            kernels,
            lessons: None,
        },
    ))
}

/// The chip with its loosest tolerance that is comfortable, its fewest sweeps and a bound on its steps;
/// and the share of its limit that its error takes.
fn tuned(mut chip: Chip, references: &[Reference]) -> (f64, Chip) {
    let mut best = (f64::INFINITY, USUAL_TOLERANCE);
    for tolerance in TOLERANCES {
        chip.iteration.tolerance = tolerance;
        let share =
            references.par_iter().map(|reference| reference.share(&chip)).reduce(|| 0.0, f64::max);
        if share <= COMFORTABLE || share < 0.7 * best.0 {
            best = (share, tolerance);
        }
        if share <= COMFORTABLE {
            break;
        }
    }
    chip.iteration.tolerance = WARY * best.1;
    let prepared: Vec<_> = references
        .iter()
        .filter_map(|reference| chip.prepare(&reference.parameters).ok())
        .collect();
    // A round costs about as much as two sweeps, beside its own.
    let work = |sweeps: &u32| {
        let rounds = |it: &super::firmware::Prepared<'_>| {
            it.pencil
                .optimal_slack(it.seed, &Search { sweeps: *sweeps, ..chip.search })
                .map_or(0, |found| found.1)
        };
        prepared.iter().map(rounds).max().unwrap_or(0) * (sweeps + 2)
    };
    let (sweeps, steps) =
        ((1..=MOST_SWEEPS).min_by_key(work), prepared.iter().map(|it| it.steps).max());
    (chip.search.sweeps, chip.iteration.tolerance) = (sweeps.unwrap_or(1), best.1);
    chip.iteration.most_steps = if chip.solver == Solver::Doubling {
        MOST_DOUBLINGS
    } else {
        bound_on_steps(steps.unwrap_or(0))
    };
    (best.0, chip)
}
