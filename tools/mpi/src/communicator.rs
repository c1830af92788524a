//! The library's communicator, over the `mpi` crate.

use meshstore::Result;
use meshstore::partition::{Communicator, Reduction};
use mpi::collective::SystemOperation;
use mpi::request::WaitGuard;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Root, Source};

/// MPI for a [`meshstore::partition::Job`]. Drop the job before MPI is finalized.
pub struct Mpi(SimpleCommunicator);

// SAFETY: a communicator's handle is valid on every thread of its process. Which threads may call
// MPI is up to the level that the program has asked for, as with any of its own calls.
#[allow(unsafe_code, reason = "some MPIs make the handle a pointer")]
unsafe impl Send for Mpi {}

impl Mpi {
    /// Works on a copy of `communicator`, so that its messages never meet yours.
    pub fn new(communicator: &impl mpi::traits::Communicator) -> Self {
        Self(communicator.duplicate())
    }
}

impl std::fmt::Debug for Mpi {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Mpi(rank {} of {})", self.rank(), self.size())
    }
}

impl Communicator for Mpi {
    fn rank(&self) -> usize {
        self.0.rank() as usize
    }

    fn size(&self) -> usize {
        self.0.size() as usize
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) -> Result<()> {
        self.0.process_at_rank(root as i32).broadcast_into(bytes);
        Ok(())
    }

    fn all_reduce(&self, values: &mut [i64], reduction: Reduction) -> Result<()> {
        let operation = match reduction {
            Reduction::Min => SystemOperation::min(),
            Reduction::Sum => SystemOperation::sum(),
        };
        let own = values.to_vec();
        self.0.all_reduce_into(&own[..], values, operation);
        Ok(())
    }

    fn all_to_all(&self, values: &mut [i64]) -> Result<()> {
        let own = values.to_vec();
        self.0.all_to_all_into(&own[..], values);
        Ok(())
    }

    fn send_and_receive(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
    ) -> Result<()> {
        let process = |rank: usize| self.0.process_at_rank(rank as i32);
        mpi::request::scope(|scope| {
            let send = |&(to, bytes)| WaitGuard::from(process(to).immediate_send(scope, bytes));
            let _sending: Vec<WaitGuard<[u8], _>> = sends.iter().map(send).collect();
            for (from, bytes) in receives {
                process(*from).receive_into(*bytes);
            }
        });
        Ok(())
    }
}
