//! A log in memory.

/// Samples that follow one another.
#[derive(Clone, Debug, Default)]
pub(super) struct Stretch {
    pub inputs: Vec<f64>,
    pub outputs: Vec<f64>,
}

/// The samples of a log, for fits that pass over them many times.
#[derive(Clone, Debug)]
pub struct Record {
    pub(super) stretches: Vec<Stretch>,
    samples: usize,
}

impl Default for Record {
    fn default() -> Self {
        Self { stretches: vec![Stretch::default()], samples: 0 }
    }
}

impl Record {
    /// Takes the next sample, which must be finite.
    pub fn push(&mut self, input: f64, output: f64) {
        if let Some(stretch) = self.stretches.last_mut() {
            stretch.inputs.push(input);
            stretch.outputs.push(output);
            self.samples += 1;
        }
    }

    /// Marks that the next sample does not follow the last.
    pub fn gap(&mut self) {
        if self.stretches.last().is_some_and(|last| !last.inputs.is_empty()) {
            self.stretches.push(Stretch::default());
        }
    }

    /// The samples that it holds.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// The pieces in which the input moves most, with about this many samples in all.
    pub(super) fn busiest(&self, samples: usize) -> Self {
        let mut pieces: Vec<(f64, &[f64], &[f64])> = Vec::new();
        for Stretch { inputs, outputs } in &self.stretches {
            for (inputs, outputs) in inputs.chunks(samples).zip(outputs.chunks(samples)) {
                let mean = inputs.iter().sum::<f64>() / inputs.len() as f64;
                pieces.push((inputs.iter().map(|u| (u - mean).powi(2)).sum(), inputs, outputs));
            }
        }
        pieces.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut part = Self::default();
        for (_, inputs, outputs) in pieces {
            if 2 * part.samples < samples {
                inputs.iter().zip(outputs).for_each(|(u, y)| part.push(*u, *y));
                part.gap();
            }
        }
        part
    }
}
