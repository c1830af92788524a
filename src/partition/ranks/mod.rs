//! The patterns of communication that a job is made of, and how its ranks fail together.
//!
//! Every pattern starts with the same small all-reduce, a *roll call*, in which each rank says what
//! it is about to do or that it has failed. So work may return an error or panic at any point:
//! [`Ranks::together`] answers the next roll call of the others with it, whichever that is, and all
//! ranks leave with the same error. Ranks that are in different calls find out in the same way.

mod communicator;
mod directory;
mod sorting;
mod threads;

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};

use zerocopy::{FromBytes, IntoBytes};

pub use communicator::{Communicator, Reduction};
pub(super) use directory::{Claim, home_of, runs_of};
pub use threads::Threads;

use crate::error::{Error, ErrorKind, Result};

/// MPI counts in 32 bits, so longer buffers go in pieces.
const PIECE: usize = 1 << 30;

/// Words for some ranks, or from them. In words, values of any type are aligned.
pub(super) type Mail = BTreeMap<usize, Vec<u64>>;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Running,
    /// The error that is on its way up is one that all ranks have.
    Failing,
    /// A rank has left or the transport has failed, so that nothing more can be sent.
    Ended,
}

pub(super) struct Ranks {
    communicator: Box<dyn Communicator>,
    state: Cell<State>,
    /// The name of the public call that is under way.
    call: Cell<&'static str>,
}

fn hash_of(value: impl Hash) -> i64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish() as i64
}

impl Ranks {
    pub fn new(communicator: Box<dyn Communicator>) -> Self {
        Self { communicator, state: State::Running.into(), call: "".into() }
    }

    pub fn own(&self) -> usize {
        self.communicator.rank()
    }

    pub fn count(&self) -> usize {
        self.communicator.size()
    }

    pub fn has_ended(&self) -> bool {
        self.state.get() == State::Ended
    }

    /// Runs one public call. It succeeds on all ranks, or fails on all with the error of the lowest
    /// rank that has one. `work` must pass on every error that it gets from this type.
    pub fn together<T>(&self, call: &'static str, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.call.set(call);
        let result = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            Err(Error::new(ErrorKind::Poisoned, format!("panicked: {text}")))
        });
        let result = match (self.state.get(), result) {
            (State::Running, Err(error)) => Err(self.fail(error, false)),
            (_, Err(error)) => Err(error),
            (_, Ok(value)) => self.barrier().map(|()| value),
        };
        if self.state.get() == State::Failing {
            self.state.set(State::Running);
        }
        result
    }

    /// Tells the others at their next roll call that this rank will answer no further one.
    pub fn leave(&self, cause: Error) {
        self.fail(cause, true);
    }

    /// The last call of a job. A rank that makes another one instead gets an error.
    pub fn close(&self, closed: Result<()>) -> Result<()> {
        let result = match (self.has_ended(), closed) {
            (true, closed) => closed,
            (false, Err(error)) => Err(self.fail(error, true)),
            (false, Ok(())) => {
                self.call.set("close");
                self.roll_call("", (), None, true, [0; 2]).map(drop)
            }
        };
        self.state.set(State::Ended);
        result
    }

    fn fail(&self, error: Error, leaves: bool) -> Error {
        let agreed = self.roll_call("", (), Some(error), leaves, [0; 2]);
        agreed.err().unwrap_or_else(|| Error::invalid("the communicator lost an error"))
    }

    fn transport(&self, call: impl FnOnce(&dyn Communicator) -> Result<()>) -> Result<()> {
        if self.has_ended() {
            let error = Error::new(ErrorKind::Poisoned, "a rank has left the job");
            return Err(error.with_remedy("open it again"));
        }
        call(&*self.communicator).inspect_err(|_| self.state.set(State::Ended))
    }

    /// Gives the least of all ranks' `numbers`, unless one has failed or they differ on `terms`.
    fn roll_call(
        &self,
        what: &str,
        terms: impl Hash,
        failure: Option<Error>,
        leaves: bool,
        numbers: [i64; 2],
    ) -> Result<[i64; 2]> {
        let failing = if failure.is_some() { self.own() as i64 } else { i64::MAX };
        let (step, terms) = (hash_of((self.call.get(), what)), hash_of(terms));
        let [first, second] = numbers;
        let mut least = [failing, -i64::from(leaves), step, !step, terms, !terms, first, second];
        self.transport(|it| it.all_reduce(&mut least, Reduction::Min))?;
        let [failing, leaving, step, not_step, terms, not_terms, first, second] = least;
        let error = if failing != i64::MAX {
            self.error_of(failing as usize, failure)?
        } else if step != !not_step {
            Error::invalid("the ranks differ on which call of the job they make")
        } else if terms != !not_terms {
            Error::invalid(format!("the ranks differ on {what}"))
        } else {
            return Ok([first, second]);
        };
        self.state.set(if leaving < 0 { State::Ended } else { State::Failing });
        Err(error)
    }

    fn error_of(&self, rank: usize, own: Option<Error>) -> Result<Error> {
        let encode = |error: Error| {
            let kind = ErrorKind::ALL.iter().position(|&kind| kind == error.kind()).unwrap_or(0);
            let code = error.io_error().and_then(std::io::Error::raw_os_error).unwrap_or(0);
            [[kind as i32, code].as_bytes(), error.to_string().as_bytes()].concat()
        };
        let bytes = self.spread(rank, own.map(encode).unwrap_or_default())?;
        let ([kind, code], text) = <[i32; 2]>::read_from_prefix(&bytes).unwrap_or_default();
        let kind = ErrorKind::ALL.get(kind as usize).copied().unwrap_or(ErrorKind::Io);
        let error = Error::new(kind, format!("rank {rank}: {}", String::from_utf8_lossy(text)));
        Ok(error.with_os_error((code != 0).then_some(code)))
    }

    fn spread(&self, root: usize, mut bytes: Vec<u8>) -> Result<Vec<u8>> {
        let mut length = bytes.len();
        self.transport(|it| {
            it.broadcast(root, length.as_mut_bytes())?;
            bytes.resize(length, 0);
            bytes.chunks_mut(PIECE).try_for_each(|piece| it.broadcast(root, piece))
        })?;
        Ok(bytes)
    }

    /// Returns once all ranks have come this far without an error.
    pub fn barrier(&self) -> Result<()> {
        self.expect_same("", ())
    }

    /// Fails unless all ranks give the same `terms`.
    pub fn expect_same(&self, what: &str, terms: impl Hash) -> Result<()> {
        self.least(what, terms, [0; 2]).map(drop)
    }

    /// As [`expect_same`](Self::expect_same), and gives the least of each of two numbers.
    pub fn least(&self, what: &str, terms: impl Hash, numbers: [i64; 2]) -> Result<[i64; 2]> {
        self.roll_call(what, terms, None, false, numbers)
    }

    pub fn any(&self, own: bool) -> Result<bool> {
        Ok(self.least("any", (), [-i64::from(own), 0])?[0] < 0)
    }

    /// Fails unless all ranks list the same things, and names one on which they differ.
    pub fn expect_same_list(&self, things: &BTreeSet<String>) -> Result<()> {
        let hash = hash_of(things);
        let [low, not_high] = self.least("a list", (), [hash, !hash])?;
        if low == !not_high {
            return Ok(());
        }
        let text = self.broadcast(Vec::from_iter(things.iter().cloned()).join("\0").into())?;
        let text = String::from_utf8_lossy(&text);
        let first = BTreeSet::from_iter(text.split_terminator('\0').map(String::from));
        let cause = match (things.difference(&first).next(), first.difference(things).next()) {
            (None, None) => return self.barrier(),
            (Some(own), Some(theirs)) => format!("it has {own}, where rank 0 has {theirs}"),
            (Some(own), None) => format!("it has {own}, which rank 0 lacks"),
            (None, Some(theirs)) => format!("it lacks {theirs}, which rank 0 has"),
        };
        Err(Error::invalid(cause).with_remedy("make it alike on every rank, even if it is empty"))
    }

    /// The bytes that rank 0 gives.
    pub fn broadcast(&self, bytes: Vec<u8>) -> Result<Vec<u8>> {
        self.expect_same("a broadcast", ())?;
        self.spread(0, bytes)
    }

    /// A random number, the same on all ranks.
    pub fn token(&self) -> Result<u64> {
        let own = if self.own() == 0 { crate::storage::random() as i64 } else { i64::MAX };
        Ok(self.least("a token", (), [own, 0])?[0] as u64)
    }

    pub fn reduce(&self, values: &mut [i64], reduction: Reduction) -> Result<()> {
        self.expect_same("the length of a reduction", values.len())?;
        self.transport(
            |it| if values.is_empty() { Ok(()) } else { it.all_reduce(values, reduction) },
        )
    }

    fn transpose(&self, mut values: Vec<i64>) -> Result<Vec<u64>> {
        self.expect_same("an all-to-all", ())?;
        self.transport(|it| it.all_to_all(&mut values))?;
        Ok(values.into_iter().map(|value| value as u64).collect())
    }

    /// The number that each rank gives.
    pub fn gather(&self, own: u64) -> Result<Vec<u64>> {
        self.transpose(vec![own as i64; self.count()])
    }

    /// Sends mail, and gives what others have sent. No rank needs to know who will write to it.
    pub fn deliver(&self, mut mail: Mail) -> Result<Mail> {
        let kept = mail.remove_entry(&self.own());
        let mut lengths = vec![0; self.count()];
        mail.iter().for_each(|(&rank, words)| lengths[rank] = words.len() as i64);
        let lengths = self.transpose(lengths)?.into_iter().enumerate();
        let room = lengths.filter(|&(_, length)| length > 0).map(|(rank, length)| {
            crate::storage::zeroed(length as usize).map(|words| (rank, words))
        });
        let mut received = room.collect::<Result<Mail>>()?;
        self.barrier()?;
        self.swap(&mail, &mut received)?;
        received.extend(kept.filter(|(_, words)| !words.is_empty()));
        Ok(received)
    }

    /// Sends mail to ranks that have made just the room for it. Call it right after a roll call.
    pub fn swap(&self, mail: &Mail, room: &mut Mail) -> Result<()> {
        let sends = mail.iter().flat_map(|(&rank, words)| {
            words.as_bytes().chunks(PIECE).map(move |piece| (rank, piece))
        });
        let receives = room.iter_mut().flat_map(|(&rank, words)| {
            words.as_mut_bytes().chunks_mut(PIECE).map(move |piece| (rank, piece))
        });
        self.transport(|it| {
            it.send_and_receive(&Vec::from_iter(sends), &mut Vec::from_iter(receives))
        })
    }
}
