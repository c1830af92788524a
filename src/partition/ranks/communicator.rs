//! What a job needs of its transport.

use crate::error::Result;

/// How [`Communicator::all_reduce`] combines the values of the ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    /// The least of them.
    Min,
    /// Their sum.
    Sum,
}

/// The few calls of MPI that a [`Job`](crate::partition::Job) is made of, so that the library links
/// no MPI and fits any. [`Threads`](super::Threads) has them without one.
///
/// Give a job a communicator of its own, as from `MPI_Comm_dup`. No buffer is longer than 2³⁰ bytes,
/// and every call comes from the thread that called the job. An error ends the job on its rank.
pub trait Communicator: Send {
    /// This rank's number, from 0.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn size(&self) -> usize;

    /// Gives every rank the bytes of `root`.
    fn broadcast(&self, root: usize, bytes: &mut [u8]) -> Result<()>;

    /// Combines each value with those of the other ranks, in place.
    fn all_reduce(&self, values: &mut [i64], reduction: Reduction) -> Result<()>;

    /// Sends value `r` to rank `r`, and replaces it by the value that rank `r` sends here.
    fn all_to_all(&self, values: &mut [i64]) -> Result<()>;

    /// Sends to some other ranks and receives from some, all at once, and waits for both. Buffers
    /// between two ranks match in order and in length.
    fn send_and_receive(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
    ) -> Result<()>;
}
