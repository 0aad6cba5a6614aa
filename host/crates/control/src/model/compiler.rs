//! From exact formulas to a short [`Program`].
//!
//! Every value is a constant factor times a node. Factors are multiplied here on the host and
//! applied once, at the end, and equal nodes are shared. So `2e-6/(5e-4*J)` and `0.03/J` cost one
//! division between them.

use std::collections::HashMap;

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::InputError;
use loopsmith_math::expr::{Domain, Function};
use loopsmith_math::number::nearest;
use malachite::Rational;

use super::Symbols;
use super::program::{Node, Operation, Operator, Program};

/// A node whose usual size is further than 2 to this power from 1 is rescaled, so that the product
/// of two nodes stays far inside the range of f32.
const WIDEST_EXPONENT: f64 = 30.0;

/// `factor` times a node, or `factor` alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Value {
    factor: f64,
    node: Option<Node>,
}

impl Value {
    pub const ZERO: Self = Self::constant(0.0);
    pub const ONE: Self = Self::constant(1.0);

    pub const fn constant(factor: f64) -> Self {
        Self { factor, node: None }
    }

    pub fn as_constant(self) -> Option<f64> {
        self.node.is_none().then_some(self.factor)
    }

    pub fn factor(self) -> f64 {
        self.factor
    }

    pub fn scaled(self, by: f64) -> Self {
        if by == 0.0 { Self::ZERO } else { Self { factor: self.factor * by, ..self } }
    }
}

#[derive(Default)]
pub(crate) struct Compiler {
    operations: Vec<Operation>,
    known: HashMap<Operation, Node>,
    /// The usual size of each input and of each node.
    input_sizes: Vec<f64>,
    sizes: Vec<f64>,
    slopes: HashMap<(Node, usize), Value>,
}

impl Compiler {
    /// A compiler whose first inputs are the parameters, with the value of each of the `symbols`.
    pub fn for_symbols(symbols: &Symbols) -> (Self, Vec<Value>) {
        let mut compiler = Self::default();
        let mut values = vec![Value::ZERO];
        for parameter in &symbols.parameters {
            let [min, max] = parameter.range();
            values.push(compiler.input(if min * max > 0.0 {
                (min * max).sqrt()
            } else {
                max.max(-min)
            }));
        }
        for atom in &symbols.atoms {
            let value =
                atom.evaluate(&mut Formulas { compiler: &mut compiler, symbols, values: &values });
            values.push(value.unwrap_or(Value::constant(f64::NAN)));
        }
        (compiler, values)
    }

    /// The next input, whose usual size is `size`.
    pub fn input(&mut self, size: f64) -> Value {
        self.input_sizes.push(size);
        self.value(1.0, Operation::Input(self.input_sizes.len() - 1))
    }

    pub fn add(&mut self, x: Value, y: Value) -> Value {
        // The first takes the factor out, so put a node there, and the same one for either order.
        let (x, y) = if x.node.is_none() || y.node.is_some_and(|node| Some(node) < x.node) {
            (y, x)
        } else {
            (x, y)
        };
        let Some(left) = x.node.filter(|_| x.node != y.node) else {
            return Value { factor: 1.0, node: x.node }.scaled(x.factor + y.factor);
        };
        if y.factor == 0.0 {
            return x;
        }
        let ratio = y.factor / x.factor;
        let (right_size, left_size) =
            (ratio.abs() * y.node.map_or(1.0, |node| self.sizes[node]), self.sizes[left]);
        if (right_size / left_size).log2() > WIDEST_EXPONENT {
            // The ratio itself might not be an f32.
            let (left, right) =
                (self.node_of(x.scaled(1.0 / y.factor)), self.node_of(Value { factor: 1.0, ..y }));
            return self.value(y.factor, Operation::Binary(Operator::Add, right, left));
        }
        let right = self.node_of(Value { factor: ratio.abs(), ..y });
        self.value(
            x.factor,
            Operation::Binary(if ratio > 0.0 { Operator::Add } else { Operator::Sub }, left, right),
        )
    }

    pub fn mul(&mut self, x: Value, y: Value) -> Value {
        match (x.node, y.node) {
            (None, _) => y.scaled(x.factor),
            (_, None) => x.scaled(y.factor),
            (Some(left), Some(right)) => self.value(
                x.factor * y.factor,
                Operation::Binary(Operator::Mul, left.min(right), left.max(right)),
            ),
        }
    }

    pub fn div(&mut self, x: Value, y: Value) -> Value {
        match y.node {
            _ if x.factor == 0.0 => x,
            _ if x.node == y.node => Value::constant(x.factor / y.factor),
            None => Value { factor: x.factor / y.factor, ..x },
            Some(below) => {
                let above = self.node_of(Value { factor: 1.0, ..x });
                self.value(x.factor / y.factor, Operation::Binary(Operator::Div, above, below))
            }
        }
    }

    pub fn powi(&mut self, base: Value, exponent: u32) -> Value {
        if exponent == 0 {
            return Value::ONE;
        }
        let half = self.powi(base, exponent / 2);
        let square = self.mul(half, half);
        if exponent % 2 == 1 { self.mul(square, base) } else { square }
    }

    pub fn call(&mut self, function: Function, x: Value) -> Value {
        if let Some(constant) = x.as_constant() {
            return Value::constant(function.apply(constant));
        }
        let outside =
            if matches!(function, Function::Sqrt | Function::Abs) { x.factor.abs() } else { 1.0 };
        let argument = self.node_of(Value { factor: x.factor / outside, ..x });
        let factor = if function == Function::Sqrt { outside.sqrt() } else { outside };
        self.value(factor, Operation::Call(function, argument))
    }

    fn pow(&mut self, base: Value, exponent: Value) -> Value {
        if let (Some(base), Some(exponent)) = (base.as_constant(), exponent.as_constant()) {
            return Value::constant(base.powf(exponent));
        }
        let operation =
            Operation::Binary(Operator::Pow, self.node_of(base), self.node_of(exponent));
        self.value(1.0, operation)
    }

    /// Σ xᵢyᵢ.
    pub fn dot(&mut self, pairs: impl IntoIterator<Item = (Value, Value)>) -> Value {
        pairs.into_iter().fold(Value::ZERO, |sum, (x, y)| {
            let term = self.mul(x, y);
            self.add(sum, term)
        })
    }

    /// By Horner's rule, on the variable that is in most terms first.
    pub fn polynomial(&mut self, polynomial: &Polynomial, values: &[Value]) -> Value {
        let uses = |variable: &usize| {
            polynomial.terms().filter(|(monomial, _)| monomial.exponent(*variable) > 0).count()
        };
        let Some(variable) = polynomial.variables().into_iter().max_by_key(uses) else {
            return Value::constant(nearest(&polynomial.leading_coefficient()));
        };
        let coefficients = polynomial.coefficients(variable);
        let (mut sum, mut above) = (Value::ZERO, coefficients.len() - 1);
        for (power, coefficient) in coefficients
            .iter()
            .enumerate()
            .rev()
            .filter(|(power, part)| *power == 0 || !part.is_zero())
        {
            let (step, part) = (
                self.powi(values[variable], (above - power) as u32),
                self.polynomial(coefficient, values),
            );
            let raised = self.mul(sum, step);
            (sum, above) = (self.add(raised, part), power);
        }
        sum
    }

    /// Factor by factor, each after putting `substitutes` for its variables.
    pub fn product(
        &mut self,
        polynomial: &Polynomial,
        substitutes: &[Polynomial],
        values: &[Value],
    ) -> Value {
        let (constant, factors) = polynomial.factored();
        factors.iter().fold(Value::ONE.scaled(nearest(&constant)), |product, (factor, times)| {
            let base = self.polynomial(&factor.compose(substitutes), values);
            let power = self.powi(base, *times as u32);
            self.mul(product, power)
        })
    }

    pub fn quotient(&mut self, formula: &RationalFunction, values: &[Value]) -> Value {
        let (num, den) = (
            self.polynomial(formula.numerator(), values),
            self.polynomial(formula.denominator(), values),
        );
        self.div(num, den)
    }

    /// The derivative by the input with this index.
    pub fn derivative(&mut self, x: Value, input: usize) -> Value {
        let Some(last) = x.node else { return Value::ZERO };
        // In order, so that long sums need no deep recursion.
        for node in 0..=last {
            if !self.slopes.contains_key(&(node, input)) {
                let slope = self.slope(node, input);
                self.slopes.insert((node, input), slope);
            }
        }
        self.slopes[&(last, input)].scaled(x.factor)
    }

    pub fn finish(mut self, outputs: &[Value]) -> Program {
        let outputs: Vec<Node> = outputs.iter().map(|value| self.node_of(*value)).collect();
        Program::new(&self.operations, &outputs)
    }

    fn slope(&mut self, node: Node, input: usize) -> Value {
        let operation = self.operations[node];
        let slopes: Vec<Value> =
            operation.operands().iter().map(|operand| self.slopes[&(*operand, input)]).collect();
        if slopes.iter().all(|slope| *slope == Value::ZERO) {
            return Value::constant(f64::from(operation == Operation::Input(input)));
        }
        let (own, parts) = (
            self.at(node),
            operation.operands().iter().map(|operand| self.at(*operand)).collect::<Vec<_>>(),
        );
        let partials = match operation {
            Operation::Input(_) | Operation::Constant(_) => Vec::new(),
            Operation::Neg(_) => vec![Value::constant(-1.0)],
            Operation::Call(function, _) => vec![self.call_slope(function, parts[0], own)],
            Operation::Binary(Operator::Add, ..) => vec![Value::ONE, Value::ONE],
            Operation::Binary(Operator::Sub, ..) => vec![Value::ONE, Value::constant(-1.0)],
            Operation::Binary(Operator::Mul, ..) => vec![parts[1], parts[0]],
            Operation::Binary(Operator::Div, ..) => {
                vec![self.div(Value::ONE, parts[1]), self.div(own, parts[1]).scaled(-1.0)]
            }
            Operation::Binary(Operator::Pow, ..) => {
                let (ratio, log) = (self.div(own, parts[0]), self.call(Function::Log, parts[0]));
                vec![self.mul(parts[1], ratio), self.mul(own, log)]
            }
        };
        self.dot(partials.into_iter().zip(slopes))
    }

    /// The derivative of `function` at `x`, where its value is `own`.
    fn call_slope(&mut self, function: Function, x: Value, own: Value) -> Value {
        let mut square_plus = |value: Value, constant: f64| {
            self.dot([(value, value), (Value::ONE, Value::constant(constant))])
        };
        let (below, root) = match function {
            Function::Exp => return own,
            Function::Tan => return square_plus(own, 1.0),
            Function::Tanh => return square_plus(own, -1.0).scaled(-1.0),
            Function::Sin => return self.call(Function::Cos, x),
            Function::Cos => return self.call(Function::Sin, x).scaled(-1.0),
            Function::Sinh => return self.call(Function::Cosh, x),
            Function::Cosh => return self.call(Function::Sinh, x),
            Function::Abs => return self.div(x, own),
            Function::Sqrt => (own.scaled(2.0), false),
            Function::Log => (x, false),
            Function::Log10 => (x.scaled(std::f64::consts::LN_10), false),
            Function::Atan => (square_plus(x, 1.0), false),
            Function::Atanh => (square_plus(x, -1.0).scaled(-1.0), false),
            Function::Asin | Function::Acos => (square_plus(x, -1.0).scaled(-1.0), true),
            Function::Asinh => (square_plus(x, 1.0), true),
            Function::Acosh => (square_plus(x, -1.0), true),
        };
        let below = if root { self.call(Function::Sqrt, below) } else { below };
        self.div(Value::constant(if function == Function::Acos { -1.0 } else { 1.0 }), below)
    }

    fn at(&self, node: Node) -> Value {
        match self.operations[node] {
            Operation::Constant(bits) => Value::constant(f64::from_bits(bits)),
            _ => Value { factor: 1.0, node: Some(node) },
        }
    }

    /// The node that has this value, factor and all.
    fn node_of(&mut self, value: Value) -> Node {
        match value.node {
            Some(node) if value.factor == 1.0 => node,
            Some(node) if value.factor == -1.0 => self.node(Operation::Neg(node)),
            Some(node) => {
                let factor = self.node_of(Value::constant(value.factor));
                self.node(Operation::Binary(Operator::Mul, factor, node))
            }
            // Adding 0 turns −0 into 0.
            None => self.node(Operation::Constant((value.factor + 0.0).to_bits())),
        }
    }

    fn value(&mut self, factor: f64, operation: Operation) -> Value {
        let node = self.node(operation);
        let exponent = self.sizes[node].log2().round();
        if exponent.abs() <= WIDEST_EXPONENT || !exponent.is_finite() {
            return Value { factor, node: Some(node) };
        }
        let rescaled = self.node_of(Value { factor: (-exponent).exp2(), node: Some(node) });
        Value { factor: factor * exponent.exp2(), node: Some(rescaled) }
    }

    fn node(&mut self, operation: Operation) -> Node {
        *self.known.entry(operation).or_insert_with(|| {
            let size = match operation {
                Operation::Binary(Operator::Sub, x, y) => self.sizes[x] + self.sizes[y],
                Operation::Call(Function::Sqrt | Function::Abs, _) => {
                    operation.apply(&self.input_sizes, &self.sizes)
                }
                Operation::Call(..) | Operation::Binary(Operator::Pow, ..) => 1.0,
                _ => operation.apply(&self.input_sizes, &self.sizes).abs(),
            };
            self.operations.push(operation);
            self.sizes.push(size);
            self.operations.len() - 1
        })
    }
}

/// Compiles a formula as it is written.
struct Formulas<'a> {
    compiler: &'a mut Compiler,
    symbols: &'a Symbols,
    values: &'a [Value],
}

impl Domain for Formulas<'_> {
    type Value = Value;

    fn number(&mut self, value: &Rational) -> Result<Value, InputError> {
        Ok(Value::constant(nearest(value)))
    }

    fn pi(&mut self) -> Result<Value, InputError> {
        Ok(Value::constant(std::f64::consts::PI))
    }

    fn name(&mut self, name: &str) -> Result<Value, InputError> {
        Ok(self.values[1 + self.symbols.find(name, 0..0)?])
    }

    fn neg(&mut self, a: Value) -> Result<Value, InputError> {
        Ok(a.scaled(-1.0))
    }

    fn add(&mut self, a: Value, b: Value) -> Result<Value, InputError> {
        Ok(self.compiler.add(a, b))
    }

    fn mul(&mut self, a: Value, b: Value) -> Result<Value, InputError> {
        Ok(self.compiler.mul(a, b))
    }

    fn div(&mut self, a: Value, b: Value) -> Result<Value, InputError> {
        Ok(self.compiler.div(a, b))
    }

    fn powi(&mut self, base: Value, exponent: i32) -> Result<Value, InputError> {
        let power = self.compiler.powi(base, exponent.unsigned_abs());
        Ok(if exponent < 0 { self.compiler.div(Value::ONE, power) } else { power })
    }

    fn pow(&mut self, base: Value, exponent: Value) -> Result<Value, InputError> {
        match exponent.as_constant() {
            Some(power) if (2.0 * power).fract() == 0.0 && power.fract() != 0.0 => {
                let root = self.compiler.call(Function::Sqrt, base);
                self.powi(root, (2.0 * power) as i32)
            }
            _ => Ok(self.compiler.pow(base, exponent)),
        }
    }

    fn function(&mut self, function: Function, a: Value) -> Result<Value, InputError> {
        Ok(self.compiler.call(function, a))
    }
}

/// The program that gives these formulas from the parameters.
pub(crate) fn compile<'a>(
    symbols: &Symbols,
    formulas: impl IntoIterator<Item = &'a RationalFunction>,
) -> Program {
    let (mut compiler, values) = Compiler::for_symbols(symbols);
    let outputs: Vec<Value> =
        formulas.into_iter().map(|formula| compiler.quotient(formula, &values)).collect();
    compiler.finish(&outputs)
}
