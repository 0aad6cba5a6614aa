//! The protocol between a test or board image and the host.
//!
//! The host sends a numbered [`Request`], and the chip sends one [`Reply`] with the same number. A
//! request that comes again with the last number is answered again but not carried out again, so
//! the host may repeat any request whose reply it missed.

mod frame;
mod message;

pub use frame::{Decoder, FrameError, MAX_FRAME, digest, encode};
pub use message::{
    AdaptiveCosts, BATCH, BAUD, Channels, Costs, DOUBLINGS, Envelope, Identity, MAX_COEFFICIENTS,
    MAX_PARAMETERS, RESPONSE, Reply, Request, Status, VERSION, Values,
};

/// The chip's end of the link: it takes bytes, and gives the frames to send back.
#[derive(Debug, Default)]
pub struct Server {
    decoder: Decoder,
    /// The last request that was carried out, by its number, and its reply.
    last: Option<(u16, Reply)>,
}

impl Server {
    /// Takes one byte. At the end of a frame it calls `serve` if there is something to do, and
    /// returns the reply, encoded in `buffer`.
    pub fn receive<'a>(
        &mut self,
        byte: u8,
        buffer: &'a mut [u8; MAX_FRAME],
        serve: impl FnOnce(Request) -> Reply,
    ) -> Option<&'a [u8]> {
        let (number, body) = match self.decoder.push::<Envelope<Request>>(byte)? {
            Err(_) => (0, &Reply::Garbled),
            // Only a greeting starts a session, so a host learns of a reset from its next request.
            Ok(Envelope { number, body }) if self.last.is_none() && body != Request::Hello => {
                (number, &Reply::NotGreeted)
            }
            Ok(Envelope { number, body }) => {
                if body == Request::Hello {
                    self.last = None;
                }
                self.last.take_if(|(last, _)| *last != number);
                (number, &self.last.get_or_insert_with(|| (number, serve(body))).1)
            }
        };
        encode(&Envelope { number, body }, buffer).ok()
    }
}

#[cfg(test)]
mod tests {
    extern crate std;

    use std::vec::Vec;

    use super::{Decoder, Envelope, MAX_FRAME, Reply, Request, Server, encode};

    /// Marsaglia's xorshift. This crate is copied into projects, so it takes no crate for its tests.
    struct Random(u32);

    impl Random {
        fn below(&mut self, end: usize) -> usize {
            self.0 ^= self.0 << 13;
            self.0 ^= self.0 >> 17;
            self.0 ^= self.0 << 5;
            self.0 as usize % end
        }

        fn byte(&mut self) -> u8 {
            self.below(256) as u8
        }

        fn share(&mut self) -> f32 {
            self.below(1 << 24) as f32 / (1 << 24) as f32
        }
    }

    #[test]
    fn the_longest_controller_fits_a_frame() {
        let coefficients = core::iter::repeat_n(f32::MIN, super::MAX_COEFFICIENTS).collect();
        let body = Reply::Controller { gamma_opt: f32::MIN, coefficients, cost: u32::MAX };
        assert!(encode(&Envelope { number: u16::MAX, body }, &mut [0; MAX_FRAME]).is_ok());
    }

    #[test]
    fn a_digest_tells_the_last_bit_and_the_order_but_not_the_sign_of_zero() {
        let digest = |values: [f32; 2]| super::digest(values);
        assert_eq!(digest([0.0, 1.0]), digest([-0.0, 1.0]));
        assert_ne!(digest([0.0, 1.0]), digest([0.0, 1.0_f32.next_up()]));
        assert_ne!(digest([0.0, 1.0]), digest([1.0, 0.0]));
    }

    /// Neither end takes a changed frame for a message, whatever the change.
    #[test]
    fn mutated_frames_are_never_accepted() {
        let mut random = Random(6);
        let (mut server, mut decoder, mut buffer) =
            (Server::default(), Decoder::default(), [0; MAX_FRAME]);
        for number in 1..20_000 {
            let measured = (0..random.below(65)).map(|_| random.share()).collect();
            let body = if number == 1 {
                Request::Hello
            } else {
                Request::Step { setpoint: random.share(), measured }
            };
            let sent = Envelope { number, body };
            let good = Vec::from(encode(&sent, &mut buffer).unwrap());
            let mut bad = good.clone();
            for _ in 0..=random.below(3) {
                let at = random.below(bad.len() - 1);
                match random.below(3) {
                    0 => bad[at] = random.byte(),
                    1 => bad.insert(at, random.byte()),
                    _ => drop(bad.splice(at..=at, (0..random.below(500)).map(|_| random.byte()))),
                }
            }
            let mut served = 0;
            for byte in bad.into_iter().chain(good) {
                assert!(
                    decoder
                        .push::<Envelope<Request>>(byte)
                        .and_then(Result::ok)
                        .is_none_or(|received| received == sent)
                );
                server.receive(byte, &mut buffer, |request| {
                    served += 1;
                    assert_eq!(request, sent.body);
                    Reply::Done
                });
            }
            assert!(served == 1 || number == 1);
        }
    }
}
