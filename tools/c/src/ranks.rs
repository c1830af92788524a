//! The library's communicator over one C callback, so that this library links no MPI.

use std::ffi::c_void;

use meshstore::partition::{Communicator, Reduction};
use meshstore::{Error, ErrorKind, Result};

use crate::arguments::invalid;

/// Gives every rank the one buffer of the rank that it names.
pub const MESHSTORE_RANKS_BROADCAST: i32 = 1;
/// Replaces each `int64_t` of the one buffer by the least over all ranks.
pub const MESHSTORE_RANKS_MIN: i32 = 2;
/// Replaces each `int64_t` of the one buffer by the sum over all ranks.
pub const MESHSTORE_RANKS_SUM: i32 = 3;
/// Sends `int64_t` number r of the one buffer to rank r, and replaces it by what that sends here.
pub const MESHSTORE_RANKS_ALL_TO_ALL: i32 = 4;
/// Sends or receives all the buffers at once, and waits for them.
pub const MESHSTORE_RANKS_SEND_AND_RECEIVE: i32 = 5;
/// The last call, with no buffer.
pub const MESHSTORE_RANKS_FREE: i32 = 6;

/// Bytes for a transport.
#[repr(C)]
pub struct Buffer {
    /// The first of them.
    pub bytes: *mut c_void,
    /// How many there are, which is at most 2^30.
    pub length: i32,
    /// The other rank.
    pub rank: i32,
    /// Whether they are to be received from it, and not sent.
    pub is_incoming: bool,
}

/// Does one of the `MESHSTORE_RANKS_` operations, and returns 0 if it has succeeded.
pub type Transport = Option<
    unsafe extern "C" fn(context: i64, operation: i32, buffers: *const Buffer, count: i32) -> i32,
>;

/// The ranks of a run. `meshstore_ranks_of` in meshstore_ranks.h makes it from an MPI communicator.
/// All zeros stand for a serial program.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct RanksInfo {
    /// What the run communicates through.
    pub transport: Transport,
    /// Passed to the transport.
    pub context: i64,
    /// This rank's number, from 0.
    pub rank: i32,
    /// The number of ranks.
    pub size: i32,
}

pub(crate) struct Callback(RanksInfo);

fn buffer(rank: usize, bytes: *const [u8], is_incoming: bool) -> Buffer {
    Buffer {
        bytes: bytes as *mut c_void,
        length: bytes.len() as i32,
        rank: rank as i32,
        is_incoming,
    }
}

impl Callback {
    pub(crate) unsafe fn new(ranks: RanksInfo) -> Result<Self> {
        let (RanksInfo { rank, size, .. }, made) = (ranks, Self(ranks));
        let wrong = || invalid(format!("the argument `ranks` has rank {rank} of {size}"));
        (0..size).contains(&rank).then_some(made).ok_or_else(wrong)
    }

    fn call(&self, operation: i32, buffers: &[Buffer]) -> Result<()> {
        let RanksInfo { transport, context, .. } = self.0;
        // SAFETY: the buffers are borrowed for the call, and the transport is as the header says.
        let call = |transport: unsafe extern "C" fn(_, _, _, _) -> i32| unsafe {
            transport(context, operation, buffers.as_ptr(), buffers.len() as i32)
        };
        match transport.map_or(0, call) {
            0 => Ok(()),
            code => {
                Err(Error::new(ErrorKind::Io, format!("the transport failed with code {code}")))
            }
        }
    }

    fn in_place(&self, operation: i32, values: &mut [i64]) -> Result<()> {
        let length = size_of_val(values);
        let bytes = std::ptr::slice_from_raw_parts_mut(values.as_mut_ptr().cast(), length);
        self.call(operation, &[buffer(0, bytes, true)])
    }
}

impl Communicator for Callback {
    fn rank(&self) -> usize {
        self.0.rank as usize
    }

    fn size(&self) -> usize {
        self.0.size as usize
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) -> Result<()> {
        self.call(MESHSTORE_RANKS_BROADCAST, &[buffer(root, &raw mut *bytes, root != self.rank())])
    }

    fn all_reduce(&self, values: &mut [i64], reduction: Reduction) -> Result<()> {
        let is_min = reduction == Reduction::Min;
        self.in_place(if is_min { MESHSTORE_RANKS_MIN } else { MESHSTORE_RANKS_SUM }, values)
    }

    fn all_to_all(&self, values: &mut [i64]) -> Result<()> {
        self.in_place(MESHSTORE_RANKS_ALL_TO_ALL, values)
    }

    fn send_and_receive(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
    ) -> Result<()> {
        let incoming =
            receives.iter_mut().map(|(from, bytes)| buffer(*from, &raw mut **bytes, true));
        let outgoing = sends.iter().map(|&(to, bytes)| buffer(to, bytes, false));
        self.call(MESHSTORE_RANKS_SEND_AND_RECEIVE, &Vec::from_iter(incoming.chain(outgoing)))
    }
}

impl Drop for Callback {
    fn drop(&mut self) {
        let _nothing_more_is_sent = self.call(MESHSTORE_RANKS_FREE, &[]);
    }
}
