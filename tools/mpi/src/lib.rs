//! MPI for solvers in Rust. [`Mpi`] is the communicator for a [`meshstore::partition::Job`], which
//! brings its own decomposition and may change its mesh. This package's [`Job`] runs on a split whose
//! entities are fixed.
//!
//! Every call that takes a communicator or a [`Job`] is collective, unless it only returns a field
//! of the job. It succeeds on all ranks or fails on all, with the error of the lowest failing rank.
//!
//! ```no_run
//! use meshstore::{EntityType::Vertex, OpenOptions, TagSpec};
//! use meshstore_mpi::{Job, mpi};
//!
//! let universe = mpi::initialize().expect("MPI starts");
//! let mut job = Job::open(&universe.world(), "wing-64", &OpenOptions::new())?;
//!
//! let mut tx = job.transaction()?;
//! let mut pressure = vec![job.part().index() as f64; tx.count(Vertex) as usize];
//! job.exchange(Vertex, &mut pressure)?;
//! let written = (tx.tags_mut().open_or_create("pressure", TagSpec::dense(1)))
//!     .and_then(|tag| tx.tags_mut().write(tag, Vertex, &pressure));
//! job.agree(written)?;
//! job.checkpoint(tx, "step-1")?;
//! # Ok::<(), meshstore::Error>(())
//! ```

mod c;
mod communicator;
mod job;
mod shared;

pub use communicator::Mpi;
pub use job::Job;
pub use mpi;
pub use shared::open_shared;
