//! Faults of the link, between the host and the test image in the emulator.

use std::io;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use loopsmith::hil::{Emulator, Image, Link, Mirror};
use loopsmith_control::simulation::{Adaptation, Regulator};
use loopsmith_core::link::MAX_FRAME;
use loopsmith_tests::firmware::Firmware;

/// Damages about one frame in eight, in each way in turn.
struct Vandal {
    random: fastrand::Rng,
    frame: Vec<u8>,
    damaged: usize,
}

impl Vandal {
    fn new(seed: u64) -> Self {
        Self { random: fastrand::Rng::with_seed(seed), frame: Vec::new(), damaged: 0 }
    }

    /// What comes out for one more byte.
    fn pass(&mut self, byte: u8) -> Vec<u8> {
        self.frame.push(byte);
        if byte != 0 {
            return Vec::new();
        }
        let mut frame = std::mem::take(&mut self.frame);
        if frame.len() > 1 && self.random.u8(..8) == 0 {
            let at = self.random.usize(..frame.len() - 1);
            self.damaged += 1;
            match self.damaged % 5 {
                0 => frame[at] ^= 1 << self.random.u8(..8),
                1 => frame.truncate(at),
                2 => frame.extend(frame.clone()),
                3 => drop(frame.splice(at..at, [0x55; 2 * MAX_FRAME])),
                _ => frame.clear(),
            }
        }
        frame
    }

    /// Copies one stream to a new one, with damage.
    fn between(
        mut self,
        mut from: impl Read + Send + 'static,
        mut to: impl Write + Send + 'static,
    ) {
        std::thread::spawn(move || {
            let mut byte = [0];
            while from.read_exact(&mut byte).is_ok() && to.write_all(&self.pass(byte[0])).is_ok() {}
        });
    }
}

#[test]
fn corrupt_cut_repeated_oversized_and_lost_frames_change_no_result() {
    let firmware = Firmware::example("dc_motor", "");
    let (_emulator, output, input) = Emulator::start(&firmware.image(Image::Test)).unwrap();
    let ((from_chip, into_host), (from_host, into_chip)) =
        (io::pipe().unwrap(), io::pipe().unwrap());
    Vandal::new(1).between(output, into_host);
    Vandal::new(2).between(from_host, input);
    let mut link = Link::new(from_chip, into_chip).with_patience(Duration::from_millis(600));
    link.greet(firmware.module().hash).unwrap();

    // The mirror compares every output, so a step that ran twice or never would show.
    let scenario = firmware.scenario("duration = 0.2\nsetpoint = 100\nnoise = 1\nretune_every = 0.0064\nparameters.J = \"4e-5*(1 + t)\"", &[]);
    let mut run = firmware.simulation(
        &scenario,
        Mirror::new(&mut link, &firmware.chip).unwrap(),
        Adaptation::Told,
    );
    assert_eq!(run.by_ref().map(Result::unwrap).count(), 2000);
    assert_eq!((run.regulator().status().unwrap().steps, run.regulator().checked()), (2000, 2000));
    drop(run);
    assert!(link.repeats() >= 8, "{}", link.repeats());
}

#[test]
fn a_reset_in_mid_run_is_reported() {
    let (firmware, folder) = (Firmware::example("dc_motor", ""), tempfile::tempdir().unwrap());
    let socket = folder.path().join("monitor");
    let monitor = format!("unix:{},server=on,wait=off", socket.display());
    let (_emulator, output, input) = Emulator::spawn(
        Emulator::command(&firmware.image(Image::Test))
            .args(["-serial", "stdio", "-monitor", &monitor]),
    )
    .unwrap();
    let mut link = Link::new(output, input);
    link.greet(firmware.module().hash).unwrap();
    let mut mirror = Mirror::new(&mut link, &firmware.chip).unwrap();
    assert!((0..100).all(|_| mirror.regulate(1.0, 0.0).is_ok()));

    let mut monitor = UnixStream::connect(socket).unwrap();
    monitor.write_all(b"system_reset\n").unwrap();
    let error = (0..1_000_000).find_map(|_| mirror.regulate(1.0, 0.0).err()).unwrap();
    assert!(error.message().contains("the chip has been reset"), "{error}");
    link.greet(firmware.module().hash).unwrap();
    assert_eq!(link.status().unwrap().steps, 0);
}
