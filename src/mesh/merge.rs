//! Merging entities: one takes the other's place everywhere, and the other is deleted.

use foldhash::HashMap;
use zerocopy::IntoBytes;

use super::{Mesh, SetKind, Storage, TagInfo, Transaction, ValueType};
use crate::error::{Error, Result};
use crate::handle::EntityType::{self, Link, Polyhedron, Set, Vertex};
use crate::handle::{Handle, Range, Reference, Run};
use crate::sequence::Lattice;
use crate::storage::cast;

struct Merges<'a> {
    pairs: &'a [(Handle, Handle)],
    gone: Range,
    kept_for: HashMap<Handle, Handle>,
}

impl<'a> Merges<'a> {
    fn checked(mesh: &Mesh, pairs: &'a [(Handle, Handle)]) -> Result<Self> {
        let mut kept_for = HashMap::default();
        for &(kept, gone) in pairs {
            let [of_kept, of_gone] = [mesh.locate(kept)?.0, mesh.locate(gone)?.0];
            let fault = if kept.entity_type() != gone.entity_type() {
                "they are of different types"
            } else if kept.entity_type() == Link && of_kept.layout() != of_gone.layout() {
                "they are in different collections"
            } else if kept_for.insert(gone, kept).is_some_and(|other| other != kept) {
                "it is merged into another as well"
            } else {
                continue;
            };
            return Err(refusal(kept, gone, fault));
        }
        if let Some(&(kept, gone)) = pairs.iter().find(|(kept, _)| kept_for.contains_key(kept)) {
            return Err(refusal(kept, gone, "the same call merges that one away"));
        }
        Ok(Self { pairs, gone: pairs.iter().map(|&(_, gone)| gone).collect(), kept_for })
    }

    fn follow(&self, entity: Handle) -> Handle {
        self.kept_for.get(&entity).copied().unwrap_or(entity)
    }

    /// The elements that stay and list something that goes.
    fn users(&self, mesh: &Mesh) -> Result<Range> {
        let (vertices, faces) = (self.gone.of_type(Vertex), self.gone.of_dimension(2));
        let mut users = Range::new();
        for block in mesh.element_blocks() {
            let (parts, base) = match block.entity_type() {
                Polyhedron => (&faces, 0),
                _ => (&vertices, Handle::vertex(0).to_bits()),
            };
            let within_box = |lattice: &Lattice| {
                let own = Handle::vertex(lattice.first_vertex);
                parts.within(Run::new(own, lattice.vertex_count())).next().is_some()
            };
            if parts.is_empty() || !block.data.lattice().is_none_or(within_box) {
                continue;
            }
            block.for_each_element(|element, nodes| {
                let mut listed =
                    nodes.iter().filter_map(|at| Handle::from_bits(at.wrapping_add(base)));
                match listed.find(|part| self.kept_for.contains_key(part)) {
                    Some(_) if self.kept_for.contains_key(&element) => {}
                    Some(gone) if block.is_implicit() => {
                        let fault =
                            "it belongs to a structured box, whose connectivity is implicit";
                        return Err(refusal(self.follow(gone), gone, fault));
                    }
                    Some(_) => users.insert(element),
                    None => {}
                }
                Ok(())
            })?;
        }
        Ok(users)
    }

    fn join_sets(&self, tx: &mut Transaction) -> Result<()> {
        for &(kept, gone) in self.pairs.iter().filter(|(kept, _)| kept.entity_type() == Set) {
            tx.sets_mut().unite(kept, gone)?;
            tx.sets_mut().clear(gone)?;
            let children = tx.sets().children(gone, 1)?.into_iter().map(|child| (kept, child));
            let parents = tx.sets().parents(gone, 1)?.into_iter().map(|parent| (parent, kept));
            for (parent, child) in children.chain(parents) {
                let (parent, child) = (self.follow(parent), self.follow(child));
                if parent != child {
                    tx.sets_mut().add_child(parent, child)?;
                }
            }
            if let (None, Some(name)) = (tx.sets().name(kept)?, tx.sets().name(gone)?) {
                let name = name.to_owned();
                tx.sets_mut().set_name(gone, None)?;
                tx.sets_mut().set_name(kept, Some(&name))?;
            }
        }
        Ok(())
    }

    fn replace_members(&self, tx: &mut Transaction) -> Result<()> {
        for set in tx.entities(Set)?.iter() {
            let members = tx.sets().members(set)?;
            let gone = members.runs().iter().flat_map(|&run| self.gone.within(run));
            let kept: Range = gone.flat_map(|run| run.iter()).map(|at| self.follow(at)).collect();
            if kept.is_empty() {
                continue;
            }
            if tx.sets().kind(set)? == SetKind::Unique {
                tx.sets_mut().add(set, &kept)?;
            } else {
                let mut members = tx.sets().members_in_order(set)?;
                members.iter_mut().for_each(|member| *member = self.follow(*member));
                tx.sets_mut().clear(set)?;
                tx.sets_mut().add_in_order(set, &members)?;
            }
        }
        Ok(())
    }

    fn inherit_ids(&self, tx: &mut Transaction) -> Result<()> {
        let mut inherited = std::collections::BTreeMap::new();
        for &(kept, gone) in self.pairs {
            if let (None, Some(id)) = (tx.ids().get(kept)?, tx.ids().get(gone)?) {
                inherited.entry(kept).or_insert(id);
            }
        }
        let ids = Vec::from_iter(inherited.values().copied());
        tx.ids_mut().scatter(&inherited.into_keys().collect(), &ids)
    }

    fn inherit_values(&self, tx: &mut Transaction, info: &TagInfo) -> Result<()> {
        // Upper layers keep their lists of related entities in such tags, and both lists must last.
        let is_list = info.schema.hidden
            && info.value_type() == ValueType::Reference
            && info.components().is_none();
        let tagged_types: Vec<EntityType> = tx.tags().entity_types(info)?;
        for &(kept, gone) in self.pairs {
            if !tagged_types.contains(&gone.entity_type()) {
                continue;
            }
            let value = match (tx.own_value(info, kept)?, tx.own_value(info, gone)?) {
                (None, Some(value)) => value.to_vec(),
                (Some(own), Some(value)) if is_list => [own, value].concat(),
                _ => continue,
            };
            tx.tags_mut().set(info.raw(), kept, &value)?;
        }
        Ok(())
    }

    /// For the values of a handle tag that do not lie in the arrays of blocks.
    fn redirect_values(&self, tx: &mut Transaction, info: &TagInfo) -> Result<()> {
        let redirected = |value: Option<&[u8]>| {
            let old: &[Reference] = cast(value.unwrap_or_default())?;
            let new = old.iter().map(|old| old.get().map(|target| self.follow(target)).into());
            Ok::<_, Error>(Some(Vec::<Reference>::from_iter(new)).filter(|new| new != old))
        };
        if let Some(value) = redirected(tx.own_mesh_value(info)?)? {
            tx.tags_mut().set_mesh_value(info.raw(), value.as_bytes())?;
        }
        if info.storage() == Storage::Dense && info.components().is_some() {
            return Ok(());
        }
        for holder in tx.tags().tagged(info.raw())?.iter() {
            if let Some(value) = redirected(tx.own_value(info, holder)?)? {
                tx.tags_mut().set(info.raw(), holder, value.as_bytes())?;
            }
        }
        Ok(())
    }
}

fn refusal(kept: Handle, gone: Handle, fault: &str) -> Error {
    Error::invalid(format!("{gone} cannot be merged into {kept}: {fault}")).about(gone)
}

impl Mesh {
    /// Pairs of a vertex to keep and one within `tolerance` of it, for [`Transaction::merge`].
    ///
    /// Vertices are taken in handle order, those of structured boxes first. Each is paired with the
    /// first kept one in reach, or else is kept, so none moves by more than the tolerance.
    pub fn coincident_vertices(
        &self,
        vertices: &Range,
        tolerance: f64,
    ) -> Result<Vec<(Handle, Handle)>> {
        if !(0.0..f64::MAX / 8.0).contains(&tolerance) {
            let cause = format!("a tolerance is a finite distance, and {tolerance} is none");
            return Err(Error::invalid(cause));
        }
        let of_boxes: Range = self.boxes().iter().map(|grid| grid.vertices()).collect();
        // Bins much wider than the tolerance mean that most vertices have one bin to look in.
        let width = (8.0 * tolerance).max(1e-100);
        let bin = |along: f64| ((along / width + 0.5).floor() + 0.0).to_bits();
        let mut last_in_bin: HashMap<[u64; 3], usize> = HashMap::default();
        let mut kept: Vec<(Handle, [f64; 3], Option<usize>)> = Vec::new();
        let mut pairs = Vec::new();
        for vertices in [vertices & &of_boxes, vertices - &of_boxes] {
            let placed = vertices.iter().zip(self.gather_positions(&vertices)?);
            for (vertex, at) in placed.filter(|(_, at)| at.iter().all(|along| along.is_finite())) {
                let ends = at.map(|along| [bin(along - tolerance), bin(along + tolerance)]);
                let upper = |corner: usize, axis: usize| corner >> axis & 1;
                let is_new = |&corner: &usize| {
                    (0..3).all(|axis| upper(corner, axis) == 0 || ends[axis][0] != ends[axis][1])
                };
                let near = (0..8).filter(is_new).flat_map(|corner| {
                    let last =
                        last_in_bin.get(&[0, 1, 2].map(|axis| ends[axis][upper(corner, axis)]));
                    std::iter::successors(last.copied(), |&other| kept[other].2)
                });
                let in_reach = |&other: &usize| {
                    let [x, y, z] = crate::topology::measure::sub(at, kept[other].1);
                    x.hypot(y).hypot(z) <= tolerance
                };
                match near.filter(in_reach).min() {
                    Some(other) => pairs.push((kept[other].0, vertex)),
                    None => kept.push((vertex, at, last_in_bin.insert(at.map(bin), kept.len()))),
                }
            }
        }
        Ok(pairs)
    }
}

impl Transaction {
    /// For each pair `(kept, gone)` of one type, puts `kept` wherever `gone` was and deletes `gone`.
    ///
    /// Elements, polyhedra, sets, links and tags of handles all follow. `kept` keeps its own id, tag
    /// values and name, and takes those of `gone` that it lacks. A set also takes the members,
    /// parents and children. Elements that come to repeat a vertex, or each other, stay.
    ///
    /// Fails, changing nothing, if an entity both stays and goes, or if a vertex that goes is used by
    /// a structured box. Each call passes over the whole mesh, so merge many pairs in one.
    pub fn merge(&mut self, pairs: &[(Handle, Handle)]) -> Result<()> {
        if pairs.is_empty() {
            return Ok(());
        }
        let merges = Merges::checked(self, pairs)?;
        let users = merges.users(self)?;
        self.compose(|tx| {
            for element in users.iter() {
                let nodes = tx.nodes(element)?.into_iter().map(|node| merges.follow(node));
                tx.set_nodes(element, &Vec::from_iter(nodes))?;
            }
            merges.join_sets(tx)?;
            merges.replace_members(tx)?;
            merges.inherit_ids(tx)?;
            for info in tx.all_tags()? {
                merges.inherit_values(tx, &info)?;
                if info.value_type() == ValueType::Reference {
                    merges.redirect_values(tx, &info)?;
                }
            }
            tx.apply(|mesh| mesh.redirect_arrays(&merges.gone, |old| merges.follow(old).into()))?;
            tx.delete(&merges.gone)
        })
    }

    /// Merges those of `vertices` that [coincide](Mesh::coincident_vertices), and says how many went.
    ///
    /// ```
    /// use meshstore::EntityType::Edge;
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let store = meshstore::Store::create(folder.path().join("line.mstore"))?;
    /// let mut tx = store.transaction()?;
    /// let vertices = tx.add_vertices([&[0., 1., 1.000_000_1, 2.], &[0.; 4], &[0.; 4]])?;
    /// tx.add_elements(Edge, 2, &[0_u32, 1, 2, 3])?;
    /// assert_eq!(tx.merge_vertices(&vertices.into(), 1e-6)?, 1);
    /// assert_eq!(tx.connectivity::<u32>(Edge)?, [0, 1, 1, 3]);
    /// # Ok::<(), meshstore::Error>(())
    /// ```
    pub fn merge_vertices(&mut self, vertices: &Range, tolerance: f64) -> Result<u64> {
        let pairs = self.coincident_vertices(vertices, tolerance)?;
        self.merge(&pairs).map(|()| pairs.len() as u64)
    }
}
