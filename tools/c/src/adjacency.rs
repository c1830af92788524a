//! What touches what.

use meshstore::adjacency::{self, Adjacency};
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
    let (mut starts, mut all) = (vec![0], Vec::new());
    for entity in handles::<Vec<_>>("entities", entities, count)? {
        all.append(&mut query(&adjacency, entity)?);
        starts.push(all.len());
    }
    fill("offsets", offsets, count + 1, &starts).map(|()| list.fill(all))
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
