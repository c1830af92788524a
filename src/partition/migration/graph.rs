//! What refers to what, by global id, across the ranks.
//!
//! Each entity is *carried* by one rank, which has its data at hand: its owner so far, or whoever
//! has read it from a file. Other ranks may *mention* it, because something that they carry refers
//! to it. Notes on an entity go inward, to its carrier, or outward, to those that mention it.

use foldhash::HashMap;

use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle};
use crate::partition::labels::is_divided;
use crate::partition::parcel::Packer;
use crate::partition::ranks::{Claim, Mail, Ranks};

/// The position of an entity among those that this rank carries, and then those that it mentions.
pub(super) type Node = u32;

pub(super) struct Graph<'a> {
    pub ranks: &'a Ranks,
    ids: Vec<u64>,
    nodes: HashMap<u64, Node>,
    /// What each carried entity lists, from its offset on: vertices, faces, or targets of slots.
    offsets: Vec<usize>,
    listed: Vec<Node>,
    /// Sorted pairs of a carried element and a face or an edge that bounds it.
    sides: Vec<(Node, Node)>,
    /// Pairs of a carried entity and what one of its tags points at.
    pub pointers: Vec<(Node, Node)>,
    /// What every part must hold.
    pub everywhere: Vec<Node>,
    pub carriers: Vec<u32>,
    /// For some other ranks, the carried entities that they mention.
    mentioners: Vec<(usize, Vec<usize>)>,
}

impl<'a> Graph<'a> {
    pub fn new(ranks: &'a Ranks, packers: &[Packer], everywhere: &[u64]) -> Result<Self> {
        let (ids, nodes, listed, sides, pointers, carriers, mentioners) = Default::default();
        let (offsets, none) = (vec![0], Vec::new());
        let mut graph = Self {
            ranks,
            ids,
            nodes,
            offsets,
            listed,
            sides,
            pointers,
            everywhere: none,
            carriers,
            mentioners,
        };
        for packer in packers {
            for entity in packer.carried.iter() {
                let (id, next) = (packer.naming.id(entity)?, graph.ids.len());
                if graph.node(id)? != Some(next as Node) {
                    return Err(Error::damaged(format!("two parts own global id {id:#x}")));
                }
            }
        }
        for packer in packers {
            for (block, entities) in packer.blocks(&packer.carried) {
                let listed = packer.listed(&block, &entities)?;
                let width = listed.len() / entities.len() as usize;
                for row in 0..entities.len() as usize {
                    for &id in &listed[row * width..][..width] {
                        let node = graph.node(id)?;
                        graph.listed.extend(node);
                    }
                    graph.offsets.push(graph.listed.len());
                }
            }
            for (holder, target) in packer.pointers()? {
                let pair = graph.node(packer.naming.id(holder)?)?.zip(graph.node(target)?);
                graph.pointers.extend(pair);
            }
        }
        for &id in everywhere {
            let node = graph.node(id)?;
            graph.everywhere.extend(node);
        }
        graph.connect()?;
        graph.find_sides()?;
        Ok(graph)
    }

    /// The node of a vertex, element or link, which is added if it is new.
    fn node(&mut self, id: u64) -> Result<Option<Node>> {
        if !Handle::from_bits(id).is_some_and(|named| is_divided(named.entity_type())) {
            return Ok(None);
        }
        let too_many = |_| Error::limit("a rank can hold 2³² entities").with_remedy("use more");
        let next = Node::try_from(self.ids.len()).map_err(too_many)?;
        let node = *self.nodes.entry(id).or_insert(next);
        self.ids.extend((node == next).then_some(id));
        Ok(Some(node))
    }

    fn connect(&mut self) -> Result<()> {
        let claim = |at| if self.is_carried(at as Node) { Claim::Owner } else { Claim::Ghost };
        let found = self.ranks.owners(&self.ids, claim)?.into_iter().zip(&self.ids);
        let lost = |id| Error::damaged(format!("no part owns global id {id:#x}"));
        self.carriers =
            found.map(|(rank, id)| rank.ok_or_else(|| lost(id))).collect::<Result<_>>()?;
        self.mentioners = self.ranks.holders(&self.ids, &self.carriers)?;
        Ok(())
    }

    /// Finds which faces and edges bound which elements. Each goes to all that mention its first
    /// vertex, and bounds the elements of a higher dimension there that have its corners.
    fn find_sides(&mut self) -> Result<()> {
        let top = self.carried().filter_map(|node| self.dimension(node)).max().unwrap_or(0);
        let top = -self.ranks.least("dimensions", (), [-i64::from(top), 0])?[0] as u8;
        let mut notes = Vec::new();
        for side in
            self.carried().filter(|&it| self.dimension(it).is_some_and(|d| 0 < d && d < top))
        {
            let listed = self.listed(side);
            let corners = self.shape(side).corner_count().unwrap_or(listed.len());
            let corner = |at: usize| self.id(listed[at.min(corners - 1)]);
            notes.push((listed[0], [self.id(side), corner(1), corner(2), corner(3)]));
        }
        if !self.ranks.any(!notes.is_empty())? {
            return Ok(());
        }
        let mut at_vertex = HashMap::<Node, Vec<[u64; 4]>>::default();
        for (vertex, note) in self.inward(notes)? {
            at_vertex.entry(vertex).or_default().push(note);
        }
        for (vertex, note) in self.outward(|it| at_vertex.get(&it).cloned().unwrap_or_default())? {
            at_vertex.entry(vertex).or_default().push(note);
        }
        let mut found = Vec::new();
        for element in self.carried() {
            let listed = self.listed(element);
            let uses = |id: &u64| listed.iter().any(|&node| self.id(node) == *id);
            for [side, corners @ ..] in listed.iter().filter_map(|it| at_vertex.get(it)).flatten() {
                if shape_of(*side).dimension() < self.dimension(element) && corners.iter().all(uses)
                {
                    found.push((element, *side));
                }
            }
        }
        for (element, side) in found {
            let side = self.node(side)?;
            self.sides.extend(side.map(|side| (element, side)));
        }
        self.connect()
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn carried(&self) -> std::ops::Range<Node> {
        0..self.offsets.len() as Node - 1
    }

    pub fn is_carried(&self, node: Node) -> bool {
        self.carried().contains(&node)
    }

    pub fn id(&self, node: Node) -> u64 {
        self.ids[node as usize]
    }

    pub fn shape(&self, node: Node) -> EntityType {
        shape_of(self.id(node))
    }

    pub fn dimension(&self, node: Node) -> Option<u8> {
        self.shape(node).dimension()
    }

    pub fn listed(&self, node: Node) -> &[Node] {
        &self.listed[self.offsets[node as usize]..self.offsets[node as usize + 1]]
    }

    /// What a part that holds a carried entity must hold too.
    pub fn boundary(&self, node: Node) -> impl Iterator<Item = Node> {
        let sides = &self.sides[self.sides.partition_point(|pair| pair.0 < node)..];
        let sides = sides.iter().take_while(move |pair| pair.0 == node).map(|pair| pair.1);
        self.listed(node).iter().copied().chain(sides)
    }

    /// Takes notes on any entities to their carriers, and gives the notes on those carried here.
    pub fn inward<const N: usize>(
        &self,
        notes: impl IntoIterator<Item = (Node, [u64; N])>,
    ) -> Result<Vec<(Node, [u64; N])>> {
        let carrier = |(node, note)| (self.carriers[node as usize] as usize, node, note);
        self.send(notes.into_iter().map(carrier))
    }

    /// Gives the notes that their carriers have on the entities that are mentioned here.
    pub fn outward<const N: usize, I: IntoIterator<Item = [u64; N]>>(
        &self,
        notes: impl Fn(Node) -> I,
    ) -> Result<Vec<(Node, [u64; N])>> {
        let asked = self.mentioners.iter();
        let asked = asked.flat_map(|(rank, nodes)| nodes.iter().map(|&at| (*rank, at as Node)));
        self.send(asked.flat_map(|(to, it)| notes(it).into_iter().map(move |note| (to, it, note))))
    }

    fn send<const N: usize>(
        &self,
        notes: impl Iterator<Item = (usize, Node, [u64; N])>,
    ) -> Result<Vec<(Node, [u64; N])>> {
        let mut mail = Mail::new();
        for (rank, node, note) in notes {
            mail.entry(rank).or_default().extend([self.id(node)].into_iter().chain(note));
        }
        let mail = self.ranks.deliver(mail)?;
        let read = |words: &[u64]| Some((*self.nodes.get(&words[0])?, *words.last_chunk()?));
        Ok(mail.values().flat_map(|words| words.chunks_exact(N + 1)).filter_map(read).collect())
    }
}

/// The type of a global id that has been checked.
fn shape_of(id: u64) -> EntityType {
    Handle::from_bits(id).map_or(EntityType::Set, Handle::entity_type)
}
