//! Parsing on all cores, with results in file order and bounded memory.
//!
//! A scout cuts the text into pieces by counting words or lines, which is many times faster than
//! parsing them. Workers parse the pieces, and their results reach one sink in order, so the
//! outcome and the first error are the same on any number of threads.

use std::collections::BTreeMap;

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::cursor::is_space;
use super::{Cursor, Number};
use crate::error::Result;
use crate::threads;

/// About how much of a file makes one job.
pub(crate) const PIECE_BYTES: usize = 512 << 10;

/// The most workers. More would only wait for the sink.
const MAX_WORKERS: usize = 32;

/// What the scout counts at a time: few enough for the count to fit a byte, so that it vectorizes.
const STRIDE: usize = 224;

/// Runs `work` on each job on all cores, and gives the results to `sink` in the jobs' order.
/// Stops at the first error in that order. Two results per worker exist at most.
pub(crate) fn ordered<J: Send, R: Send>(
    jobs: impl Iterator<Item = Result<J>> + Send,
    work: impl Fn(J) -> Result<R> + Sync,
    mut sink: impl FnMut(R) -> Result<()> + Send,
) -> Result<()> {
    let mut failed = false;
    let mut jobs = jobs.take_while(|job| !std::mem::replace(&mut failed, job.is_err())).fuse();
    let head = [jobs.next(), jobs.next()];
    let workers = if head[1].is_some() { threads::count().min(MAX_WORKERS) } else { 1 };
    let mut jobs = head.into_iter().flatten().chain(jobs);
    if workers == 1 {
        return jobs.try_for_each(|job| sink(work(job?)?));
    }

    let jobs = Mutex::new(jobs.enumerate());
    let queue = Queue {
        state: Mutex::new(State { ready: BTreeMap::new(), sunk: 0, outcome: Some(Ok(())) }),
        moved: Condvar::new(),
        sink: Mutex::new(sink),
    };
    let worker = || {
        let _stop_the_others = StopOnPanic(&queue);
        loop {
            let Some((ticket, job)) = jobs.lock().next() else { return };
            if !queue.admit(ticket, 2 * workers) {
                return;
            }
            queue.deliver(ticket, job.and_then(&work));
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..workers {
            // If the system refuses a thread, the others do its share.
            drop(std::thread::Builder::new().spawn_scoped(scope, worker));
        }
        worker();
    });
    queue.state.into_inner().outcome.unwrap_or(Ok(()))
}

struct Queue<R, S> {
    state: Mutex<State<R>>,
    moved: Condvar,
    sink: Mutex<S>,
}

struct State<R> {
    ready: BTreeMap<usize, Result<R>>,
    sunk: usize,
    /// `None` once a worker has panicked.
    outcome: Option<Result<()>>,
}

impl<R> State<R> {
    fn running(&self) -> bool {
        matches!(self.outcome, Some(Ok(())))
    }
}

impl<R, S: FnMut(R) -> Result<()>> Queue<R, S> {
    /// Waits until this job is within `window` of the sink, and says whether it is still wanted.
    fn admit(&self, ticket: usize, window: usize) -> bool {
        let mut state = self.state.lock();
        self.moved.wait_while(&mut state, |state| state.running() && ticket >= state.sunk + window);
        state.running()
    }

    /// Leaves a result. Whoever finds the next one due feeds the sink, so nobody waits for a turn.
    fn deliver(&self, ticket: usize, result: Result<R>) {
        let mut state = self.state.lock();
        state.ready.insert(ticket, result);
        while let (true, due) = (state.running(), state.sunk)
            && let Some(result) = state.ready.remove(&due)
        {
            let sink = || result.and_then(&mut *self.sink.lock());
            if let Err(error) = MutexGuard::unlocked(&mut state, sink) {
                state.outcome = Some(Err(error));
            }
            state.sunk += 1;
            self.moved.notify_all();
        }
    }
}

/// Lets a panic, as from a progress callback, reach the caller instead of stalling the workers.
struct StopOnPanic<'a, R, S>(&'a Queue<R, S>);

impl<R, S> Drop for StopOnPanic<'_, R, S> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.state.lock().outcome = None;
            self.0.moved.notify_all();
        }
    }
}

/// Counts the places where a byte and the next one pass `test`.
#[inline(always)]
fn count_pairs(bytes: &[u8; STRIDE + 1], test: impl Fn(u8, u8) -> bool) -> usize {
    (0..STRIDE).fold(0u8, |count, n| count.wrapping_add(test(bytes[n], bytes[n + 1]).into())).into()
}

impl Cursor<'_> {
    /// Takes a piece of about one job's size that holds up to `most` records of `width` words, and
    /// says how many. At the end of the text it claims all, so that parsing finds what is missing.
    pub(crate) fn cut_words(&mut self, most: usize, width: usize) -> (Self, usize) {
        let (text, wanted) = (self.rest(), most.saturating_mul(width));
        let (mut at, mut words) = (0, 0);
        while at < PIECE_BYTES
            && let Some(stride) = text[at..].first_chunk()
        {
            let ends = count_pairs(stride, |byte, next| !is_space(byte) & is_space(next));
            if words + ends >= wanted {
                break;
            }
            (at, words) = (at + STRIDE, words + ends);
        }
        let target = match at < PIECE_BYTES {
            true => wanted,
            false => (words + 1).next_multiple_of(width.max(1)).min(wanted),
        };
        let mut ahead = self.part(self.position() + at..usize::MAX);
        while words < target && ahead.word().is_some() {
            words += 1;
        }
        (self.split_off(ahead.position() - self.position()), target / width.max(1))
    }

    /// Takes a piece of about one job's size that holds up to `most` lines that are not blank, and
    /// says how many. At the end of the text it claims all, so that parsing finds what is missing.
    pub(crate) fn cut_lines(&mut self, most: usize) -> (Self, usize) {
        let start = *self;
        let mut lines = 0;
        while lines < most && self.position() - start.position() < PIECE_BYTES {
            if self.at_end() {
                lines = most;
                break;
            }
            // While no line starts with white space, every line end starts a line that counts.
            let room = PIECE_BYTES.saturating_sub(self.position() - start.position());
            let (text, mut at) = (self.rest(), 0);
            while at < room
                && let Some(stride) = text[at..].first_chunk()
            {
                let ends = count_pairs(stride, |byte, _| byte == b'\n');
                let indented = count_pairs(stride, |byte, next| (byte == b'\n') & is_space(next));
                if indented > 0 || lines + ends >= most {
                    break;
                }
                (at, lines) = (at + STRIDE, lines + ends);
            }
            self.advance(at);
            self.rest_of_line();
            lines += 1;
        }
        (start.part(start.position()..self.position()), lines)
    }
}

/// Parses `count` records of `width` numbers, split by any white space, and gives `sink` whole
/// records in order, with the cursor that they were read from.
pub(crate) fn numbers<'a, T: Number>(
    cursor: &mut Cursor<'a>,
    count: usize,
    width: usize,
    what: &str,
    mut sink: impl FnMut(&[T], Cursor<'a>) -> Result<()> + Send,
) -> Result<()> {
    let jobs = pieces(count, |left| cursor.cut_words(left, width));
    let work = |(piece, records): (Cursor<'a>, usize)| {
        let (mut text, wanted) = (piece, records.saturating_mul(width));
        let mut values = Vec::with_capacity(wanted.min(piece.rest().len()));
        for _ in 0..wanted {
            values.push(text.number(what)?);
        }
        Ok((values, piece))
    };
    ordered(jobs, work, |(values, piece)| sink(&values, piece))
}

/// The jobs that `cut` makes of `count` records, given how many are left.
pub(crate) fn pieces<P>(
    mut count: usize,
    mut cut: impl FnMut(usize) -> (P, usize),
) -> impl Iterator<Item = Result<(P, usize)>> {
    std::iter::from_fn(move || {
        let (piece, records) = (count > 0).then(|| cut(count)).filter(|piece| piece.1 > 0)?;
        count -= records;
        Some(Ok((piece, records)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The numbers from 0, three to a line, untidily in places, and then a word.
    fn sample(lines: u32) -> Vec<u8> {
        let mut random = fastrand::Rng::with_seed(2);
        let line = |n: u32| {
            let end = ["\n \n\t", " \r\n", "\n\n"].get(random.usize(..200)).unwrap_or(&"\n");
            format!("{} {}\t{}{end}", 3 * n, 3 * n + 1, 3 * n + 2)
        };
        ((0..lines).map(line).collect::<String>() + "end").into_bytes()
    }

    fn by_words(cursor: &mut Cursor, count: usize) -> Result<Vec<u32>> {
        let mut all = Vec::new();
        numbers(cursor, count, 3, "a number", |values, _| {
            assert_eq!(values.len() % 3, 0);
            all.extend_from_slice(values);
            Ok(())
        })?;
        Ok(all)
    }

    fn by_lines(cursor: &mut Cursor, count: usize) -> Result<Vec<u32>> {
        let mut all = Vec::new();
        let parse = |(mut text, lines): (Cursor, usize)| {
            let mut batch = Vec::<u32>::new();
            for _ in 0..lines {
                text.skip_space();
                for _ in 0..3 {
                    batch.push(text.number_on_line("a number")?);
                }
                text.end_line()?;
            }
            Ok(batch)
        };
        ordered(pieces(count, |left| cursor.cut_lines(left)), parse, |batch| {
            all.extend(batch);
            Ok(())
        })?;
        Ok(all)
    }

    #[test]
    fn records_arrive_in_order_and_the_cursor_stops_after_them() {
        for count in [0, 1, 13, 40, 100_000] {
            let text = sample(count);
            for read in [by_words, by_lines] {
                let mut cursor = Cursor::new(&text);
                assert!(read(&mut cursor, count as usize).unwrap().into_iter().eq(0..3 * count));
                assert!(cursor.eat("end"));
            }
        }
    }

    #[test]
    fn the_first_error_in_the_file_is_the_one_reported() {
        let mut text = sample(100_000);
        let spoiled = [700_000, 1_200_000].map(|from| {
            let at = from + text[from..].iter().position(u8::is_ascii_digit).unwrap();
            text[at] = b'x';
            1 + text[..at].iter().filter(|&&byte| byte == b'\n').count() as u64
        });
        for read in [by_words, by_lines] {
            let error = read(&mut Cursor::new(&text), 100_000).unwrap_err();
            assert_eq!(error.line(), Some(spoiled[0]));
        }
    }

    #[test]
    fn a_count_beyond_the_text_is_an_error() {
        for read in [by_words, by_lines] {
            let error = read(&mut Cursor::new(b"1 2 3\n"), usize::MAX).unwrap_err();
            assert!(error.to_string().contains("the end of the file"), "{error}");
        }
    }
}
