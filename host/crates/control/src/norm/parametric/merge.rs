//! Joins neighbouring cells on which one statement of the answer holds.

use std::ops::Range;

use super::lift::{Content, Layer, Stability, Stack};
use super::{CellNorm, NthRoot};

/// One statement of what lies over a run of layers.
#[derive(Clone)]
pub enum Statement {
    Answer(CellNorm, Stability),
    /// For each run of the next stack, from below: its statement, and where it ends.
    Stack(Vec<(Statement, End)>),
}

/// The upper end of a run.
#[derive(Clone)]
pub enum End {
    Unbounded,
    /// This value is the last of the run.
    Closed(NthRoot),
    /// This value is the first of the next run.
    Open(NthRoot),
}

/// Layers that follow one another, and the one whose statement holds for them all.
pub struct Run {
    pub layers: Range<usize>,
    pub model: usize,
    pub statement: Statement,
}

/// The runs of a stack, from below. Without `merging`, each layer is one.
pub fn runs(stack: &Stack, merging: bool) -> Vec<Run> {
    let layers = &stack.layers;
    let mut runs: Vec<Run> = Vec::new();
    for (index, layer) in layers.iter().enumerate() {
        let own = |model: usize| Run {
            layers: index..index + 1,
            model,
            statement: statement(&layers[model], merging),
        };
        // A statement made at a single value may name its bounds in a way that is true only there.
        let joins_last = merging
            && runs.last().is_some_and(|last| {
                layers[last.model].names.is_empty() && holds(&last.statement, layer)
            });
        // A single value may join the interval above it, if that reads better.
        let next = (merging && !layer.names.is_empty() && index + 1 < layers.len())
            .then(|| own(index + 1))
            .filter(|next| holds(&next.statement, layer));
        match (runs.last_mut(), next) {
            (Some(last), next)
                if joins_last
                    && next
                        .as_ref()
                        .is_none_or(|next| size(&next.statement) >= size(&last.statement)) =>
            {
                last.layers.end += 1;
            }
            (_, next) => runs.push(next.unwrap_or_else(|| own(index))),
        }
    }
    runs
}

/// Where a run ends.
pub fn end(stack: &Stack, run: &Run) -> End {
    let name = |index: usize| stack.layers.get(index)?.names.first().cloned();
    match (name(run.layers.end - 1), name(run.layers.end)) {
        (Some(last), _) => End::Closed(last),
        (None, Some(next)) => End::Open(next),
        (None, None) => End::Unbounded,
    }
}

fn statement(layer: &Layer, merging: bool) -> Statement {
    match &layer.content {
        Content::Answer { norms, stability, .. } => Statement::Answer(norms[0].clone(), *stability),
        Content::Stack(stack) => {
            let stated = |run: Run| {
                let end = end(stack, &run);
                (run.statement, end)
            };
            Statement::Stack(runs(stack, merging).into_iter().map(stated).collect())
        }
    }
}

fn size(statement: &Statement) -> usize {
    match statement {
        Statement::Answer(CellNorm::Root { polynomial, .. }, _) => polynomial.term_count(),
        Statement::Answer(..) => 0,
        Statement::Stack(runs) => runs.iter().map(|(statement, _)| 1 + size(statement)).sum(),
    }
}

fn holds(statement: &Statement, layer: &Layer) -> bool {
    match (statement, &layer.content) {
        (Statement::Answer(norm, stated), Content::Answer { norms, stability, .. }) => {
            stated == stability && norms.contains(norm)
        }
        (Statement::Stack(runs), Content::Stack(Stack { layers })) => {
            let find = |name: &NthRoot| layers.iter().position(|layer| layer.names.contains(name));
            let mut start = 0;
            let all = runs.iter().all(|(statement, end)| {
                let stop = match end {
                    End::Unbounded => Some(layers.len()),
                    End::Closed(name) => find(name).map(|at| at + 1),
                    End::Open(name) => find(name),
                };
                let Some(stop) = stop.filter(|stop| *stop > start) else { return false };
                let run = std::mem::replace(&mut start, stop)..stop;
                layers[run].iter().all(|layer| holds(statement, layer))
            });
            all && start == layers.len()
        }
        _ => false,
    }
}
