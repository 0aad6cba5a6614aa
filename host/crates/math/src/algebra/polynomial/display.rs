//! Printing in the formula language.

use std::fmt::{self, Debug, Display, Formatter};

use malachite::base::num::arithmetic::traits::Abs;

use super::Polynomial;

impl Polynomial {
    /// A formula such as `3/2*x^2*y - 1`. A variable past the end of `names` is `x7`, say.
    pub fn display<S: AsRef<str>>(&self, names: &[S]) -> impl Display {
        fmt::from_fn(move |out| {
            if self.is_zero() {
                return out.write_str("0");
            }
            for (index, (monomial, value)) in self.terms().enumerate() {
                out.write_str(match (index, *value < 0) {
                    (0, false) => "",
                    (0, true) => "-",
                    (_, false) => " + ",
                    (_, true) => " - ",
                })?;
                let size = value.abs();
                let mut separator = "";
                if size != 1 || monomial.is_one() {
                    write!(out, "{size}")?;
                    separator = "*";
                }
                for (variable, exponent) in monomial.powers() {
                    match names.get(variable) {
                        Some(name) => write!(out, "{separator}{}", name.as_ref())?,
                        None => write!(out, "{separator}x{variable}")?,
                    }
                    if exponent > 1 {
                        write!(out, "^{exponent}")?;
                    }
                    separator = "*";
                }
            }
            Ok(())
        })
    }
}

impl Debug for Polynomial {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.display::<&str>(&[]))
    }
}

#[cfg(test)]
mod tests {
    use malachite::Rational;

    use crate::algebra::polynomial::{Polynomial, RationalFunction};

    #[test]
    fn formulas_are_printed_with_the_brackets_they_need() {
        let (x, y) = (Polynomial::variable(0), Polynomial::variable(1));
        let p = x.pow(2).scale(&Rational::from_signeds(-3, 2)) * &y + &x - Polynomial::one();
        assert_eq!(p.display(&["x", "y"]).to_string(), "-3/2*x^2*y + x - 1");
        let f = RationalFunction::new(p, y).unwrap();
        assert_eq!(f.display(&["x", "y"]).to_string(), "(-3*x^2*y + 2*x - 2)/(2*y)");
    }
}
