//! The variables of a design's polynomials.
//!
//! Number 0 is s, the parameters follow, and then the *atoms*: the parts of formulas that are not
//! rational in the parameters, such as `sqrt(k)` or `pi`. So exact algebra covers every formula.

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::error::{InputError, Span};
use loopsmith_math::expr::Expr;
use loopsmith_math::interval::{Endpoint, Interval};
use loopsmith_math::number::nearest;
use malachite::Rational;

use super::document::constant_value;

/// A quantity that is known only at run time.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its least value.
    pub min: Rational,
    /// Its greatest value.
    pub max: Rational,
    /// The value that the controller starts with.
    pub nominal: Rational,
    /// Its unit, which is only ever shown.
    pub unit: Option<String>,
    pub(crate) span: Span,
}

impl Parameter {
    /// The least and the greatest value, to the nearest f64.
    pub fn range(&self) -> [f64; 2] {
        [nearest(&self.min), nearest(&self.max)]
    }
}

/// The names that a design's polynomials are in.
#[derive(Clone, Debug, Default)]
pub struct Symbols {
    /// In the file's order.
    pub parameters: Vec<Parameter>,
    /// Formulas in the parameters alone.
    pub atoms: Vec<Expr>,
}

impl AsRef<Self> for Symbols {
    fn as_ref(&self) -> &Self {
        self
    }
}

impl Symbols {
    /// The number of s.
    pub const S: usize = 0;

    /// The nominal point.
    pub fn nominal(&self) -> Vec<f64> {
        self.parameters.iter().map(|parameter| nearest(&parameter.nominal)).collect()
    }

    /// The index of the parameter with this name.
    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|parameter| parameter.name == name)
    }

    /// The index of a parameter that the user named at `span`.
    pub fn find(&self, name: &str, span: Span) -> Result<usize, InputError> {
        self.index_of(name).ok_or_else(|| {
            InputError::new(format!("the design has no parameter `{}`", name.escape_debug()))
                .at(span, "unknown")
                .suggesting(name, self.parameters.iter().map(|parameter| parameter.name.as_str()))
        })
    }

    /// The variable number of an atom, which is added if it is new.
    pub fn intern(&mut self, atom: &Expr) -> usize {
        let index = self.atoms.iter().position(|known| known == atom).unwrap_or_else(|| {
            self.atoms.push(atom.clone());
            self.atoms.len() - 1
        });
        1 + self.parameters.len() + index
    }

    /// Each variable as a factor in the formula language.
    pub fn names(&self) -> Vec<String> {
        let atoms = self.atoms.iter().map(|atom| match atom.kind() {
            loopsmith_math::expr::Kind::Power(..) => format!("({atom})"),
            _ => atom.to_string(),
        });
        ["s".to_owned()]
            .into_iter()
            .chain(self.parameters.iter().map(|parameter| parameter.name.clone()))
            .chain(atoms)
            .collect()
    }

    /// Every variable at a point, with s = 0. An atom that is undefined there is NaN.
    pub fn values(&self, point: &[f64]) -> Vec<f64> {
        let lookup = |name: &str| self.index_of(name).map(|index| point[index]);
        let atoms = self.atoms.iter().map(|atom| atom.to_f64(lookup).unwrap_or(f64::NAN));
        [0.0].into_iter().chain(point.iter().copied()).chain(atoms).collect()
    }

    /// Enclosures of every variable over a box of parameters, with s = 0.
    pub fn enclose<T: Endpoint>(&self, parameters: &[Interval<T>], bits: u64) -> Vec<Interval<T>> {
        let lookup = |name: &str| self.index_of(name).map(|index| parameters[index].clone());
        let atoms = self.atoms.iter().map(|atom| {
            Interval::evaluate(atom, bits, &lookup).unwrap_or_else(|_| Interval::unknown())
        });
        [Interval::zero()].into_iter().chain(parameters.iter().cloned()).chain(atoms).collect()
    }

    /// A point in words, as in "at k = 1.5, m = 2".
    pub fn describe(&self, point: &[f64]) -> String {
        let values = self.parameters.iter().zip(point).map(|(parameter, value)| {
            format!("{} = {}", parameter.name, loopsmith_math::number::figures(*value, 6))
        });
        let values: Vec<String> = values.collect();
        if values.is_empty() {
            "in this design".into()
        } else {
            format!("at {}", values.join(", "))
        }
    }

    /// The nominal point with the values that `settings`, such as `k=1.5, m=2`, gives.
    ///
    /// # Errors
    /// If a name is unknown or repeated, or a value is outside its range.
    pub fn point(&self, settings: &str) -> Result<Vec<Rational>, InputError> {
        let mut point = vec![None; self.parameters.len()];
        let mut start = 0;
        for setting in settings.split(',') {
            let span = start..start + setting.len();
            start = span.end + 1;
            if setting.trim().is_empty() {
                continue;
            }
            let Some((name, value)) = setting.split_once('=') else {
                return Err(InputError::new("a parameter is set as NAME=VALUE")
                    .at(span, "no `=` here")
                    .with_help("for example: --at k=1.5"));
            };
            let index = self.find(name.trim(), span.start..span.start + name.len())?;
            let offset = span.end - value.len();
            let value = Expr::parse(value)
                .and_then(|value| constant_value(&value))
                .map_err(|error| error.map_span(|at| at.start + offset..at.end + offset))?;
            let parameter = &self.parameters[index];
            if value < parameter.min || value > parameter.max {
                let [min, max] =
                    parameter.range().map(|end| loopsmith_math::number::figures(end, 12));
                return Err(InputError::new(format!("`{}` is outside its range", parameter.name))
                    .at(span, "outside")
                    .with_help(format!(
                        "it ranges over [{min}, {max}]; widen that range to design here"
                    )));
            }
            if point[index].replace(value).is_some() {
                return Err(
                    InputError::new(format!("`{}` is set twice", parameter.name)).at(span, "again")
                );
            }
        }
        Ok(point
            .into_iter()
            .zip(&self.parameters)
            .map(|(value, parameter)| value.unwrap_or_else(|| parameter.nominal.clone()))
            .collect())
    }
}

/// The coefficients in s of a polynomial, at these values of the other variables.
pub fn in_s(polynomial: &Polynomial, values: &[f64]) -> Vec<f64> {
    polynomial
        .coefficients(Symbols::S)
        .iter()
        .map(|coefficient| coefficient.evaluate_f64(values))
        .collect()
}
