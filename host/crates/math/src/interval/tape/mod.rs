//! Formulas compiled to a list of real operations, for evaluating many times with derivatives.
//!
//! Equal subexpressions share a node, rational constants are folded exactly, and a complex value
//! is a pair of real ones, of which one is often known to be zero.

mod build;
mod complex;
mod derivative;
mod sweep;

use std::collections::HashMap;

pub use complex::Complex;
use malachite::Rational;
pub use sweep::Sweep;

use super::{ComplexInterval, Endpoint, Interval};
use crate::expr::Function;

/// The place of an operation on its tape.
pub type Node = usize;

/// A set of variables, one bit each.
pub type Variables = u64;

/// The members of a set of variables.
pub fn members(mut set: Variables) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}

/// One real operation on earlier nodes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The variable of this index.
    Variable(usize),
    /// An exact constant.
    Number(Rational),
    /// π.
    Pi,
    /// The negative.
    Neg(Node),
    /// The sum.
    Add(Node, Node),
    /// The first less the second.
    Sub(Node, Node),
    /// The product.
    Mul(Node, Node),
    /// The first over the second.
    Div(Node, Node),
    /// A whole power.
    Power(Node, i32),
    /// `max(x, 0)` to a positive, constant power.
    Ramp(Node, Node),
    /// A function of one argument.
    Call(Function, Node),
    /// The principal angle of a real and an imaginary part.
    Angle(Node, Node),
}

impl Op {
    /// Its operands; a single one comes twice.
    pub fn operands(&self) -> Option<(Node, Node)> {
        match *self {
            Self::Variable(_) | Self::Number(_) | Self::Pi => None,
            Self::Neg(a) | Self::Power(a, _) | Self::Call(_, a) => Some((a, a)),
            Self::Add(a, b)
            | Self::Sub(a, b)
            | Self::Mul(a, b)
            | Self::Div(a, b)
            | Self::Ramp(a, b)
            | Self::Angle(a, b) => Some((a, b)),
        }
    }

    /// Its natural interval extension, given the earlier nodes' values.
    pub fn apply<T: Endpoint>(
        &self,
        nodes: &[Interval<T>],
        variables: &[Interval<T>],
        bits: u64,
    ) -> Interval<T> {
        match *self {
            Self::Variable(index) => variables[index].clone(),
            Self::Number(ref value) => Interval::from_rational(value, bits),
            Self::Pi => Interval::pi(bits),
            Self::Neg(a) => -&nodes[a],
            Self::Add(a, b) => &nodes[a] + &nodes[b],
            Self::Sub(a, b) => &nodes[a] - &nodes[b],
            Self::Mul(a, b) => &nodes[a] * &nodes[b],
            Self::Div(a, b) => &nodes[a] / &nodes[b],
            Self::Power(a, 2) => nodes[a].square(),
            Self::Power(a, n) => nodes[a].powi(n.into()),
            Self::Ramp(a, b) => {
                let base = nodes[a].max(&Interval::zero());
                if nodes[b] == Interval::from_f64(0.5, 0) {
                    base.sqrt()
                } else {
                    base.pow(&nodes[b])
                }
            }
            Self::Call(function, a) => nodes[a].apply(function),
            Self::Angle(a, b) => ComplexInterval::new(nodes[a].clone(), nodes[b].clone()).arg(),
        }
    }
}

/// A real value on a tape. The sign is kept apart, so that `x` and `−x` share their node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Real {
    /// Exactly zero, which needs no node.
    Zero,
    /// A node, or its negative.
    Signed {
        /// The node.
        node: Node,
        /// Whether the value is its negative.
        negated: bool,
    },
}

impl std::ops::Neg for Real {
    type Output = Self;

    fn neg(self) -> Self {
        match self {
            Self::Zero => self,
            Self::Signed { node, negated } => Self::Signed { node, negated: !negated },
        }
    }
}

/// Operations on variables that stay within given ranges, outside which the tape means nothing.
#[derive(Clone, Debug)]
pub struct Tape {
    domain: Vec<Interval>,
    ops: Vec<Op>,
    uses: Vec<Variables>,
    ranges: Vec<Interval>,
    known: HashMap<Op, Node>,
}

impl Tape {
    /// The most variables that a tape can have.
    pub const MOST_VARIABLES: usize = Variables::BITS as usize;

    /// An empty tape whose variables have these ranges.
    pub fn new(domain: Vec<Interval>) -> Self {
        assert!(domain.len() <= Self::MOST_VARIABLES);
        Self { domain, ops: vec![], uses: vec![], ranges: vec![], known: HashMap::new() }
    }

    /// The operations, each after its operands.
    pub fn ops(&self) -> &[Op] {
        &self.ops
    }

    /// The variables that a node depends on.
    pub fn uses(&self, node: Node) -> Variables {
        self.uses[node]
    }

    /// Bounds on a value over the whole domain.
    pub fn range(&self, value: Real) -> Interval {
        match value {
            Real::Zero => Interval::zero(),
            Real::Signed { node, negated: false } => self.ranges[node],
            Real::Signed { node, negated: true } => -self.ranges[node],
        }
    }

    /// The nodes that `roots` need, in the order of the tape.
    pub fn needed_by(&self, roots: impl IntoIterator<Item = Node>) -> Vec<Node> {
        let mut needed = vec![false; self.ops.len()];
        roots.into_iter().for_each(|root| needed[root] = true);
        for node in (0..self.ops.len()).rev() {
            if needed[node]
                && let Some((a, b)) = self.ops[node].operands()
            {
                (needed[a], needed[b]) = (true, true);
            }
        }
        (0..self.ops.len()).filter(|node| needed[*node]).collect()
    }

    fn push(&mut self, op: Op) -> Node {
        if let Some(node) = self.known.get(&op) {
            return *node;
        }
        self.uses.push(match op {
            Op::Variable(index) => 1 << index,
            _ => op.operands().map_or(0, |(a, b)| self.uses[a] | self.uses[b]),
        });
        self.ranges.push(op.apply(&self.ranges, &self.domain, 0));
        self.known.insert(op.clone(), self.ops.len());
        self.ops.push(op);
        self.ops.len() - 1
    }
}
