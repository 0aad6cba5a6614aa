//! The formulas of a design that its firmware evaluates, each once, as they are asked for.

use std::cell::RefCell;

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::number::nearest;

use super::recorder::{Recorder, Stage, Term};
use crate::model::Symbols;
use crate::model::compiler::Compiler;
use crate::model::program::Program;

pub(super) struct Formulary<'a> {
    pub recorder: &'a Recorder,
    /// The values of the symbols at each sample.
    values: &'a [Vec<f64>],
    known: RefCell<Vec<(RationalFunction, f64, Term<'a>)>>,
}

impl<'a> Formulary<'a> {
    pub fn new(recorder: &'a Recorder, values: &'a [Vec<f64>]) -> Self {
        Self { recorder, values, known: RefCell::default() }
    }

    /// `scale` times a formula.
    pub fn term(&self, formula: &RationalFunction, scale: f64) -> Term<'a> {
        if let Some(constant) = formula.as_constant() {
            return Term::Constant(nearest(&constant) * scale);
        }
        let (mut known, opposite) = (self.known.borrow_mut(), -formula);
        match known
            .iter()
            .find(|(other, by, _)| *by == scale && (other == formula || *other == opposite))
        {
            Some((other, _, term)) if other == formula => *term,
            Some((.., term)) => -*term,
            None => {
                let term = self
                    .recorder
                    .input(Stage::Formulas, |k| scale * formula.evaluate_f64(&self.values[k]));
                known.push((formula.clone(), scale, term));
                term
            }
        }
    }

    /// The program from the parameters to these `terms`, which came from [`Self::term`].
    pub fn program(&self, symbols: &Symbols, terms: &[Term<'a>]) -> Program {
        let ((mut compiler, values), known) = (Compiler::for_symbols(symbols), self.known.borrow());
        let formulas = terms
            .iter()
            .filter_map(|term| known.iter().find(|(.., own)| own.node() == term.node()));
        let outputs: Vec<_> = formulas
            .map(|(formula, scale, _)| compiler.quotient(formula, &values).scaled(*scale))
            .collect();
        compiler.finish(&outputs)
    }
}
