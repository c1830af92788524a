//! The few patterns of communication that all else is made of.
//!
//! No rank may leave a collective call early, or the others would wait for ever. So work that can
//! fail is done first, and its result goes through [`Ranks::agree`] before anything is sent.

use std::hash::{DefaultHasher, Hash, Hasher};

use meshstore::{Error, ErrorKind, Result};
use mpi::collective::SystemOperation;
use mpi::request::WaitGuard;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

/// MPI counts in 32 bits, so bytes are sent in pieces. The last piece is shorter, even if empty.
const PIECE: usize = 1 << 30;

/// A rank, and the bytes for it or from it.
pub(crate) type Message = (usize, Vec<u8>);

pub(crate) fn invalid(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidInput, message)
}

/// A copy of the caller's communicator, so that our messages never meet theirs.
pub(crate) struct Ranks(SimpleCommunicator);

impl Ranks {
    pub fn new(communicator: &impl Communicator) -> Self {
        Self(communicator.duplicate())
    }

    pub fn own(&self) -> usize {
        self.0.rank() as usize
    }

    pub fn count(&self) -> usize {
        self.0.size() as usize
    }

    /// Gives every rank the error of the lowest rank that has one.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        self.agree_on("", (), result)
    }

    /// As [`agree`](Self::agree), and fails too unless all ranks give the same `arguments`.
    pub fn agree_on<T>(&self, what: &str, arguments: impl Hash, result: Result<T>) -> Result<T> {
        let mut hasher = DefaultHasher::new();
        (what, arguments).hash(&mut hasher);
        // Some MPIs compare unsigned numbers as signed ones.
        let hash = hasher.finish() as i64;
        let failing = if result.is_err() { self.own() as i64 } else { i64::MAX };
        let mut least = [0; 3];
        self.0.all_reduce_into(&[failing, hash, !hash], &mut least, SystemOperation::min());
        match least {
            [i64::MAX, low, high] if low == !high => result,
            [i64::MAX, ..] => Err(invalid(format!("the ranks differ on {what}"))),
            [rank, ..] => {
                let encode = |error: Error| {
                    let kind =
                        ErrorKind::ALL.iter().position(|&kind| kind == error.kind()).unwrap_or(0);
                    [&[kind as u8], error.to_string().as_bytes()].concat()
                };
                let bytes =
                    self.broadcast(rank as usize, result.err().map(encode).unwrap_or_default());
                let (kind, text) =
                    (ErrorKind::ALL[usize::from(bytes[0])], String::from_utf8_lossy(&bytes[1..]));
                Err(Error::new(kind, format!("rank {rank}: {text}")))
            }
        }
    }

    /// The bytes that `root` gives.
    pub fn broadcast(&self, root: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        bytes.resize(self.broadcast_number(root, bytes.len() as u64) as usize, 0);
        let root = self.0.process_at_rank(root as i32);
        bytes.chunks_mut(PIECE).for_each(|piece| root.broadcast_into(piece));
        bytes
    }

    pub fn broadcast_number(&self, root: usize, mut number: u64) -> u64 {
        self.0.process_at_rank(root as i32).broadcast_into(&mut number);
        number
    }

    /// Sends messages, and takes one from each of `senders`, in their order.
    pub fn swap(&self, messages: &[Message], senders: impl Iterator<Item = usize>) -> Vec<Message> {
        mpi::request::scope(|scope| {
            let mut sending = Vec::new();
            for (rank, bytes) in messages {
                let to = self.0.process_at_rank(*rank as i32);
                for piece in
                    bytes.chunks(PIECE).chain((bytes.len() % PIECE == 0).then_some(&[][..]))
                {
                    sending.push(WaitGuard::from(to.immediate_send(scope, piece)));
                }
            }
            let receive = |rank: usize| {
                let next = || self.0.process_at_rank(rank as i32).receive_vec::<u8>().0;
                let mut bytes = next();
                let mut last = bytes.len();
                while last == PIECE {
                    let piece = next();
                    last = piece.len();
                    bytes.extend(piece);
                }
                (rank, bytes)
            };
            senders.map(receive).collect()
        })
    }

    /// As [`swap`](Self::swap), where no rank knows who will send to it.
    pub fn deliver(&self, messages: &[Message]) -> Vec<Message> {
        let (mut sends, mut receives) = (vec![0_u8; self.count()], vec![0_u8; self.count()]);
        messages.iter().for_each(|&(rank, _)| sends[rank] = 1);
        self.0.all_to_all_into(&sends[..], &mut receives[..]);
        self.swap(messages, (0..self.count()).filter(|&rank| receives[rank] == 1))
    }
}
