//! The circuit's own equations, which know nothing of the eigenvalue condition.
//!
//! With the parasitic voltages uₖ (u₀ = 0), the storage voltages vₖ and the load voltage v_L:
//!
//! ```text
//! c v̇ₖ = iₖ          ℓ i̇ₖ = uₖ − uₖ₋₁ − vₖ     cₖ u̇ₖ = iₖ₊₁ − iₖ
//! c/n v̇_L = i_L      nℓ i̇_L = uₙ − v_L         cₙ u̇ₙ = −i_L − iₙ
//! ```
//!
//! The 3n + 2 states are u, v, v_L/n, i and i_L, in units in which c, ℓ and the charging voltage
//! are 1. The transfer time is then π.

use std::f64::consts::PI;

use faer::{Mat, Side};

/// Terms of the exponential's series. At a norm of 1/2 the rest is below 1e-18.
const SERIES_TERMS: u32 = 15;

/// A generator of n stages, as W·ẋ = J·x with W diagonal and J skew.
#[derive(Clone, Debug)]
pub struct Circuit {
    /// The diagonal of W: each state's part stores half of this times its square.
    pub(super) parts: Vec<f64>,
}

/// The circuit at one time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sample {
    /// In units of √(ℓc).
    pub time: f64,
    /// Across each parasitic capacitor, in units of the charging voltage.
    pub parasitic_voltages: Vec<f64>,
    /// Across each storage capacitor.
    pub storage_voltages: Vec<f64>,
    /// Across the load.
    pub load_voltage: f64,
    /// Through each stage's inductor and then the load's, in charging voltages over √(ℓ/c).
    pub currents: Vec<f64>,
    /// The shares of the energy in the parasitic and the storage capacitors, load and inductors.
    pub energies: [f64; 4],
}

impl Circuit {
    /// The circuit with the parasitic capacitors cᵢ = `scaled[i]`·c/n², which must be positive.
    pub fn new(scaled: &[f64]) -> Self {
        let n = scaled.len() as f64;
        let ladder = || scaled.iter().map(|_| 1.0).chain([n]);
        Self { parts: scaled.iter().map(|s| s / (n * n)).chain(ladder()).chain(ladder()).collect() }
    }

    pub(super) fn stages(&self) -> usize {
        self.parts.len() / 3
    }

    /// The share of the energy that is outside the load at the transfer time.
    pub fn energy_left(&self) -> f64 {
        let [parasitic, storage, _, inductors] =
            self.sample(PI, &(self.flow(PI) * self.start())).energies;
        parasitic + storage + inductors
    }

    /// The response from time 0 to the transfer time, in `steps` equal steps.
    pub fn simulate(&self, steps: usize) -> Vec<Sample> {
        let step = PI / steps.max(1) as f64;
        let flow = self.flow(step);
        let states = std::iter::successors(Some(self.start()), |state| Some(&flow * state));
        states.zip(0..=steps).map(|(state, k)| self.sample(k as f64 * step, &state)).collect()
    }

    /// The least singular value of zI − A, with ẋ = A·x: the size of the least change of A that
    /// makes z = `re` + i·`im` an eigenvalue. Its level sets are the pseudospectra.
    pub fn distance_to_spectrum(&self, re: f64, im: f64) -> f64 {
        let (size, coupling) = (self.parts.len(), self.coupling());
        let real_form = Mat::from_fn(2 * size, 2 * size, |row, column| {
            let (i, j) = (row % size, column % size);
            let identity = f64::from(u8::from(i == j));
            match (row < size, column < size) {
                (true, false) => -im * identity,
                (false, true) => im * identity,
                _ => re * identity - coupling[(i, j)] / self.parts[i],
            }
        });
        let squares = (real_form.transpose() * &real_form).self_adjoint_eigenvalues(Side::Lower);
        squares.map_or(f64::NAN, |squares| squares[0].max(0.0).sqrt())
    }

    /// J.
    fn coupling(&self) -> Mat<f64> {
        let n = self.stages();
        let (storage, load, current) = (n, 2 * n, 2 * n + 1);
        let mut coupling = Mat::zeros(3 * n + 2, 3 * n + 2);
        // A voltage that drives a current is drained by it.
        let mut drive = |inductor: usize, voltage: usize, by: f64| {
            (coupling[(current + inductor, voltage)], coupling[(voltage, current + inductor)]) =
                (by, -by);
        };
        for k in 0..n {
            drive(k, k, 1.0);
            drive(k, storage + k, -1.0);
            drive(k + 1, k, if k + 1 == n { 1.0 } else { -1.0 });
        }
        drive(n, load, -(n as f64));
        coupling
    }

    /// The charged circuit, as √W·x of unit length.
    fn start(&self) -> Mat<f64> {
        let storage = self.stages()..2 * self.stages();
        let total: f64 = self.parts[storage.clone()].iter().sum();
        Mat::from_fn(self.parts.len(), 1, |i, _| {
            if storage.contains(&i) { (self.parts[i] / total).sqrt() } else { 0.0 }
        })
    }

    /// The orthogonal matrix that moves √W·x on by `time`, by scaling and squaring.
    fn flow(&self, time: f64) -> Mat<f64> {
        let (size, coupling) = (self.parts.len(), self.coupling());
        let mut rate = Mat::from_fn(size, size, |i, j| {
            coupling[(i, j)] * time / (self.parts[i] * self.parts[j]).sqrt()
        });
        // No row has more than three entries.
        let squarings = (6.0 * rate.norm_max()).log2().ceil().clamp(0.0, 64.0) as i32;
        rate *= 0.5f64.powi(squarings);
        let identity = Mat::<f64>::identity(size, size);
        let series = (1..=SERIES_TERMS)
            .rev()
            .fold(identity.clone(), |sum, k| &identity + &rate * sum / f64::from(k));
        (0..squarings).fold(series, |flow, _| &flow * &flow)
    }

    fn sample(&self, time: f64, state: &Mat<f64>) -> Sample {
        let n = self.stages();
        let total: f64 = self.parts[n..2 * n].iter().sum();
        let value = |i: usize| state[(i, 0)] * (total / self.parts[i]).sqrt();
        let groups = [0..n, n..2 * n, 2 * n..2 * n + 1, 2 * n + 1..3 * n + 2];
        Sample {
            time,
            parasitic_voltages: groups[0].clone().map(value).collect(),
            storage_voltages: groups[1].clone().map(value).collect(),
            load_voltage: value(2 * n) * n as f64,
            currents: groups[3].clone().map(value).collect(),
            energies: groups.map(|group| group.map(|i| state[(i, 0)].powi(2)).sum()),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::Circuit;

    #[test]
    fn the_circuit_conserves_energy_and_fails_with_wrong_capacitors() {
        let cases = include_str!("../../../../../tests/cases/marx.json");
        let three_stages = &serde_json::from_str::<Value>(cases).unwrap()[1];
        let scaled: Vec<f64> = serde_json::from_value(three_stages["scaled"][0].clone()).unwrap();
        let samples = Circuit::new(&scaled).simulate(50);
        assert!(samples.iter().all(|s| (s.energies.iter().sum::<f64>() - 1.0).abs() < 1e-12));
        assert_eq!(samples[0].storage_voltages.len(), 3);
        assert!(samples[0].storage_voltages.iter().all(|v| (v - 1.0).abs() <= 1e-12));
        assert!((samples[50].load_voltage.abs() - 3.0).abs() < 1e-7);
        assert!(Circuit::new(&[1.0; 3]).energy_left() > 1e-3);
    }
}
