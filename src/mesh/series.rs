//! One field or array through the checkpoints of a run.
//!
//! A series holds no values and keeps no state open: each read visits just the checkpoints and the
//! blocks that it needs. Entities are matched by handle, and an array's entries by their indices.

use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::{ArrayInfo, Mesh, NumberType, Snapshot, TagInfo, Value};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType::Vertex, Range};
use crate::storage::{Catalog, Checkpoint, zeroed};
use crate::threads;

/// So many checkpoints are described at once, which bounds the memory for their entities.
const BATCH: usize = 128;
/// A read of at most so many runs and bytes from each checkpoint only peeks at it.
const PEEK: (usize, usize) = (4, 8192);

/// What a [`Series`] follows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The field of this name.
    Field(String),
    /// The array of this name.
    Array(String),
    /// The three coordinates of vertices.
    Positions,
}

impl std::fmt::Display for Quantity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Field(name) => write!(f, "field {name:?}"),
            Self::Array(name) => write!(f, "array {name:?}"),
            Self::Positions => f.write_str("positions"),
        }
    }
}

impl Quantity {
    /// Its type and shape in a state, and the entities that can have a value, if the state has it.
    fn describe(&self, mesh: &Mesh) -> Result<Option<(ArrayInfo, Range)>> {
        let name = match self {
            Self::Field(name) => name,
            Self::Array(name) => return Ok(mesh.arrays().find(name)?.zip(Some(Range::new()))),
            Self::Positions => {
                return Ok(Some((ArrayInfo::new(NumberType::F64, &[3])?, mesh.entities(Vertex)?)));
            }
        };
        let Some(tag) = mesh.find_tag(name, false)? else { return Ok(None) };
        let (true, Some(number_type), Some(count)) =
            (tag.is_field(), tag.number_type(), tag.components())
        else {
            let cause = format!("tag {name:?} is {}, which makes no series", tag.schema);
            let error = Error::new(ErrorKind::TypeMismatch, cause);
            return Err(match mesh.tags().ragged_parts(tag)?.values().next() {
                Some(part) => {
                    error.with_remedy(format!("follow a part, such as {:?}", part.name()))
                }
                None => error.with_remedy("a series follows a field or an array"),
            });
        };
        let flat = [count];
        let shape = tag.shape().unwrap_or(if count == 1 { &[] } else { &flat });
        let types = mesh.tags().entity_types(tag)?;
        let entities = mesh.entities_where(|block| types.contains(&block.entity_type()))?;
        Ok(Some((ArrayInfo::new(number_type, shape)?, entities)))
    }

    /// Whether values of both descriptions fit one series. An array may gain and lose rows.
    fn allows(&self, a: &ArrayInfo, b: &ArrayInfo) -> bool {
        let fixed = usize::from(matches!(self, Self::Array(_)));
        a.number_type() == b.number_type() && a.shape().get(fixed..) == b.shape().get(fixed..)
    }
}

/// A field or an array at each of some checkpoints. It keeps its snapshot, and so those, alive.
///
/// Values come as components, as those of tags do. Where a checkpoint lacks the entity, its value or
/// the array's row, floats are NaN and integers zero.
///
/// ```
/// use meshstore::{Checkpoint, Quantity, TagSpec};
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("run.mstore"))?;
/// let mut tx = store.transaction()?;
/// let node = tx.add_vertex([0.0; 3])?;
/// let heat = tx.tags_mut().create("T", TagSpec::<f64>::dense(1))?;
/// for (name, time) in [("early", 0.5), ("late", 2.0)] {
///     tx.tags_mut().set(heat, node, &[10.0 * time])?;
///     tx.checkpoints_mut().create(Checkpoint::new(name).with_time(time))?;
///     tx.commit()?;
///     tx = store.transaction()?;
/// }
///
/// let series = store.snapshot()?.series(Quantity::Field("T".into()))?;
/// assert_eq!(series.checkpoints()[1].time(), Some(2.0));
/// assert_eq!(series.gather::<f64>(&[0, 1], &node.into())?, [5.0, 20.0]);
/// # Ok::<(), meshstore::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Series {
    listing: Snapshot,
    quantity: Quantity,
    checkpoints: Vec<Checkpoint>,
    info: ArrayInfo,
    entities: Range,
}

impl Snapshot {
    /// A quantity at each checkpoint that has it, of the [lineage](super::Checkpoints::lineage) of
    /// this state. So steps that a restore has undone are left out.
    pub fn series(&self, quantity: Quantity) -> Result<Series> {
        Series::new(self, quantity, self.checkpoints().lineage()?, false)
    }

    /// A quantity at just these checkpoints, in this order. At least one must have it.
    pub fn series_over<S: AsRef<str>>(&self, quantity: Quantity, names: &[S]) -> Result<Series> {
        let checkpoints = names.iter().map(|name| self.checkpoints().get(name.as_ref()));
        Series::new(self, quantity, checkpoints.collect::<Result<_>>()?, true)
    }

    fn visit<R>(
        &self,
        at: &Checkpoint,
        peek: bool,
        read: impl FnOnce(&Mesh) -> Result<R>,
    ) -> Result<R> {
        let open = |state: Catalog| Mesh::load(if peek { state.peeking() } else { state });
        let found = self.catalog.state_of(at).and_then(open).and_then(|state| read(&state));
        found.map_err(|error| error.within(format_args!("checkpoint {:?}", at.name())))
    }
}

impl Series {
    fn new(
        listing: &Snapshot,
        quantity: Quantity,
        candidates: Vec<Checkpoint>,
        with_gaps: bool,
    ) -> Result<Self> {
        let (mut checkpoints, mut entities) = (Vec::new(), Range::new());
        let mut largest = None::<ArrayInfo>;
        let describe = |at: &Checkpoint| listing.visit(at, true, |mesh| quantity.describe(mesh));
        let described = candidates
            .chunks(BATCH)
            .flat_map(|batch| threads::run(|| batch.par_iter().map(describe).collect::<Vec<_>>()));
        for (checkpoint, found) in candidates.iter().zip(described) {
            if let Some((info, own)) = found? {
                if let Some(before) = largest.as_ref().filter(|it| !quantity.allows(it, &info)) {
                    let name = checkpoint.name();
                    let cause =
                        format!("{quantity} is {before}, but {info} at checkpoint {name:?}");
                    return Err(Error::new(ErrorKind::TypeMismatch, cause)
                        .with_remedy("choose the checkpoints on one side of the change"));
                }
                largest = largest.filter(|before| before.shape() >= info.shape()).or(Some(info));
                entities = &entities | &own;
            } else if !with_gaps {
                continue;
            }
            checkpoints.push(checkpoint.clone());
        }
        match largest {
            Some(info) => {
                Ok(Self { listing: listing.clone(), quantity, checkpoints, info, entities })
            }
            None => Err(in_no_checkpoint(listing, &quantity)),
        }
    }

    /// The checkpoints, which have the times and steps.
    pub fn checkpoints(&self) -> &[Checkpoint] {
        &self.checkpoints
    }

    /// The type and shape of a field's value on one entity, or of an array when it had most rows.
    pub fn info(&self) -> &ArrayInfo {
        &self.info
    }

    /// All entities, at any of the checkpoints, of the types on which a field had values there.
    pub fn entities(&self) -> &Range {
        &self.entities
    }

    /// For each of the checkpoints at `positions`, the values of a field on entities in handle order.
    pub fn gather<T: Value>(&self, positions: &[usize], entities: &Range) -> Result<Vec<T>> {
        let size =
            (entities.runs().len(), (entities.len() as usize).saturating_mul(self.info.bytes()));
        match &self.quantity {
            Quantity::Array(_) => Err(self.misuse("has no entities; read its entries")),
            Quantity::Field(name) => self.read(positions, size, |mesh, to| {
                let Some(tag) = mesh.find_tag(name, false)? else { return Ok(()) };
                let gather = |some: &Range, to: &mut [u8]| mesh.gather_bytes(tag, some, to, true);
                // Finding out which have a value can take a pass over the tag, so first assume all.
                match mesh.expect_all(entities).and_then(|()| gather(entities, to)) {
                    Err(error) if error.kind() == ErrorKind::NotFound => {
                        fill_present(entities, &carriers(mesh, tag, entities)?, to, gather)
                    }
                    outcome => outcome,
                }
            }),
            Quantity::Positions => self.read(positions, size, |mesh, to| {
                fill_present(entities, &(entities & &mesh.entities(Vertex)?), to, |run, to| {
                    mesh.gather_positions(run).map(|xyz| to.copy_from_slice(xyz.as_bytes()))
                })
            }),
        }
    }

    /// For each of the checkpoints at `positions`, these ranges of an array's entries, in turn.
    pub fn entries<T: Value>(
        &self,
        positions: &[usize],
        ranges: &[std::ops::Range<usize>],
    ) -> Result<Vec<T>> {
        let Quantity::Array(name) = &self.quantity else {
            return Err(self.misuse("has no entries; gather it by entity"));
        };
        let size = self.info.number_type().size();
        let each = ranges.iter().try_fold(0, |sum: usize, range| {
            self.info.bytes_of(range.clone()).map(|bytes| sum.saturating_add(bytes.len()))
        });
        let each = each.map_err(|error| error.within(&self.quantity))?;
        self.read(positions, (ranges.len(), each), |mesh, mut to| {
            let held = mesh.arrays().find(name)?.map_or(0, |info| info.entries());
            for range in ranges {
                let to = to.split_off_mut(..range.len() * size).unwrap_or_default();
                if range.start < held {
                    let bytes = mesh.arrays().bytes(name, range.start..range.end.min(held))?;
                    to[..bytes.len()].copy_from_slice(bytes);
                }
            }
            Ok(())
        })
    }

    fn misuse(&self, rule: &str) -> Error {
        Error::new(ErrorKind::TypeMismatch, format!("the series of {} {rule}", self.quantity))
    }

    /// Has `fill` write what each checkpoint has of some runs and bytes, which start as missing values.
    fn read<T: Value>(
        &self,
        positions: &[usize],
        (runs, each): (usize, usize),
        fill: impl Fn(&Mesh, &mut [u8]) -> Result<()> + Sync,
    ) -> Result<Vec<T>> {
        let number_type = self.info.number_type();
        if number_type.components().0 != T::TYPE {
            return Err(self.misuse(&format!("holds {number_type}, not {}", T::TYPE)));
        }
        let count = self.checkpoints.len();
        if let Some(position) = positions.iter().find(|&&position| position >= count) {
            return Err(Error::invalid(format!("{count} checkpoints have no position {position}")));
        }
        let mut values = zeroed::<T>(positions.len().saturating_mul(each / size_of::<T>()))?;
        let peek = runs <= PEEK.0 && each <= PEEK.1;
        threads::run(|| {
            let rows = values.par_chunks_mut((each / size_of::<T>()).max(1));
            rows.zip(positions).try_for_each(|(to, &position)| {
                to.fill(missing(number_type));
                self.listing
                    .visit(&self.checkpoints[position], peek, |it| fill(it, to.as_mut_bytes()))
            })
        })?;
        Ok(values)
    }
}

/// The component that stands for no value.
fn missing<T: Value>(number_type: NumberType) -> T {
    let bits: u64 = match number_type {
        NumberType::F16 => 0x7e00,
        NumberType::F32 | NumberType::ComplexF32 => f32::NAN.to_bits().into(),
        NumberType::F64 | NumberType::ComplexF64 => f64::NAN.to_bits(),
        _ => 0,
    };
    T::read_from_prefix(bits.as_bytes()).map_or(T::new_zeroed(), |(value, _)| value)
}

/// Those of `entities` that have a value in this state, their own or the default.
fn carriers(mesh: &Mesh, tag: &TagInfo, entities: &Range) -> Result<Range> {
    Ok(match tag.schema.default() {
        Some(_) => entities & &mesh.entities_where(|_| true)?,
        None => entities & &mesh.tags().tagged(tag.raw())?,
    })
}

/// Has `gather` fill the rows, among those in `to` for all of `entities`, of each run of `present`.
fn fill_present(
    entities: &Range,
    present: &Range,
    mut to: &mut [u8],
    gather: impl Fn(&Range, &mut [u8]) -> Result<()>,
) -> Result<()> {
    let stride = to.len() / entities.len().max(1) as usize;
    entities.runs().iter().try_for_each(|&wanted| {
        let to = to.split_off_mut(..wanted.len() as usize * stride).unwrap_or_default();
        present.within(wanted).try_for_each(|run| {
            let start = (run.first().index() - wanted.first().index()) as usize;
            gather(&run.into(), &mut to[start * stride..][..run.len() as usize * stride])
        })
    })
}

fn in_no_checkpoint(newest: &Mesh, quantity: &Quantity) -> Error {
    let unknown = match quantity {
        Quantity::Field(name) => newest.tags().info(name).err(),
        Quantity::Array(name) => newest.arrays().info(name).err(),
        Quantity::Positions => None,
    };
    unknown.unwrap_or_else(|| {
        Error::new(ErrorKind::NotFound, format!("no checkpoint of the series has the {quantity}"))
            .with_remedy("a series is made of checkpoints, so create one at each step to keep")
    })
}
