//! Rational functions given by their coefficients or their roots, as in `tf(…)` and `zpk(…)`.

use super::lexer::Symbol;
use super::parser::{Layout, Parser};
use super::{Expansion, Expr, Factor, Kind, lexer, limits};
use crate::algebra::polynomial::RationalFunction;
use crate::error::{InputError, Span};

/// What a real polynomial has as a root.
#[derive(Clone, Debug)]
pub enum Root {
    /// A real number.
    Real(Expr),
    /// The two numbers `re` ± i·`im`.
    Pair {
        /// The real part.
        re: Expr,
        /// The imaginary part.
        im: Expr,
    },
}

impl Root {
    /// The imaginary unit, as MATLAB, Python and Julia write it.
    pub const UNITS: [&str; 3] = ["i", "j", "im"];

    /// Finds the conjugate pairs in a list. A root is complex if one of the [`Self::UNITS`] in it
    /// follows a number directly, as in `-1 + 2i`.
    ///
    /// # Errors
    /// If a complex root has no conjugate, or is not a real part plus an imaginary one.
    pub fn pair_up(list: &[Expr]) -> Result<Vec<Self>, InputError> {
        // Parts are compared multiplied out, with a variable for each name or function in them.
        let mut atoms = Vec::new();
        let mut expansion = Expansion::new(|atom: &Expr| {
            let index = atoms.iter().position(|known| known == atom).unwrap_or_else(|| {
                atoms.push(atom.clone());
                atoms.len() - 1
            });
            if index == limits::COMPLEX_ROOT_PARTS {
                return Err(too_many_parts());
            }
            Ok(RationalFunction::variable(index))
        });
        let (mut roots, mut unpaired, mut complex) = (Vec::new(), Vec::new(), 0);
        for root in list {
            let Some(unit) = imaginary_unit(root) else {
                roots.push(Self::Real(root.clone()));
                continue;
            };
            complex += 1;
            if complex > limits::COMPLEX_ROOTS {
                let message = format!("the limit is {} complex roots", limits::COMPLEX_ROOTS);
                return Err(InputError::new(message).at(root.span(), "one too many"));
            }
            if root.nodes() > limits::COMPLEX_ROOT_PARTS as u64 {
                return Err(too_many_parts().at(root.span(), "too large"));
            }
            if !is_linear(root, unit) {
                return Err(InputError::new("a root must be a real part plus an imaginary one")
                    .at(root.span(), "this root")
                    .with_help("write it as in -1 + 2i"));
            }
            let at =
                |value: u8| root.substitute(&|name| (name == unit).then(|| Expr::number(value)));
            let re = at(0)?;
            let im = difference(at(1)?, re.clone(), root.span())?;
            let parts = (expansion.rational_function(&re)?, expansion.rational_function(&im)?);
            let conjugate = (parts.0.clone(), -&parts.1);
            if parts.1.is_zero() {
                roots.push(Self::Real(re));
            } else if let Some(index) = unpaired.iter().position(|(it, _)| *it == conjugate) {
                unpaired.remove(index);
                roots.push(Self::Pair { re, im });
            } else {
                unpaired.push((parts, root.span()));
            }
        }
        match unpaired.into_iter().next() {
            None => Ok(roots),
            Some((_, span)) => Err(InputError::new("a complex root has no conjugate in its list")
                .at(span, "this root")
                .with_help("list both, with the same digits, as in [-1 + 2i, -1 - 2i]")),
        }
    }

    /// The monic polynomial in `variable` with this root.
    fn factor(&self, variable: &str) -> Result<Expr, InputError> {
        let (Self::Real(re) | Self::Pair { re, .. }) = self;
        let span = re.span();
        let linear =
            difference(Expr::name(variable).with_span(span.clone()), re.clone(), span.clone())?;
        let Self::Pair { im, .. } = self else { return Ok(linear) };
        let square = |base: Expr| Expr::new(Kind::Power(base, Expr::number(2)), span.clone());
        Expr::new(Kind::Sum(vec![square(linear)?, square(im.clone())?]), span.clone())
    }
}

fn too_many_parts() -> InputError {
    let limit = limits::COMPLEX_ROOT_PARTS;
    InputError::new(format!("complex roots are past the limit of {limit} operations or names"))
}

fn imaginary_unit(root: &Expr) -> Option<&str> {
    let literal = |pair: &[Factor]| {
        matches!(pair[0].expr.kind(), Kind::Number(_))
            && pair[0].expr.span().end == pair[1].expr.span().start
    };
    if let Kind::Product(factors) = root.kind() {
        for pair in factors.windows(2).filter(|pair| literal(pair)) {
            if let Kind::Name(name) = pair[1].expr.kind()
                && Root::UNITS.contains(&name.as_str())
            {
                return Some(name);
            }
        }
    }
    root.children().find_map(imaginary_unit)
}

/// Whether `expr` is, as written, of degree at most one in `name`.
fn is_linear(expr: &Expr, name: &str) -> bool {
    match expr.kind() {
        Kind::Name(_) => true,
        Kind::Neg(_) | Kind::Sum(_) => expr.children().all(|term| is_linear(term, name)),
        Kind::Product(factors) => {
            let mut using = factors.iter().filter(|factor| factor.expr.uses(name));
            using.next().is_none_or(|factor| !factor.divides && is_linear(&factor.expr, name))
                && using.next().is_none()
        }
        _ => !expr.uses(name),
    }
}

fn difference(left: Expr, right: Expr, span: Span) -> Result<Expr, InputError> {
    Expr::new(Kind::Sum(vec![left, Expr::new(Kind::Neg(right), span.clone())?]), span)
}

impl Expr {
    /// The quotient of two polynomials in `variable`, each from its highest power down.
    ///
    /// # Errors
    /// If a list is empty, or the result is past one of the [`limits`].
    pub fn from_coefficients(
        [above, below]: [&[Self]; 2],
        variable: &str,
        span: Span,
    ) -> Result<Self, InputError> {
        let polynomial = |list: &[Self], divides| {
            let (Some(first), Some(last)) = (list.first(), list.last()) else {
                return Err(
                    InputError::new("a polynomial has no coefficients").at(span.clone(), "here")
                );
            };
            let terms = list.iter().rev().enumerate().map(|(power, coefficient)| {
                let base = Self::name(variable).with_span(coefficient.span());
                let power = Self::new(Kind::Power(base, Self::number(power)), coefficient.span())?;
                let factors =
                    [coefficient.clone(), power].map(|expr| Factor { expr, divides: false });
                Self::new(Kind::Product(factors.into()), coefficient.span())
            });
            let terms = terms.collect::<Result<_, _>>()?;
            let expr = Self::new(Kind::Sum(terms), first.span().start..last.span().end)?;
            Ok(Factor { expr, divides })
        };
        let factors = vec![polynomial(above, false)?, polynomial(below, true)?];
        Self::new(Kind::Product(factors), span)
    }

    /// `gain` · Π(`variable` − zero) / Π(`variable` − pole).
    ///
    /// # Errors
    /// If the result is past one of the [`limits`].
    pub fn from_roots(
        gain: Self,
        [zeros, poles]: [&[Root]; 2],
        variable: &str,
        span: Span,
    ) -> Result<Self, InputError> {
        let mut factors = vec![Factor { expr: gain, divides: false }];
        for (roots, divides) in [(zeros, false), (poles, true)] {
            for root in roots {
                factors.push(Factor { expr: root.factor(variable)?, divides });
            }
        }
        Self::new(Kind::Product(factors), span)
    }
}

impl Parser<'_> {
    /// The rest of `tf(num, den)` or `tf('s')`, after its name.
    pub fn tf(&mut self) -> Result<Expr, InputError> {
        self.call(|parser, start| {
            if let [open, name, close, ..] = parser.ahead()
                && [open.symbol, name.symbol, close.symbol]
                    == [Symbol::Transpose, Symbol::Name, Symbol::Transpose]
            {
                let [_, name, _] = [(); 3].map(|()| parser.take().span);
                return Expr::new(Kind::Name(lexer::plain_name(&parser.text[name.clone()])), name);
            }
            let above = parser.list_and_comma()?;
            let below = parser.list()?;
            let span = start..parser.peek().span.end;
            Expr::from_coefficients([&above, &below], parser.variable, span)
        })
    }

    /// The rest of `zpk(zeros, poles, gain)`, after its name.
    pub fn zpk(&mut self) -> Result<Expr, InputError> {
        self.call(|parser, start| {
            let zeros = Root::pair_up(&parser.list_and_comma()?)?;
            let poles = Root::pair_up(&parser.list_and_comma()?)?;
            let gain = parser.sum()?;
            Expr::from_roots(gain, [&zeros, &poles], parser.variable, parser.since(start))
        })
    }

    /// Round brackets, and between them what `arguments` reads, given the start of the name.
    fn call(
        &mut self,
        arguments: fn(&mut Self, usize) -> Result<Expr, InputError>,
    ) -> Result<Expr, InputError> {
        let start = self.previous().span.start;
        self.take();
        let outside = std::mem::replace(&mut self.layout, Layout::Free);
        let expr = arguments(self, start)?;
        self.layout = outside;
        if self.eat(Symbol::Close('(')) {
            return Ok(expr.with_span(self.since(start)));
        }
        let error = self.unexpected("`)`");
        Err(match self.peek().symbol {
            Symbol::Comma => error.with_help(
                "leave out further arguments: a sample time goes to `norm` as --dt, and a delay is \
                 a factor exp(-T*s)",
            ),
            _ => error,
        })
    }

    fn list_and_comma(&mut self) -> Result<Vec<Expr>, InputError> {
        let list = self.list()?;
        if self.eat(Symbol::Comma) { Ok(list) } else { Err(self.unexpected("`,`")) }
    }

    /// A row, a column, one formula, or the name of a list that was defined before.
    fn list(&mut self) -> Result<Vec<Expr>, InputError> {
        if self.eat_empty_list() {
            return Ok(Vec::new());
        }
        let matrix = self.matrix()?;
        if let [only] = matrix.entries()
            && let Kind::Name(name) = only.kind()
            && let Some(list) = self.lists.get(name).filter(|list| list.len() != 1)
        {
            self.reused_nodes += list.iter().map(Expr::nodes).sum::<u64>();
            if self.reused_nodes > limits::SUBSTITUTED_NODES {
                let limit = limits::SUBSTITUTED_NODES;
                let message =
                    format!("written out, the lists are past the limit of {limit} operations");
                return Err(InputError::new(message).at(only.span(), "with this one"));
            }
            self.used_lists.insert(name.clone());
            return Ok(list.clone());
        }
        Ok(matrix.vector()?.to_vec())
    }
}
