//! What touches what.

use meshstore::adjacency::{self, Adjacency, Sense};
use meshstore::{Handle, Result};

use crate::arguments::{fill, handles, invalid};
use crate::list::List;
use crate::types::HandleBits;
use crate::{Status, View, guard};

fn dimension(number: i32) -> Result<u8> {
    let found = u8::try_from(number).ok().filter(|&dimension| dimension <= 3);
    found.ok_or_else(|| invalid(format!("a dimension is from 0 to 3, and {number} was given")))
}

/// Puts the answers for `entities` one after another in the list, and their starts in `offsets`.
unsafe fn ask_each(
    mesh: *const View,
    entities: *const HandleBits,
    count: usize,
    offsets: *mut usize,
    out_list: *mut List,
    query: impl Fn(&Adjacency<'_>, Handle) -> Result<Vec<Handle>>,
) -> Result<()> {
    let (list, adjacency) = (List::out(out_list)?, Adjacency::open(View::read(mesh)?)?);
    let entities: Vec<_> = handles("entities", entities, count)?;
    list.fill_each(offsets, &entities, |&entity| query(&adjacency, entity))
}

/// Stores the adjacency, or what edits have changed of it. Queries are right without it, but until
/// it is first stored each one makes a pass over the connectivity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_adjacency_update(tx: *mut View) -> Status {
    guard(|| Adjacency::update(View::edit(tx)?))
}

/// The vertices (0), edges (1), faces (2) or solids (3) that are adjacent to each of `entities`.
/// Those of entity `i` are in the list from `offsets[i]` up to `offsets[i + 1]`, so `offsets` needs
/// room for `count + 1`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_adjacent(
    mesh: *const View,
    entities: *const HandleBits,
    count: usize,
    dimension: i32,
    offsets: *mut usize,
    out_list: *mut List,
) -> Status {
    guard(|| {
        ask_each(mesh, entities, count, offsets, out_list, |adjacency, entity| {
            adjacency.adjacent(entity, self::dimension(dimension)?)
        })
    })
}

/// As `meshstore_adjacent`, for the other entities of each one's own dimension that share with it
/// something of the dimension `across`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_neighbours(
    mesh: *const View,
    entities: *const HandleBits,
    count: usize,
    across: i32,
    offsets: *mut usize,
    out_list: *mut List,
) -> Status {
    guard(|| {
        ask_each(mesh, entities, count, offsets, out_list, |adjacency, entity| {
            adjacency.neighbours(entity, dimension(across)?)
        })
    })
}

/// Makes an entity of each side that just one of `elements` has, facing outward, and lists these.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_create_skin(
    tx: *mut View,
    elements: *const HandleBits,
    count: usize,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let (list, elements) = (List::out(out_list)?, handles("elements", elements, count)?);
        adjacency::create_skin(View::edit(tx)?, &elements).map(|skin| list.fill(skin.iter()))
    })
}

/// Makes an entity of each edge (1) or face (2) of `elements` that has none, and lists them all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_create_sides(
    tx: *mut View,
    elements: *const HandleBits,
    count: usize,
    dimension: i32,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let (list, elements) = (List::out(out_list)?, handles("elements", elements, count)?);
        adjacency::create_sides(View::edit(tx)?, &elements, self::dimension(dimension)?)
            .map(|sides| list.fill(sides.iter()))
    })
}

/// An edge or a face of an element, and how it lies on that.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct SideInfo {
    /// The edge or face, or 0 if the side has collapsed.
    pub entity: HandleBits,
    /// 1 if it runs as the element's own side does, and -1 if it runs the other way.
    pub sense: i32,
    /// Which corner of the element's side is its first, counted from 0.
    pub offset: i32,
}

/// The edges (1) or faces (2) of each element in turn, `length` in all, for values that lie on them.
/// They must be entities: see `meshstore_create_sides`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_sides(
    mesh: *const View,
    elements: *const HandleBits,
    count: usize,
    dimension: i32,
    sides: *mut SideInfo,
    length: usize,
) -> Status {
    guard(|| {
        let (adjacency, mut all) = (Adjacency::open(View::read(mesh)?)?, Vec::new());
        for element in handles::<Vec<_>>("elements", elements, count)? {
            all.extend(adjacency.sides(element, self::dimension(dimension)?)?.iter().map(|side| {
                SideInfo {
                    entity: side.map_or(0, |(entity, _)| entity.to_bits()),
                    sense: side.map_or(0, |it| if it.1.sense == Sense::Forward { 1 } else { -1 }),
                    offset: side.map_or(0, |it| it.1.offset as i32),
                }
            }));
        }
        fill("sides", sides, length, &all)
    })
}
