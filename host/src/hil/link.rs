//! The host's end of the link. It repeats a request whose reply is lost, and never waits for ever.

use std::io::{self, Read, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use loopsmith_core::link::{
    BAUD, Decoder, Envelope, Identity, MAX_FRAME, Reply, Request, Status, VERSION, encode,
};
use loopsmith_math::error::InputError;

/// How often a request is sent before the link is given up.
const ATTEMPTS: u32 = 5;
/// How long each reply may take. The longest frame takes 35 ms on the line, and a busy emulator more.
const PATIENCE: Duration = Duration::from_secs(2);

/// A link to an image, over any pair of byte streams.
pub struct Link {
    incoming: Receiver<Vec<u8>>,
    outgoing: Box<dyn Write + Send>,
    decoder: Decoder,
    number: u16,
    patience: Duration,
    repeats: u64,
}

/// What came instead of a reply.
#[derive(Default)]
struct Seen {
    bytes: usize,
    damaged: u32,
    garbled: u32,
}

impl Link {
    /// A link that reads from one stream and writes to another.
    pub fn new(
        mut reader: impl Read + Send + 'static,
        writer: impl Write + Send + 'static,
    ) -> Self {
        // Bounded, so that a line that babbles cannot fill the memory.
        let (sender, incoming) = mpsc::sync_channel(MAX_FRAME);
        std::thread::spawn(move || {
            let mut buffer = [0; MAX_FRAME];
            loop {
                let count = match reader.read(&mut buffer) {
                    Ok(count @ 1..) => count,
                    Err(error)
                        if matches!(
                            error.kind(),
                            io::ErrorKind::TimedOut | io::ErrorKind::Interrupted
                        ) =>
                    {
                        0
                    }
                    _ => return,
                };
                if sender.send(buffer[..count].to_vec()).is_err() {
                    return;
                }
            }
        });
        Self {
            incoming,
            outgoing: Box::new(writer),
            decoder: Decoder::default(),
            number: 0,
            patience: PATIENCE,
            repeats: 0,
        }
    }

    /// A link over a serial port.
    ///
    /// # Errors
    /// If the port cannot be opened.
    pub fn open(port: &str) -> Result<Self, InputError> {
        let failed = |error: serialport::Error| {
            InputError::new(format!("cannot open {port}: {error}"))
                .with_help("check the device's name, and that you may use it")
        };
        let writer = serialport::new(port, BAUD).timeout(PATIENCE / 10).open().map_err(failed)?;
        Ok(Self::new(writer.try_clone().map_err(failed)?, writer))
    }

    /// Waits this long for each reply, instead of two seconds.
    #[must_use]
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// How many requests have had to be sent again.
    pub fn repeats(&self) -> u64 {
        self.repeats
    }

    /// Starts a session with the image of the module that has this hash.
    ///
    /// # Errors
    /// If the image does not answer, has another version of the protocol, or holds another design.
    pub fn greet(&mut self, design: u64) -> Result<Identity, InputError> {
        let wrong = |what: String| {
            Err(InputError::new(what).with_help("flash it again with `loopsmith flash`"))
        };
        match self.request(Request::Hello)? {
            Reply::Hello(identity) if identity.version != VERSION => wrong(format!(
                "the image speaks version {} of the protocol, not {VERSION}",
                identity.version
            )),
            Reply::Hello(identity) if identity.design != design => wrong(format!(
                "the image holds another design: its hash is {:016x}, not {design:016x}",
                identity.design
            )),
            Reply::Hello(identity) => Ok(identity),
            other => Err(unexpected(&other)),
        }
    }

    /// The state of the loop.
    ///
    /// # Errors
    /// As [`Link::request`].
    pub fn status(&mut self) -> Result<Status, InputError> {
        match self.request(Request::Status)? {
            Reply::Status(status) => Ok(status),
            other => Err(unexpected(&other)),
        }
    }

    /// Has the chip carry out a request, exactly once.
    ///
    /// # Errors
    /// If the line closes, the chip has been reset, or no good reply comes; it says what came instead.
    pub fn request(&mut self, body: Request) -> Result<Reply, InputError> {
        self.number = self.number.checked_add(1).unwrap_or(1);
        let mut buffer = [0; MAX_FRAME];
        let frame = encode(&Envelope { number: self.number, body }, &mut buffer)
            .map_err(|_| InputError::new("the request is too long for a frame"))?;
        let mut seen = Seen::default();
        for attempt in 0..ATTEMPTS {
            self.repeats += u64::from(attempt > 0);
            // A zero first ends whatever was cut short before.
            let start: &[u8] = if attempt > 0 || self.number == 1 { &[0] } else { &[] };
            self.outgoing
                .write_all(&[start, frame].concat())
                .and_then(|()| self.outgoing.flush())
                .map_err(|error| self.failure(&format!("the line is closed ({error})")))?;
            match self.reply(&mut seen)? {
                Some(Reply::NotGreeted) => {
                    return Err(self.failure("the chip has been reset, and has lost its state"));
                }
                Some(reply) => return Ok(reply),
                None => {}
            }
        }
        Err(self.failure(&match seen {
            Seen { bytes: 0, .. } => format!("the line is silent: not a byte came in {ATTEMPTS} tries"),
            Seen { bytes, damaged, garbled } => format!("no good reply in {ATTEMPTS} tries: {bytes} bytes came, with {damaged} damaged frames, and {garbled} requests arrived damaged"),
        }))
    }

    /// The reply to the current request, or nothing if it should be sent again.
    fn reply(&mut self, seen: &mut Seen) -> Result<Option<Reply>, InputError> {
        let mut deadline = Instant::now() + self.patience;
        while let Some(left) = deadline.checked_duration_since(Instant::now()) {
            let bytes = match self.incoming.recv_timeout(left) {
                Ok(bytes) => bytes,
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(self.failure("the line is closed"));
                }
            };
            seen.bytes += bytes.len();
            let mut found = None;
            for frame in
                bytes.into_iter().filter_map(|byte| self.decoder.push::<Envelope<Reply>>(byte))
            {
                match frame {
                    Ok(Envelope { body: Reply::Garbled, .. }) => seen.garbled += 1,
                    Err(_) => seen.damaged += 1,
                    Ok(Envelope { number, body }) => {
                        found = found.or((number == self.number).then_some(body));
                        continue;
                    }
                }
                // The damage may be the tail of an earlier frame, with the reply just behind it.
                deadline = deadline.min(Instant::now() + self.patience / 10);
            }
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    fn failure(&self, what: &str) -> InputError {
        InputError::new(format!("at request {}, {what}", self.number))
            .with_help("check the wiring, the power, and that the chip runs a loopsmith image")
    }
}

pub(super) fn unexpected(reply: &Reply) -> InputError {
    InputError::new(format!("the chip gave an unexpected reply: {reply:?}"))
}

#[cfg(test)]
mod tests {
    use std::io;
    use std::io::Read;
    use std::time::Duration;

    use loopsmith_core::link::{Envelope, Identity, MAX_FRAME, Reply, VERSION, encode};

    use super::Link;

    #[test]
    fn a_silent_closed_or_babbling_line_is_described() {
        let failure = |reader: Box<dyn Read + Send>| {
            Link::new(reader, io::sink())
                .with_patience(Duration::from_millis(50))
                .greet(0)
                .unwrap_err()
                .message()
                .to_owned()
        };
        let (silent, _kept_open) = io::pipe().unwrap();
        assert!(failure(Box::new(silent)).contains("the line is silent"));
        assert!(failure(Box::new(io::empty())).contains("the line is closed"));
        assert!(failure(Box::new(io::repeat(b'x'))).contains("bytes came, with 0 damaged frames"));
    }

    #[test]
    fn another_version_of_the_protocol_is_refused() {
        let hello = Reply::Hello(Identity {
            version: VERSION + 1,
            design: 7,
            measuring: true,
            emulated: true,
        });
        let frame =
            encode(&Envelope { number: 1, body: hello }, &mut [0; MAX_FRAME]).unwrap().to_vec();
        let error = Link::new(io::Cursor::new(frame), io::sink()).greet(7).unwrap_err();
        assert!(error.message().contains(&format!("version {} of the protocol", VERSION + 1)));
    }
}
