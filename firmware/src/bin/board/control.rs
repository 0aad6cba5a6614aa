//! The timer interrupt: read the ADC, step the controller, set the PWM.

use core::cell::RefCell;
use core::sync::atomic::{AtomicU32, Ordering};

use critical_section::Mutex;
use heapless::spsc::{Consumer, Producer, Queue};
use loopsmith_core::{Mode, set_duty};
use loopsmith_firmware::board::{Actuator, CLOCK_HZ, Sensor, TIMER_MASK, Timer};
use loopsmith_firmware::design::split::{AdaptiveLoop, Advice, Evidence};
use loopsmith_firmware::design::{DELAY_SAMPLES, OUTPUT, SAFE_OUTPUT, SAMPLE_RATE, SENSOR};

/// The sample period in cycles is this many ticks of the timer, which counts only to 2²⁴.
const TICKS_PER_SAMPLE: u32 = (CLOCK_HZ as f64 / SAMPLE_RATE as f64 / TIMER_MASK as f64) as u32 + 1;
const CYCLES_PER_TICK: u32 =
    (CLOCK_HZ as f64 / SAMPLE_RATE as f64 / TICKS_PER_SAMPLE as f64 + 0.5) as u32;

/// What the main loop asks of the control loop.
#[allow(clippy::large_enum_variant, reason = "there is no heap to box a tuning in")]
pub enum Command {
    Follow(Advice),
    #[cfg(feature = "estimator")]
    Probe(f32),
    Setpoint(f32),
    Manual(f32),
    Automatic,
}

/// What the control loop shows the main loop.
#[derive(Clone, Copy)]
pub struct Snapshot {
    pub mode: Mode,
    pub steps: u32,
    pub retunes: u32,
    pub measured: f32,
    pub output: f32,
}

struct Control {
    inbox: Consumer<'static, Command>,
    outbox: Producer<'static, Snapshot>,
    evidence: Producer<'static, Evidence>,
    sensor: Sensor,
    actuator: Actuator,
    running: AdaptiveLoop,
    setpoint: f32,
    state: Snapshot,
    /// Ticks until the next sample.
    countdown: u32,
}

static HANDED_OVER: Mutex<RefCell<Option<Control>>> = Mutex::new(RefCell::new(None));
static SNAPSHOTS: Mutex<RefCell<Option<Consumer<'static, Snapshot>>>> =
    Mutex::new(RefCell::new(None));
static TICKS: AtomicU32 = AtomicU32::new(0);

/// Starts the loop in manual mode at the safe output, so that nothing moves until the host says.
pub fn start(
    mut running: AdaptiveLoop,
    (inbox, evidence): (Consumer<'static, Command>, Producer<'static, Evidence>),
    sensor: Sensor,
    mut actuator: Actuator,
    mut timer: Timer,
) {
    let Some(queue) = cortex_m::singleton!(: Queue<Snapshot, 2> = Queue::new()) else { return };
    let (outbox, snapshots) = queue.split();

    running.manual(SAFE_OUTPUT);
    let Ok(()) = set_duty(&mut actuator, &OUTPUT, SAFE_OUTPUT);
    actuator.enable();
    let state =
        Snapshot { mode: running.mode(), steps: 0, retunes: 0, measured: 0.0, output: SAFE_OUTPUT };
    critical_section::with(|section| {
        HANDED_OVER.replace(
            section,
            Some(Control {
                inbox,
                outbox,
                evidence,
                sensor,
                actuator,
                running,
                setpoint: 0.0,
                state,
                countdown: 0,
            }),
        );
        SNAPSHOTS.replace(section, Some(snapshots));
    });
    timer.start(CYCLES_PER_TICK, true);
}

/// A count that changes as long as the interrupt runs.
pub fn ticks() -> u32 {
    TICKS.load(Ordering::Relaxed)
}

/// The state of the loop, if it has taken a sample since the last call.
pub fn snapshot() -> Option<Snapshot> {
    critical_section::with(|section| SNAPSHOTS.borrow_ref_mut(section).as_mut()?.dequeue())
}

impl Control {
    fn sample(&mut self) {
        // An output that is due a sample after its measurement goes out first, and so without jitter.
        if DELAY_SAMPLES > 0 {
            let Ok(()) = set_duty(&mut self.actuator, &OUTPUT, self.state.output);
        }
        let measured = SENSOR.min + (SENSOR.max - SENSOR.min) * self.sensor.read();
        let output = self.running.step(self.setpoint, measured);
        if DELAY_SAMPLES == 0 {
            let Ok(()) = set_duty(&mut self.actuator, &OUTPUT, output);
        }
        let state = &mut self.state;
        // Until the main loop has room for it, the loop goes on adding to its evidence.
        if self.evidence.ready()
            && let Some(evidence) = self.running.evidence()
        {
            let _ = self.evidence.enqueue(evidence);
        }
        match self.inbox.dequeue() {
            Some(Command::Follow(advice)) => {
                self.running.follow(&advice);
                state.retunes = state.retunes.wrapping_add(advice.retunes().into());
            }
            #[cfg(feature = "estimator")]
            Some(Command::Probe(height)) => self.running.probe(height),
            Some(Command::Setpoint(setpoint)) => self.setpoint = setpoint,
            Some(Command::Manual(output)) => self.running.manual(output),
            Some(Command::Automatic) => self.running.automatic(),
            None => {}
        }
        (state.mode, state.steps, state.measured, state.output) =
            (self.running.mode(), state.steps.wrapping_add(1), measured, output);
        if self.outbox.ready() {
            let _ = self.outbox.enqueue(*state);
        }
    }
}

#[cortex_m_rt::exception]
fn SysTick() {
    static mut CONTROL: Option<Control> = None;
    if CONTROL.is_none() {
        *CONTROL = critical_section::with(|section| HANDED_OVER.take(section));
    }
    let Some(control) = CONTROL else { return };
    if control.countdown == 0 {
        control.countdown = TICKS_PER_SAMPLE;
        control.sample();
    }
    control.countdown -= 1;
    TICKS.fetch_add(1, Ordering::Relaxed);
}
