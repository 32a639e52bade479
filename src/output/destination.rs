//! Where output goes: a file that appears whole or not at all, or a stream.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::budget::KIB;
use crate::disk::{Temporary, WriteBehind};
use crate::error::{Error, IoContext, Result};

enum Stream {
    Plain(Box<dyn Write + Send>),
    Gzip(Box<GzEncoder<Box<dyn Write + Send>>>),
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(stream) => stream.write(bytes),
            Self::Gzip(stream) => stream.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Plain(stream) => stream.flush(),
            Self::Gzip(stream) => stream.try_finish(),
        }
    }
}

/// An open output. Open it before the work starts, so that a bad path costs nothing.
pub struct Destination {
    name: PathBuf,
    stream: BufWriter<Stream>,
    /// The file being written, and the path that it is to take.
    pending: Option<(Temporary, PathBuf)>,
}

impl Destination {
    /// `-` is standard output, and a name that ends in `.gz` is compressed.
    pub fn create(path: &Path) -> Result<Self> {
        if path.as_os_str() == "-" {
            return Ok(Self::standard_output());
        }
        let mut pending = None;
        let stream: Box<dyn Write + Send> =
            if path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
                return Err(Error::in_file(path, "is a folder; name a file to write"));
            } else if is_stream(path) {
                Box::new(File::options().append(true).open(path).doing("open", path)?)
            } else {
                // Through a symbolic link, it is the file that is replaced and not the link.
                let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
                let (temporary, file) = Temporary::file_beside(&target)?;
                if let Ok(old) = target.metadata() {
                    file.set_permissions(old.permissions()).doing("write", path)?;
                }
                pending = Some((temporary, target));
                Box::new(WriteBehind::new(file))
            };
        let stream = match path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("gz") => {
                Stream::Gzip(Box::new(GzEncoder::new(stream, Compression::new(3))))
            }
            _ => Stream::Plain(stream),
        };
        Ok(Self {
            name: path.to_owned(),
            stream: BufWriter::with_capacity(128 * KIB, stream),
            pending,
        })
    }

    pub fn standard_output() -> Self {
        let stream = BufWriter::with_capacity(128 * KIB, Stream::Plain(Box::new(io::stdout())));
        Self { name: "standard output".into(), stream, pending: None }
    }

    /// The extension that says what a path holds, in lower case and under any `.gz`; empty for a
    /// stream.
    pub fn extension(path: &Path) -> String {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let name = Path::new(name.strip_suffix(".gz").unwrap_or(&name));
        name.extension().unwrap_or_default().to_string_lossy().into()
    }

    pub fn is_file(&self) -> bool {
        self.pending.is_some()
    }

    pub fn name(&self) -> &Path {
        &self.name
    }

    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.stream.write_all(bytes).doing("write", &self.name)
    }

    pub fn finish(mut self) -> Result<()> {
        self.stream.flush().doing("write", &self.name)?;
        self.pending.map_or(Ok(()), |(temporary, target)| temporary.publish(&target))
    }
}

/// A device, a pipe or an inherited descriptor is written to, never replaced.
fn is_stream(path: &Path) -> bool {
    let is_descriptor = ["/dev/fd", "/dev/stdout", "/dev/stderr", "/proc"]
        .iter()
        .any(|start| path.starts_with(start));
    is_descriptor || path.metadata().is_ok_and(|about| !about.is_file())
}

/// For a library that writes the bytes. Only [`Destination::finish`] flushes.
impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
