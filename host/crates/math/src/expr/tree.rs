//! The tree of a formula.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use malachite::Rational;
use malachite::base::num::arithmetic::traits::{Abs, Ceiling};
use malachite::base::num::logic::traits::SignificantBits;

use super::{Function, limits};
use crate::error::{InputError, Span};

/// A formula, and the place in the text that it came from.
///
/// A clone shares the tree. Equality and hashing look at the structure and ignore places.
#[derive(Clone)]
pub struct Expr {
    node: Arc<Node>,
    span: Span,
}

/// The top of a tree. Sums and products are flat, so a long polynomial is a shallow tree.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// An exact number.
    Number(Rational),
    /// The constant π.
    Pi,
    /// A variable, parameter or constant.
    Name(String),
    /// The negative of a formula.
    Neg(Expr),
    /// Terms added from the left; one that is subtracted is a [`Kind::Neg`].
    Sum(Vec<Expr>),
    /// Factors applied from the left.
    Product(Vec<Factor>),
    /// A base and an exponent. An exponent that is a rational constant is a [`Kind::Number`].
    Power(Expr, Expr),
    /// A function and its argument.
    Call(Function, Expr),
}

/// One factor of a product.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Factor {
    /// The factor itself.
    pub expr: Expr,
    /// Whether it follows a `/`.
    pub divides: bool,
}

struct Node {
    kind: Kind,
    hash: u64,
    size: Size,
}

/// What expanding a tree would cost, roughly, known without walking it.
#[derive(Clone, Copy, Default)]
struct Size {
    nodes: u64,
    depth: u32,
    bits: u64,
    degree: u64,
    /// Whether there is more in it than numbers, the four operations and whole powers.
    symbolic: bool,
}

impl Kind {
    fn children(&self) -> impl Iterator<Item = &Expr> {
        let (own, terms, factors): (_, &[Expr], &[Factor]) = match self {
            Self::Number(_) | Self::Pi | Self::Name(_) => ([None, None], &[], &[]),
            Self::Neg(inner) | Self::Call(_, inner) => ([Some(inner), None], &[], &[]),
            Self::Power(base, exponent) => ([Some(base), Some(exponent)], &[], &[]),
            Self::Sum(terms) => ([None, None], terms, &[]),
            Self::Product(factors) => ([None, None], &[], factors),
        };
        own.into_iter().flatten().chain(terms).chain(factors.iter().map(|factor| &factor.expr))
    }

    fn size(&self) -> Size {
        let mut size = Size { nodes: 1, ..Size::default() };
        let join = if matches!(self, Self::Product(_)) { u64::saturating_add } else { u64::max };
        for child in self.children().map(|child| child.node.size) {
            size.nodes = size.nodes.saturating_add(child.nodes);
            size.depth = size.depth.max(child.depth + 1);
            size.bits = join(size.bits, child.bits);
            size.degree = join(size.degree, child.degree);
            size.symbolic |= child.symbolic;
        }
        match self {
            Self::Number(value) => size.bits = bits(value),
            Self::Pi | Self::Name(_) | Self::Call(..) => (size.degree, size.symbolic) = (1, true),
            Self::Power(base, exponent) => match exponent.kind() {
                Self::Number(power) => {
                    let times = u64::try_from(&power.abs().ceiling()).unwrap_or(u64::MAX);
                    size.bits = base.node.size.bits.saturating_mul(times);
                    size.degree = base.node.size.degree.saturating_mul(times);
                    size.symbolic |= *power.denominator_ref() != 1u32;
                }
                _ => size.symbolic = true,
            },
            _ => {}
        }
        size
    }
}

impl Expr {
    /// The formula with this top, at `span`.
    ///
    /// # Errors
    /// If it is past one of the [`limits`], or an exponent divides by zero.
    pub fn new(mut kind: Kind, span: Span) -> Result<Self, InputError> {
        if let Kind::Power(_, exponent) = &mut kind
            && let Some(power) = exponent.to_rational()?
        {
            if (&power).abs() > limits::EXPONENT {
                let message = format!("an exponent is past the limit of ±{}", limits::EXPONENT);
                return Err(InputError::new(message).at(exponent.span(), "too large"));
            }
            *exponent = Self::number(power).with_span(exponent.span());
        }
        let expr = Self::unchecked(kind, span);
        let size = expr.node.size;
        let excess = if size.depth > limits::DEPTH {
            format!("the formula is nested deeper than the limit of {} levels", limits::DEPTH)
        } else if size.bits > limits::NUMBER_BITS {
            format!("a number would be longer than the limit of {} bits", limits::NUMBER_BITS)
        } else if size.degree > u64::from(limits::EXPONENT) {
            format!("the degree is past the limit of {}", limits::EXPONENT)
        } else {
            return Ok(expr);
        };
        Err(InputError::new(excess).at(expr.span, "too large"))
    }

    fn unchecked(kind: Kind, span: Span) -> Self {
        let mut hasher = DefaultHasher::new();
        kind.hash(&mut hasher);
        Self { node: Arc::new(Node { hash: hasher.finish(), size: kind.size(), kind }), span }
    }

    /// A number that has no place in any text.
    pub fn number(value: impl Into<Rational>) -> Self {
        Self::unchecked(Kind::Number(value.into()), 0..0)
    }

    /// A name that has no place in any text.
    pub fn name(name: impl Into<String>) -> Self {
        Self::unchecked(Kind::Name(name.into()), 0..0)
    }

    /// The size of the tree, counting a shared part each time it is used.
    pub(super) fn nodes(&self) -> u64 {
        self.node.size.nodes
    }

    /// The top of the tree.
    pub fn kind(&self) -> &Kind {
        &self.node.kind
    }

    /// The bytes of the text that it was parsed from.
    pub fn span(&self) -> Span {
        self.span.clone()
    }

    /// The same formula, with its top at another place.
    #[must_use]
    pub fn with_span(self, span: Span) -> Self {
        Self { span, ..self }
    }

    /// The formulas directly under the top, from the left.
    pub fn children(&self) -> impl Iterator<Item = &Expr> {
        self.kind().children()
    }

    /// Whether it has only numbers, the four operations and whole powers.
    pub(super) fn is_arithmetic(&self) -> bool {
        !self.node.size.symbolic
    }

    /// The names that it uses, each with its first place, in the order of the text.
    pub fn names(&self) -> Vec<(&str, Span)> {
        let (mut names, mut seen, mut pending) = (Vec::new(), HashSet::new(), vec![self]);
        while let Some(expr) = pending.pop() {
            match expr.kind() {
                Kind::Name(name) if seen.insert(name) => names.push((name.as_str(), expr.span())),
                _ => {
                    let start = pending.len();
                    pending.extend(expr.children());
                    pending[start..].reverse();
                }
            }
        }
        names
    }

    /// Whether `name` occurs in it.
    pub fn uses(&self, name: &str) -> bool {
        match self.kind() {
            Kind::Name(own) => own == name,
            _ => self.children().any(|child| child.uses(name)),
        }
    }

    /// Replaces each name for which `lookup` has a formula, without looking into the replacement.
    ///
    /// The top of a replacement takes the place of the name; its parts keep theirs.
    ///
    /// # Errors
    /// If the result is past one of the [`limits`].
    pub fn substitute(&self, lookup: &dyn Fn(&str) -> Option<Expr>) -> Result<Self, InputError> {
        let kind = match self.kind() {
            Kind::Name(name) => {
                return Ok(
                    lookup(name).map_or_else(|| self.clone(), |to| to.with_span(self.span()))
                );
            }
            _ if self.is_arithmetic() => return Ok(self.clone()),
            _ => self.try_map_children(&mut |child| child.substitute(lookup))?,
        };
        let result = Self::new(kind, self.span())?;
        if result.node.size.nodes > limits::SUBSTITUTED_NODES.max(self.node.size.nodes) {
            let message = format!(
                "written out, the formula is past the limit of {} operations",
                limits::SUBSTITUTED_NODES
            );
            return Err(InputError::new(message).at(self.span(), "too large"));
        }
        Ok(result)
    }

    /// The same formula with every place moved, for a text that was cut out of a larger one.
    #[must_use]
    pub fn map_spans(&self, map: &dyn Fn(Span) -> Span) -> Self {
        let Ok(kind) = self
            .try_map_children(&mut |child| Ok::<_, std::convert::Infallible>(child.map_spans(map)));
        Self::unchecked(kind, map(self.span()))
    }

    fn try_map_children<E>(
        &self,
        map: &mut dyn FnMut(&Expr) -> Result<Expr, E>,
    ) -> Result<Kind, E> {
        Ok(match self.kind() {
            Kind::Neg(inner) => Kind::Neg(map(inner)?),
            Kind::Call(function, argument) => Kind::Call(*function, map(argument)?),
            Kind::Power(base, exponent) => Kind::Power(map(base)?, map(exponent)?),
            Kind::Sum(terms) => Kind::Sum(terms.iter().map(map).collect::<Result<_, _>>()?),
            Kind::Product(factors) => {
                let mut mapped = Vec::with_capacity(factors.len());
                for factor in factors {
                    mapped.push(Factor { expr: map(&factor.expr)?, divides: factor.divides });
                }
                Kind::Product(mapped)
            }
            leaf => leaf.clone(),
        })
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.node, &other.node)
            || (self.node.hash == other.node.hash && self.node.kind == other.node.kind)
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.node.hash);
    }
}

/// The bits that each factor `value` adds to a product, at most.
pub(super) fn bits(value: &Rational) -> u64 {
    value.numerator_ref().significant_bits().max(value.denominator_ref().significant_bits())
}
