//! Seeds for the tests that compare a claim with an independent method on random inputs.
//!
//! Such a test has `soak` in its name, and draws each case from one seed of [`seeds`].
//! `cargo xtask soak` runs it for longer, by setting the two variables named here.

// Only tests call this module, so it may read the environment and print.
#![allow(clippy::disallowed_methods, clippy::disallowed_macros)]

use std::str::FromStr;
use std::time::{Duration, Instant};

/// The variable that says for how many seconds a test draws new cases. It always draws one.
pub const SECONDS: &str = "LOOPSMITH_SOAK_SECONDS";
/// The variable that gives the first seed.
pub const SEED: &str = "LOOPSMITH_SOAK_SEED";
/// What stands before the count of cases that a test prints at its end.
pub const COUNT: &str = "soak cases: ";

/// Consecutive seeds. When dropped, it prints their count, and in a panic the seed that failed.
#[derive(Debug)]
pub struct Seeds {
    first: u64,
    drawn: u64,
    quick_count: u64,
    deadline: Option<Instant>,
}

/// The seeds `0..quick_count`, or with [`SECONDS`] set, those from [`SEED`] on until that time is used.
///
/// # Panics
/// If either variable is set to something other than a number.
pub fn seeds(quick_count: u64) -> Seeds {
    Seeds {
        first: variable(SEED).unwrap_or(0),
        drawn: 0,
        quick_count,
        deadline: variable(SECONDS).map(|s| Instant::now() + Duration::from_secs_f64(s)),
    }
}

fn variable<T: FromStr>(name: &str) -> Option<T> {
    let text = std::env::var(name).ok()?;
    let value = text.parse().ok();
    assert!(value.is_some(), "{name} must be a number, not `{text}`");
    value
}

impl Iterator for Seeds {
    type Item = u64;

    fn next(&mut self) -> Option<u64> {
        let more = match self.deadline {
            Some(deadline) => self.drawn == 0 || Instant::now() < deadline,
            None => self.drawn < self.quick_count,
        };
        more.then(|| {
            self.drawn += 1;
            self.first.wrapping_add(self.drawn - 1)
        })
    }
}

impl Drop for Seeds {
    fn drop(&mut self) {
        println!("{COUNT}{}", self.drawn);
        if std::thread::panicking() && self.drawn > 0 {
            let seed = self.first.wrapping_add(self.drawn - 1);
            println!("seed {seed} failed: repeat it alone with {SEED}={seed} {SECONDS}=0");
        }
    }
}
