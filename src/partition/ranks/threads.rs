//! Ranks that are threads of one process.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use zerocopy::IntoBytes;

use super::{Communicator, Reduction};
use crate::error::{Error, ErrorKind, Result};

/// Bytes, or `None` as the last word of a rank that has ended.
type Letter = Option<Vec<u8>>;

/// A [`Communicator`] whose ranks are threads: for a serial program that reads a job's folder, and
/// for testing a solver without MPI.
#[derive(Debug)]
pub struct Threads {
    rank: usize,
    inboxes: Arc<[Sender<(usize, Letter)>]>,
    inbox: Receiver<(usize, Letter)>,
    /// By sender, what has come and has not been asked for yet.
    early: RefCell<Vec<VecDeque<Letter>>>,
}

impl Threads {
    fn group(size: usize) -> Vec<Self> {
        let (senders, receivers): (Vec<_>, Vec<_>) = (0..size).map(|_| channel()).unzip();
        let inboxes: Arc<[_]> = senders.into();
        let member = |(rank, inbox)| {
            let early = vec![VecDeque::new(); size].into();
            Self { rank, inboxes: inboxes.clone(), inbox, early }
        };
        receivers.into_iter().enumerate().map(member).collect()
    }

    /// The only rank of its job.
    pub fn alone() -> Self {
        Self::group(1).remove(0)
    }

    /// Runs `work` on so many ranks, and gives what each returns. A panic of one is passed on.
    pub fn run<T: Send>(ranks: usize, work: impl Fn(Self) -> T + Sync) -> Vec<T> {
        std::thread::scope(|scope| {
            let start = |rank| scope.spawn(|| work(rank));
            let running = Vec::from_iter(Self::group(ranks).into_iter().map(start));
            let ended = running.into_iter().map(|thread| thread.join());
            ended.map(|it| it.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
        })
    }

    fn send(&self, to: usize, letter: Letter) {
        let _the_next_receive_shows_that_it_has_ended = self.inboxes[to].send((self.rank, letter));
    }

    fn receive(&self, from: usize, bytes: &mut [u8]) -> Result<()> {
        let mut early = self.early.borrow_mut();
        while early[from].is_empty() {
            let Ok((sender, letter)) = self.inbox.recv() else { break };
            early[sender].push_back(letter);
        }
        match early[from].pop_front_if(|letter| letter.is_some()).flatten() {
            Some(letter) if letter.len() == bytes.len() => {
                bytes.copy_from_slice(&letter);
                Ok(())
            }
            Some(_) => Err(Error::invalid(format!("rank {from} is in another call"))),
            None => Err(Error::new(ErrorKind::Io, format!("rank {from} has ended"))),
        }
    }

    /// Rank 0 gets the values of all, one after another. Any other sends its own, and gets none.
    fn collect(&self, values: &[i64]) -> Result<Vec<Vec<i64>>> {
        if self.rank > 0 {
            self.send(0, Some(values.as_bytes().into()));
            return Ok(Vec::new());
        }
        let mut all = vec![values.to_vec(); self.size()];
        (1..self.size()).try_for_each(|from| self.receive(from, all[from].as_mut_bytes()))?;
        Ok(all)
    }
}

impl Communicator for Threads {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.inboxes.len()
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) -> Result<()> {
        if self.rank != root {
            return self.receive(root, bytes);
        }
        let others = (0..self.size()).filter(|&rank| rank != root);
        others.for_each(|rank| self.send(rank, Some(bytes.into())));
        Ok(())
    }

    fn all_reduce(&self, values: &mut [i64], reduction: Reduction) -> Result<()> {
        let combine = if reduction == Reduction::Min { i64::min } else { i64::wrapping_add };
        for theirs in self.collect(values)?.iter().skip(1) {
            values.iter_mut().zip(theirs).for_each(|(own, &other)| *own = combine(*own, other));
        }
        self.broadcast(0, values.as_mut_bytes())
    }

    fn all_to_all(&self, values: &mut [i64]) -> Result<()> {
        let all = self.collect(values)?;
        for to in 0..all.len() {
            self.send(to, Some(Vec::from_iter(all.iter().map(|sent| sent[to])).as_bytes().into()));
        }
        self.receive(0, values.as_mut_bytes())
    }

    fn send_and_receive(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
    ) -> Result<()> {
        sends.iter().for_each(|&(to, bytes)| self.send(to, Some(bytes.into())));
        receives.iter_mut().try_for_each(|(from, bytes)| self.receive(*from, bytes))
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        (0..self.size()).for_each(|rank| self.send(rank, None));
    }
}
