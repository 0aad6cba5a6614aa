//! What `solve` prints.

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::interval::Enclosure;
use loopsmith_math::system::{ComplexEnclosure, GroebnerBasis, Rur, SolutionSet, TrackedRoots};
use malachite::Rational;
use serde_json::{Map, Value, json};

use crate::cli::Answer;

/// Both forms of the answer, built side by side.
pub struct Listing {
    names: Vec<String>,
    real: Vec<Vec<Enclosure>>,
    json: Value,
    summary: String,
}

impl Listing {
    pub fn of_set(names: Vec<String>, set: &SolutionSet, certified: bool) -> Self {
        let (dimension, count, verdict) = match set {
            SolutionSet::Empty => ("empty", Some(0), "No solution, real or complex".into()),
            SolutionSet::Infinite => ("positive", None, "Infinitely many complex solutions".into()),
            SolutionSet::Finite(rur) => {
                ("zero", Some(rur.complex_count()), counted(rur.complex_count(), "complex"))
            }
        };
        let proof = if certified { "certified" } else { "not certified: the proof was skipped" };
        let mut summary = format!("{verdict} ({proof}).\n");
        if !matches!(set, SolutionSet::Finite(_)) {
            summary += &format!("The unknowns are {}.\n", names.join(", "));
        }
        Self::new(names, Some(dimension), count, certified, summary)
    }

    pub fn of_paths(names: Vec<String>, roots: &TrackedRoots) -> Self {
        let (count, paths, complete) = (roots.complex_count(), roots.paths(), roots.is_complete());
        let found = counted(count, "complex");
        let (dimension, summary) = if complete {
            let dimension = if count == 0 { "empty" } else { "zero" };
            (Some(dimension), format!("{found}, which is Bézout's bound (certified).\n"))
        } else {
            let rest = "there may be others, which --method rur would find";
            (None, format!("{found} proved, from {paths} paths (not certified: {rest}).\n"))
        };
        let mut listing = Self::new(names, dimension, Some(count), complete, summary);
        listing.json["complete"] = complete.into();
        listing.json["paths"] = paths.into();
        listing
    }

    fn new(
        names: Vec<String>,
        dimension: Option<&str>,
        count: Option<usize>,
        certified: bool,
        summary: String,
    ) -> Self {
        let json = json!({
            "variables": names,
            "dimension": dimension,
            "complex_count": count,
            "certified": certified,
            "real": [],
        });
        Self { names, real: Vec::new(), json, summary }
    }

    pub fn real(&mut self, solutions: Vec<Vec<Enclosure>>, digits: u32) {
        self.json["real"] = json!(solutions);
        self.section("real", &solutions, |value| figure(value, digits));
        self.real = solutions;
    }

    /// Lists the real solutions again in the JSON, and then these.
    pub fn complex(&mut self, non_real: Vec<Vec<ComplexEnclosure>>, digits: u32) {
        let zero = Enclosure::from_bounds(&Rational::from(0), &Rational::from(0), 1);
        let lift = |re: &Enclosure| ComplexEnclosure { re: re.clone(), im: zero.clone() };
        let real = self.real.iter().map(|solution| solution.iter().map(lift).collect());
        self.json["complex"] = json!(real.chain(non_real.iter().cloned()).collect::<Vec<_>>());
        if !non_real.is_empty() {
            let text = |z: &ComplexEnclosure| {
                format!("({}) + ({})i", figure(&z.re, digits), figure(&z.im, digits))
            };
            self.section("non-real", &non_real, text);
        }
    }

    pub fn representation(&mut self, rur: &Rur) {
        let mut t = String::from("t");
        while self.names.contains(&t) {
            t.push('_');
        }
        let weights = rur.separating_form().iter().enumerate();
        let form: Polynomial =
            weights.map(|(i, &w)| Polynomial::variable(i).scale(&w.into())).sum();
        let form = form.display(&self.names).to_string();
        let polynomial = Polynomial::from_integer_polynomial(rur.polynomial(), 0);
        let in_t = |polynomial: &Polynomial| polynomial.display(&[&t]).to_string();
        let (f, denominator) = (in_t(&polynomial), in_t(&polynomial.derivative(0)));
        self.summary += &format!("With {t} = {form}, the solutions are the roots of\n  {f}\n");
        let mut coordinates = Map::new();
        for (name, numerator) in self.names.iter().zip(rur.numerators()) {
            let numerator = in_t(&Polynomial::from_rational_polynomial(numerator, 0));
            let formula = format!("({numerator})/({denominator})");
            self.summary += &format!("  {name} = {formula}\n");
            coordinates.insert(name.clone(), formula.into());
        }
        self.json["rur"] = json!({ "variable": t, "separating_form": form, "polynomial": f, "coordinates": coordinates });
    }

    pub fn basis(&mut self, basis: &GroebnerBasis) {
        let formulas: Vec<String> =
            basis.polynomials.iter().map(|p| p.display(&self.names).to_string()).collect();
        self.summary += &format!("Gröbner basis:\n  {}\n", formulas.join("\n  "));
        self.json["groebner"] = formulas.into();
    }

    pub fn into_answer(self) -> Answer {
        Answer::new(self.json, self.summary)
    }

    fn section<T>(&mut self, kind: &str, solutions: &[Vec<T>], text: impl Fn(&T) -> String) {
        let end = if solutions.is_empty() { '.' } else { ':' };
        self.summary += &format!("{}{end}\n", counted(solutions.len(), kind));
        for (index, solution) in solutions.iter().enumerate() {
            for (place, (name, value)) in self.names.iter().zip(solution).enumerate() {
                let number = if place == 0 { (index + 1).to_string() } else { String::new() };
                self.summary += &format!("{number:>4}  {name} = {}\n", text(value));
            }
        }
    }
}

/// The value to the digits asked for, or to more where they were needed to tell solutions apart.
fn figure(value: &Enclosure, digits: u32) -> String {
    if let Some((lo, hi)) = value.bounds().filter(|(lo, hi)| **lo < 0 && **hi > 0) {
        let reach = (-lo).max(hi.clone());
        return Enclosure::from_bounds(&-&reach, &reach, 2).summary(2);
    }
    let printed = |bound: &str| {
        let mantissa = bound.split('e').next().unwrap_or(bound);
        mantissa.trim_start_matches(['-', '0', '.']).bytes().filter(u8::is_ascii_digit).count()
            as u32
    };
    value.summary(digits.max(printed(value.lo()).max(printed(value.hi())).saturating_sub(3)))
}

fn counted(count: usize, kind: &str) -> String {
    format!("{count} {kind} solution{}", if count == 1 { "" } else { "s" })
}
