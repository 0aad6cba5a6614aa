//! The proof that a controller exists and stabilises the plant's model, everywhere in the box.

use loopsmith_math::error::{InputError, Span};
use loopsmith_math::interval::taylor::Space;
use loopsmith_math::interval::{Enclosure, Interval};
use loopsmith_math::number::{figures, nearest};
use loopsmith_math::progress::Progress;
use malachite::Rational;

use super::cells::Cells;
use super::cover::{Cover, Open, RUNAWAY};
use super::prover::Prover;
use super::{Shortfall, witness};
use crate::model::{Design, Gamma, Symbols};

/// The digits to which the bounds on the worst γ_opt are printed, beside the guard digits.
const PRINTED_DIGITS: u32 = 7;

/// What became of a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It holds at every point of the box.
    Proved,
    /// It fails at a point that is named.
    Refuted,
    /// Neither could be shown.
    Undecided,
}

impl Verdict {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Refuted => "refuted",
            Self::Undecided => "undecided",
        }
    }
}

/// The settings of a proof.
#[derive(Clone, Debug)]
pub struct Options {
    /// What γ_opt must not exceed. A fixed γ in the design is a limit too.
    pub gamma_max: Option<Rational>,
    /// The work allowed, roughly in seconds of one core. It is counted and not timed, so that the
    /// verdict is the same on every machine.
    pub work: f64,
    /// Whether [`super::verify`] looks for a Lyapunov function for moving parameters.
    pub moving: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { gamma_max: None, work: 60.0, moving: true }
    }
}

impl Options {
    /// The work as a multiple of the usual.
    pub(super) fn effort(&self) -> f64 {
        self.work / Self::default().work
    }
}

/// The part of the box on which nothing was decided.
#[derive(Clone, Debug)]
pub struct Undecided {
    /// The least and greatest value of each parameter in it.
    pub ranges: Vec<[f64; 2]>,
    /// Its share of the box's volume.
    pub share: f64,
    /// A point at which no cut can help, if one was met.
    pub stuck_at: Option<Vec<f64>>,
    /// What the proof ran short of.
    pub shortfall: Shortfall,
}

/// Whether, at every point of the box, the controller exists and stabilises the plant that it is
/// designed for, in continuous time, with γ_opt within the limit. A dead time counts as its Padé model.
#[derive(Clone, Debug)]
pub struct Proof {
    /// The answer.
    pub verdict: Verdict,
    /// The greatest γ_opt in the box. With the verdict `Proved`, it is at most 1% wide.
    pub worst_gamma_opt: Enclosure,
    /// A point whose γ_opt is at least the lower bound of that. It is the one that refutes, if any does.
    pub worst_at: Vec<Rational>,
    /// Why that point refutes the claim.
    pub cause: Option<String>,
    /// What is left, with the verdict `Undecided`.
    pub undecided: Option<Undecided>,
    /// The cells that were examined.
    pub cells: u64,
}

impl Proof {
    /// [`Self::worst_at`] in floating point.
    pub fn worst_point(&self) -> Vec<f64> {
        self.worst_at.iter().map(nearest).collect()
    }

    /// For a design that is refuted, an error that says where and why.
    pub(super) fn refusal(
        &self,
        symbols: &Symbols,
        plant: &Span,
        gamma: &Span,
    ) -> Option<InputError> {
        let cause = self.cause.as_ref()?;
        let span = if self.worst_gamma_opt == Enclosure::infinite() { plant } else { gamma };
        let error =
            InputError::new(format!("{cause} at {}", settings(symbols, &self.worst_at).join(", ")));
        Some(
            error
                .at(span.clone(), "fails there")
                .with_help("narrow the ranges to leave that point out, or change the design"),
        )
    }
}

/// Each `name=value` of a point, exactly, as `--at` takes them.
pub fn settings(symbols: &impl AsRef<Symbols>, point: &[Rational]) -> Vec<String> {
    let exact = |value: &Rational| {
        let decimal = Enclosure::from_bounds(value, value, 30);
        if decimal.lo() == decimal.hi() { decimal.lo().to_owned() } else { value.to_string() }
    };
    symbols
        .as_ref()
        .parameters
        .iter()
        .zip(point)
        .map(|(parameter, value)| format!("{}={}", parameter.name, exact(value)))
        .collect()
}

/// Proves or refutes a design over its box, in Taylor models with every rounding error bounded.
pub fn prove(design: &Design, options: &Options, progress: &dyn Progress) -> Proof {
    prove_with(&Cells::steadied(design, &[], Space::new), &design.gamma, options, progress)
}

/// The same for a design of any kind, whose γ is chosen so.
pub(super) fn prove_with(
    cells: &impl Prover,
    gamma: &Gamma,
    options: &Options,
    progress: &dyn Progress,
) -> Proof {
    let fixed = if let Gamma::Fixed(gamma) = gamma { Some(gamma) } else { None };
    let exact_limit = fixed.into_iter().chain(&options.gamma_max).min();
    let limit =
        exact_limit.map_or(f64::INFINITY, |limit| Interval::<f64>::from_rational(limit, 0).lo());
    progress.stage("cells", None);
    let mut cover = Cover::new(cells, limit);
    cover.run((options.work * 1e9) as u64, progress);

    let left: Vec<&Open> = cover.waiting.iter().chain(&cover.stuck).collect();
    let stuck_at = (cover.worst.gamma > RUNAWAY)
        .then(|| cover.worst.point.clone())
        .or_else(|| Some(cover.stuck.first()?.cell.sides.iter().map(Interval::midpoint).collect()));
    let nearby = || stuck_at.as_ref().and_then(|near| witness::without_controller(cells, near));
    if let Some((worst_at, cause)) = cover.fault.clone().or_else(nearby) {
        let cause = Some(format!("no controller exists, because {cause}"));
        let worst_gamma_opt = Enclosure::infinite();
        return Proof {
            verdict: Verdict::Refuted,
            worst_gamma_opt,
            worst_at,
            cause,
            undecided: None,
            cells: cover.examined,
        };
    }

    let worst_at = witness::tidied(cells, &cover.worst, limit);
    let least = cells.least_gamma(&worst_at, limit);
    let greatest = left.iter().map(|open| open.bound).fold(cover.bound, f64::max);
    let bounds = Interval::<f64>::from_rational(&least, 0)
        .hull(&Interval::new(nearest(&least).min(greatest), greatest));
    let worst_gamma_opt = bounds.enclosure(PRINTED_DIGITS);
    let shown = figures(nearest(&least), 10);
    let cause = match (fixed, &options.gamma_max) {
        (Some(gamma), _) if least >= *gamma => Some(format!(
            "no controller has gamma = {}, because the optimal gamma is {shown}",
            nearest(gamma)
        )),
        (_, Some(most)) if least > *most => {
            Some(format!("the optimal gamma is {shown}, above the limit of {}", nearest(most)))
        }
        _ => None,
    };
    let verdict = match cause {
        Some(_) => Verdict::Refuted,
        None if greatest.is_finite() && greatest <= limit && worst_gamma_opt.has_digits(2) => {
            Verdict::Proved
        }
        None => Verdict::Undecided,
    };
    let undecided = (verdict == Verdict::Undecided).then(|| {
        let is_unfinished = stuck_at.is_none() && cover.could_go_on();
        let shortfall =
            if is_unfinished { Shortfall::of_unfinished(progress) } else { Shortfall::Method };
        undecided(cells, &left, &cover.worst.point, stuck_at, shortfall)
    });
    Proof { verdict, worst_gamma_opt, worst_at, cause, undecided, cells: cover.examined }
}

fn undecided(
    cells: &impl Prover,
    left: &[&Open],
    worst: &[f64],
    stuck_at: Option<Vec<f64>>,
    shortfall: Shortfall,
) -> Undecided {
    let whole = cells.whole();
    let span = |j: usize| {
        let hull = left
            .iter()
            .map(|open| open.cell.sides[j])
            .reduce(|a, b| a.hull(&b))
            .unwrap_or(Interval::point(worst[j]));
        let [min, max] = cells.symbols().parameters[j].range();
        [hull.lo().max(min), hull.hi().min(max)]
    };
    let volume = |open: &&Open| -> f64 {
        loopsmith_math::interval::tape::members(whole.free)
            .map(|j| open.cell.sides[j].width() / whole.sides[j].width())
            .product()
    };
    Undecided {
        ranges: (0..whole.sides.len()).map(span).collect(),
        share: left.iter().map(volume).sum::<f64>() + 0.0,
        stuck_at,
        shortfall,
    }
}

#[cfg(test)]
mod tests {
    use loopsmith_math::progress::Silent;

    use super::{Options, Verdict, prove};
    use crate::{synthesis, weights};

    /// A design file with ranges such as `k=1:2 m=3:4`, and more lines.
    fn file(ranges: &str, tf: &str, rest: &str) -> String {
        let range = |text: &str| {
            let (name, ends) = text.split_once('=').unwrap();
            format!("parameters.{name} = {{ min = {} }}\n", ends.replace(':', ", max = "))
        };
        ranges.split_whitespace().map(range).collect::<String>()
            + &format!("plant.tf = \"{tf}\"\n{rest}\n")
    }

    #[test]
    fn no_point_of_many_plants_is_above_the_proved_bound() {
        let plants = [
            file("p=1:3 k=0.5:4", "k/(s - p)", ""),
            file(
                "z=2:10 t=0.5:2",
                "(1 - s/z)/((t*s + 1)*(s/20 + 1))",
                "weights.pre = \"(s + 1)/s\"",
            ),
            file("a=-2:2", "3/(s^2 + a*s + 1)", ""),
            file("a=1:2 b=0.1:0.5 k=1:10", "k/(s*(s^2 + 2*b*a*s + a^2))", ""),
            file("l=0.5:5 th=0:1.2", "cos(th)*sqrt(9.81/l)/(s*(s^2 + exp(-th)*s + 9.81/l))", ""),
            file("x=0:1", "(1 + sqrt(x))/(s*(s + abs(x - 0.3)))", ""),
            file("k=1e-3:1e3 t=1e-2:1e2", "k/(s*(t*s + 1))", ""),
            file("k=0.5:4 t=0.5:2", "k/(t*s + 1)^7", "weights.pre = \"0.1/(t*s)\""),
            file("w=1:2 k=2:2", "k*(s^2 + w^2)/(s^2*(s^2 + 9))", "controller.gamma = 9"),
            file("k=1:2 t=1e-3:4e-3 u=0.01:0.03", "k/(s*(t*s + 1)*(u*s + 1))", ""),
            file("k=-3:-1 t=1e-3:9e-3 p=-1:1", "k/((s - p)*(1 - t*s/(1 + s/9))*(t*s + 1))", ""),
            file("p=1:3", "(s + p)/((s + 2)*s^2)", "controller.gamma = inf"),
        ];
        let mut random = fastrand::Rng::with_seed(4);
        for text in plants {
            let design = weights::parse(&text).unwrap();
            let proof = prove(&design, &Options::default(), &Silent);
            assert_eq!(proof.verdict, Verdict::Proved, "{text}");
            let [lo, hi] = [proof.worst_gamma_opt.lo(), proof.worst_gamma_opt.hi()]
                .map(|end| end.parse::<f64>().unwrap());
            let gamma = |point: &[f64]| synthesis::in_f64(&design, point).unwrap().gamma_opt();
            assert!(
                hi <= 1.01 * lo && (gamma(&proof.worst_point()) / lo - 1.0).abs() < 1e-6,
                "{text}"
            );
            for _ in 0..300 {
                let inside = |[min, max]: [f64; 2]| {
                    min + (max - min) * (1.2 * random.f64() - 0.1).clamp(0.0, 1.0)
                };
                let point: Vec<f64> =
                    design.parameters().iter().map(|p| p.range()).map(inside).collect();
                assert!(gamma(&point) <= hi, "{text} at {point:?}");
            }
        }
    }
}
