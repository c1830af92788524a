//! The library's one error type: what failed, where, and what to do about it.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

use crate::handle::Handle;

/// The result of any call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of an [`Error`], for a program to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system failed a call.
    Io,
    /// The disk or the quota is full. The last commit is intact.
    DiskFull,
    /// There is no such file, entity, tag, set or checkpoint.
    NotFound,
    /// The file, name or id is taken.
    AlreadyExists,
    /// The file is not a store.
    NotAStore,
    /// The store, the input or the request needs something that this version lacks.
    Unsupported,
    /// A checksum or a structure in the store is wrong.
    Damaged,
    /// Another writer or transaction holds the store.
    Busy,
    /// The file system offers no locks.
    NoLocks,
    /// The store was opened for reading only.
    ReadOnly,
    /// An earlier failure left this transaction or writer unable to go on.
    Poisoned,
    /// An argument is wrong.
    InvalidInput,
    /// A tag or variable was asked for with another type or size than it has.
    TypeMismatch,
    /// Something else depends on what was to be removed.
    InUse,
    /// Derived data no longer matches the mesh.
    Stale,
    /// A mesh file breaks its format.
    Malformed,
    /// A documented limit was passed.
    Limit,
}

impl ErrorKind {
    /// Every kind. Later versions add to the end.
    pub const ALL: &[Self] = {
        use ErrorKind::*;
        &[
            Io,
            DiskFull,
            NotFound,
            AlreadyExists,
            NotAStore,
            Unsupported,
            Damaged,
            Busy,
            NoLocks,
            ReadOnly,
            Poisoned,
            InvalidInput,
            TypeMismatch,
            InUse,
            Stale,
            Malformed,
            Limit,
        ]
    };
}

/// A failure, with its [kind](Self::kind), its place and often its remedy.
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    line: Option<u64>,
    offset: Option<u64>,
    handle: Option<Handle>,
    remedy: Option<String>,
    source: Option<io::Error>,
}

impl Error {
    /// Makes an error. The message starts in lower case and has no full stop.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            path: None,
            line: None,
            offset: None,
            handle: None,
            remedy: None,
            source: None,
        }))
    }

    /// The class of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file at fault.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The line at fault in a text file, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The byte at fault in a binary file.
    pub fn offset(&self) -> Option<u64> {
        self.0.offset
    }

    /// The entity at fault.
    pub fn handle(&self) -> Option<Handle> {
        self.0.handle
    }

    /// The failure of the operating system behind it.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.source.as_ref()
    }

    /// What the user can do about it.
    pub fn remedy(&self) -> Option<&str> {
        self.0.remedy.as_deref()
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(crate) fn damaged(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Damaged, message)
    }

    pub(crate) fn malformed(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Malformed, message)
    }

    pub(crate) fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    /// Makes the error that there is no `what` called `name`. Its remedy lists the nearest of the
    /// `known` names.
    pub fn unknown<S: AsRef<str>>(
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = S>,
    ) -> Self {
        let error = Self::new(ErrorKind::NotFound, format!("there is no {what} {name:?}"));
        let wanted = name.to_lowercase();
        let distance = |other: &S| strsim::levenshtein(&wanted, &other.as_ref().to_lowercase());
        let mut known: Vec<S> = known.into_iter().collect();
        known.sort_by_cached_key(distance);
        let near = known.iter().take(4).map(|s| format!("{:?}", s.as_ref()));
        match near.collect::<Vec<_>>().join(", ") {
            list if list.is_empty() => error,
            list => error.with_remedy(format!("the nearest names are {list}")),
        }
    }

    /// The system failed while we tried to do `action`, such as "open the store".
    pub(crate) fn io(action: &str, source: io::Error) -> Self {
        let kind = match source.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => ErrorKind::DiskFull,
            io::ErrorKind::NotFound => ErrorKind::NotFound,
            io::ErrorKind::AlreadyExists => ErrorKind::AlreadyExists,
            _ => ErrorKind::Io,
        };
        let mut error = Self::new(kind, format!("cannot {action}: {source}"));
        error.0.source = Some(source);
        error
    }

    pub(crate) fn with_os_error(mut self, code: Option<i32>) -> Self {
        self.0.source = code.map(io::Error::from_raw_os_error);
        self
    }

    /// The same failure, to be reported again. The system's own error stays with the original.
    pub(crate) fn duplicate(&self) -> Self {
        let Details { message, path, remedy, .. } = &*self.0;
        let (message, path, remedy) = (message.clone(), path.clone(), remedy.clone());
        Self(Box::new(Details { message, path, remedy, source: None, ..*self.0 }))
    }

    /// Names the file, unless a deeper call already has.
    pub(crate) fn in_file(mut self, path: impl AsRef<Path>) -> Self {
        self.0.path.get_or_insert_with(|| path.as_ref().to_owned());
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    pub(crate) fn without_line(mut self) -> Self {
        self.0.line = None;
        self
    }

    pub(crate) fn at_offset(mut self, offset: u64) -> Self {
        self.0.offset.get_or_insert(offset);
        self
    }

    pub(crate) fn about(mut self, handle: Handle) -> Self {
        self.0.handle = Some(handle);
        self
    }

    pub(crate) fn with_remedy(mut self, remedy: impl Into<String>) -> Self {
        self.0.remedy = Some(remedy.into());
        self
    }

    /// Puts what was being read, such as `tag "pressure"`, ahead of the message.
    pub(crate) fn within(mut self, subject: impl fmt::Display) -> Self {
        self.0.message = format!("{subject}: {}", self.0.message);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details = &*self.0;
        match (&details.path, details.line) {
            (Some(path), Some(line)) => write!(f, "{}:{line}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&details.message)?;
        if let Some(offset) = details.offset {
            write!(f, " (at byte {offset})")?;
        }
        if let Some(remedy) = &details.remedy {
            write!(f, "; {remedy}")?;
        }
        Ok(())
    }
}

// `main` prints a returned error with `Debug`, so that form is the readable one too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} [{:?}]", self.0.kind)
    }
}

// The message already has the cause, which a `source` would have reporters print again.
impl std::error::Error for Error {}

/// Names the action behind a failed system call.
pub(crate) trait Doing<T> {
    fn doing(self, action: &str) -> Result<T>;
}

impl<T> Doing<T> for io::Result<T> {
    fn doing(self, action: &str) -> Result<T> {
        self.map_err(|source| Error::io(action, source))
    }
}
