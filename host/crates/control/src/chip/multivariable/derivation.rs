//! Records a retune, from a design's formulas to its central controller, by one method.

use faer::Mat;
use faer::linalg::solvers::Solve;
use loopsmith_core::multivariable::Form;

use super::block_form::BlockForm;
use super::coefficients::Coefficients;
use super::conduct::Conduct;
use super::formulary::Formulary;
use super::kernel::Kernel;
use super::matrices::{Rows, Vector, apply, table, transposed};
use super::realisation::{Central, Congruence, Realisation};
use super::recorder::{Recorder, Stage, Term};
use super::running::{Recorded, Running};
use super::spectral::Fraction;
use crate::chip::formulas::closed_form;
use crate::model::compiler::{Compiler, Value};
use crate::model::multivariable::Design;
use crate::synthesis::closed_form::NestedForm;
use crate::synthesis::multivariable::Solved;

/// How the control Riccati equation is solved.
#[derive(Clone, Copy)]
pub(super) enum Method<'m> {
    /// On the block form of the shaped plant or, if `transposed`, of its transpose.
    Block {
        form: &'m BlockForm,
        transposed: bool,
        closed: Option<&'m NestedForm>,
    },
    Doubling,
}

/// The straight-line parts of a design's firmware, in the order in which they run.
#[derive(Clone, Debug)]
pub(crate) struct Kernels {
    /// parameters → plant.
    pub formulas: Kernel,
    /// plant → the entries of the realisation that is solved for. Only doubling runs it on the chip.
    pub matrices: Kernel,
    /// plant, seed → guess; and plant, guess → guess, size, solution. Doubling has neither.
    pub start: Kernel,
    pub step: Kernel,
    /// plant, solution → triangle, weights, gains, plain gains, factors.
    pub pencil: Kernel,
    /// plant, solution, factors, gains, plain gains, slack → tuning, a sum that is finite if that is.
    pub controller: Kernel,
    pub running: Running,
    /// For the host: plant, the columns of F → the seed that is exact there.
    pub(super) seed: Kernel,
    pub form: Form,
    /// The numbers of states, inputs and outputs of the realisation.
    pub sizes: [usize; 3],
}

/// What a solver hands on.
struct Solution<'a> {
    plant: Realisation<'a>,
    /// The rows of F.
    feedback: Rows<'a>,
    riccati: Rows<'a>,
    gramian: Rows<'a>,
    /// What `core` solves for.
    given: Vector<'a>,
    iteration: Steps<'a>,
}

/// The terms of an iteration.
#[derive(Default)]
struct Steps<'a> {
    seed: Vector<'a>,
    first: Vector<'a>,
    guess: Vector<'a>,
    next: Vector<'a>,
    size: Vector<'a>,
    /// Columns of an exact F, and the seed that goes with them.
    exact: [Vector<'a>; 2],
}

/// `None` if a matrix that has to be inverted is singular somewhere in the box.
pub(super) fn record(design: &Design, conduct: &Conduct, method: Method<'_>) -> Option<Kernels> {
    let recorder = Recorder::new(conduct.values.len());
    record_with(&Formulary::new(&recorder, &conduct.values), design, conduct, method)
}

fn record_with<'a>(
    formulary: &Formulary<'a>,
    design: &Design,
    conduct: &Conduct,
    method: Method<'_>,
) -> Option<Kernels> {
    let recorder = formulary.recorder;
    let (solution, form, is_transposed) = match method {
        Method::Block { form, transposed, closed } => {
            (by_iteration(form, closed, formulary, conduct)?, Form::Loop, transposed)
        }
        Method::Doubling => (by_doubling(design, formulary, conduct)?, Form::Filter, false),
    };
    let Solution { plant, feedback, riccati, gramian, given, iteration: steps } = solution;
    let congruence = Congruence::new(gramian, form == Form::Filter);
    let (triangle, weights) = (congruence.triangle(&riccati), &congruence.weights);
    let inward =
        |rows: &Rows<'a>| rows.iter().map(|row| congruence.inward(row)).collect::<Rows<'a>>();
    // The transposed problem gives the same K∞ in other states. These are those of an observer of the plant.
    let rights = if is_transposed {
        [inward(&feedback), inward(&plant.c)]
    } else {
        [inward(&plant.c), Vec::new()]
    };

    let slack = recorder.input(Stage::Gains, |k| conduct.solved[k].solved.slack(&design.gamma));
    let gains = [(&rights[0], slack), (&rights[1], Term::ZERO)]
        .map(|(rights, slack)| solved(recorder, form, (&triangle, weights), slack, rights));
    recorder.enter(Stage::Controller);
    let outward =
        |gains: &Rows<'a>| gains.iter().map(|gain| congruence.outward(gain)).collect::<Rows<'a>>();
    let central = if is_transposed {
        let column = |(row, gain): (&Vector<'a>, &Vector<'a>)| {
            row.iter().zip(congruence.weighed(gain)).map(|(f, more)| *f + slack * more).collect()
        };
        let observer =
            transposed(&feedback.iter().zip(&gains[0]).map(column).collect::<Rows<'a>>());
        Central { plant: plant.transposed(), feedback: outward(&gains[1]), observer }
    } else {
        Central { plant: plant.clone(), feedback, observer: transposed(&outward(&gains[0])) }
    };
    let coefficients = Coefficients::new(design, conduct, formulary, central)?;
    let Recorded { running, tuning } = Recorded::new(recorder, &coefficients, conduct);
    recorder.enter(Stage::Controller);
    let check = [recorder.last_of(&tuning).into_iter().sum()];

    let of = |results: &[Term<'a>], later: Stage, own: Stage| -> Vector<'a> {
        recorder
            .needs(results, later)
            .into_iter()
            .filter(|term| term.stage() == Some(own))
            .collect()
    };
    let (rights, gains) = (rights.map(|it| it.concat()), gains.map(|it| it.concat()));
    let later = [&triangle[..], weights, &rights[0], &rights[1], &tuning].concat();
    let factors = &of(&tuning, Stage::Gains, Stage::Pencil);
    let solution =
        &if form == Form::Filter { given } else { of(&later, Stage::Pencil, Stage::Solver) };
    let entries = plant.entries();
    let known = &of(
        &[&later[..], &steps.first, &steps.next, &steps.size, &steps.exact[1], &entries].concat(),
        Stage::Solver,
        Stage::Formulas,
    );
    let pencil_results = [
        ("triangle", &triangle[..]),
        ("weights", weights),
        ("gains", &rights[0]),
        ("plain_gains", &rights[1]),
        ("factors", factors),
    ];
    let controller_arguments = [
        ("plant", &known[..]),
        ("solution", solution),
        ("factors", factors),
        ("gains", &gains[0]),
        ("plain_gains", &gains[1]),
        ("slack", &[slack]),
    ];
    Some(Kernels {
        formulas: Kernel {
            arguments: vec![("parameters", design.parameters().len())],
            results: vec![("plant", known.len())],
            program: formulary.program(&design.symbols, known),
        },
        matrices: Kernel::new(recorder, &[("plant", known)], &[("entries", &entries)]),
        start: Kernel::new(
            recorder,
            &[("plant", known), ("seed", &steps.seed)],
            &[("guess", &steps.first)],
        ),
        step: Kernel::new(
            recorder,
            &[("plant", known), ("guess", &steps.guess)],
            &[("next", &steps.next), ("size", &steps.size), ("solution", solution)],
        ),
        pencil: Kernel::new(recorder, &[("plant", known), ("solution", solution)], &pencil_results),
        controller: Kernel::new(
            recorder,
            &controller_arguments,
            &[("tuning", &tuning), ("check", &check)],
        ),
        seed: Kernel::new(
            recorder,
            &[("plant", known), ("feedback", &steps.exact[0])],
            &[("seed", &steps.exact[1])],
        ),
        running,
        form,
        sizes: [plant.a.len(), plant.b[0].len(), plant.c.len()],
    })
}

/// The Riccati equations of a realisation at each sample.
fn at_samples(plant: &Realisation<'_>, count: usize) -> Option<Vec<Solved>> {
    (0..count).map(|k| Solved::new(plant.at(k))).collect()
}

fn by_iteration<'a>(
    form: &BlockForm,
    closed: Option<&NestedForm>,
    formulary: &Formulary<'a>,
    conduct: &Conduct,
) -> Option<Solution<'a>> {
    let (recorder, fraction) =
        (formulary.recorder, Fraction::new(form, formulary, conduct.frequency));
    let (plant, count) = (fraction.realisation(), recorder.count());
    let feedbacks: Vec<_> = at_samples(&plant, count)?.iter().map(Solved::feedback).collect();
    let (n, m) = (plant.a.len(), plant.b[0].len());
    let f = table(n, m, |state, i| recorder.input(Stage::Solver, |k| feedbacks[k][(i, state)]));
    let (f, iteration) = if let Some(nested) = closed {
        let invariants = fraction.invariants();
        let mut compiler = Compiler::default();
        let mut value = |term: &Term<'_>| {
            if let Term::Constant(it) = term { Value::constant(*it) } else { compiler.input(1.0) }
        };
        let [equation, coordinates] =
            closed_form(nested, &invariants.iter().map(&mut value).collect::<Vec<_>>());
        let root = f[n - 1][0] + fraction.lower()[n - 1][0];
        let t = recorder.input(Stage::Solver, |k| root.at(k));
        let [value, slope] = Term::run(&equation, &[&[t], &invariants[..]].concat())[..] else {
            return None;
        };
        let (step, exact) = (value / slope, [f.concat(), vec![root]]);
        let steps = Steps {
            seed: vec![t],
            first: vec![t],
            guess: vec![t],
            next: vec![t - step],
            size: vec![step / t * (step / t)],
            exact,
        };
        recorder.enter(Stage::Pencil);
        (fraction.closed_form(&coordinates, t - step, &invariants), steps)
    } else {
        // Each coefficient is seeded as one of F or of D + F, whichever moves less over the box.
        let moves =
            |term: Term<'a>| (1..count).map(|k| (term.at(k) - term.at(0)).abs()).sum::<f64>();
        let (guess, lower) = (f.concat(), fraction.lower().concat());
        let base: Vector<'a> = guess
            .iter()
            .zip(lower)
            .map(|(f, d)| if moves(*f + d) < moves(*f) { d } else { Term::ZERO })
            .collect();
        let exact: Vector<'a> = guess.iter().zip(&base).map(|(f, base)| *f + *base).collect();
        let seed: Vector<'a> =
            exact.iter().map(|it| recorder.input(Stage::Solver, |k| it.at(k))).collect();
        // No seed is so good that one step would do, so the first needs no test.
        let (first, _) = fraction
            .newton(&table(n, m, |state, i| seed[state * m + i] - base[state * m + i]), count)?;
        let (next, size) = fraction.newton(&f, count)?;
        let steps = Steps {
            seed,
            first: first.concat(),
            next: next.concat(),
            size: vec![size],
            exact: [guess.clone(), exact],
            guess,
        };
        recorder.enter(Stage::Pencil);
        (next, steps)
    };
    let (gramian, riccati) = (fraction.gramian(&f, count)?, fraction.riccati(&f));
    Some(Solution {
        plant,
        feedback: transposed(&f),
        riccati,
        gramian,
        given: Vec::new(),
        iteration,
    })
}

fn by_doubling<'a>(
    design: &Design,
    formulary: &Formulary<'a>,
    conduct: &Conduct,
) -> Option<Solution<'a>> {
    let (recorder, n) = (formulary.recorder, design.order());
    let half = (conduct.frequency.log2() / 2.0).round().exp2();
    let units: Vec<f64> = conduct.solved[0].solved.units.iter().map(|unit| unit / half).collect();
    let plant = Realisation::new(&design.shaped, formulary, &units, conduct.frequency);
    let (solved, mut given) = (at_samples(&plant, recorder.count())?, Vec::new());
    let [riccati, gramian] = [true, false].map(|is_control| {
        let value =
            |k: usize, at| if is_control { solved[k].control[at] } else { solved[k].filter[at] };
        let lower: Rows<'a> = (0..n)
            .map(|i| (0..=i).map(|j| recorder.input(Stage::Solver, |k| value(k, (i, j)))).collect())
            .collect();
        given.extend(lower.concat());
        table(n, n, |i, j| lower[i.max(j)][i.min(j)])
    });
    recorder.enter(Stage::Pencil);
    let feedback = transposed(&plant.b).iter().map(|column| apply(&riccati, column)).collect();
    Some(Solution { plant, feedback, riccati, gramian, given, iteration: Steps::default() })
}

/// What `core` makes of the `rights`: each times M(slack)⁻¹.
fn solved<'a>(
    recorder: &'a Recorder,
    form: Form,
    (triangle, weights): (&[Term<'a>], &[Term<'a>]),
    slack: Term<'a>,
    rights: &[Vector<'a>],
) -> Rows<'a> {
    let n = weights.len();
    let at_sample = |k: usize| {
        let (slack, scale) = (slack.at(k), |i: usize| weights[i].at(k).abs().sqrt());
        let share = if form == Form::Loop { 1.0 } else { slack };
        let entry = |i: usize, j: usize| {
            triangle[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)].at(k) / (scale(i) * scale(j))
        };
        let matrix =
            Mat::from_fn(n, n, |i, j| f64::from(i == j) * (1.0 - slack) - share * entry(i, j));
        let scaled = matrix
            .partial_piv_lu()
            .solve(Mat::from_fn(n, rights.len(), |i, j| rights[j][i].at(k) / scale(i)));
        Mat::from_fn(n, rights.len(), |i, j| scaled[(i, j)] / scale(i))
    };
    let solutions: Vec<Mat<f64>> = (0..recorder.count()).map(at_sample).collect();
    table(rights.len(), n, |j, i| recorder.input(Stage::Gains, |k| solutions[k][(i, j)]))
}
