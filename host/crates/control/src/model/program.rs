//! Straight-line arithmetic: what a design's formulas compile to.
//!
//! The host runs a program in f64 for its guesses, and in f32 to predict the chip bit for bit. Code
//! generation prints the same program as Rust.

use loopsmith_core::{Real, math};
use loopsmith_math::expr::Function;

/// The index of an operation in its program.
pub(crate) type Node = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Input(usize),
    /// The bits of an f64.
    Constant(u64),
    Neg(Node),
    Call(Function, Node),
    Binary(Operator, Node, Node),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
}

impl Operation {
    pub fn operands(self) -> Vec<Node> {
        match self {
            Self::Input(_) | Self::Constant(_) => Vec::new(),
            Self::Neg(x) | Self::Call(_, x) => vec![x],
            Self::Binary(_, x, y) => vec![x, y],
        }
    }

    /// Its value, given those of the operations before it.
    #[inline(always)]
    pub fn apply<T: Number>(self, inputs: &[T], values: &[T]) -> T {
        match self {
            Self::Input(index) => inputs[index],
            Self::Constant(bits) => T::nearest(f64::from_bits(bits)),
            Self::Neg(x) => -values[x],
            Self::Call(function, x) => values[x].call(function),
            Self::Binary(Operator::Add, x, y) => values[x] + values[y],
            Self::Binary(Operator::Sub, x, y) => values[x] - values[y],
            Self::Binary(Operator::Mul, x, y) => values[x] * values[y],
            Self::Binary(Operator::Div, x, y) => values[x] / values[y],
            Self::Binary(Operator::Pow, x, y) => values[x].power(values[y]),
        }
    }
}

/// Operations, each on ones before it, and which of them are the results.
#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    pub operations: Vec<Operation>,
    pub outputs: Vec<Node>,
}

impl Program {
    /// Keeps only what `outputs` needs.
    pub fn new(operations: &[Operation], outputs: &[Node]) -> Self {
        let mut needed = vec![false; operations.len()];
        outputs.iter().for_each(|&node| needed[node] = true);
        for node in (0..operations.len()).rev() {
            if needed[node] {
                operations[node].operands().into_iter().for_each(|operand| needed[operand] = true);
            }
        }
        let (mut kept, mut moved) = (Vec::new(), vec![0; operations.len()]);
        for (node, operation) in operations.iter().enumerate().filter(|(node, _)| needed[*node]) {
            moved[node] = kept.len();
            kept.push(match *operation {
                Operation::Neg(x) => Operation::Neg(moved[x]),
                Operation::Call(function, x) => Operation::Call(function, moved[x]),
                Operation::Binary(operator, x, y) => {
                    Operation::Binary(operator, moved[x], moved[y])
                }
                leaf => leaf,
            });
        }
        Self { operations: kept, outputs: outputs.iter().map(|&node| moved[node]).collect() }
    }

    pub fn run<T: Number>(&self, inputs: &[T]) -> Vec<T> {
        let mut outputs = vec![T::ZERO; self.outputs.len()];
        self.run_into(inputs, &mut outputs);
        outputs
    }

    /// Fills as many `outputs` as it has. A short program allocates nothing.
    pub fn run_into<T: Number>(&self, inputs: &[T], outputs: &mut [T]) {
        const SHORT: usize = 64;
        let count = self.operations.len();
        let values =
            if count <= SHORT { &mut [T::ZERO; SHORT][..] } else { &mut vec![T::ZERO; count][..] };
        for (node, operation) in self.operations.iter().enumerate() {
            values[node] = operation.apply(inputs, values);
        }
        outputs.iter_mut().zip(&self.outputs).for_each(|(output, &node)| *output = values[node]);
    }
}

/// A type that programs run in.
pub(crate) trait Number: Real {
    fn nearest(value: f64) -> Self;
    fn call(self, function: Function) -> Self;
    fn power(self, exponent: Self) -> Self;
}

impl Number for f64 {
    fn nearest(value: f64) -> Self {
        value
    }

    fn call(self, function: Function) -> Self {
        function.apply(self)
    }

    fn power(self, exponent: Self) -> Self {
        self.powf(exponent)
    }
}

/// With the functions that generated code calls, which have the names of the formula language.
impl Number for f32 {
    fn nearest(value: f64) -> Self {
        value as f32
    }

    fn call(self, function: Function) -> Self {
        (match function {
            Function::Sqrt => math::sqrt,
            Function::Exp => math::exp,
            Function::Log => math::log,
            Function::Log10 => math::log10,
            Function::Sin => math::sin,
            Function::Cos => math::cos,
            Function::Tan => math::tan,
            Function::Asin => math::asin,
            Function::Acos => math::acos,
            Function::Atan => math::atan,
            Function::Sinh => math::sinh,
            Function::Cosh => math::cosh,
            Function::Tanh => math::tanh,
            Function::Asinh => math::asinh,
            Function::Acosh => math::acosh,
            Function::Atanh => math::atanh,
            Function::Abs => math::abs,
        })(self)
    }

    fn power(self, exponent: Self) -> Self {
        math::pow(self, exponent)
    }
}
