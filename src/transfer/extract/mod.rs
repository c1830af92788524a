//! Making a smaller store from a part of a run.
//!
//! The states are taken oldest first. A region of each is copied to a scratch store, and the new
//! store then takes over, key by key, what differs from the state before. So it shares between its
//! checkpoints whatever did not change, however the source came by it.

mod mirror;
mod region;

use std::collections::HashSet;
use std::path::Path;

use self::mirror::Mirror;
use self::region::Region;
use super::{HandleMap, Transfer, build_indexes};
use crate::error::{Doing, Error, Result};
use crate::handle::{EntityType, Range};
use crate::mesh::{
    Mesh, OpenOptions, Owner, Selection, Snapshot, Storage, Store, TagInfo, Transaction,
};
use crate::model;
use crate::storage::{Checkpoint, Temporary, same_file};

/// Choices for [`extract`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExtractOptions {
    region: Region,
    selection: Selection,
    stores: OpenOptions,
}

impl ExtractOptions {
    /// The whole mesh, with all its fields and checkpoints.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes only the members of a group. Checkpoints from before it was made get the members that
    /// it has in the newest commit, if those are still the same cells.
    #[must_use]
    pub fn group<'a>(mut self, name: impl Into<Option<&'a str>>) -> Self {
        self.region.group = name.into().map(str::to_owned);
        self
    }

    /// Takes only the cells whose centres are in a box, given by its low and high corners, and the
    /// vertices there that no cell uses. In a moving mesh these differ from state to state.
    #[must_use]
    pub fn within(mut self, corners: impl Into<Option<[[f64; 3]; 2]>>) -> Self {
        self.region.corners = corners.into();
        self
    }

    /// Takes only some fields and arrays, and some checkpoints.
    #[must_use]
    pub fn select(mut self, selection: Selection) -> Self {
        self.selection = selection;
        self
    }

    /// Makes the new store with these options, which say whether it may overwrite a file.
    #[must_use]
    pub fn open_options(mut self, options: &OpenOptions) -> Self {
        self.stores = options.clone();
        self
    }
}

/// Makes the store `new` from a part of `store`, which may be being written.
///
/// Ids, sets, model parts and attributes are kept, and so is each checkpoint's name, step, time and
/// metadata. What does not change between checkpoints is stored once. The newest commit of `new` is
/// that of `store`, or else the last of a slice of the checkpoints.
///
/// A group or a box comes with the vertices and the lesser elements that bound its cells, and with
/// the links among them. They keep their order, but get new handles.
///
/// ```
/// use meshstore::{EntityType::Hex, ExtractOptions, Store};
/// # let folder = tempfile::tempdir().unwrap();
/// # let [run, half] = ["run.mstore", "half.mstore"].map(|name| folder.path().join(name));
/// let store = Store::create(run)?;
/// let mut tx = store.transaction()?;
/// meshstore::generate::hex_box(&mut tx, [4, 4, 4])?;
/// tx.commit()?;
///
/// meshstore::extract(&store, &half, &ExtractOptions::new().within([[0.; 3], [0.5, 1., 1.]]))?;
/// assert_eq!(Store::open(half)?.snapshot()?.count(Hex), 32);
/// # Ok::<(), meshstore::Error>(())
/// ```
pub fn extract(store: &Store, new: impl AsRef<Path>, options: &ExtractOptions) -> Result<()> {
    let (new, ExtractOptions { region, selection, stores }) = (new.as_ref(), options);
    if same_file(new, store.path()) {
        return Err(Error::invalid("the extract would replace the store").in_file(new));
    }
    let (head, in_source) = (store.snapshot()?, |error: Error| error.in_file(store.path()));
    let checkpoints = selection.checkpoints_of(&head).map_err(in_source)?;
    if !stores.allow_lossy {
        crate::archive::expect_exact(&checkpoints, &head.catalog).map_err(in_source)?;
    }
    let mut states = Vec::from_iter(checkpoints.chunk_by(|a, b| a.commit_id() == b.commit_id()));
    let ends_at_head = checkpoints.last().is_some_and(|last| last.commit_id() == head.commit_id());
    if selection.slice.is_none() && !ends_at_head {
        states.push(&[]);
    }
    let open =
        |names: &[Checkpoint]| names.first().map_or(Ok(head.clone()), |it| head.at(it.name()));
    selection.expect_fields(states.iter().rev().map(|names| open(names))).map_err(in_source)?;

    stores.build(new, |target| {
        let scratch = (!region.is_whole()).then(|| Scratch::beside(new)).transpose()?;
        let mut run = Run { options, head: &head, scratch, mirror: Mirror::default(), last: None };
        for &names in &states {
            let mut tx = target.transaction()?;
            let taken = open(names).and_then(|state| run.take(state, &mut tx));
            taken.map_err(|error| match names.first() {
                Some(it) => in_source(error.within(format_args!("checkpoint {:?}", it.name()))),
                None => in_source(error),
            })?;
            names.iter().try_for_each(|it| tx.checkpoints_mut().create(it.clone()))?;
            tx.commit()?;
        }
        match run.scratch {
            Some(Scratch { found_any: false, .. }) => Err(in_source(region.is_empty())),
            _ => Ok(()),
        }
    })
}

/// A store whose commit has the entities of the region, and no tags.
struct Scratch {
    store: Store,
    /// The entities that were copied, and what they became.
    copied: Option<(Range, HandleMap)>,
    found_any: bool,
    _folder: Temporary,
}

impl Scratch {
    fn beside(path: &Path) -> Result<Self> {
        Temporary::sweep(path);
        let folder = Temporary::folder(path);
        let folder = folder.doing("make a scratch folder").map_err(|error| error.in_file(path))?;
        let store = OpenOptions::new().lock_free(true).create(folder.path().join("scratch"))?;
        Ok(Self { store, copied: None, found_any: false, _folder: folder })
    }

    fn copy_entities(&mut self, state: &Mesh, entities: Range) -> Result<()> {
        let (mut tx, mut transfer) = (self.store.transaction()?, Transfer::new(state));
        tx.clear()?;
        transfer.entities(&mut tx, entities.iter())?;
        transfer.relations(&mut tx, &entities)?;
        build_indexes(state, &mut tx)?;
        self.found_any |= tx.count(EntityType::Vertex) > 0;
        self.copied = Some((entities, transfer.map));
        tx.commit()
    }

    /// The region with the values of some tags, under the ids that those have in `state`.
    fn with_tags(&mut self, state: &Mesh, ids: &HashSet<u64>) -> Result<Transaction> {
        let mut tx = self.store.transaction()?;
        let Some((entities, map)) = self.copied.take() else { return Ok(tx) };
        tx.edit_keys(|catalog| {
            for (key, owner) in state.keys_with_owners()? {
                if matches!(owner, Owner::Tag(id) if ids.contains(&id)) {
                    catalog.put(key, state.catalog.get(key)?.unwrap_or_default())?;
                }
            }
            Ok(())
        })?;
        let transfer = Transfer { source: state, map };
        transfer.tags(&mut tx, &entities, |info| ids.contains(&info.id))?;
        self.copied = Some((entities, transfer.map));
        Ok(tx)
    }
}

/// One extraction, between two states.
struct Run<'a> {
    options: &'a ExtractOptions,
    head: &'a Mesh,
    scratch: Option<Scratch>,
    mirror: Mirror,
    /// The state before, and the ids of the tags that were taken from it.
    last: Option<(Snapshot, HashSet<u64>)>,
}

impl Run<'_> {
    /// Makes the target what the next state's extract is.
    fn take(&mut self, state: Snapshot, tx: &mut Transaction) -> Result<()> {
        let ExtractOptions { region, selection, .. } = self.options;
        let (kept, changed) = (chosen_tags(&state, selection)?, self.changed(&state)?);
        let is_taken = |owner: Owner<'_>| match owner {
            Owner::Tag(id) | Owner::Values(id) => kept.contains(&id),
            Owner::Array(name) => takes_array(selection, name),
            _ => true,
        };
        // New entities give all values new places.
        let is_new = self.last.is_none() || (!region.is_whole() && changed.entities);
        let was_kept = |id| self.last.as_ref().is_some_and(|last| last.1.contains(id));
        let due = kept.iter().filter(|id| is_new || changed.tags.contains(id) || !was_kept(id));
        let due: HashSet<u64> = due.copied().collect();
        let is_settled = |owner: Owner<'_>| match owner {
            Owner::Entities => !is_new && !changed.entities,
            Owner::Values(id) => kept.contains(&id) && !due.contains(&id),
            Owner::Array(name) => self.last.is_some() && !changed.arrays.contains(name),
            other => other == Owner::File,
        };

        let mut of_region = None;
        if let Some(scratch) = &mut self.scratch {
            if is_new {
                scratch.copy_entities(&state, region.entities(&state, self.head)?)?;
            }
            of_region = Some(scratch.with_tags(&state, &due)?);
        }
        let mut keys = Vec::new();
        for (mesh, on_entities) in [(of_region.as_deref().unwrap_or(&state), true), (&state, false)]
        {
            for (key, owner) in mesh.keys_with_owners()? {
                let is_here = on_entities == matches!(owner, Owner::Entities | Owner::Values(_));
                if is_here && is_taken(owner) && !is_settled(owner) {
                    keys.push((key, &mesh.catalog));
                }
            }
        }
        self.mirror.assign(tx, &keys, |owner| !is_settled(owner))?;
        if selection.fields.is_some() {
            model::forget_undeclared(tx)?;
        }
        self.last = Some((state.clone(), kept));
        Ok(())
    }

    /// What differs from the state before, among all that was taken from it.
    fn changed(&self, state: &Mesh) -> Result<Changed> {
        let mut changed = Changed::default();
        let Some((last, kept)) = &self.last else { return Ok(changed) };
        let mut keys = [last.keys_with_owners()?, state.keys_with_owners()?].concat();
        keys.sort_by_key(|&(key, _)| key);
        keys.dedup();
        for (key, owner) in keys {
            let differs = || last.catalog.agrees_with(&state.catalog, key).map(|agrees| !agrees);
            match owner {
                Owner::Entities if !changed.entities => changed.entities = differs()?,
                Owner::Values(id) if kept.contains(&id) && !changed.tags.contains(&id) => {
                    changed.tags.extend(differs()?.then_some(id));
                }
                Owner::Array(name) if takes_array(&self.options.selection, name) && differs()? => {
                    changed.arrays.insert(name.into());
                }
                _ => {}
            }
        }
        Ok(changed)
    }
}

#[derive(Default)]
struct Changed {
    entities: bool,
    tags: HashSet<u64>,
    arrays: HashSet<Vec<u8>>,
}

fn takes_array(selection: &Selection, name: &[u8]) -> bool {
    selection.has_field(&String::from_utf8_lossy(name))
}

/// The ids of the chosen fields, of what belongs to them, and of the tags that are no fields: those
/// of the mesh as a whole, of sets and of properties.
fn chosen_tags(mesh: &Mesh, selection: &Selection) -> Result<HashSet<u64>> {
    let (all, variables) = (mesh.all_tags()?, model::variables(mesh)?);
    let is_chosen = |info: &TagInfo| {
        if info.schema.hidden {
            return Ok(model::variable_of(info.name()).is_none_or(|it| selection.has_field(it)));
        } else if selection.has_field(info.name()) {
            return Ok(true);
        }
        let types = mesh.tags().entity_types(info)?;
        let is_label = |on: &EntityType| matches!(on, EntityType::Set | EntityType::Property);
        let labels = !types.is_empty() && types.iter().all(is_label);
        let is_field = variables.contains_key(info.name()) || info.is_ragged();
        Ok::<_, Error>(!is_field && (labels || info.storage() == Storage::MeshWide))
    };
    let mut ids = HashSet::new();
    for info in &all {
        ids.extend(is_chosen(info)?.then_some(info.id));
    }
    Ok(ids)
}
