//! The cells, and the answer on each from one point in it.
//!
//! On a cell on which the system reduces in one way, its norm is continuous and is a root of its
//! [`Family`]. If those roots do not meet or part there, it is the same root throughout. A cell may
//! call for more polynomials to make both true; the box is then cut again.

use std::collections::{HashMap, HashSet};

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::{Ceiling, Floor};
use malachite::base::num::basic::traits::{One, Zero};

use super::super::limits;
use super::super::system::{FIRST_PARAMETER, System};
use super::family::Family;
use super::point::{Point, Root};
use super::projection::Projection;
use super::reduce::{Reduced, Rows, has_stable_modes, reduce};
use super::sections::{Section, sections};
use super::{CellNorm, NthRoot, Range};

/// Fractions with no pattern, which place a first point off every special curve, most likely.
const ODD_FRACTIONS: [(i32, i32); 2] = [(3907, 10_007), (7121, 12_011)];

/// One parameter's range over a point of the ones before it, cut into values and open intervals.
pub struct Stack {
    /// In rising order.
    pub layers: Vec<Layer>,
}

pub struct Layer {
    /// The sample.
    pub value: Root,
    /// For a single value, every way to name it; none for an open interval.
    pub names: Vec<NthRoot>,
    pub content: Content,
}

pub enum Content {
    Stack(Stack),
    /// Every way to state the answer, the simplest first, and the squared norm at the sample.
    Answer {
        norms: Vec<CellNorm>,
        stability: Stability,
        squared: Option<Root>,
    },
}

/// How much of a system is stable.
#[derive(Clone, Copy, PartialEq)]
pub enum Stability {
    Unstable,
    /// The transfer matrix is, but a mode that cancels is not.
    InputOutput,
    Whole,
}

/// What one parameter does on a cell.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    Interval,
    /// It is a function of the parameter before it.
    Curve,
    Constant,
}

struct Lifting<'a> {
    rows: &'a Rows,
    modes: Option<&'a (Polynomial, usize)>,
    ranges: &'a [Range],
    projection: Projection<'a>,
    families: HashMap<Rows, Family>,
    /// The families whose roots have been projected.
    projected: HashSet<Rows>,
    cells: usize,
    progress: &'a dyn Progress,
}

/// The stack of the first parameter.
pub fn decompose(
    system: &System,
    ranges: &[Range],
    progress: &dyn Progress,
) -> Result<Stack, InputError> {
    let projection = Projection::new(ranges, progress);
    let mut lifting = Lifting {
        rows: &system.rows,
        modes: system.modes.as_ref(),
        ranges,
        projection,
        families: HashMap::new(),
        projected: HashSet::new(),
        cells: 0,
        progress,
    };
    let origin = Point::default();
    let mut seed = origin.clone();
    for ((range, (above, below)), variable) in
        ranges.iter().zip(ODD_FRACTIONS).zip(FIRST_PARAMETER..)
    {
        let (start, length) = match (range.lo.clone(), range.hi.clone()) {
            (Some(lo), Some(hi)) => (lo.clone(), hi - lo),
            (None, Some(hi)) => (hi, -Rational::ONE),
            (lo, None) => (lo.unwrap_or_default(), Rational::ONE),
        };
        seed = seed.with_rational(variable, start + length * Rational::from_signeds(above, below));
    }
    lifting.prepare(&seed, &[Extent::Interval; 2])?;
    loop {
        // The first pass only asks each cell what it needs, which is cheap.
        for answering in [false, true] {
            lifting.projection.close()?;
            lifting.cells = 0;
            progress.stage(if answering { "answering cell" } else { "cutting cell" }, None);
            let stack = lifting.stack(&origin, &[], answering)?;
            if lifting.projection.grown {
                break;
            }
            if answering {
                return Ok(stack);
            }
        }
    }
}

impl Lifting<'_> {
    /// The stack over `base`, which is the sample of a cell of this shape.
    fn stack(
        &mut self,
        base: &Point,
        shape: &[Extent],
        answering: bool,
    ) -> Result<Stack, InputError> {
        let (range, variable) = (&self.ranges[shape.len()], FIRST_PARAMETER + shape.len());
        let polynomials = self.projection.of(variable).to_vec();
        let ends = [&range.lo, &range.hi]
            .map(|end| end.clone().map(|end| Root::plain(variable, end.into())));
        let cuts = sections(base, &polynomials, variable, |root| {
            ends[0].as_ref().is_none_or(|lo| root.compare(lo, base).is_ge())
                && ends[1].as_ref().is_none_or(|hi| root.compare(hi, base).is_le())
        });
        let mut layers = Vec::new();
        let mut push = |value: Root, names: Vec<NthRoot>| {
            let point = base.with(value.clone(), names.iter().map(|name| name.polynomial.clone()));
            let extent = match names.first() {
                None => Extent::Interval,
                Some(name) if name.polynomial.variables() == [variable] => Extent::Constant,
                Some(_) => Extent::Curve,
            };
            let shape = [shape, &[extent]].concat();
            let content = if shape.len() < self.ranges.len() {
                Content::Stack(self.stack(&point, &shape, answering)?)
            } else {
                self.answer(&point, &shape, answering)?
            };
            layers.push(Layer { value, names, content });
            Ok::<_, InputError>(())
        };
        for index in 0..=cuts.len() {
            let (below, above) =
                (index.checked_sub(1).map(|below| &cuts[below].root), cuts.get(index));
            let sample = match (below, above) {
                (Some(below), Some(above)) => Some(below.rational_below(&above.root)),
                (None, Some(_)) if range.lo.is_some() => None,
                (Some(_), None) if range.hi.is_some() => None,
                (None, Some(above)) => {
                    Some(Rational::from(above.root.refined(4).0.floor()) - Rational::ONE)
                }
                (Some(below), None) => {
                    Some(Rational::from(below.refined(4).1.ceiling()) + Rational::ONE)
                }
                (None, None) => Some(Rational::ZERO),
            };
            if let Some(sample) = sample {
                push(Root::plain(variable, sample.into()), Vec::new())?;
            }
            if let Some(section) = above {
                section.root.simplify();
                push(section.root.clone(), names(section, &polynomials))?;
            }
        }
        Ok(Stack { layers })
    }

    /// Reduces the system at `point`, and adds what makes that hold on the whole of its cell.
    /// Also gives the systems, each with a family, that equal a regular one on the cell.
    fn prepare(
        &mut self,
        point: &Point,
        shape: &[Extent],
    ) -> Result<(Reduced, Vec<Rows>), InputError> {
        let mut guards = Vec::new();
        let reduced = reduce(self.rows, point, &mut guards);
        let is_point = !shape.contains(&Extent::Interval);
        if !is_point {
            guards.iter().for_each(|guard| self.projection.add(guard));
        }
        let Reduced::Regular { rows, .. } = &reduced else { return Ok((reduced, Vec::new())) };
        let mut forms = vec![rows.clone()];
        let constant = |(_, extent): &(&Root, &Extent)| is_point || **extent == Extent::Constant;
        for (root, _) in point.coordinates().iter().zip(shape).filter(constant) {
            let Some(value) = root.rational().filter(|_| rows != self.rows) else { continue };
            let value = RationalFunction::constant(value);
            let mut with_value = forms.clone();
            for entry in with_value.iter_mut().flatten().flatten() {
                *entry = entry.substitute(root.variable, &value).unwrap_or_default();
            }
            // A point keeps every form, so that it can state its answer as a neighbour does.
            forms.retain(|form| is_point && shape.len() > 1 && !with_value.contains(form));
            forms.append(&mut with_value);
        }
        for form in &forms {
            if !self.families.contains_key(form) {
                self.families.insert(form.clone(), Family::new(form, self.progress)?);
            }
            if !is_point && self.projected.insert(form.clone()) {
                self.projection.project(&self.families[form].basis)?;
            }
        }
        Ok((reduced, forms))
    }

    /// Judges the modes that a stable transfer matrix hides, and makes that hold on the whole cell.
    fn stability(&mut self, point: &Point, shape: &[Extent]) -> Stability {
        let mut guards = Vec::new();
        let whole = self.modes.is_none_or(|modes| has_stable_modes(modes, point, &mut guards));
        if shape.contains(&Extent::Interval) {
            guards.iter().for_each(|guard| self.projection.add(guard));
        }
        if whole { Stability::Whole } else { Stability::InputOutput }
    }

    fn answer(
        &mut self,
        point: &Point,
        shape: &[Extent],
        answering: bool,
    ) -> Result<Content, InputError> {
        self.cells += 1;
        self.progress.advance(1);
        if self.cells > limits::CELLS {
            let limit = limits::CELLS;
            return Err(InputError::new(format!("there are more cells than the limit of {limit}")));
        }
        let only = |norm| Content::Answer {
            norms: vec![norm],
            stability: Stability::Unstable,
            squared: None,
        };
        // A cell that is a point needs nothing, so the first pass skips it.
        if !answering && !shape.contains(&Extent::Interval) {
            return Ok(only(CellNorm::Undefined));
        }
        Ok(match self.prepare(point, shape)? {
            (Reduced::Infinite(cause), _) => only(CellNorm::Infinite(cause)),
            (Reduced::Regular { stable, .. }, forms) => {
                let stability =
                    if stable { self.stability(point, shape) } else { Stability::Unstable };
                if !answering {
                    return Ok(only(CellNorm::Undefined));
                }
                let answers = forms.iter().map(|form| self.families[form].squared_norm(point));
                let (mut squared, roots): (Vec<_>, Vec<_>) = answers.unzip();
                let mut roots = roots.concat();
                roots.sort_by_key(|(polynomial, _)| complexity(polynomial));
                let norm = |(polynomial, above)| CellNorm::Root { polynomial, above };
                let norms = roots.into_iter().map(norm).collect();
                Content::Answer { norms, stability, squared: squared.pop() }
            }
            (Reduced::Undefined, _) => only(CellNorm::Undefined),
        })
    }
}

fn complexity(p: &Polynomial) -> (usize, usize) {
    (p.total_degree(), p.term_count())
}

/// The names of a section, the simplest first.
fn names(section: &Section, polynomials: &[Polynomial]) -> Vec<NthRoot> {
    let name = |&(index, below, _): &(usize, usize, usize)| NthRoot {
        polynomial: polynomials[index].clone(),
        below,
    };
    let mut names: Vec<_> = section.of.iter().map(name).collect();
    names.sort_by_key(|name| complexity(&name.polynomial));
    names
}
