//! A scalar that records what is done with it, so that matrix code turns into a straight-line [`Program`].
//!
//! Zeros and ones fold away, so the program follows the design's own structure. Each term also carries
//! its value at samples of the box, by which pivots are chosen once, here on the host.

use std::cell::RefCell;
use std::collections::HashMap;
use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::rc::Rc;

use loopsmith_math::expr::Function;

use crate::model::program::{Node, Operation, Operator, Program};

/// Values that agree to this share of their scale at every sample differ only by rounding.
const ROUNDING: f64 = 1e-11;

/// When a term is worked out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    /// By the design's formulas, which are compiled apart.
    Formulas,
    /// In each step of the solver's iteration, or by the solver itself.
    #[default]
    Solver,
    Pencil,
    /// By `core`, from the pencil.
    Gains,
    Controller,
    /// For the tuning before this one.
    Former,
    Running,
}

#[derive(Default)]
struct Graph {
    operations: Vec<Operation>,
    stages: Vec<Stage>,
    samples: Vec<Rc<[f64]>>,
    known: HashMap<Operation, Node>,
    stage: Stage,
}

/// The operations so far.
pub(super) struct Recorder {
    graph: RefCell<Graph>,
    count: usize,
}

/// A constant, or a node with its sign.
#[derive(Clone, Copy)]
pub(super) enum Term<'a> {
    Constant(f64),
    Node { recorder: &'a Recorder, node: Node, negated: bool },
}

impl Recorder {
    /// For terms with a value at each of `count` samples.
    pub fn new(count: usize) -> Self {
        Self { graph: RefCell::default(), count }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// What is recorded from now on belongs to this stage.
    pub fn enter(&self, stage: Stage) {
        self.graph.borrow_mut().stage = stage;
    }

    /// A number that comes from outside, in this `stage`, with its value at each sample.
    pub fn input(&self, stage: Stage, value: impl Fn(usize) -> f64) -> Term<'_> {
        let samples = (0..self.count).map(value).collect();
        let id = self.graph.borrow().operations.len();
        self.push(Operation::Input(id), stage, samples)
    }

    /// This many signals of the running loop.
    pub fn signals(&self, count: usize) -> Vec<Term<'_>> {
        (0..count).map(|_| self.input(Stage::Running, |_| 0.0)).collect()
    }

    /// The terms from before `stage` that `results` are made of, directly or by way of that stage and later ones.
    pub fn needs<'a>(&'a self, results: &[Term<'a>], stage: Stage) -> Vec<Term<'a>> {
        let graph = self.graph.borrow();
        let mut needed = vec![false; graph.operations.len()];
        results.iter().filter_map(|term| term.node()).for_each(|node| needed[node] = true);
        for node in (0..needed.len()).rev() {
            if needed[node] && graph.stages[node] >= stage {
                graph.operations[node]
                    .operands()
                    .into_iter()
                    .for_each(|operand| needed[operand] = true);
            }
        }
        let earlier = (0..needed.len()).filter(|node| needed[*node] && graph.stages[*node] < stage);
        earlier.map(|node| self.term(node)).collect()
    }

    /// Those of `terms` that none of the others is made from. If these are finite, all are.
    pub fn last_of<'a>(&self, terms: &[Term<'a>]) -> Vec<Term<'a>> {
        let graph = self.graph.borrow();
        let (mut given, mut felt) =
            (vec![false; graph.operations.len()], vec![false; graph.operations.len()]);
        terms.iter().filter_map(|term| term.node()).for_each(|node| given[node] = true);
        for node in (0..given.len()).rev() {
            if given[node] || felt[node] {
                match graph.operations[node] {
                    // An infinite divisor leaves no trace.
                    Operation::Binary(Operator::Div, x, _) => felt[x] = true,
                    other => other.operands().into_iter().for_each(|operand| felt[operand] = true),
                }
            }
        }
        terms.iter().filter(|term| term.node().is_some_and(|node| !felt[node])).copied().collect()
    }

    /// The program from `arguments` to `results`, which are made of nothing else.
    pub fn program<'a>(&'a self, arguments: &[Term<'a>], results: &[Term<'a>]) -> Program {
        let mut operations = self.graph.borrow().operations.clone();
        for operation in &mut operations {
            if matches!(operation, Operation::Input(_)) {
                *operation = Operation::Constant(f64::NAN.to_bits());
            }
        }
        for (index, argument) in arguments.iter().enumerate() {
            argument.node().into_iter().for_each(|node| operations[node] = Operation::Input(index));
        }
        let output = |term: &Term<'_>| {
            match *term {
                Term::Node { node, negated: false, .. } => return node,
                Term::Node { node, .. } => operations.push(Operation::Neg(node)),
                Term::Constant(value) => {
                    operations.push(Operation::Constant((value + 0.0).to_bits()))
                }
            }
            operations.len() - 1
        };
        let outputs: Vec<Node> = results.iter().map(output).collect();
        Program::new(&operations, &outputs)
    }

    fn term(&self, node: Node) -> Term<'_> {
        Term::Node { recorder: self, node, negated: false }
    }

    fn push(&self, operation: Operation, stage: Stage, samples: Rc<[f64]>) -> Term<'_> {
        let mut graph = self.graph.borrow_mut();
        let node = graph.operations.len();
        graph.operations.push(operation);
        graph.stages.push(stage);
        graph.samples.push(samples);
        graph.known.insert(operation, node);
        self.term(node)
    }

    fn apply(&self, operation: Operation) -> Term<'_> {
        let graph = self.graph.borrow();
        if let Some(node) = graph.known.get(&operation) {
            return self.term(*node);
        }
        let value = |k: usize| match operation {
            Operation::Binary(operator, x, y) => Operation::Binary(operator, 0, 1)
                .apply(&[], &[graph.samples[x][k], graph.samples[y][k]]),
            Operation::Call(function, x) => function.apply(graph.samples[x][k]),
            Operation::Neg(x) => -graph.samples[x][k],
            leaf => leaf.apply(&[], &[]),
        };
        // A constant is part of every program that uses it.
        let stage =
            if matches!(operation, Operation::Constant(_)) { Stage::Running } else { graph.stage };
        let samples = (0..self.count).map(value).collect();
        drop(graph);
        self.push(operation, stage, samples)
    }

    /// The constant and the other term whose product a term of this stage is, if it is one.
    fn multiple<'a>(&'a self, term: Term<'a>) -> Option<(f64, Term<'a>)> {
        let graph = self.graph.borrow();
        let node = term.node().filter(|node| graph.stages[*node] == graph.stage)?;
        let Operation::Binary(Operator::Mul, x, y) = graph.operations[node] else { return None };
        [(x, y), (y, x)].into_iter().find_map(|(factor, rest)| match graph.operations[factor] {
            Operation::Constant(bits) => {
                Some((f64::from_bits(bits), term.signed_as(self.term(rest))))
            }
            _ => None,
        })
    }

    /// The node of a term's size, and whether the term is its negative.
    fn signed(&self, term: Term<'_>) -> (Node, bool) {
        match term {
            Term::Node { node, negated, .. } => (node, negated),
            Term::Constant(value) => (
                self.apply(Operation::Constant(value.abs().to_bits())).node().unwrap_or_default(),
                value < 0.0,
            ),
        }
    }
}

impl<'a> Term<'a> {
    pub const ZERO: Self = Self::Constant(0.0);
    pub const ONE: Self = Self::Constant(1.0);

    pub fn is_zero(self) -> bool {
        matches!(self, Self::Constant(0.0))
    }

    pub fn node(self) -> Option<Node> {
        if let Self::Node { node, .. } = self { Some(node) } else { None }
    }

    /// When it is worked out; a constant never is.
    pub fn stage(self) -> Option<Stage> {
        if let Self::Node { recorder, node, .. } = self {
            Some(recorder.graph.borrow().stages[node])
        } else {
            None
        }
    }

    /// Its value at one sample.
    pub fn at(self, sample: usize) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Node { recorder, node, negated } => {
                let value = recorder.graph.borrow().samples[node][sample];
                if negated { -value } else { value }
            }
        }
    }

    /// `other`, with this term's sign: what this would be if its node were `other`.
    pub fn signed_as(self, other: Self) -> Self {
        if matches!(self, Self::Node { negated: true, .. }) { -other } else { other }
    }

    /// The constant that it is at all of `count` samples, beside a `scale`, but for rounding; or else itself.
    pub fn settled(self, count: usize, scale: impl Fn(usize) -> f64) -> Self {
        let is = |constant: &f64| {
            (0..count).all(|k| (self.at(k) - constant).abs() <= ROUNDING * scale(k))
        };
        [0.0, 1.0, -1.0, self.at(0)].into_iter().find(is).map_or(self, Self::Constant)
    }

    pub fn recip(self) -> Self {
        Self::ONE / self
    }

    pub fn call(self, function: Function) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(function.apply(value)),
            Self::Node { recorder, node, negated } => {
                let argument = if negated && function != Function::Abs {
                    recorder.apply(Operation::Neg(node))
                } else {
                    recorder.term(node)
                };
                recorder.apply(Operation::Call(function, argument.node().unwrap_or(node)))
            }
        }
    }

    /// The outputs of a `program` of sums, products and quotients, for these `inputs`.
    pub fn run(program: &Program, inputs: &[Self]) -> Vec<Self> {
        let mut values: Vec<Self> = Vec::new();
        for operation in &program.operations {
            values.push(match *operation {
                Operation::Input(index) => inputs[index],
                Operation::Constant(bits) => Self::Constant(f64::from_bits(bits)),
                Operation::Neg(x) => -values[x],
                Operation::Call(function, x) => values[x].call(function),
                Operation::Binary(operator, x, y) => values[x].combine(operator, values[y]),
            });
        }
        program.outputs.iter().map(|node| values[*node]).collect()
    }

    fn combine(self, operator: Operator, other: Self) -> Self {
        use Operator::{Add, Div, Mul, Pow, Sub};
        let recorder = match (self, operator, other) {
            (Self::Constant(x), _, Self::Constant(y)) => {
                return Self::Constant(Operation::Binary(operator, 0, 1).apply(&[], &[x, y]));
            }
            (_, Sub, _) => return self.combine(Add, -other),
            (_, Pow, _) => return (self.call(Function::Log) * other).call(Function::Exp),
            (Self::Constant(0.0), Add, x) | (x, Add, Self::Constant(0.0)) => return x,
            (Self::Constant(0.0), ..) | (_, Mul, Self::Constant(0.0)) => return Self::ZERO,
            (Self::Constant(1.0), Mul, x) | (x, Mul | Div, Self::Constant(1.0)) => return x,
            (Self::Constant(-1.0), Mul, x) | (x, Mul | Div, Self::Constant(-1.0)) => return -x,
            (x, Div, Self::Constant(y)) => return x * Self::Constant(1.0 / y),
            (Self::Node { recorder, .. }, ..) | (.., Self::Node { recorder, .. }) => recorder,
        };
        if let (Self::Constant(by), Mul, term) | (term, Mul, Self::Constant(by)) =
            (self, operator, other)
            && let Some((factor, rest)) = recorder.multiple(term)
        {
            return Self::Constant(by * factor) * rest;
        }
        let ((x, x_negated), (y, y_negated)) = (recorder.signed(self), recorder.signed(other));
        let differ = x_negated != y_negated;
        let (operation, negated) = match operator {
            Add if differ && x == y => return Self::ZERO,
            Add if differ => (Operation::Binary(Sub, x, y), x_negated),
            Add => (Operation::Binary(Add, x, y), x_negated),
            Mul => (Operation::Binary(Mul, x.min(y), x.max(y)), differ),
            _ if x == y => return Self::Constant(if differ { -1.0 } else { 1.0 }),
            _ => (Operation::Binary(Div, x, y), differ),
        };
        let term = recorder.apply(operation);
        if negated { -term } else { term }
    }
}

impl Neg for Term<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(-value),
            Self::Node { recorder, node, negated } => {
                Self::Node { recorder, node, negated: !negated }
            }
        }
    }
}

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Term<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.combine(Operator::$name, other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

/// Σ xᵢyᵢ, added to `start`. A positive term goes first, so that no sum has to be negated.
pub(super) fn sum_of<'a>(
    start: Term<'a>,
    pairs: impl IntoIterator<Item = (Term<'a>, Term<'a>)>,
) -> Term<'a> {
    [start].into_iter().chain(pairs.into_iter().map(|(x, y)| x * y)).sum()
}

impl Sum for Term<'_> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        let mut terms: Vec<Self> = terms.filter(|term| !term.is_zero()).collect();
        if let Some(first) =
            terms.iter().position(|term| matches!(term, Term::Node { negated: false, .. }))
        {
            terms[..=first].rotate_right(1);
        }
        terms.into_iter().fold(Self::ZERO, |sum, term| sum + term)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_gives_what_the_arithmetic_would_and_skips_zeros_and_ones() {
        let recorder = Recorder::new(1);
        let [x, y] = [3.0, -5.0].map(|value| recorder.input(Stage::Formulas, |_| value));
        let results = [
            -x * Term::ONE - y * Term::ZERO,
            (-x - y) / (y - x * Term::Constant(-2.0)),
            x - x,
            (-y).call(Function::Sqrt),
        ];
        let program = recorder.program(&[x, y], &results);
        assert_eq!(program.run(&[3.0, -5.0]), [-3.0, 2.0, 0.0, 5.0_f64.sqrt()]);
        assert_eq!(results.map(|term| term.at(0)), [-3.0, 2.0, 0.0, 5.0_f64.sqrt()]);
        assert_eq!(recorder.program(&[x, y], &results[..1]).operations.len(), 2);
    }

    #[test]
    fn a_stage_needs_only_what_it_touches() {
        let recorder = Recorder::new(1);
        let [x, y] = [1.0, 2.0].map(|value| recorder.input(Stage::Formulas, |_| value));
        let product = x * y;
        recorder.enter(Stage::Running);
        let needed = recorder
            .needs(&[product * recorder.signals(1)[0] + Term::Constant(2.0)], Stage::Running);
        assert_eq!(needed.iter().map(|term| term.node()).collect::<Vec<_>>(), [product.node()]);
        assert_eq!(recorder.last_of(&[x, y, x / y]).len(), 2);
    }
}
