//! Evaluating a tape over a box, with interval derivatives and the mean-value form at each node.

use super::{Node, Op, Tape, Variables, members};
use crate::expr::Function;
use crate::interval::{Endpoint, Interval};

/// The working storage for evaluating some nodes of a tape.
#[derive(Clone)]
pub struct Sweep<'a, T: Endpoint> {
    tape: &'a Tape,
    bits: u64,
    /// The needed nodes that are not constant.
    varying: Vec<Node>,
    at_point: Vec<Interval<T>>,
    over_cell: Vec<Interval<T>>,
    slopes: Vec<Interval<T>>,
    offsets: Vec<Interval<T>>,
    free: Variables,
}

impl<'a, T: Endpoint> Sweep<'a, T> {
    /// Storage for `roots` and what they need.
    pub fn new(tape: &'a Tape, roots: impl IntoIterator<Item = Node>, bits: u64) -> Self {
        let (varying, constant): (Vec<Node>, _) =
            tape.needed_by(roots).into_iter().partition(|node| tape.uses[*node] != 0);
        let mut values = vec![Interval::zero(); tape.ops.len()];
        for node in constant {
            values[node] = tape.ops[node].apply(&values, &[], bits);
        }
        Self {
            tape,
            bits,
            varying,
            at_point: values.clone(),
            over_cell: values,
            slopes: vec![Interval::zero(); tape.ops.len() * tape.domain.len()],
            offsets: vec![Interval::zero(); tape.domain.len()],
            free: 0,
        }
    }

    /// The variables that the roots depend on.
    pub fn variables(&self) -> Variables {
        self.varying.iter().fold(0, |all, node| all | self.tape.uses[*node])
    }

    /// The operations in one evaluation.
    pub fn cost(&self) -> usize {
        self.varying.len()
    }

    /// The natural extension of every node, at a point or over a box.
    pub fn at(&mut self, point: &[Interval<T>]) -> &[Interval<T>] {
        for &node in &self.varying {
            self.at_point[node] = self.tape.ops[node].apply(&self.at_point, point, self.bits);
        }
        &self.at_point
    }

    /// Encloses every node over `cell`, and its slope by each `free` variable. `centre` lies in
    /// `cell`, and equals it in the other variables. Returns the values at the centre and over the cell.
    pub fn over(
        &mut self,
        cell: &[Interval<T>],
        centre: &[Interval<T>],
        free: Variables,
    ) -> (&[Interval<T>], &[Interval<T>]) {
        self.at(centre);
        self.free = free;
        for j in members(free) {
            self.offsets[j] = &cell[j] - &centre[j];
        }
        for index in 0..self.varying.len() {
            let node = self.varying[index];
            self.over_cell[node] = if self.tape.uses[node] & free == 0 {
                self.at_point[node].clone()
            } else {
                self.advance(node, cell)
            };
        }
        (&self.at_point, &self.over_cell)
    }

    /// A node's enclosure over the last cell.
    pub fn value(&self, node: Node) -> &Interval<T> {
        &self.over_cell[node]
    }

    /// A node's slope over the last cell, or `None` if it does not depend on that variable.
    pub fn slope(&self, node: Node, variable: usize) -> Option<&Interval<T>> {
        let depends = (self.tape.uses[node] & self.free) >> variable & 1 == 1;
        depends.then(|| &self.slopes[node * self.offsets.len() + variable])
    }

    fn advance(&mut self, node: Node, cell: &[Interval<T>]) -> Interval<T> {
        let (op, stride) = (&self.tape.ops[node], self.offsets.len());
        let value = op.apply(&self.over_cell, cell, self.bits);
        let free = self.tape.uses[node] & self.free;
        let Some((a, b)) = op.operands() else {
            members(free).for_each(|j| self.slopes[node * stride + j] = Interval::one());
            return value;
        };
        let (x, y) = (&self.over_cell[a], &self.over_cell[b]);
        let partials = match *op {
            _ if value.is_unknown() => Some((value.clone(), Some(value.clone()))),
            Op::Mul(..) => Some((y.clone(), Some(x.clone()))),
            Op::Div(..) => Some((y.recip(), Some(-(&value / y)))),
            Op::Power(_, 2) => Some((x + x, None)),
            Op::Power(_, n) => Some((x.powi(i64::from(n) - 1).scale(n.into()), None)),
            Op::Ramp(..) if value.is_zero() => Some((Interval::zero(), None)),
            Op::Ramp(..) => Some((y * x.max(&Interval::zero()).pow(&(y - Interval::one())), None)),
            Op::Call(function, _) => Some((slope_of(function, x, &value), None)),
            Op::Angle(..) => {
                let norm = x.square() + y.square();
                Some((-(y / &norm), Some(x / &norm)))
            }
            _ => None,
        };
        for j in members(free) {
            let (first, second) = (self.slope(a, j), self.slope(b, j));
            let terms = match (&partials, op) {
                (Some((by_first, by_second)), _) => (
                    first.map(|slope| slope * by_first),
                    second.zip(by_second.as_ref()).map(|(slope, partial)| slope * partial),
                ),
                (None, Op::Add(..)) => (first.cloned(), second.cloned()),
                (None, Op::Sub(..)) => (first.cloned(), second.map(|slope| -slope)),
                (None, _) => (first.map(|slope| -slope), None),
            };
            self.slopes[node * stride + j] = match terms {
                (Some(first), Some(second)) => first + second,
                (first, second) => first.or(second).unwrap_or_else(Interval::zero),
            };
        }
        // Only operands with a variable in common make the natural extension too wide.
        if a == b || self.tape.uses[a] & self.tape.uses[b] & free == 0 || value.is_unknown() {
            return value;
        }
        let spread = members(free).map(|j| &self.slopes[node * stride + j] * &self.offsets[j]);
        value.intersect(&(spread.sum::<Interval<T>>() + &self.at_point[node])).unwrap_or(value)
    }
}

/// `f′(x)`, where `y = f(x)`.
fn slope_of<T: Endpoint>(function: Function, x: &Interval<T>, y: &Interval<T>) -> Interval<T> {
    let one = Interval::one();
    match function {
        Function::Sqrt => (y + y).recip(),
        Function::Exp => y.clone(),
        Function::Log => x.recip(),
        Function::Log10 => (x * Interval::from_integer(10, x.bits()).ln()).recip(),
        Function::Sin => x.cos(),
        Function::Cos => -x.sin(),
        Function::Tan => one + y.square(),
        Function::Asin => (one - x.square()).sqrt().recip(),
        Function::Acos => -(one - x.square()).sqrt().recip(),
        Function::Atan => (one + x.square()).recip(),
        Function::Sinh => x.cosh(),
        Function::Cosh => x.sinh(),
        Function::Tanh => one - y.square(),
        Function::Asinh => (one + x.square()).sqrt().recip(),
        Function::Acosh => (x.square() - one).sqrt().recip(),
        Function::Atanh => (one - x.square()).recip(),
        Function::Abs if x.lo() >= T::NOUGHT => one,
        Function::Abs if x.hi() <= T::NOUGHT => -one,
        Function::Abs => (-&one).hull(&one),
    }
}
