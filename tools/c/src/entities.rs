//! Vertices and elements in bulk.

use meshstore::{Range, Result, Transaction, VertexIndex};

use crate::arguments::{array, expect_length, fill, handles, invalid, out, run};
use crate::list::List;
use crate::types::{self, EntityCode, HandleBits};
use crate::{Status, View, guard};

/// Consecutive handles of one type and width, whose data lies in plain arrays. A mesh normally has
/// one block of vertices and one for each shape.
#[repr(C)]
pub struct Block {
    /// The handle of the first row.
    pub first: HandleBits,
    /// The number of rows. A deleted entity keeps its row until its handle is reused.
    pub rows: usize,
    /// The number of entities.
    pub count: usize,
    /// The nodes of each element, or the faces of each polyhedron.
    pub width: usize,
    /// Whether these are faces or edges that only bound other elements.
    pub is_side: bool,
    /// Whether the coordinates or connectivity follow from a structured box, and must be copied.
    pub is_implicit: bool,
    /// Zeros, for later versions to use.
    pub reserved: [u64; 4],
}

/// The number of entities of a type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_count(
    mesh: *const View,
    entity_type: EntityCode,
    out_count: *mut usize,
) -> Status {
    guard(|| {
        let count = View::read(mesh)?.count(types::entity_type(entity_type)?);
        out("out_count", out_count)?.write(count as usize);
        Ok(())
    })
}

/// All entities of a type, in handle order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_entities(
    mesh: *const View,
    entity_type: EntityCode,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let list = List::out(out_list)?;
        View::read(mesh)?
            .entities(types::entity_type(entity_type)?)
            .map(|all| list.fill(all.iter()))
    })
}

/// The number of blocks of a type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_block_count(
    mesh: *const View,
    entity_type: EntityCode,
    out_count: *mut usize,
) -> Status {
    guard(|| {
        let blocks = View::read(mesh)?.blocks(types::entity_type(entity_type)?);
        out("out_count", out_count)?.write(blocks.len());
        Ok(())
    })
}

/// A block of a type, counted from 0 in handle order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_block_at(
    mesh: *const View,
    entity_type: EntityCode,
    position: usize,
    out_block: *mut Block,
) -> Status {
    guard(|| {
        let entity_type = types::entity_type(entity_type)?;
        let mut blocks = View::read(mesh)?.blocks(entity_type);
        let count = blocks.len();
        let block = blocks.nth(position).ok_or_else(|| {
            invalid(format!("there are {count} {entity_type} blocks, so none at {position}"))
        })?;
        out("out_block", out_block)?.write(Block {
            first: block.handles().first().to_bits(),
            rows: block.handles().len() as usize,
            count: block.count() as usize,
            width: block.width(),
            is_side: block.is_side(),
            is_implicit: block.is_implicit(),
            reserved: [0; 4],
        });
        Ok(())
    })
}

unsafe fn axes<'a>([x, y, z]: [*const f64; 3], count: usize) -> Result<[&'a [f64]; 3]> {
    Ok([array("x", x, count)?, array("y", y, count)?, array("z", z, count)?])
}

/// Adds `count` vertices, which get consecutive handles from `*out_first` on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_add_vertices(
    tx: *mut View,
    x: *const f64,
    y: *const f64,
    z: *const f64,
    count: usize,
    out_first: *mut HandleBits,
) -> Status {
    guard(|| {
        let first = out("out_first", out_first)?;
        first.write(View::edit(tx)?.add_vertices(axes([x, y, z], count)?)?.first().to_bits());
        Ok(())
    })
}

unsafe fn add_elements<I: VertexIndex>(
    tx: &mut Transaction,
    shape: EntityCode,
    width: usize,
    indices: &[I],
    out_first: *mut HandleBits,
) -> Result<()> {
    let first = out("out_first", out_first)?;
    first.write(tx.add_elements(types::entity_type(shape)?, width, indices)?.first().to_bits());
    Ok(())
}

/// Adds elements of `width` nodes each, from `length` zero-based vertex indices in all. They get
/// consecutive handles from `*out_first` on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_add_elements(
    tx: *mut View,
    shape: EntityCode,
    width: usize,
    indices: *const u32,
    length: usize,
    out_first: *mut HandleBits,
) -> Status {
    guard(|| {
        add_elements(View::edit(tx)?, shape, width, array("indices", indices, length)?, out_first)
    })
}

/// As `meshstore_add_elements`, with 64-bit indices. Polyhedra list the handles of their faces.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_add_elements_64(
    tx: *mut View,
    shape: EntityCode,
    width: usize,
    indices: *const u64,
    length: usize,
    out_first: *mut HandleBits,
) -> Status {
    guard(|| {
        add_elements(View::edit(tx)?, shape, width, array("indices", indices, length)?, out_first)
    })
}

/// Deletes entities of any types, which leave every set and tag. Refuses a vertex that is in use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_delete(
    tx: *mut View,
    entities: *const HandleBits,
    count: usize,
) -> Status {
    guard(|| View::edit(tx)?.delete(&handles("entities", entities, count)?))
}

/// Points into the map at the x, y and z of `count` vertices of one block. The pointers are valid
/// until `snapshot` is released.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_coordinates(
    snapshot: *const View,
    first: HandleBits,
    count: usize,
    out_x: *mut *const f64,
    out_y: *mut *const f64,
    out_z: *mut *const f64,
) -> Status {
    guard(|| {
        let axes = View::pinned(snapshot)?.coordinates_of(run(first, count)?)?;
        let places = [("out_x", out_x), ("out_y", out_y), ("out_z", out_z)];
        for ((name, place), axis) in places.into_iter().zip(axes) {
            out(name, place)?.write(axis.as_ptr());
        }
        Ok(())
    })
}

/// Copies the positions of `count` consecutive vertices, as x, y, z, x, y, z and so on. `length`
/// is `3 * count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_read_positions(
    mesh: *const View,
    first: HandleBits,
    count: usize,
    positions: *mut f64,
    length: usize,
) -> Status {
    guard(|| {
        expect_length("positions", length, count.saturating_mul(3))?;
        let copy = View::read(mesh)?.gather_positions(&run(first, count)?.into())?;
        fill("positions", positions, length, copy.as_flattened())
    })
}

/// Moves `count` vertices of one block.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_write_coordinates(
    tx: *mut View,
    first: HandleBits,
    count: usize,
    x: *const f64,
    y: *const f64,
    z: *const f64,
) -> Status {
    guard(|| View::edit(tx)?.write_coordinates(run(first, count)?, axes([x, y, z], count)?))
}

/// Points into the map at the vertex indices of `count` elements of one block, `*out_length` in
/// all. The pointer is valid until `snapshot` is released. Polyhedra, structured boxes and meshes
/// of over 2^32 vertices need `meshstore_read_connectivity`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_connectivity(
    snapshot: *const View,
    first: HandleBits,
    count: usize,
    out_indices: *mut *const u32,
    out_length: *mut usize,
) -> Status {
    guard(|| {
        let indices = View::pinned(snapshot)?.connectivity(run(first, count)?)?;
        out("out_length", out_length)?.write(indices.len());
        out("out_indices", out_indices)?.write(indices.as_ptr());
        Ok(())
    })
}

/// Copies the vertex indices of `count` consecutive elements. `length` is the sum of their widths.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_read_connectivity(
    mesh: *const View,
    first: HandleBits,
    count: usize,
    indices: *mut u64,
    length: usize,
) -> Status {
    guard(|| {
        let copy = View::read(mesh)?.gather_connectivity(&Range::from(run(first, count)?))?;
        fill("indices", indices, length, &copy)
    })
}
