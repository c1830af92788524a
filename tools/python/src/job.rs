//! Jobs, and the calls on a view that is one part of a partition.

use std::path::PathBuf;

use meshstore::partition::{self, Distributed, Lookup, Mode, Part, Threads};
use meshstore::{
    Checkpoint, EntityType, Error, ErrorKind, Mesh, OpenOptions, Result, Retention, ValueType,
};
use parking_lot::Mutex;
use pyo3::prelude::*;

use crate::arrays::{Array, Input, type_named};
use crate::communicator::Mpi4py;
use crate::entities::Entities;
use crate::errors::invalid;
use crate::store::View;
use crate::stored_arrays::{Description, describe, number_named};
use crate::work::run;

#[pyclass(frozen, module = "meshstore._native")]
pub struct Job(Mutex<Option<partition::Job>>);

/// A name, a step and a time.
type Described = (String, Option<u64>, Option<f64>);

fn described(checkpoint: Checkpoint) -> Described {
    (checkpoint.name().into(), checkpoint.step(), checkpoint.time())
}

fn entity_type(name: &str) -> Result<EntityType> {
    let found = EntityType::ALL.iter().copied().find(|known| known.name() == name);
    found.ok_or_else(|| invalid(format!("there is no entity type {name:?}")))
}

fn lookup<'a>(name: Option<&'a str>, on: Option<&str>) -> Result<Lookup<'a>> {
    Ok(match (name, on) {
        (Some(name), Some(on)) => Lookup::Field(name, entity_type(on)?),
        (Some(name), None) => Lookup::Array(name),
        (None, _) => Lookup::Positions,
    })
}

/// An exception of one rank, by the name of its kind, as an error for the others.
fn raised(kind: &str, message: String) -> Error {
    let found = ErrorKind::ALL.iter().copied().find(|known| format!("{known:?}") == kind);
    Error::new(found.unwrap_or(ErrorKind::Poisoned), message)
}

/// Evaluates `$body` with `$T` as the Rust type of a [`ValueType`], which is `u8` for all but numbers.
macro_rules! with_number {
    ($value_type:expr, $T:ident => $body:expr) => {
        crate::arrays::with_value_type!($value_type, $T, $body, I8 i8, I16 i16, I32 i32, I64 i64,
            U16 u16, U32 u32, U64 u64, F32 f32, F64 f64)
    };
}

impl Job {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut partition::Job) -> Result<T> + Send,
    ) -> PyResult<T> {
        run(py, || work(self.0.lock().as_mut().ok_or_else(|| invalid("the job is closed"))?))
    }

    /// Whatever stops `check` on one rank is an error on all.
    fn edit<A, T: Send>(
        &self,
        py: Python<'_>,
        view: &View,
        check: impl FnOnce(&partition::Job, &Mesh) -> Result<A> + Send,
        edit: impl FnOnce(&partition::Job, &mut meshstore::Transaction, A) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.with(py, |job| {
            let mut slot = job.pass_on(view.slot())?.lock();
            let tx = job.pass_on(slot.as_mut().ok_or_else(crate::store::ended))?;
            let checked = job.pass_on(check(job, tx))?;
            edit(job, tx, checked)
        })
    }
}

#[pymethods]
impl Job {
    /// Without a communicator, it is the only rank.
    #[new]
    fn new(
        py: Python<'_>,
        folder: PathBuf,
        communicator: Option<Bound<'_, PyAny>>,
        mode: &str,
        archive: Option<PathBuf>,
        lock_free: bool,
    ) -> PyResult<Self> {
        let communicator = communicator.map(Mpi4py::new).transpose()?;
        let options =
            if lock_free { OpenOptions::new().lock_free(true) } else { OpenOptions::new() };
        let mode = match mode {
            "r" => Mode::Read,
            "r+" => Mode::Write,
            "a" => Mode::Append,
            "w" => Mode::Overwrite,
            _ => Mode::Create,
        };
        let archive = archive.as_deref();
        let job = run(py, || match communicator {
            Some(ranks) => {
                partition::Job::open_with_archive(ranks, folder, archive, mode, &options)
            }
            None => {
                partition::Job::open_with_archive(Threads::alone(), folder, archive, mode, &options)
            }
        })?;
        Ok(Self(Mutex::new(Some(job))))
    }

    fn checkpoints(&self, py: Python<'_>) -> PyResult<Vec<Described>> {
        self.with(py, |job| Ok(job.checkpoints().into_iter().map(described).collect()))
    }

    fn current(&self, py: Python<'_>) -> PyResult<Option<Described>> {
        self.with(py, |job| Ok(job.current().map(described)))
    }

    fn part_count(&self, py: Python<'_>, at: Option<&str>) -> PyResult<usize> {
        self.with(py, |job| Ok(job.partition_at(at)?.part_count()))
    }

    /// One part of a checkpoint, with the path of its store.
    fn part(&self, py: Python<'_>, at: Option<&str>, part: usize) -> PyResult<(View, PathBuf)> {
        self.with(py, |job| {
            let partition = job.partition_at(at)?;
            Ok((partition.snapshot(part)?.into(), partition.path_of(part)))
        })
    }

    fn set_retention(
        &self,
        py: Python<'_>,
        last: Option<usize>,
        every: Option<u64>,
    ) -> PyResult<()> {
        let rule = |last| every.into_iter().fold(Retention::last(last), Retention::and_every);
        self.with(py, |job| {
            job.set_retention(last.map(rule));
            Ok(())
        })
    }

    fn set_ghost_layers(&self, py: Python<'_>, layers: u32) -> PyResult<()> {
        self.with(py, |job| {
            job.set_ghost_layers(layers);
            Ok(())
        })
    }

    /// Answers the others' next call with an exception of this rank.
    fn fail(&self, py: Python<'_>, kind: &str, message: String) -> PyResult<()> {
        self.with(py, |job| job.agree(Err(raised(kind, message))))
    }

    fn abandon(&self, py: Python<'_>, kind: &str, message: String) {
        py.detach(|| self.0.lock().take().map(|job| job.abandon(raised(kind, message))));
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        run(py, || self.0.lock().take().map_or(Ok(()), partition::Job::close))
    }

    fn flush(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, partition::Job::flush)
    }

    fn go_back(&self, py: Python<'_>, name: &str, drops_later: bool) -> PyResult<()> {
        self.with(py, |job| if drops_later { job.rewind(name) } else { job.restore(name) })
    }

    fn snapshot(&self, py: Python<'_>) -> PyResult<(View, PathBuf)> {
        self.with(py, |job| {
            let store = job.store()?;
            let taken = store.snapshot().map(|mesh| (mesh.into(), store.path().into()));
            job.agree(taken)
        })
    }

    fn read_mesh(&self, py: Python<'_>, at: Option<&str>) -> PyResult<View> {
        self.with(py, |job| job.read_mesh(at).map(View::from))
    }

    fn transaction(&self, py: Python<'_>) -> PyResult<View> {
        self.with(py, |job| job.transaction().map(View::from))
    }

    fn checkpoint(&self, py: Python<'_>, view: &View, described: Described) -> PyResult<()> {
        let (name, step, time) = described;
        let checkpoint = step.into_iter().fold(Checkpoint::new(name), Checkpoint::with_step);
        let checkpoint = time.into_iter().fold(checkpoint, Checkpoint::with_time);
        self.with(py, |job| job.checkpoint(job.pass_on(view.finish())?, checkpoint))
    }

    fn describe(
        &self,
        py: Python<'_>,
        name: Option<&str>,
        on: Option<&str>,
        at: Option<&str>,
    ) -> PyResult<Description> {
        self.with(py, |job| Ok(describe(&job.describe(job.pass_on(lookup(name, on))?, at)?)))
    }

    fn read(
        &self,
        py: Python<'_>,
        what: (Option<String>, Option<String>, Option<String>),
        ids: Input,
        dtype: &str,
        mut rows: Input,
    ) -> PyResult<()> {
        let (name, on, at) = what;
        self.with(py, |job| {
            let lookup = job.pass_on(lookup(name.as_deref(), on.as_deref()))?;
            let (ids, number_type) =
                (job.pass_on(ids.values())?, job.pass_on(number_named(dtype))?);
            job.read_into(lookup, ids, at.as_deref(), number_type, job.pass_on(rows.values_mut())?)
        })
    }

    /// The owner of each entity.
    fn owners(&self, py: Python<'_>, view: &View, entities: &Entities) -> PyResult<Array> {
        self.with(py, |job| {
            let part = view.with_mesh(|mesh| job.part(mesh))?;
            let unknown = |entity| invalid(format!("{entity} is no vertex, element or link here"));
            let owner = |it| part.owner(it).map(|rank| rank as i32).ok_or_else(|| unknown(it));
            entities.iter().map(owner).collect::<Result<Vec<_>>>().map(Array::from)
        })
    }

    fn borders(
        &self,
        py: Python<'_>,
        view: &View,
        of: &str,
    ) -> PyResult<Vec<(usize, Array, Array)>> {
        self.with(py, |job| {
            let part = view.with_mesh(|mesh| job.part(mesh))?;
            let rows = |rows: &[usize]| Vec::from_iter(rows.iter().map(|&row| row as i64)).into();
            let borders = part.borders(entity_type(of)?).iter();
            Ok(borders.map(|it| (it.part, rows(&it.shared), rows(&it.ghosts))).collect())
        })
    }

    fn exchange(
        &self,
        py: Python<'_>,
        view: &View,
        of: &str,
        dtype: &str,
        mut values: Input,
        sums: bool,
    ) -> PyResult<()> {
        self.with(py, |job| {
            let part = job.pass_on(view.with_mesh(|mesh| job.part(mesh)))?;
            let of = job.pass_on(entity_type(of))?;
            with_number!(job.pass_on(type_named(dtype))?, T => {
                let values = job.pass_on(values.values_mut::<T>())?;
                if sums { job.sum_to_owner(&part, of, values) } else { job.exchange(&part, of, values) }
            })
        })
    }

    fn exchange_tag(&self, py: Python<'_>, view: &View, name: &str, sums: bool) -> PyResult<()> {
        let check = |job: &partition::Job, mesh: &Mesh| {
            let info = mesh.tags().info(name)?.clone();
            match info.value_type() {
                ValueType::Reference => Err(invalid("handles mean nothing on another rank")),
                other if sums && !other.is_number() => Err(invalid(format!("{other} has no sum"))),
                _ => Ok((job.part(mesh)?, info)),
            }
        };
        self.edit(py, view, check, |job, tx, (part, info)| {
            with_number!(info.value_type(), T => {
                let tag = job.pass_on(info.tag::<T>())?;
                if sums { job.sum_tag_to_owner(&part, tx, tag) } else { job.exchange_tag(&part, tx, tag) }
            })
        })
    }

    fn synchronize(&self, py: Python<'_>, view: &View) -> PyResult<()> {
        self.edit(py, view, |_, _| Ok(()), |job, tx, ()| job.synchronize(tx).map(drop))
    }

    fn distribute(&self, py: Python<'_>, view: &View, whole: &View) -> PyResult<()> {
        let check = |_: &partition::Job, _: &Mesh| whole.snapshot();
        self.edit(py, view, check, |job, tx, whole| job.distribute(tx, whole).map(drop))
    }

    fn migrate(
        &self,
        py: Python<'_>,
        view: &View,
        entities: &Entities,
        ranks: Input,
    ) -> PyResult<()> {
        let moves = |_: &partition::Job, _: &Mesh| {
            Ok(Vec::from_iter(
                entities.iter().zip(ranks.values::<u32>()?.iter().map(|&it| it as usize)),
            ))
        };
        self.edit(py, view, moves, |job, tx, moves| job.migrate(tx, &moves).map(drop))
    }

    fn rebalance(
        &self,
        py: Python<'_>,
        view: &View,
        entities: &Entities,
        weights: Input,
    ) -> PyResult<()> {
        let pairs = |_: &partition::Job, _: &Mesh| {
            Ok(Vec::from_iter(entities.iter().zip(weights.values::<u32>()?.iter().copied())))
        };
        self.edit(py, view, pairs, |job, tx, weights| job.rebalance(tx, &weights).map(drop))
    }

    /// The first of `count` new ids.
    fn new_ids(&self, py: Python<'_>, view: &View, of: &str, count: u64) -> PyResult<u64> {
        self.edit(
            py,
            view,
            |_, _| entity_type(of),
            |job, tx, of| Ok(job.new_ids(tx, of, count)?.start),
        )
    }

    fn new_ids_for(
        &self,
        py: Python<'_>,
        view: &View,
        of: &str,
        keys: Input,
        width: usize,
    ) -> PyResult<Array> {
        let check = |_: &partition::Job, _: &Mesh| Ok((entity_type(of)?, keys.values()?));
        self.edit(py, view, check, |job, tx, (of, keys)| {
            Ok(job.new_ids_for(tx, of, keys, width)?.into())
        })
    }
}

#[pymethods]
impl View {
    fn global_ids(&self, py: Python<'_>, entities: &Entities) -> PyResult<Array> {
        self.read(py, |mesh| {
            let mut ids = Vec::new();
            for &run in entities.runs() {
                let handles = Part::global_ids(mesh, &run.into())?.into_iter();
                ids.extend(
                    handles.filter_map(meshstore::Handle::from_bits).map(|it| it.index() as i64),
                );
            }
            Ok(ids.into())
        })
    }

    fn label(
        &self,
        py: Python<'_>,
        entities: &Entities,
        ids: Input,
        owned: Option<Input>,
    ) -> PyResult<()> {
        self.edit(py, |tx| {
            let owned = owned.as_ref().map(Input::values::<u8>).transpose()?;
            let owned = owned.map(|flags| Vec::from_iter(flags.iter().map(|&flag| flag != 0)));
            Part::label(tx, &entities.sorted()?, ids.values()?, owned.as_deref())
        })
    }

    fn distributed_names(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.read(py, |mesh| Ok(Distributed::list(mesh)?.into_iter().map(String::from).collect()))
    }

    fn distributed_ids(&self, py: Python<'_>, name: &str) -> PyResult<Array> {
        self.read(py, |mesh| self.array(mesh, |mesh| Distributed::ids(mesh, name)))
    }

    fn distributed_put(
        &self,
        py: Python<'_>,
        name: &str,
        ids: Input,
        row: (String, Vec<usize>),
        bytes: Input,
    ) -> PyResult<()> {
        self.edit(py, |tx| {
            Distributed::put_bytes(
                tx,
                name,
                ids.values()?,
                number_named(&row.0)?,
                &row.1,
                bytes.values()?,
            )
        })
    }
}
