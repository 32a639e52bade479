//! gzip, zstd, bzip2 and xz, told by content and read to the end of their last member.

use std::io::{self, BufReader, Read};
use std::path::Path;

use liblzma::stream::{CONCATENATED, Stream};

use super::files::SUFFIXES;
use super::{Reader, START_BYTES, extension};
use crate::budget::{Budget, KIB, MIB};
use crate::input::memory_advice;

/// The window of `zstd -19` and of plain `xz`, which the smallest budget has room for.
const USUAL_WINDOW_LOG: u32 = 23;
const LARGEST_WINDOW_LOG: u32 = 31;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Codec {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl Codec {
    pub fn by_magic(start: &[u8]) -> Option<Self> {
        match start {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            // The second is a skippable frame, which `pzstd` starts with.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, b'r', b'E', ..] => Some(Self::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            _ => None,
        }
    }

    /// A binary file can start with a magic number by chance, so it must also decode.
    pub(super) fn of_file(start: &[u8], path: &Path) -> Option<Self> {
        let codec = Self::by_magic(start)?;
        let has_suffix = SUFFIXES.iter().any(|suffix| path.extension() == Some(suffix.as_ref()));
        let may_be_cut =
            start.len() == START_BYTES || !["u32", "links"].contains(&extension(path).as_str());
        let decodes = || match codec.try_on(start, USUAL_WINDOW_LOG) {
            Ok(()) => true,
            Err(cause) if is_over_window(&cause) => true,
            Err(cause) => cause.kind() == io::ErrorKind::UnexpectedEof && may_be_cut,
        };
        (has_suffix || decodes()).then_some(codec)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
        }
    }

    /// The most that its reader takes of `budget`.
    pub(super) fn memory(self, budget: Budget) -> usize {
        match self {
            Self::Gzip => 128 * KIB,
            Self::Bzip2 => 4 * MIB,
            Self::Zstd | Self::Xz => 1 << window_log(budget),
        }
    }

    /// Decompresses `packed`, which begins with `start`. Its errors are worded for the user.
    pub(super) fn reader<'a>(
        self,
        packed: impl Read + Send + 'a,
        start: Vec<u8>,
        budget: Budget,
    ) -> io::Result<Reader<'a>> {
        let window_log = window_log(budget);
        let decoder = self.decoder(Box::new(packed), window_log)?;
        Ok(Box::new(Explained { codec: self, decoder, start, window_log }))
    }

    fn decoder(self, packed: Reader, window_log: u32) -> io::Result<Reader> {
        let packed = BufReader::with_capacity(64 * KIB, packed);
        Ok(match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?;
                decoder.window_log_max(window_log)?;
                Box::new(decoder)
            }
            Self::Xz => {
                let limit = (1 << window_log) + 256 * KIB as u64;
                let stream = Stream::new_stream_decoder(limit, CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(packed, stream))
            }
        })
    }

    /// Decodes too little to fill a large window.
    fn try_on(self, start: &[u8], window_log: u32) -> io::Result<()> {
        let decoder = self.decoder(Box::new(start), window_log)?;
        io::copy(&mut decoder.take(64 * KIB as u64), &mut io::sink()).map(drop)
    }
}

/// A window may take two thirds of a reader's budget.
fn window_log(budget: Budget) -> u32 {
    budget.share(2, 3).count(1).ilog2().clamp(USUAL_WINDOW_LOG, LARGEST_WINDOW_LOG)
}

/// The zstd crate passes on only the wording of an error.
fn is_over_window(cause: &io::Error) -> bool {
    let xz = cause.get_ref().and_then(|inner| inner.downcast_ref());
    xz == Some(&liblzma::stream::Error::MemLimit) || cause.to_string().contains("too much memory")
}

struct Explained<'a> {
    codec: Codec,
    decoder: Reader<'a>,
    start: Vec<u8>,
    window_log: u32,
}

impl Explained<'_> {
    fn explain(&self, cause: &io::Error) -> String {
        let name = self.codec.name();
        if cause.kind() == io::ErrorKind::UnexpectedEof {
            return format!("the {name} data is cut off");
        }
        if !is_over_window(cause) {
            return format!("the {name} data is damaged: {cause}");
        }
        let fits = |&log: &u32| {
            !self.codec.try_on(&self.start, log).is_err_and(|cause| is_over_window(&cause))
        };
        let advice = (self.window_log + 1..=LARGEST_WINDOW_LOG)
            .find(fits)
            .map_or(String::new(), |log| format!("{}, or ", memory_advice((3 << log) / 2 + KIB)));
        format!("the {name} data has too large a window: {advice}pipe it in with `{name} -dc`")
    }
}

impl Read for Explained<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(bytes).map_err(|cause| match cause.raw_os_error() {
            Some(_) => cause,
            None => io::Error::other(self.explain(&cause)),
        })
    }
}
