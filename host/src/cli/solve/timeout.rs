//! Work that is abandoned at a deadline, even in the middle of one long multiplication.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use loopsmith_math::progress::Progress;

enum Event<T> {
    Stage(String, Option<u64>),
    Advance(u64),
    Done(T),
}

struct Relay<T> {
    events: Sender<Event<T>>,
    start: Instant,
    limit: Duration,
}

/// Sending fails only after the deadline, when nobody listens any more.
impl<T: Send> Progress for Relay<T> {
    fn stage(&self, name: &str, total: Option<u64>) {
        let _ = self.events.send(Event::Stage(name.into(), total));
    }

    fn advance(&self, steps: u64) {
        let _ = self.events.send(Event::Advance(steps));
    }

    fn cancelled(&self) -> bool {
        self.start.elapsed() >= self.limit
    }
}

/// The result of `work`, or else the name of the stage that it was in when time ran out.
pub fn within<T: Send + 'static>(
    limit: Duration,
    progress: &dyn Progress,
    work: impl FnOnce(&dyn Progress) -> T + Send + 'static,
) -> Result<T, String> {
    let (events, received) = mpsc::channel();
    let start = Instant::now();
    let worker = std::thread::spawn(move || {
        let relay = Relay { events, start, limit };
        let _ = relay.events.send(Event::Done(work(&relay)));
    });
    let mut stage = String::from("preparation");
    loop {
        match received.recv_timeout(limit.saturating_sub(start.elapsed())) {
            _ if start.elapsed() >= limit => return Err(stage),
            Ok(Event::Done(result)) => return Ok(result),
            Ok(Event::Advance(steps)) => progress.advance(steps),
            Ok(Event::Stage(name, total)) => {
                progress.stage(&name, total);
                stage = name;
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                std::panic::resume_unwind(worker.join().expect_err("only a panic sends nothing"))
            }
        }
    }
}

/// Reads seconds, or a number with the unit `ms`, `s`, `m`, `min` or `h`.
pub fn parse(text: &str) -> Result<Duration, String> {
    let units = [("ms", 1e-3), ("s", 1.0), ("min", 60.0), ("m", 60.0), ("h", 3600.0), ("", 1.0)];
    let seconds = units.into_iter().find_map(|(unit, seconds)| {
        Some(text.trim().strip_suffix(unit)?.trim().parse::<f64>().ok()? * seconds)
    });
    seconds
        .filter(|seconds| *seconds > 0.0)
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or_else(|| "give a positive time, such as 30, 0.5s or 10min".into())
}
