//! Frames: a `postcard` message and its CRC-32, in COBS, ended by a zero.

use crc::{CRC_32_ISCSI, Crc};
use postcard::ser_flavors::crc::CrcModifier;
use postcard::ser_flavors::{Cobs, Slice};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The most bytes in a frame.
pub const MAX_FRAME: usize = 384;

static CHECKSUM: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);

/// Why bytes are not a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameError {
    /// There are more than [`MAX_FRAME`].
    Oversized,
    /// They do not decode, or fail their checksum.
    Corrupt,
}

/// The frame of a message.
///
/// # Errors
/// [`FrameError::Oversized`].
pub fn encode<'a>(
    message: &impl Serialize,
    buffer: &'a mut [u8; MAX_FRAME],
) -> Result<&'a [u8], FrameError> {
    Cobs::try_new(Slice::new(buffer))
        .and_then(|cobs| {
            postcard::serialize_with_flavor(message, CrcModifier::new(cobs, CHECKSUM.digest()))
        })
        .map(|frame: &mut [u8]| &*frame)
        .map_err(|_| FrameError::Oversized)
}

/// The CRC-32 of the bits of some numbers. The two zeros count as one.
pub fn digest(values: impl IntoIterator<Item = f32>) -> u32 {
    let mut digest = CHECKSUM.digest();
    values.into_iter().for_each(|value| digest.update(&(value + 0.0).to_le_bytes()));
    digest.finalize()
}

/// Finds messages in a stream of bytes. After an error it starts afresh at the next zero.
#[derive(Debug, Default)]
pub struct Decoder {
    bytes: heapless::Vec<u8, MAX_FRAME>,
    overflowed: bool,
}

impl Decoder {
    /// Takes one byte, and returns the outcome if it ends a frame that is not empty.
    pub fn push<M: DeserializeOwned>(&mut self, byte: u8) -> Option<Result<M, FrameError>> {
        if byte != 0 {
            self.overflowed |= self.bytes.push(byte).is_err();
            return None;
        }
        if self.bytes.is_empty() {
            return None;
        }
        let outcome = if self.overflowed {
            Err(FrameError::Oversized)
        } else {
            self.decode().ok_or(FrameError::Corrupt)
        };
        self.bytes.clear();
        self.overflowed = false;
        Some(outcome)
    }

    fn decode<M: DeserializeOwned>(&mut self) -> Option<M> {
        let length = cobs::decode_in_place(&mut self.bytes).ok()?;
        let (message, rest) =
            postcard::take_from_bytes_crc32(self.bytes.get(..length)?, CHECKSUM.digest()).ok()?;
        rest.is_empty().then_some(message)
    }
}
